"""A long sweep's memory, the gain from a second worker, and the cost of keeping parts.

    python -m tests.benchmarks.experiments [memory] [workers] [keeping]

The gain means something only on a machine with two idle cores. The exit status is 1 if a target is missed.
"""

import logging
import os
import statistics
import sys
import tempfile
import time
from unittest import mock

import psutil

import rampcap
from rampcap.parallel.cache import PartCache
from rampcap.study.fingerprint import Fingerprinter

MOST_GROWTH_MB, LEAST_GAIN, MOST_KEEPING_S = 20, 1.6, 0.3


class MemoryLog:
    """The resident memory whenever a slot ends."""

    def __init__(self):
        self.megabytes = []

    @rampcap.hookimpl
    def slot_finished(self, stage):
        if stage == "baseline":
            self.megabytes.append(psutil.Process().memory_info().rss / 1e6)


def memory():
    log = MemoryLog()
    grid = {"seed": range(25), "surrogate.training_samples": [100, 150, 200, 250]}
    study = rampcap.load_study("paper", {"slots": "13:00", "sweep.grid": grid}, plugins=[log])
    with tempfile.TemporaryDirectory() as folder:
        result = rampcap.run(study, folder)
    assert list(result.sweep.status) == ["ok"] * 100
    # Medians, since the allocator gives memory back in fits and starts. The first variants still load code.
    early, late = statistics.median(log.megabytes[10:30]), statistics.median(log.megabytes[80:])
    print(f"100 variants in {result.record['timings']['total_s']:.0f} s")
    print(f"  {early:.0f} MB in variants 11 to 30, {late:.0f} MB in the last 20, {max(log.megabytes):.0f} MB at most")
    return late - early <= MOST_GROWTH_MB


def workers():
    changes = {
        "slots": [f"{hour:02d}:00" for hour in range(8, 16)],
        "solver.use": "pandapower",
        "surrogate.use": "mcs",
        "samples": 40,
        "dependence": "joint",
        "sensitivity.use": "none",
        "enhancement.use": "none",
    }
    study = rampcap.load_study("paper", changes)
    rampcap.run(rampcap.load_study("paper", changes | {"slots": "08:00", "samples": 10}))  # compiles pandapower's code
    seconds, results = {}, {}
    for count in (1, 2):
        started, before = time.perf_counter(), os.times()
        results[count] = rampcap.run(study, workers=count)
        seconds[count], after = time.perf_counter() - started, os.times()
        own, others = sum(after[:2]) - sum(before[:2]), sum(after[2:4]) - sum(before[2:4])
        print(f"{count} worker(s): {seconds[count]:.1f} s, with {own:.1f} s of CPU here and {others:.1f} s in workers")
    assert results[1].summary.equals(results[2].summary)
    print(f"  two are {seconds[1] / seconds[2]:.2f} times as fast, their start included")
    return seconds[1] / seconds[2] >= LEAST_GAIN


def keeping():
    spent = []

    def timed(cls, name):
        method = getattr(cls, name)

        def call(*arguments):
            started = time.thread_time()
            try:
                return method(*arguments)
            finally:
                spent.append(time.thread_time() - started)

        return mock.patch.object(cls, name, call)

    study = rampcap.load_study("paper")
    with tempfile.TemporaryDirectory() as folder:
        with timed(Fingerprinter, "__call__"), timed(PartCache, "get"), timed(PartCache, "put"):
            first = rampcap.run(study, folder)
        again = rampcap.run(study, folder)
    assert again.summary.equals(first.summary)
    print(f"`paper`: hashing it and keeping its {again.record['reused_parts']} parts takes {sum(spent):.2f} s of CPU")
    return sum(spent) <= MOST_KEEPING_S


def main(names):
    logging.getLogger("rampcap").setLevel("ERROR")
    benchmarks = {each.__name__: each for each in (keeping, memory, workers)}
    missed = [name for name in names or benchmarks if not benchmarks[name]()]
    print(f"Missed: {', '.join(missed)}." if missed else "All targets are met.")
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
