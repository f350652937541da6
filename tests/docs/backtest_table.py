"""How often figures and offers were missed. Run as `python -m tests.docs.backtest_table [OTTAWA_STUDY]`."""

import importlib.metadata
import logging
import re
import sys
import tomllib

import simbench

import rampcap
from tests.benchmarks.simbench_year import GRID, STUDY
from tests.docs.generated import DOCS

RESERVE = tomllib.loads(re.search(r"```toml\n(.*?)```", (DOCS / "offers.md").read_text(encoding="utf-8"), re.S)[1])
OFFER = {"offer": RESERVE["offer"]}
PLAIN = {"enhancement": {"use": "none"}, "dependence": "joint"}


def studies(ottawa):
    """Each one's name, its keys and its overrides."""
    for site, file in {"Greensboro": "723170TYA.CSV", "Sand Point": "703165TY.csv"}.items():
        path = str(importlib.metadata.distribution("pvlib").locate_file(f"pvlib/data/{file}"))
        weather = {f"source.{name}.data.path": path for name in ("Solar", "Wind")}
        yield f"starter, {site}", "starter", PLAIN | weather
        yield f"the example of offers, {site}", RESERVE, weather
    for path in ottawa:
        yield "Ottawa", path, PLAIN | OFFER | {"generator.*.p_mw": 0.5}
        yield "Ottawa, idle generators", path, PLAIN
    keys = tomllib.loads(STUDY)
    keys["grid"] = {"use": "pandapower", "network": simbench.get_simbench_net(GRID), "profiles": True}
    yield "SimBench", keys, OFFER | {"offer": RESERVE["offer"] | {"directions": ["up"]}}


def main(*ottawa):
    logging.getLogger("rampcap").setLevel(logging.ERROR)
    for name, study, overrides in studies(ottawa):
        coverage = rampcap.backtest(rampcap.load_study(study, overrides)).coverage
        print(name, coverage[["method", "slot_days", "miss_share", "mean_offer_mw", "verdict"]], sep="\n", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
