import os
import threading

import attrs
import pandas as pd
import pytest

import rampcap
from rampcap_plugins.surrogates.mcs import MonteCarlo
from tests.studies import LinearSolver, linear, normal, run

CALLERS = set()


@pytest.fixture(autouse=True)
def four_cores(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda process: range(4), raising=False)
    for name in ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS"):
        monkeypatch.delenv(name, raising=False)
    CALLERS.clear()


@attrs.frozen
class Watched(LinearSolver):
    def solve(self, problem, scenarios):
        CALLERS.add(threading.current_thread())
        return super().solve(problem, scenarios)


@attrs.frozen
class Safe(Watched):
    thread_safe = True


@attrs.frozen
class BuiltInsChild(MonteCarlo):
    pass


@pytest.mark.parametrize(
    ("solver", "more", "limit", "threaded"),
    [
        (Safe, {}, "", True),
        (Watched, {}, "", False),
        (Safe, {"surrogate": {"use": BuiltInsChild}}, "", False),
        (Safe, {}, "1", False),
    ],
)
def test_slots_run_on_threads_only_if_every_plugin_allows_it(solver, more, limit, threaded, monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", limit)
    run(linear(normal("A"), solver={"use": solver}, samples=100, slots=["01:00", "02:00", "03:00"], **more))
    assert ({threading.current_thread()} != CALLERS) == threaded


def test_results_do_not_depend_on_the_number_of_threads(monkeypatch):
    study = rampcap.load_study("paper", {"slots": ["07:00", "10:00", "13:00", "19:00"], "samples": 2000})
    assert all(choice.traits.thread_safe for choice in study.choices if choice is not study.grid)
    many = rampcap.run(study)
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    for name, table in rampcap.run(study).tables.items():
        pd.testing.assert_frame_equal(many.tables[name], table, check_exact=True)


def test_every_built_in_that_a_slot_calls_is_thread_safe():
    registry = rampcap.load_study(linear()).registry
    for kind in ("source", "reader", "sampler", "surrogate", "sensitivity", "enhancement"):
        built_in = [entry for entry in registry.of_kind(kind) if entry.package.startswith("rampcap ")]
        assert [entry.name for entry in built_in if not getattr(entry.provided, "thread_safe", False)] == []
