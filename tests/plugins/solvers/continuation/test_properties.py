import attrs
import numpy as np
import pytest

from rampcap import Limit, Status
from rampcap_plugins.solvers.continuation import Continuation
from tests.marks import quick_only
from tests.plugins.solvers.continuation.random_ramps import KINDS, assert_agree, random_ramp, random_study, rows_of

SOLVER = Continuation()
SEEDS = quick_only(range(30), range(3))

pytestmark = pytest.mark.parametrize("kind", KINDS)


def excess(problem, scenarios, tau):
    """By how much the worst limit on voltage or loading is broken."""
    flow, bounds = SOLVER.flow(problem, scenarios, tau), problem.bounds
    each = [flow.vm_pu - bounds.vmax_pu, bounds.vmin_pu - flow.vm_pu, flow.loading_percent / 100 - 1]
    return np.hstack(each).max(axis=1)


@pytest.mark.parametrize("seed", SEEDS)
def test_leaps_and_short_steps_agree(kind, seed):
    problem, scenarios = random_ramp(seed, kind, 48)

    assert_agree(SOLVER.solve(problem, scenarios), Continuation(careful=True).solve(problem, scenarios))


@pytest.mark.parametrize("seed", SEEDS)
def test_the_ramp_is_feasible_up_to_its_end_and_not_a_step_beyond(kind, seed):
    problem, scenarios = random_ramp(seed, kind, 48)
    found = SOLVER.solve(problem, scenarios)
    ok = found.status == Status.OK
    limited = np.isin(found.limit, [Limit.VMAX, Limit.VMIN, Limit.THERMAL])

    assert (excess(problem, scenarios, found.tau * (1 - 1e-6))[ok & (found.limit != Limit.NOSE)] < 1e-7).all()
    assert (excess(problem, scenarios, found.tau * (1 + 1e-4))[limited] > 0).all()
    for share in np.linspace(0, 0.95, 20):
        assert (excess(problem, scenarios, found.tau * share)[ok & (found.start_mw == 0)] < 1e-7).all()


@pytest.mark.parametrize("seed", SEEDS[:2])
def test_bus_order_and_base_mva_change_nothing(kind, seed):
    study = random_study(seed, kind)
    case = study["grid"]["case"]
    case["bus"] = np.random.default_rng(seed).permutation(case["bus"])
    case["baseMVA"] *= 1000
    case["branch"][:, 2:5] *= [1000, 1000, 1 / 1000]

    assert_agree(SOLVER.solve(*random_ramp(seed, kind, study=study)), SOLVER.solve(*random_ramp(seed, kind)))


def test_only_the_ratios_of_the_shares_matter(kind):
    problem, scenarios = random_ramp(0, kind)
    scaled = attrs.evolve(problem, units=attrs.evolve(problem.units, share=problem.units.share * 1e-9))

    assert_agree(SOLVER.solve(scaled, scenarios), SOLVER.solve(problem, scenarios))


def test_a_scenarios_answer_is_the_same_to_the_bit_in_any_batch_and_on_any_number_of_threads(kind):
    problem, scenarios = random_ramp(1, kind, 100)
    scenarios.injection_mw[::17] = -1e3  # failures among the neighbours
    rows = np.random.default_rng(0).integers(100, size=8000)

    together = Continuation(threads=3).solve(problem, rows_of(scenarios, rows))

    alone = [Continuation(threads=1).solve(problem, rows_of(scenarios, [row])) for row in range(100)]
    for name, values in attrs.asdict(together).items():
        np.testing.assert_array_equal(values, np.concatenate([getattr(each, name) for each in alone])[rows], name)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_band_that_a_voltage_leaves_only_for_a_moment_ends_the_ramp(kind, seed):
    problem, scenarios = random_ramp(seed, kind, 12)
    scenarios = attrs.evolve(scenarios, headroom_mw=scenarios.headroom_mw * 10)
    none = np.full(len(problem.network.nodes), np.inf)
    bounds = attrs.evolve(problem.bounds, vmin_pu=-none, vmax_pu=none, flow_pu=problem.bounds.flow_pu * np.inf)
    problem = attrs.evolve(problem, bounds=bounds)
    unlimited = SOLVER.solve(problem, scenarios)

    for row in np.flatnonzero((unlimited.tau > 0) & (unlimited.start_mw == 0)):
        tau = np.linspace(0, 0.99 * unlimited.tau[row], 100)
        vm_pu = SOLVER.flow(problem, rows_of(scenarios, [row] * len(tau)), tau).vm_pu
        for node in np.flatnonzero(vm_pu.max(axis=0) > vm_pu[0] + 1e-5):
            vmax_pu = np.where(np.arange(len(none)) == node, vm_pu[:, node].max() - 1e-6, np.inf)
            grazed = attrs.evolve(problem, bounds=attrs.evolve(bounds, vmax_pu=vmax_pu))
            found = SOLVER.solve(grazed, rows_of(scenarios, [row]))
            assert found.limit[0] == Limit.VMAX
            assert found.tau[0] <= tau[vm_pu[:, node].argmax()]
