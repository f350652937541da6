"""Ramps on IEEE's three-phase feeders, beside four warm solves of OpenDSS, the least that a search around it needs.

Run as `python -m tests.benchmarks.feeders FOLDER`, where the folder holds `123Bus` and `8500-Node` from OpenDSS's
`IEEETestCases`. `--no-slots` leaves out the two whole runs, which take minutes.
Times of ramps are the best of several, in CPU time on one thread.
"""

import json
import os
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import rampcap
from tests.benchmarks.solver import best_us, plain_data
from tests.benchmarks.study import measure
from tests.grids.opendss.feeders import PUBLISHED, run_by_opendss

FEEDERS = {
    "ieee123": {
        "units": {"65": 3.0, "49": 3.0, "30": 2.0},
        "plants": {"83": 0.8, "76": 0.3},
        "kv": 4.16,
        "vmax_pu": 1.055,
    },
    "ieee8500": {
        "units": {"m1026706": 4.0, "m1069517": 4.0},
        "plants": {"l2823592": 0.8},
        "kv": 12.47,
        "vmax_pu": 1.07,
    },
}


def study_keys(path, feeder, regulated):
    grid = {"use": "opendss", "path": str(path), "controllers": regulated, "max_loading_percent": 1000.0}
    return {
        "slots": ["12:00"],
        "grid": grid | {"vmin_pu": 0.7, "vmax_pu": feeder["vmax_pu"]},
        "generator": [{"name": f"G{bus}", "bus": bus, "p_max_mw": mw} for bus, mw in feeder["units"].items()],
        "source": [
            {"use": "generation", "name": f"S{bus}", "bus": bus}
            | {"data": {"distribution": "uniform", "parameters": {"scale": mw}, "unit": "MW"}}
            for bus, mw in feeder["plants"].items()
        ],
    }


def opendss_us(path, feeder, regulated, tau_mw, count):
    """Four solves that close in on the end of a ramp, each from the one before, at the other peers' tolerance."""
    buses = [*feeder["units"], *feeder["plants"]]
    engine = run_by_opendss(
        path,
        *(f"New Generator.at_{bus} bus1={bus} kv={feeder['kv']} kw=1 pf=1 vminpu=0.5 vmaxpu=1.5" for bus in buses),
        f"set tolerance=1e-6 controlmode={'static' if regulated else 'off'}",
        "solve",
    )
    circuit, rated_mw = engine.ActiveCircuit, np.array(list(feeder["units"].values()))

    def search():
        for share in (0, 0.6, 0.98, 1) * count:
            for number, mw in enumerate(share * tau_mw * rated_mw / rated_mw.sum(), 1):
                circuit.Generators.idx = number
                circuit.Generators.kW = 1000 * mw
            circuit.Solution.Solve()
            assert circuit.Solution.Converged
            circuit.AllBusVmagPu  # noqa: B018

    return best_us(search, count, 5)


def compare(folder, name, regulated, count):
    path, feeder = folder / PUBLISHED[name], FEEDERS[name]
    study = rampcap.load_study(study_keys(path, feeder, regulated))
    shares = np.random.default_rng(0).random((count, len(feeder["plants"])))
    inputs = pd.DataFrame(shares * list(feeder["plants"].values()), columns=list(study.source_names))
    answer = rampcap.solve(study, inputs)
    data = plain_data(study, inputs)
    ours = best_us(lambda: study.solver.plugin.solve(*data), count, 5)
    theirs = opendss_us(path, feeder, regulated, answer.rsc_mw.median(), max(count // 100, 2))
    limits = ", ".join(f"{share:.0%} {limit}" for limit, share in answer.limit.value_counts(normalize=True).items())
    taps = "regulated" if regulated else "fixed taps"
    print(f"{name}, {taps}: {ours:,.1f} µs, OpenDSS {theirs:,.0f} µs, {theirs / ours:.1f} × ours; {limits}", flush=True)


def inline(value):
    """As TOML."""
    return json.dumps(value).replace('": ', '" = ')


def one_slot(folder, regulated):
    with tempfile.TemporaryDirectory() as scratch:
        keys = study_keys(folder / PUBLISHED["ieee8500"], FEEDERS["ieee8500"], regulated)
        (path := Path(scratch) / "study.toml").write_text("\n".join(f"{key} = {inline(keys[key])}" for key in keys))
        seconds, megabytes = measure(["run", path])
    print(f"a slot of ieee8500, {'regulated' if regulated else 'fixed taps'}: {seconds:.0f} s, {megabytes:.0f} MB")


if __name__ == "__main__":
    cases = Path(sys.argv[1]).resolve()
    for regulators in (False, True) if "--no-slots" not in sys.argv else ():
        one_slot(cases, regulators)
    os.environ["NUMBA_NUM_THREADS"] = "1"
    with threadpool_limits(1):
        for feeder_name, scenarios in (("ieee123", 4000), ("ieee8500", 64)):
            for regulators in (False, True):
                compare(cases, feeder_name, regulators, scenarios)
