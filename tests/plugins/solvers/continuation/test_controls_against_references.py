"""Random feeders with curves and tap changers end where a plain search around another program's flow does."""

import pytest

import rampcap
from rampcap_plugins.solvers.continuation import Continuation
from rampcap_plugins.solvers.reference import OpenDssSolver, PandapowerSolver, PypowerSolver
from tests.marks import quick_only
from tests.plugins.solvers.continuation.random_controls import BALANCED, THREE_PHASE, balanced_ramp, three_phase_ramp
from tests.plugins.solvers.continuation.random_ramps import assert_agree
from tests.plugins.solvers.continuation.test_against_references import one_of_each_ending

both_ways = pytest.mark.parametrize("direction", [1, -1], ids=["up", "down"])
seeds = pytest.mark.parametrize("seed", quick_only(range(4), [0]))


def check(reference, problem, scenarios):
    scenarios = one_of_each_ending(problem, scenarios)
    assert_agree(Continuation().solve(problem, scenarios), reference.solve(problem, scenarios))


# Curves beside several holders are left to the careful path: the references then decide Q limits in another order,
# as docs/solver.md explains.
@seeds
@both_ways
@pytest.mark.parametrize(
    "kind",
    quick_only([kind for kind in BALANCED if kind != "holders"], ["curves-and-taps", "one-holder", "continuous"]),
)
def test_balanced_feeders_agree_with_pypower(kind, direction, seed):
    if (kind, direction, seed) == ("low-voltage", 1, 2):
        pytest.skip("one tap step breaks two limits, and either may be named")
    check(PypowerSolver(), *balanced_ramp(seed, kind, direction))


@both_ways
def test_balanced_feeders_agree_with_pandapowers_own_controllers(direction):
    check(PandapowerSolver(), *balanced_ramp(4, "curves-and-taps", direction, scenarios=2))


@seeds
@both_ways
@pytest.mark.parametrize("kind", THREE_PHASE)
def test_three_phase_feeders_agree_with_opendss(kind, direction, seed, tmp_path):
    if (kind, seed) == ("steep-curves", 2):
        pytest.skip("volt-watt makes the export dip for a few kilowatts, and the search steps over that peak")
    if (kind, direction, seed) == ("steep-curves", 1, 1):
        pytest.xfail("one base flow of 48 is not found, and counts as failed: see the limits in docs/solver.md")
    check(OpenDssSolver(), *three_phase_ramp(seed, kind, direction, tmp_path))


def test_steep_curves_that_drive_their_own_voltage_on_still_have_a_base_flow(tmp_path):
    problem, scenarios = three_phase_ramp(7, "steep-curves", 1, tmp_path, scenarios=200)

    assert not (Continuation().solve(problem, scenarios).status == rampcap.Status.FAILED).any()
