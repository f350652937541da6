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
UPWARD = {"offer": RESERVE["offer"] | {"directions": ["up"]}}
PLAIN = {"enhancement": {"use": "none"}, "dependence": "joint"}


def studies(ottawa):
    """Each one's name, its keys and its overrides."""
    for site, file in {"Greensboro": "723170TYA.CSV", "Sand Point": "703165TY.csv"}.items():
        path = str(importlib.metadata.distribution("pvlib").locate_file(f"pvlib/data/{file}"))
        weather = {f"source.{name}.data.path": path for name in ("Solar", "Wind")}
        yield f"starter, {site}", "starter", PLAIN | weather
        yield f"the example of offers, {site}", RESERVE, weather
    for path in ottawa:
        yield "Ottawa", path, PLAIN | UPWARD
    keys = tomllib.loads(STUDY)
    keys["grid"] = {"use": "pandapower", "network": simbench.get_simbench_net(GRID), "profiles": True}
    yield "SimBench", keys, UPWARD
    yield "SimBench, up to 1.1 pu", keys, UPWARD | {"grid.vmax_pu": 1.1}


def main(*ottawa):
    logging.getLogger("rampcap").setLevel(logging.ERROR)
    for name, study, overrides in studies(ottawa):
        tables = rampcap.backtest(rampcap.load_study(study, overrides)).tables
        print(name, tables["coverage"][["method", "slot_days", "miss_share", "verdict"]], sep="\n", flush=True)
        if "backtest_offer_days" in tables:
            bids = tables["backtest_offer_days"].query("offer_mw > 0")
            print(f"{len(bids)} bids above 0, of which {bids.missed.mean():.1%} were missed")


if __name__ == "__main__":
    main(*sys.argv[1:])
