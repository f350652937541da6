import gc
import importlib.util
import logging
import os
import subprocess
import sys
import weakref

import attrs
import numba
import numpy as np
import pytest

from rampcap_plugins.solvers.continuation import Continuation
from rampcap_plugins.solvers.continuation.batches import trace
from rampcap_plugins.solvers.continuation.ordering import elimination_order
from rampcap_plugins.solvers.continuation.plugin import default_threads
from rampcap_plugins.solvers.continuation.simd.compiling import entry_point
from tests.plugins.solvers.continuation.random_ramps import random_ramp


def test_naming_the_solver_does_not_import_numba():
    code = "import sys, rampcap_plugins.solvers.continuation as c; c.Continuation(); sys.exit('numba' in sys.modules)"

    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize(
    ("numba_threads", "omp_threads", "expected"),
    [("", "", 8), ("2", "4", 2), ("", "4,1", 4), ("many", "0", 8), ("64", "", 8)],
)
def test_the_environment_caps_the_threads(monkeypatch, numba_threads, omp_threads, expected):
    monkeypatch.setattr(os, "sched_getaffinity", lambda process: range(8), raising=False)
    monkeypatch.setenv("NUMBA_NUM_THREADS", numba_threads)
    monkeypatch.setenv("OMP_NUM_THREADS", omp_threads)

    assert default_threads() == expected


def test_a_network_is_not_kept_alive_by_having_been_solved():
    problem, scenarios = random_ramp(0, "tree")
    Continuation().solve(problem, scenarios)
    network = weakref.ref(problem.network)

    del problem
    gc.collect()

    assert network() is None


def test_new_bounds_on_a_solved_network_take_effect():
    problem, scenarios = random_ramp(0, "tree")
    no_room = attrs.evolve(problem.bounds, flow_pu=np.full_like(problem.bounds.flow_pu, 1e-9))

    assert Continuation().solve(problem, scenarios).rsc_mw.any()
    assert not Continuation().solve(attrs.evolve(problem, bounds=no_room), scenarios).rsc_mw.any()


def test_a_tree_is_eliminated_without_fill():
    network = random_ramp(0, "tree", buses=200)[0].network

    order = elimination_order(range(len(network.nodes)), network.branches.ends.tolist(), [network.pcc])

    assert sum(map(len, order.values())) == len(network.branches)


@pytest.mark.parametrize("kind", ["tree", "mesh", "holders", "pcc-load", "zip-loads"])
def test_ordinary_ramps_seldom_need_a_step_taken_back(kind):
    assert trace(*random_ramp(0, kind, 500), 1).careful.mean() < 0.02


class TestCompiling:
    @pytest.fixture
    def compile_afresh(self, tmp_path, monkeypatch, caplog):
        """Compile a small entry point as a new process would, and return what was logged."""
        monkeypatch.setattr(numba.config, "CACHE_DIR", "")
        (tmp_path / "small_entry.py").write_text("def run(address):\n    pass\n")

        def compile_afresh():
            spec = importlib.util.spec_from_file_location("small_entry", tmp_path / "small_entry.py")
            monkeypatch.setitem(sys.modules, spec.name, module := importlib.util.module_from_spec(spec))
            spec.loader.exec_module(module)
            caplog.clear()
            with caplog.at_level(logging.INFO, "rampcap"):
                entry_point(module.run, tmp_path)(0)
            return caplog.text

        return compile_afresh

    def test_it_is_announced_only_when_it_happens(self, compile_afresh):
        assert "Compiling the solver" in compile_afresh()
        assert compile_afresh() == ""

    def test_an_edit_in_another_file_renews_the_cache(self, compile_afresh, tmp_path):
        compile_afresh()
        (tmp_path / "callee.py").write_text("EDITED = True\n")

        assert "Compiling the solver" in compile_afresh()

    def test_a_damaged_cache_is_replaced(self, compile_afresh, tmp_path):
        compile_afresh()
        for path in tmp_path.rglob("*.nb[ic]"):
            path.write_bytes(path.read_bytes()[:20])

        assert "Compiling the solver" in compile_afresh()
        assert compile_afresh() == ""

    def test_without_a_place_for_the_cache_it_warns_and_goes_on(self, compile_afresh, tmp_path, monkeypatch):
        (tmp_path / "__pycache__").write_text("a file, where the folder would be")
        for name in ("HOME", "XDG_CACHE_HOME"):
            monkeypatch.setenv(name, str(tmp_path / "__pycache__"))

        assert "NUMBA_CACHE_DIR" in compile_afresh()
