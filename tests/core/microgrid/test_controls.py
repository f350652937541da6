"""Curves and taps as a study states them, against pandapower's plain flow and the published settings."""

import re

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from scipy.optimize import newton

import rampcap
from tests.grids import nets
from tests.studies import normal, run

G = {"name": "G", "bus": 3, "p_max_mw": 30.0}
PLANT = normal("Plant", bus=3)
TAPS = {"name": "T", "transformer": "trafo 0", "lower_pu": 1.0, "upper_pu": 1.02}
SOLVERS = pytest.mark.parametrize("solver", ["continuation", "pandapower"])
VOLTS = 230

# docs/controls.md names where each was read.
VOLT_VAR = {
    "ieee1547-a": {0.9: 25, 1.0: 0, 1.1: -25},
    "ieee1547-b": {0.92: 44, 0.98: 0, 1.02: 0, 1.08: -44},
    "as4777-a": {207 / VOLTS: 44, 220 / VOLTS: 0, 240 / VOLTS: 0, 258 / VOLTS: -60},
    "as4777-b": {205 / VOLTS: 30, 220 / VOLTS: 0, 235 / VOLTS: 0, 255 / VOLTS: -40},
    "as4777-c": {215 / VOLTS: 44, 230 / VOLTS: 0, 240 / VOLTS: 0, 255 / VOLTS: -60},
    "vde4105": {213.9 / VOLTS: 43.6, 223.1 / VOLTS: 0, 236.9 / VOLTS: 0, 246.1 / VOLTS: -43.6},
}
VOLT_WATT = {
    "ieee1547-a": {1.06: 100, 1.1: 0},
    "ieee1547-b": {1.06: 100, 1.1: 0},
    "as4777-a": {253 / VOLTS: 100, 260 / VOLTS: 20},
    "as4777-b": {250 / VOLTS: 100, 260 / VOLTS: 20},
    "as4777-c": {253 / VOLTS: 100, 260 / VOLTS: 20},
}


def tables(net=None, grid=(), generator=G, **more):
    own = {
        "use": "pandapower",
        "network": nets.feeder() if net is None else net,
        "vmax_pu": 1.04,
        "max_loading_percent": 900.0,
    }
    return {"slots": "13:00", "grid": own | dict(grid), "generator": [generator], **more}


def solved(study, solver="continuation", **values):
    scenario = pd.DataFrame(values, index=[0])
    return rampcap.solve(rampcap.load_study(study, {"solver.use": solver}), scenario).iloc[0]


def plain_flow(p_mw, q_mvar, tap_pos=0):
    """The voltage at bus 3 and the export, with this injection there."""
    net = nets.feeder()
    net.trafo["tap_pos"] = tap_pos
    pp.create_sgen(net, 3, p_mw, q_mvar)
    pp.runpp(net, numba=False, tolerance_mva=1e-10)
    return net.res_bus.vm_pu[3], -net.res_ext_grid.p_mw[0]


def export_at(vm_pu, q_mvar, tap_pos=0):
    """The export at which bus 3 reaches this voltage, while it injects this reactive power."""
    p_mw = newton(lambda p_mw: plain_flow(p_mw, q_mvar, tap_pos)[0] - vm_pu, 10.0, x1=12.0, tol=1e-7)
    return plain_flow(p_mw, q_mvar, tap_pos)[1]


@pytest.mark.parametrize(
    ("key", "name", "points"),
    [("volt_var", *each) for each in VOLT_VAR.items()] + [("volt_watt", *each) for each in VOLT_WATT.items()],
)
def test_a_named_curve_has_the_published_points(key, name, points):
    study = rampcap.load_study(tables(source=[PLANT | {key: name, "rated_mva": 100.0}]))

    curve = getattr(study.microgrid.problem.inverters[0], key)

    np.testing.assert_allclose([curve.v_pu, curve.value], [list(points), list(points.values())], atol=1e-9)


@SOLVERS
def test_a_power_factor_below_zero_absorbs_on_a_unit_and_on_a_source(solver):
    study = tables(generator=G | {"p_max_mw": 4.0, "power_factor": -0.8}, source=[PLANT | {"power_factor": -0.6}])

    found = solved(study, solver, Plant=1.5)

    assert found.base_export_mw == pytest.approx(plain_flow(1.5, -2.0)[1], abs=1e-6)
    assert found.base_export_mw + found.rsc_mw == pytest.approx(plain_flow(5.5, -5.0)[1], abs=1e-5)


@SOLVERS
@pytest.mark.parametrize(
    ("curve", "q_pu"),
    [("ieee1547-b", -0.44 / 3), ({"v_pu": [1.0399, 1.0401], "q_pu": [0.1, -0.3]}, -0.1)],
    ids=["named", "steep"],
)
def test_a_unit_meets_the_voltage_limit_with_the_reactive_power_of_its_curve(curve, q_pu, solver):
    found = solved(tables(generator=G | {"volt_var": curve, "rated_mva": 25.0}), solver)

    assert found.limit == "vmax"
    assert found.base_export_mw + found.rsc_mw == pytest.approx(export_at(1.04, 25 * q_pu), rel=1e-4)


@SOLVERS
def test_the_grids_curve_goes_to_the_files_static_generators_by_their_rating(solver):
    net = nets.feeder()
    pp.create_sgen(net, 3, 4.0, q_mvar=1.0, sn_mva=6.0)

    found = solved(tables(net, {"volt_var": "ieee1547-b"}), solver)

    assert found.base_export_mw + found.rsc_mw == pytest.approx(export_at(1.04, -6 * 0.44 / 3), rel=1e-5)


@SOLVERS
@pytest.mark.parametrize("during_ramp", [False, True])
def test_a_tap_settles_before_the_call_and_may_go_on_moving(during_ramp, solver):
    taps = TAPS | {"bus": 3, "during_ramp": during_ramp}
    before = next(position for position in range(0, -9, -1) if plain_flow(0, 0, position)[0] >= 1.0)
    after = next(position for position in range(before, 9) if plain_flow(16, 0, position)[0] <= 1.02)

    found = solved(tables(generator=G | {"p_max_mw": 16.0}, tap_changer=[taps]), solver)

    assert before < 0 < after
    assert found.base_export_mw == pytest.approx(plain_flow(0, 0, before)[1], abs=1e-6)
    expected_mw = plain_flow(16, 0, after)[1] if during_ramp else export_at(1.04, 0, before)
    assert found.base_export_mw + found.rsc_mw == pytest.approx(expected_mw, abs=1e-4)


@SOLVERS
def test_a_changer_that_hunts_fails_the_scenario_and_is_named(solver):
    low_pu, high_pu = (plain_flow(0, 0, position)[0] for position in (-4, -5))
    taps = TAPS | {"bus": 3, "lower_pu": low_pu + 1e-4, "upper_pu": high_pu - 1e-4}

    result = run(tables(grid={"vmax_pu": 1.2}, tap_changer=[taps]), solver__use=solver)

    assert (result.summary.failed_share[0], result.summary.rsc_mw[0]) == (1, 0)
    assert any(re.search(r"\bT\b.*hunt|hunt.*\bT\b", warning) for warning in result.warnings)


def without_taps():
    net = nets.feeder()
    net.trafo[["tap_step_percent", "tap_min", "tap_max"]] = np.nan
    return net


def on_g(v_pu, q_pu, **more):
    return {"generator": G | {"volt_var": {"v_pu": v_pu, "q_pu": q_pu}, **more}}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (on_g([1.02, 0.98], [0.4, -0.4]), r"\[\[generator\]\] 'G': 'volt_var': 'v_pu' must rise"),
        (on_g([1.0, 1.0], [0.4, -0.4]), "'G': 'volt_var': 'v_pu' must rise"),
        (on_g([207, 253], [0.4, -0.4]), "'G': 'volt_var': 'v_pu' must be in per unit"),
        (on_g([0.9, 1.1], [44, -44]), "'G': 'volt_var': 'q_pu' must be shares of the rating"),
        (on_g([0.9, 1.1], [-0.4, 0.4]), "'G': 'volt_var': 'q_pu' must not rise"),
        (on_g([0.9, 1.0, 1.1], [0.4, -0.4]), "'G': 'volt_var': 'v_pu' has 3 points and 'q_pu' has 2"),
        (on_g([0.9, 1.1], [0.4, -0.4], power_factor=-0.9), "'G': 'volt_var' and 'power_factor' both"),
        (on_g([0.9, 1.1], [0.4, -0.4], q_max_mvar=1.0), "'G': 'volt_var' sets the reactive power"),
        ({"generator": G | {"volt_var": "ieee1547"}}, "'G': 'volt_var' must be \"ieee1547-a\" or"),
        ({"generator": G | {"power_factor": 0}}, "'G': 'power_factor' must not be 0"),
        ({"source": [PLANT | {"volt_var": "vde4105", "power_factor": 0.9}]}, "'Plant': 'volt_var' and 'power_factor'"),
        ({"source": [PLANT | {"volt_var": "vde4105"}]}, "'Plant': .* Add its 'rated_mva'"),
        ({"source": [PLANT | {"volt_watt": {"v_pu": [253, 260], "p_pu": [1, 0]}}]}, "'Plant': 'volt_watt': .* volts"),
        ({"source": [PLANT | {"use": "load", "volt_watt": "as4777-a"}]}, "'Plant': 'volt_watt' .* draws power"),
        ({"grid": {"volt_var": "vde4105"}}, r"\[grid\]: 'volt_var' is for the file's static generators"),
        ({"tap_changer": [TAPS | {"upper_pu": 1.005}]}, r"\[\[tap_changer\]\] 'T': .* narrower than a tap step"),
        ({"tap_changer": [TAPS], "net": without_taps()}, "'T': trafo 0 has no taps"),
        ({"tap_changer": [TAPS | {"transformer": "trafo 9"}]}, "'T': the grid has no 'trafo 9'"),
        ({"tap_changer": [TAPS | {"lower_pu": 20.0, "upper_pu": 20.4}]}, "'T': 'lower_pu' must be <= 1.5"),
        ({"tap_changer": [TAPS | {"bus": 0}]}, "'T': the grid already holds the voltage of bus 0"),
        ({"tap_changer": [TAPS, TAPS | {"name": "U"}]}, "'U': 'T' already moves the taps"),
    ],
)
def test_a_wrong_control_is_refused_with_its_place_and_cause(keys, message):
    with pytest.raises(rampcap.InputError, match=message):
        rampcap.load_study(tables(**keys))
