"""One line z = r + jx from the PCC, at 1 pu, to a bus that injects P at unit power factor. Everything is on 1 MVA.

With |V| = m at that bus, (m² − rP)² + (xP)² = m². With a current i, export is i·√(1 − x²i²).
"""

import attrs
import numpy as np
import pytest

import rampcap
from rampcap import Limit, Status
from rampcap_plugins.solvers.continuation import Continuation

R, X = 0.03, 0.04
Z = np.hypot(R, X)
HIGHEST_PU = Z / X
PCC, BUS = 0, 1


@pytest.fixture(params=[False, True], ids=["fast", "careful"])
def solve(request):
    def solve(headroom_mw, *, injection_mw=0.0, **options):
        problem = line_problem(**options)
        return first(Continuation(careful=request.param).solve(problem, scenarios([injection_mw], [headroom_mw])))

    return solve


def line_problem(vmin=0.0, vmax=9.0, ratings=(np.inf, np.inf), by_power=False, at=(BUS,), share=None, direction=1):
    bus = [[number, kind, 0, 0, 0, 0, 1, 1, 0, 1, 1, 2, 0] for number, kind in ((1, 3), (2, 1))]
    case = {"baseMVA": 1.0, "bus": np.array(bus, float), "gen": np.array([[1, 0, 0, 9, -9, 1, 1, 1, 9, 0]], float)}
    case["branch"] = np.array([[1, 2, R, X, 0, 0, 0, 0, 0, 0, 1, -360, 360]])
    generator = {"name": "unit", "bus": 2, "p_max_mw": 1.0}
    study = rampcap.load_study({"grid": {"use": "matpower", "case": case}, "generator": [generator]})
    none = np.zeros(len(at))
    return attrs.evolve(
        study.microgrid.problem,
        bounds=rampcap.Bounds(vmin_pu=[-np.inf, vmin], vmax_pu=[np.inf, vmax], flow_pu=[ratings], by_power=[by_power]),
        devices=rampcap.Devices(name=["device"], bus=[2], node=[BUS], q_per_p=[0]),
        units=rampcap.Units(name="abc"[: len(at)], bus=at, node=at, q_per_p=none, p_mw=none, share=share or none + 1),
        direction=direction,
    )


def scenarios(injection_mw, headroom_mw):
    return rampcap.Scenarios(
        injection_mw=np.array(injection_mw, float)[:, None],
        load_factor=np.ones(len(injection_mw)),
        headroom_mw=np.array(headroom_mw, float),
    )


def first(solution):
    return rampcap.Solution(**{name: values[0] for name, values in attrs.asdict(solution).items()})


def powers_at(vm_pu):
    """The two injections that give this voltage, in rising order."""
    return np.sort(np.roots([Z**2, -2 * R * vm_pu**2, vm_pu**4 - vm_pu**2]))


def voltage_at(p_mw):
    return np.sqrt(np.roots([1, -1 - 2 * R * p_mw, Z**2 * p_mw**2]).max())


def export_at(p_mw):
    return p_mw - R * (p_mw / voltage_at(p_mw)) ** 2


def test_the_ramp_ends_where_the_voltage_meets_its_ceiling(solve):
    found, p_mw = solve([9], vmax=1.1), powers_at(1.1)[0]

    assert (found.status, found.limit, found.element, found.start_mw) == (Status.OK, Limit.VMAX, BUS, 0)
    assert (found.rsc_mw, found.tau) == pytest.approx((export_at(p_mw), p_mw), rel=1e-7)


def test_a_downward_ramp_ends_where_the_voltage_meets_its_floor(solve):
    found = solve([9], vmin=0.9, direction=-1)

    assert (found.limit, found.element) == (Limit.VMIN, BUS)
    assert found.rsc_mw == pytest.approx(-export_at(powers_at(0.9)[0]), rel=1e-7)


@pytest.mark.parametrize("ratings", [(2, 3), (3, 2)])
def test_the_lower_current_rating_binds_at_either_end_even_after_the_flow_reverses(solve, ratings):
    found = solve([9], injection_mw=-1.5, ratings=ratings)

    assert (found.limit, found.element) == (Limit.THERMAL, 0)
    assert found.base_export_mw == pytest.approx(export_at(-1.5), rel=1e-9)
    assert found.base_export_mw + found.rsc_mw == pytest.approx(2 * np.sqrt(1 - 4 * X**2), rel=1e-7)


def test_a_rating_in_mva_binds_at_the_end_with_the_higher_voltage(solve):
    assert solve([9], ratings=(2, 2), by_power=True).tau == pytest.approx(2, rel=1e-7)


def test_the_ramp_ends_where_export_peaks(solve):
    found = solve([1000])

    assert (found.limit, found.element) == (Limit.NOSE, -1)
    assert found.rsc_mw == pytest.approx(1 / (2 * X), rel=1e-9)


def test_a_downward_ramp_ends_where_the_voltage_collapses(solve):
    found, most_mw = solve([1000], direction=-1), 1 / (2 * (Z + R))

    assert found.limit == Limit.NOSE
    assert (found.tau, found.rsc_mw) == pytest.approx((most_mw, most_mw * (1 + R / Z)), rel=1e-5)


@pytest.mark.parametrize("excess_pu", [1e-2, 1e-4, 1e-6])
def test_a_ceiling_that_the_voltage_only_grazes_still_ends_the_ramp(solve, excess_pu):
    found = solve([1000], vmax=HIGHEST_PU - excess_pu)

    assert found.limit == Limit.VMAX
    assert found.tau == pytest.approx(powers_at(HIGHEST_PU - excess_pu)[0], rel=1e-5)


def test_a_ceiling_that_the_voltage_just_misses_does_not(solve):
    assert solve([1000], vmax=HIGHEST_PU + 1e-6).limit == Limit.NOSE


def test_a_low_voltage_that_ramping_cures_sets_the_start(solve):
    found = solve([9], injection_mw=-3, vmin=0.95, vmax=1.05)

    ends_mw = [export_at(powers_at(vm_pu)[0]) - export_at(-3) for vm_pu in (0.95, 1.05)]
    assert [found.start_mw, found.rsc_mw] == pytest.approx(ends_mw, rel=1e-7)


def test_a_narrow_feasible_stretch_far_along_the_ramp_is_found(solve):
    found, ends = solve([1000], vmin=HIGHEST_PU - 1e-5), powers_at(HIGHEST_PU - 1e-5)

    assert found.limit == Limit.VMIN
    assert [found.start_mw, found.rsc_mw] == pytest.approx([export_at(p_mw) for p_mw in ends], rel=1e-5)


@pytest.mark.parametrize(
    ("headroom_mw", "injection_mw", "limits"),
    [(0.5, -3, {"vmin": 0.95}), (1, 3, {"vmax": 1.05}), (1000, 0, {"vmin": HIGHEST_PU + 1e-5})],
    ids=["too little headroom", "ramping makes it worse", "export peaks first"],
)
def test_a_violation_that_is_never_cured_is_infeasible(solve, headroom_mw, injection_mw, limits):
    found = solve([headroom_mw], injection_mw=injection_mw, **limits)

    assert (found.status, found.limit, found.element) == (Status.INFEASIBLE, Limit.NONE, -1)
    assert (found.rsc_mw, found.start_mw, found.tau) == (0, 0, 0)
    assert found.base_export_mw == pytest.approx(export_at(injection_mw), abs=1e-8)


def test_units_fill_in_turn_and_the_last_is_named(solve):
    found = solve([1, 0.5, 7], at=(BUS, PCC, BUS), share=[2, 0.25, 0])

    assert (found.limit, found.element, found.tau) == (Limit.GENERATOR_P, 1, pytest.approx(2))
    assert found.rsc_mw == pytest.approx(export_at(1) + 0.5, rel=1e-8)


def test_the_ramp_ends_where_a_filling_unit_leaves_only_one_that_lowers_export(solve):
    # The bus's unit passes its own peak at 21.9 MW, while the unit at the PCC more than makes up for it.
    found = solve([30, 220], at=(BUS, PCC), share=[1, 10])

    assert (found.limit, found.tau) == (Limit.NOSE, pytest.approx(22))
    assert found.rsc_mw == pytest.approx(export_at(22) + 220, rel=1e-8)


@pytest.mark.parametrize("at", [(), (BUS,)], ids=["no unit", "no headroom"])
def test_with_nothing_to_ramp_the_capability_is_zero(solve, at):
    found = solve([0] * len(at), injection_mw=1, at=at)

    assert (found.status, found.limit, found.element, found.rsc_mw) == (Status.OK, Limit.GENERATOR_P, -1, 0)


def test_scenarios_without_a_base_flow_fail_and_leave_their_neighbours_alone():
    batch = scenarios([0, -50, np.nan, 0, 0], [[1], [1], [1], [np.nan], [1]])

    found = Continuation().solve(line_problem(), batch)

    assert found.status.tolist() == [Status.OK, *[Status.FAILED] * 3, Status.OK]
    assert found.rsc_mw == pytest.approx([export_at(1), 0, 0, 0, export_at(1)])
    assert np.isnan(found.base_export_mw[1:4]).all()


def test_the_flow_is_given_at_each_scenarios_own_tau_or_is_all_nan():
    batch = scenarios([1, 1, 1, -50], [[2]] * 4)

    flow = Continuation().flow(line_problem(ratings=(4, 5)), batch, np.array([0, 0.5, 9, 0]))

    p_mw = np.array([1, 1.5, 3])
    vm_pu = np.array([voltage_at(each) for each in p_mw])
    assert flow.vm_pu[:3, BUS] == pytest.approx(vm_pu, abs=1e-9)
    assert flow.loading_percent[:3, 0] == pytest.approx(100 * p_mw / vm_pu / 4)
    assert flow.export_mw[:3] == pytest.approx([export_at(each) for each in p_mw])
    assert all(np.isnan(values[3]).all() for values in (flow.vm_pu, flow.loading_percent, flow.export_mw))


def test_the_flow_goes_on_past_the_peak_of_export_as_far_as_the_collapse():
    collapse_mw = 1 / (2 * (Z - R))

    flow = Continuation().flow(line_problem(), scenarios([0, 0], [[99]] * 2), collapse_mw + np.array([-0.01, 0.01]))

    assert flow.export_mw == pytest.approx([export_at(collapse_mw - 0.01), np.nan], nan_ok=True)


def test_an_empty_batch_has_an_empty_answer():
    assert len(Continuation().solve(line_problem(), scenarios([], np.zeros((0, 1))))) == 0


def test_scenarios_of_the_wrong_shape_are_refused_before_they_reach_compiled_code():
    with pytest.raises(ValueError, match=r"headroom_mw has shape \(1, 2\)"):
        Continuation().solve(line_problem(), scenarios([0], [[1, 1]]))


@pytest.mark.parametrize("sliver_mw", [1e-12, 1e-200])
def test_a_unit_with_a_sliver_of_headroom_does_not_hold_up_the_others(solve, sliver_mw):
    assert solve([sliver_mw, 1], at=(BUS, BUS)).rsc_mw == pytest.approx(export_at(1), rel=1e-8)
