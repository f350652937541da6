"""Wall-clock time and peak memory of whole commands, each in a process of its own.

Run as `python -m tests.benchmarks.study`. The peer of `paper` is the same study with every sample solved by
pandapower, extrapolated from a few solves in the same run.
"""

import logging
import os
import platform
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

import rampcap
from tests.benchmarks import peak

OFFER = "offer={activation_minutes=12.5,duration_minutes=120}"
COMMANDS = {
    "run paper": ["run", "paper"],
    "run starter": ["run", "starter"],
    "run feeder": ["run", "feeder"],
    "backtest starter (a year)": ["backtest", "starter"],
    "backtest starter with offers": ["backtest", "starter", "--set", OFFER],
    "backtest feeder, with offers": ["backtest", "feeder"],
    "paper, carried smoothing": ["run", "paper", "--set", "enhancement.carry_charge=true"],
    "paper, dispatch": ["run", "paper", "--set", "enhancement.use=dispatch"],
    "paper, bess-firming": ["run", "paper", "--set", "enhancement.use=bess-firming"],
    "paper, dispatch then bess-firming": ["run", "paper", "--set", "enhancement.use=[dispatch,bess-firming]"],
    "starter, dispatch (three tunings)": ["run", "starter", "--set", "enhancement.use=dispatch"],
    "starter, bess-firming (three tunings)": ["run", "starter", "--set", "enhancement.use=bess-firming"],
    "site paper": ["site", "paper"],
}


def measure(arguments, **environment):
    """Seconds and megabytes."""
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-m", "rampcap", *arguments, "--out", Path(out) / "results"]
        printed = subprocess.check_output([sys.executable, peak.__file__, *command], env=os.environ | environment)
        return tuple(map(float, printed.split()))


def pandapower_seconds_a_scenario():
    study = rampcap.load_study("paper", {"solver.use": "pandapower"})
    scenarios = pd.read_csv(Path(__file__).parents[1] / "cases/reference-microgrid/scenarios.csv").head(20)
    rampcap.solve(study, scenarios.head(1))
    began = time.perf_counter()
    rampcap.solve(study, scenarios)
    return (time.perf_counter() - began) / len(scenarios)


def main():
    logging.getLogger("rampcap").setLevel(logging.ERROR)
    print(f"{platform.processor() or platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    one_slot = ["run", "paper", "--set", 'slots=["01:00"]']
    with tempfile.TemporaryDirectory() as cache:
        first, second = (measure(one_slot, NUMBA_CACHE_DIR=cache)[0] for _ in range(2))
    print(f"{'first compilation':40}{first - second:6.1f} s")
    measure(one_slot)
    seconds = {}
    for name, arguments in COMMANDS.items():
        if len(sys.argv) == 1 or name in sys.argv[1:]:
            seconds[name], megabytes = measure(arguments)
            print(f"{name:40}{seconds[name]:6.1f} s {megabytes:6.0f} MB", flush=True)
    if "run paper" in seconds:
        peer_s = pandapower_seconds_a_scenario() * 24 * 2 * 10_000
        ratio = peer_s / seconds["run paper"]
        print(f"Monte Carlo with pandapower would take {peer_s / 3600:.1f} h: {ratio:,.0f} times as long")


if __name__ == "__main__":
    main()
