"""The search on two buses, where the answers have closed forms, and what the solvers promise beyond an answer."""

import attrs
import numpy as np
import pandapower as pp
import pandas as pd
import pytest

import rampcap
from rampcap_plugins.solvers.reference.solvers import PandapowerSolver, PypowerSolver
from tests.grids import nets
from tests.grids.flows import flow_of, run_pandapower, study_of

WIDE = {"vmin_pu": 0.01, "vmax_pu": 10.0}


@pytest.fixture(params=["pandapower", "pypower"])
def solver(request):
    return request.param


def two_buses(r, x, load_mw=0.0, rating_mva=0.0):
    """On 1 MVA, with bus 1 held at 1 pu."""
    bus = [[1, 3, 0, 0, 0, 0, 1, 1, 0, 10, 1, 0, 0], [2, 1, load_mw, 0, 0, 0, 1, 1, 0, 10, 1, 0, 0]]
    line = [1, 2, r, x, 0, rating_mva, 0, 0, 0, 0, 1]
    return {"use": "matpower", "case": {"baseMVA": 1, "bus": bus, "gen": [[1, 0, 0, 0, 0, 1, 1, 1]], "branch": [line]}}


def answer(solver, grid, p_max_mw=1000.0, p_mw=0.0, **tables):
    generator = [{"name": "DG", "bus": 2, "p_max_mw": p_max_mw, "p_mw": p_mw}]
    study = study_of(grid, 2, solver, **{"generator": generator} | tables)
    return rampcap.solve(study, pd.DataFrame({"G": [0.0]})).iloc[0]


def test_a_resistive_line_exports_its_voltage_rise_over_r(solver):
    found = answer(solver, two_buses(0.05, 0) | {"vmax_pu": 1.07})

    assert (found.limit, found.element) == ("vmax", "bus 2")
    assert found.rsc_mw == pytest.approx(0.07 / 0.05, rel=1e-6)


def test_a_narrow_stretch_far_from_the_start_is_found(solver):
    found = answer(solver, two_buses(0.05, 0, load_mw=3.2) | {"vmin_pu": 1.0, "vmax_pu": 1.0001})

    # The load pulls bus 2 to 0.8 pu, so 4 MW come in at the start.
    assert (found.base_export_mw, found.start_mw, found.rsc_mw) == pytest.approx((-4, 4, 4.002), rel=1e-6)


def test_an_overload_that_turns_from_import_to_export_leaves_a_stretch_between(solver):
    found = answer(solver, two_buses(1e-6, 0, load_mw=50, rating_mva=0.5))

    assert (found.limit, found.element) == ("thermal", "line 1-2")
    assert (found.base_export_mw + found.start_mw, found.base_export_mw + found.rsc_mw) == pytest.approx(
        (-0.5, 0.5), abs=1e-4
    )


def test_a_voltage_that_only_just_tops_the_band_ends_the_stretch(solver):
    r, x = 0.1, 0.3
    # At unit power factor |V| peaks at |z|/x, and V⁴ − V²(1 + 2rP) + |z|²P² = 0.
    vmax, z2 = np.hypot(r, x) / x - 1e-5, r**2 + x**2
    p_mw = np.roots([z2, -2 * r * vmax**2, vmax**4 - vmax**2]).min()

    found = answer(solver, two_buses(r, x) | {"vmax_pu": vmax})

    assert found.limit == "vmax"
    assert found.rsc_mw == pytest.approx(p_mw - r * p_mw**2 / vmax**2, rel=1e-5)


def test_export_peaks_where_the_losses_outgrow_the_generation(solver):
    found = answer(solver, two_buses(0.2, 0.2) | WIDE)

    # With no Q at bus 2, the current lies on the circle x|I|² = Im I, whose largest real part is 1/2x.
    assert found.limit == "nose"
    assert found.rsc_mw == pytest.approx(1 / (2 * 0.2), rel=1e-6)


def test_a_downward_ramp_ends_where_the_voltage_collapses(solver):
    found = answer(solver, two_buses(0.1, 0, load_mw=10) | WIDE, p_max_mw=10.0, p_mw=10.0, direction="down")

    # A resistive line carries most at half the voltage.
    assert found.limit == "nose"
    assert found.rsc_mw == pytest.approx(0.5 / 0.1, rel=1e-5)


def test_a_collapse_is_reached_with_a_generator_at_its_q_limit(solver):
    x, q_mvar = 0.1, 0.5
    grid = two_buses(0, x, load_mw=10)
    case = grid["case"]
    case["bus"][1][1] = 2
    case["gen"].append([2, 0, 0, q_mvar, -q_mvar, 1, 1, 1])

    found = answer(solver, grid | WIDE, p_max_mw=10.0, p_mw=10.0, direction="down")

    # V⁴ − V²(1 + 2xQ) + x²(P² + Q²) = 0 has a double root.
    assert found.limit == "nose"
    assert found.rsc_mw == pytest.approx(np.sqrt(1 + 4 * x * q_mvar) / (2 * x), rel=1e-5)


def test_units_without_headroom_give_nothing(solver):
    found = answer(solver, two_buses(0.05, 0.05), p_max_mw=1.0, p_mw=1.0)

    assert (found.status, found.limit, found.rsc_mw) == ("ok", "generator_p", 0)


def test_a_start_without_a_flow_fails_and_one_that_stays_low_is_infeasible(solver):
    failed = answer(solver, two_buses(0.1, 0.1, load_mw=30))
    infeasible = answer(solver, two_buses(0.05, 0, load_mw=3.2), p_max_mw=0.1)

    assert (failed.status, failed.rsc_mw, np.isnan(failed.base_export_mw)) == ("failed", 0, True)
    assert (infeasible.status, infeasible.rsc_mw, infeasible.base_export_mw) == ("infeasible", 0, pytest.approx(-4))


def test_with_the_pcc_as_a_load_the_end_state_is_the_papers_power_flow(solver):
    """The paper's form is a plain flow with the slack at the holding unit and a load at the PCC."""
    keys = {"pcc_model": "load", "voltage_generator": "DG", "pcc_power_factor": 0.8}
    generator = [{"name": "DG", "bus": 3, "p_max_mw": 20.0, "q_max_mvar": 2.5}]
    study = study_of({"use": "pandapower", "network": nets.feeder()} | keys, 3, solver, generator=generator)

    found = rampcap.solve(study, pd.DataFrame({"G": [0.0]})).iloc[0]

    net = run_pandapower(nets.feeder())
    first = net.res_ext_grid.iloc[0]
    pp.create_load(net, 0, found.rsc_mw - first.p_mw, 0.75 * found.rsc_mw - first.q_mvar)
    net.ext_grid[["bus", "vm_pu", "va_degree"]] = [3, net.res_bus.vm_pu[3], -150.0]
    assert (found.limit, found.element) == ("generator_q", "DG")
    assert run_pandapower(net).res_ext_grid.q_mvar[0] == pytest.approx(2.5, abs=1e-5)


def test_an_answer_does_not_depend_on_the_rest_of_the_batch(solver):
    net = nets.feeder()
    pp.create_gen(net, 2, 0.5, vm_pu=1.0, min_q_mvar=-0.5, max_q_mvar=0.5)
    generator = [{"name": "DG", "bus": 3, "p_max_mw": 30.0}]
    study = study_of({"use": "pandapower", "network": net}, 3, solver, generator=generator)
    scenarios = pd.DataFrame({"G": [0.0, 5000.0, 4.0]})

    forward, backward = rampcap.solve(study, scenarios), rampcap.solve(study, scenarios[::-1])

    assert forward.status.tolist() == ["ok", "failed", "ok"]
    pd.testing.assert_frame_equal(forward, backward.sort_index(), check_exact=True)


def test_the_flow_along_the_ramp_is_the_flow_with_that_generation(solver):
    study = study_of({"use": "pandapower", "network": nets.feeder(), "max_loading_percent": 50.0}, 3, solver)
    net = nets.feeder()
    pp.create_sgen(net, 3, 2.0 + 0.7)

    flow = flow_of(study, power_mw=[2.0], tau=0.7)

    np.testing.assert_allclose(flow.vm_pu[0], run_pandapower(net).res_bus.vm_pu, atol=1e-8)
    np.testing.assert_allclose(flow.loading_percent[0, :2], 2 * net.res_line.loading_percent, atol=1e-5)


def test_the_studys_rating_applies_to_a_nets_unrated_lines(solver):
    net = nets.feeder()
    net.line.loc[0, ["max_i_ka", "parallel"]] = [99999.0, 2]

    flow = flow_of(study_of({"use": "pandapower", "network": net, "line_rating_ka": 0.5}, 3, solver))

    expected = 100 * run_pandapower(net).res_line.i_ka / [0.5, net.line.max_i_ka[1]]
    np.testing.assert_allclose(flow.loading_percent[0, :2], expected, atol=1e-5)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda net: pp.create_impedance(net, 1, 3, 0.01, 0.02, sn_mva=1, rtf_pu=0.03), "impedance 0, which differs"),
        (lambda net: pp.set_user_pf_options(net, trafo3w_losses="star"), "drops the option 'trafo3w_losses'"),
    ],
)
def test_pypower_refuses_a_net_that_does_not_convert_faithfully(change, message):
    net = nets.feeder()
    change(net)

    with pytest.raises(rampcap.InputError, match=message):
        study_of({"use": "pandapower", "network": net}, 3, "pypower")


@pytest.mark.parametrize("plugin", [PandapowerSolver(), PypowerSolver()])
def test_a_network_without_an_origin_is_refused(plugin):
    problem = study_of({"use": "ieee33"}, 3).microgrid.problem

    with pytest.raises(rampcap.InputError, match="gives neither as its origin"):
        plugin.check(attrs.evolve(problem, network=attrs.evolve(problem.network, origin=None)))
