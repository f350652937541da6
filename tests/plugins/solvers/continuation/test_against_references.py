import numpy as np
import pytest

from rampcap import Limit
from rampcap_plugins.solvers.continuation import Continuation
from rampcap_plugins.solvers.reference import PandapowerSolver, PypowerSolver
from tests.marks import quick_only
from tests.plugins.solvers.continuation.library_ramps import GRIDS, MODES, library_ramp
from tests.plugins.solvers.continuation.random_ramps import KINDS, assert_agree, random_ramp, rows_of

# A search around a plain flow can find no flow where the holders' rounds disagree.
WITHIN_REACH = [kind for kind in KINDS if kind != "pcc-load-holders"]


def one_of_each_ending(problem, scenarios):
    found = Continuation().solve(problem, scenarios)
    endings = np.column_stack([found.status, found.limit, found.start_mw > 0])
    return rows_of(scenarios, np.unique(endings, axis=0, return_index=True)[1])


@pytest.mark.parametrize("kind", WITHIN_REACH)
@pytest.mark.parametrize("seed", quick_only(range(20), [0]))
def test_random_grids_end_where_a_search_around_pypower_does(kind, seed):
    if (kind, seed) == ("holders", 12):
        pytest.skip("the search steps over a short violation, which the next test is about")
    problem, scenarios = random_ramp(seed, kind, 100, buses=12)
    scenarios = one_of_each_ending(problem, scenarios)

    assert_agree(Continuation().solve(problem, scenarios), PypowerSolver().solve(problem, scenarios))


def test_a_jump_of_the_flow_that_breaks_a_limit_for_a_while_ends_the_ramp():
    problem, scenarios = random_ramp(12, "holders", 100, buses=12)
    found = Continuation().solve(problem, scenarios)
    row = np.flatnonzero(found.limit == Limit.VMIN)[0]

    flow = PypowerSolver().flow(problem, rows_of(scenarios, [row] * 3), found.tau[row] * np.array([0.9999, 1.0001, 2]))

    before, after, later = (flow.vm_pu - problem.bounds.vmin_pu).min(axis=1)
    assert after < -1e-4 < 1e-4 < min(before, later)
    assert found.base_export_mw[row] + found.rsc_mw[row] == pytest.approx(flow.export_mw[0], abs=1e-3)


@pytest.mark.parametrize("kind", KINDS)
def test_flows_are_those_of_pypower(kind):
    problem, scenarios = random_ramp(0, kind, 4)
    tau = np.array([0, 0.5, 2, 4])

    found, expected = (solver.flow(problem, scenarios, tau) for solver in (Continuation(), PypowerSolver()))

    np.testing.assert_allclose(found.vm_pu, expected.vm_pu, atol=1e-6, equal_nan=False)
    np.testing.assert_allclose(found.loading_percent, expected.loading_percent, atol=1e-3)
    np.testing.assert_allclose(found.export_mw, expected.export_mw, atol=1e-5)


@pytest.mark.exhaustive
@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("name", GRIDS)
def test_published_grids_end_where_a_search_around_pandapower_does(name, mode):
    problem, scenarios = library_ramp(name, mode, 0, 48)
    if problem.pcc_load and problem.network.nodes.holding.sum() > 10:
        pytest.skip("the search finds no flow where the holders' rounds disagree")
    scenarios = one_of_each_ending(problem, scenarios)

    assert_agree(Continuation().solve(problem, scenarios), PandapowerSolver().solve(problem, scenarios))
