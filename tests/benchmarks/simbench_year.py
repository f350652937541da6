"""All 24 slots of a SimBench MV year, from file to report, and the same with ten times the records or the buses.

Run as `python -m tests.benchmarks.simbench_year`. The peer is pandapower's plain power flow of each record, which
finds no ramp yet, extrapolated from a few flows in the same run.
"""

import copy
import sys
import tempfile
import time
from pathlib import Path

import pandapower as pp
import pandas as pd
import simbench

from tests.benchmarks.study import measure

GRID = "1-MV-semiurb--1-sw"
STUDY = """
grid = { use = "pandapower", path = "grid.json", profiles = true }
generator = [
    { name = "DG1", bus = 20, p_max_mw = 9.0, power_factor = 0.95 },
    { name = "DG2", bus = 70, p_max_mw = 9.0 },
]
"""
TIMES = 10


def longer(net):
    """The year over and over, each time a little changed so that no record repeats."""
    net = copy.deepcopy(net)
    for name, table in net.profiles.items():
        years = pd.concat([table.drop(columns="time") * (1 - 0.001 * n) for n in range(TIMES)], ignore_index=True)
        instants = pd.date_range("2016-01-01", periods=len(years), freq="15min", tz="Europe/Berlin")
        net.profiles[name] = years.assign(time=instants.strftime("%d.%m.%Y %H:%M"))[list(table)]
    return net


def wider(net):
    """Copies of the grid below one PCC."""
    whole, part = copy.deepcopy(net), copy.deepcopy(net)
    del part["profiles"], whole["profiles"], part["loadcases"], whole["loadcases"]
    for _ in range(TIMES - 1):
        whole = pp.toolbox.merge_nets(whole, part, validate=False, net2_reindex_log_level=None)
    for bus in whole.ext_grid.bus.iloc[1:]:
        pp.create_switch(whole, whole.ext_grid.bus.iloc[0], bus, "b")
    whole.ext_grid, whole["profiles"] = whole.ext_grid.iloc[:1], net.profiles
    return whole


def flow_seconds(net):
    pp.runpp(net)
    began = time.perf_counter()
    for _ in range(20):
        pp.runpp(net, init="results")
    return (time.perf_counter() - began) / 20


def main():
    net = simbench.get_simbench_net(GRID)
    measure(["run", "paper", "--set", 'slots=["01:00"]'])  # compiles the solver
    for name, change in {"year": copy.deepcopy, "records": longer, "buses": wider}.items():
        if name not in (sys.argv[1:] or [name]):
            continue
        own = change(net)
        with tempfile.TemporaryDirectory() as folder:
            pp.to_json(own, f"{folder}/grid.json")
            Path(folder, "study.toml").write_text(STUDY)
            seconds, megabytes = measure(["run", f"{folder}/study.toml"])
        records = len(own.profiles["load"])
        print(
            f"{len(own.bus):5} buses {records:8,} records {seconds:7.1f} s {megabytes:6.0f} MB; "
            f"pandapower's flows alone take {records * flow_seconds(own) / seconds:.0f} times as long",
            flush=True,
        )


if __name__ == "__main__":
    main()
