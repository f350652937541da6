"""The solver's speed, against other power-flow libraries in the same run and on its own.

Run as `python -m tests.benchmarks.solver [peers] [situations] [sizes] [calls] [million] [compiling]`; all by
default. Times are the best of several, in CPU time on one thread, except where they are said to be wall time.
"""

import logging
import os
import subprocess
import sys
import tempfile
import time
import timeit

import attrs
import numpy as np
from threadpoolctl import threadpool_limits

import rampcap
from rampcap_plugins.solvers.continuation.batches import trace
from tests.benchmarks import peak
from tests.benchmarks import solver_grids as grids

ACCURACY = 1e-4
"""A peer gets the fewest flows that bring it within this share of the largest RSC."""


def best_us(call, count, repeat=7):
    return min(timeit.repeat(call, timer=time.process_time, number=1, repeat=repeat)) / count * 1e6


def plain_data(study, inputs):
    microgrid = study.microgrid
    return microgrid.problem, microgrid.scenarios(microgrid.power_mw(inputs[list(study.source_names)].to_numpy()))


def peers():
    for name, (study, inputs), batch in (
        ("33-bus microgrid", grids.microgrid(20_000), 1000),
        ("533-bus feeder", grids.swedish_feeder(4000), 200),
        ("533-bus mesh", grids.swedish_feeder(4000, meshed=True), 200),
    ):
        print(f"{name}, {len(inputs)} scenarios")
        _compare(study, inputs, batch)


def _compare(study, inputs, batch):
    from tests.benchmarks.solver_peers import LightSim2Grid, Pandapower, PowerGridModel

    answer = rampcap.solve(study, inputs)
    ours = best_us(lambda: rampcap.solve(study, inputs), len(inputs))
    careful = trace(*plain_data(study, inputs), 1).careful.mean()
    limits = ", ".join(f"{share:.0%} {limit}" for limit, share in answer.limit.value_counts(normalize=True).items())
    print(f"  rampcap.solve   {ours:9.2f} µs   {careful:.2%} careful; {limits}")
    easy = (answer.status == "ok") & (answer.start_mw == 0)
    for kind, count in ((PowerGridModel, batch), (LightSim2Grid, batch), (Pandapower, 10)):
        us, flows, error_mw = tuned(kind, study, inputs[easy][:count], answer.rsc_mw[easy][:count])
        print(f"  {kind.__name__:15} {us:9.0f} µs {us / ours:6.0f} × ours; {flows} flows, off by {error_mw:.0e} MW")


def tuned(kind, study, inputs, rsc_mw, share=1.0):
    """The time, flows and error of the shortest search that is accurate for this share of the scenarios."""
    from tests.benchmarks.solver_peers import secant_search

    problem, scenarios = plain_data(study, inputs)
    peer = kind(problem)
    for flows in range(3, 10):
        error_mw = np.quantile(np.abs(secant_search(peer, problem, scenarios, flows) - rsc_mw), share, method="lower")
        if error_mw < ACCURACY * rsc_mw.max():
            break
    return best_us(lambda: secant_search(peer, problem, scenarios, flows), len(inputs), 3), flows, error_mw


def situations():
    print("The cases with known answers, 4000 scenarios")
    for case in sorted(path.parent.name for path in grids.CASES.glob("*/expected.csv")):
        _time_alone(case, *grids.known_case(case, 4000))


def sizes():
    print("Random radial feeders, 2000 scenarios")
    for buses in (33, 100, 300, 1000, 3000):
        _time_alone(f"{buses} buses", *grids.random_feeder(buses, 2000))


def _time_alone(name, study, inputs):
    problem, scenarios = plain_data(study, inputs)
    careful = trace(problem, scenarios, 1).careful.mean()
    us = best_us(lambda: trace(problem, scenarios, 1), len(inputs))
    print(f"  {name:28} {us:8.2f} µs {1000 * us / len(problem.network.nodes):6.0f} ns a node {careful:7.1%} careful")


def calls():
    print("One call of the solver on the microgrid, with new shares")
    for count in (1, 250, 2000):
        print(f"  {count:5} scenarios {_call_us(*grids.microgrid(count)):7.0f} µs")


def _call_us(study, inputs):
    problem, scenarios = plain_data(study, inputs)
    shares = iter(np.random.default_rng(0).uniform(5.9, 6.1, (200, len(problem.units))))
    problems = iter([attrs.evolve(problem, units=attrs.evolve(problem.units, share=each)) for each in shares])
    return best_us(lambda: study.solver.plugin.solve(next(problems), scenarios), 1, 200)


def million():
    print("A million scenarios of the microgrid through rampcap.solve, in a new process")
    for threads in sorted({1, os.cpu_count()}):
        _in_new_process("_million", NUMBA_NUM_THREADS=str(threads))


def _million():
    study, inputs = grids.microgrid(1_000_000)
    rampcap.solve(study, inputs[:1])
    wall_s = min(timeit.repeat(lambda: rampcap.solve(study, inputs), number=1, repeat=5))
    peak_mb = peak.peak_mb()
    print(f"  threads: {os.environ['NUMBA_NUM_THREADS']}, {wall_s:.2f} s of wall time, {peak_mb:.0f} MB at the peak")


def compiling():
    print("The first call in a new process: with an empty cache, then with a full one")
    with tempfile.TemporaryDirectory() as folder:
        for _ in range(2):
            _in_new_process("_first_call", NUMBA_CACHE_DIR=folder)


def _first_call():
    study, inputs = grids.microgrid(1)
    print(f"  {best_us(lambda: rampcap.solve(study, inputs), 1, 1) / 1e6:.2f} s")


def _in_new_process(function, **environment):
    code = f"from tests.benchmarks import solver; solver.{function}()"
    sys.stdout.flush()
    subprocess.run([sys.executable, "-c", code], env=os.environ | environment, check=True)


logging.getLogger("rampcap").setLevel(logging.ERROR)

if __name__ == "__main__":
    parts = {part.__name__: part for part in (compiling, million, peers, situations, sizes, calls)}
    os.environ["NUMBA_NUM_THREADS"] = "1"
    with threadpool_limits(1):
        for name in sys.argv[1:] or parts:
            parts[name]()
