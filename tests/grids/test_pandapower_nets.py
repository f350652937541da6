"""Nets in memory. The expected values are pandapower's own results."""

import pickle
import random

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from pandapower.toolbox import nets_equal

import rampcap
from tests.grids import nets
from tests.grids.flows import bus_voltages, flow_of, network_of, run_pandapower, study_of

SOLVERS = ["continuation", "pandapower", "pypower"]


def assert_flow_is_pandapowers(net, solver, bus, pcc):
    study = study_of({"use": "pandapower", "network": net, "pcc": pcc}, bus, solver)
    flow = flow_of(study)
    net.load = net.load[net.load.in_service]
    run_pandapower(net)

    expected_pu = net.res_bus.vm_pu.dropna().sort_index()
    pd.testing.assert_series_equal(bus_voltages(study, flow), expected_pu, atol=1e-7, rtol=0, check_names=False)
    import_mw = net.res_ext_grid.p_mw[net.ext_grid.bus == pcc].sum()
    import_mw += net.res_gen.p_mw[net.gen.slack & (net.gen.bus == pcc)].sum()
    assert flow.export_mw[0] == pytest.approx(-import_mw, abs=1e-5)
    loading = pd.Series(flow.loading_percent[0]).groupby(list(study.microgrid.network.branches.label)).max()
    for name in ("line", "trafo", "trafo3w"):
        for index, percent in net[f"res_{name}"].loading_percent[net[name].in_service].items():
            assert loading[f"{name} {index}"] == pytest.approx(percent, abs=1e-4)


@pytest.mark.parametrize("solver", SOLVERS)
def test_every_kind_of_element_gives_pandapowers_voltages_loadings_and_export(solver):
    assert_flow_is_pandapowers(nets.everything(), solver, bus=23, pcc=100)


def slack_generator_only(net):
    net.ext_grid["in_service"] = False
    pp.create_gen(net, 0, p_mw=3.0, vm_pu=1.01, slack=True, min_q_mvar=0, max_q_mvar=0.1)


def line_between_joined_buses(net):
    pp.create_switch(net, 2, 3, "b")


def open_transformer(net):
    pp.create_switch(net, 1, pp.create_transformer(net, 0, 1, "40 MVA 110/20 kV"), "t", closed=False)


def generation_beside_a_voltage_dependent_load(net):
    net.load.loc[1, ["const_z_p_percent", "const_i_q_percent"]] = 80.0
    pp.create_sgen(net, 3, 1.0, 0.3)


def two_generators_on_a_bus(net):
    pp.create_gens(net, [3, 3], p_mw=0.5, vm_pu=1.03, min_q_mvar=[-0.1, 0.0], max_q_mvar=[0.2, 0.5])


def options_saved_with_the_net(net):
    net.line["temperature_degree_celsius"] = 90.0
    pp.set_user_pf_options(net, trafo_model="pi", consider_line_temperature=True)


@pytest.mark.parametrize("solver", SOLVERS[:2])
@pytest.mark.parametrize(
    "change",
    [
        slack_generator_only,
        line_between_joined_buses,
        open_transformer,
        generation_beside_a_voltage_dependent_load,
        two_generators_on_a_bus,
        options_saved_with_the_net,
        nets.with_tap_table,
        lambda net: pp.create_impedance(net, 1, 3, 0.01, 0.02, sn_mva=1, rtf_pu=0.012, xtf_pu=0.03),
    ],
)
def test_an_unusual_net_gives_pandapowers_flow(change, solver):
    net = nets.feeder()
    change(net)

    assert_flow_is_pandapowers(net, solver, bus=2, pcc=0)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_device_beside_a_constant_impedance_load_keeps_constant_power(solver):
    net, twin = nets.feeder(), nets.feeder()
    net.load.loc[1, ["const_z_p_percent", "const_z_q_percent"]] = 100.0
    twin.load = twin.load.drop(1)
    pp.create_shunt(twin, 3, p_mw=3.0, q_mvar=1.0)
    pp.create_sgen(twin, 3, 9.0)

    flow = flow_of(study_of({"use": "pandapower", "network": net}, 3, solver), power_mw=[9.0])

    assert flow.export_mw[0] == pytest.approx(-run_pandapower(twin).res_ext_grid.p_mw[0], abs=1e-6)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_load_factor_scales_the_loads_and_nothing_else(solver):
    net = nets.everything()
    scale = [{"use": "load-scale", "name": "S"}]
    study = study_of({"use": "pandapower", "network": net, "pcc": 100}, 23, solver, source=scale)

    flow = flow_of(study, study.microgrid.power_mw(np.array([[0.6]]))[0])

    net.load = net.load[net.load.in_service].assign(scaling=0.6 * net.load.scaling)
    assert flow.export_mw[0] == pytest.approx(-run_pandapower(net).res_ext_grid.p_mw[4], abs=1e-5)


def test_the_users_net_is_left_unchanged():
    net = nets.everything()

    study = study_of({"use": "pandapower", "network": net, "pcc": 100}, 23, "pandapower")
    origin = pickle.loads(pickle.dumps(study.microgrid.network.origin))
    flow_of(study)

    assert nets_equal(net, nets.everything())
    assert nets_equal(study.microgrid.network.origin, origin)


def test_placeholders_are_no_limits_and_joined_buses_keep_the_tighter_band():
    net = nets.feeder()
    pp.create_switch(net, 3, pp.create_bus(net, 20), "b")
    net.bus["min_vm_pu"], net.bus["max_vm_pu"] = [1.0, 0.0, np.nan, 0.95, 0.97], [1.0, 2.0, 1.06, 1.04, 1.05]
    net.line["max_i_ka"], net.line["max_loading_percent"] = [99999.0, 0.2], [0.0, 70.0]

    network = network_of(net)

    nodes = [network.node_of_bus[bus] for bus in range(4)]
    np.testing.assert_array_equal(network.nodes.vmin_pu[nodes], [np.nan, np.nan, np.nan, 0.97])
    np.testing.assert_array_equal(network.nodes.vmax_pu[nodes], [np.nan, np.nan, 1.06, 1.04])
    np.testing.assert_allclose(network.branches.rating_pu[:2, 0], [np.inf, 0.2 * 20 * 3**0.5])
    np.testing.assert_array_equal(network.branches.max_loading_percent, [np.nan, 70, np.nan])


def test_several_external_grids_need_a_pcc():
    with pytest.raises(rampcap.InputError, match=r"external grids at buses 90, 100\. Set 'pcc'"):
        network_of(nets.everything())


def test_one_external_grid_beside_a_slack_generator_is_the_pcc():
    net = nets.feeder()
    pp.create_gen(net, 3, 0.0, slack=True)

    assert [(n := network_of(net, pcc)).nodes.label[n.pcc] for pcc in (None, 3)] == ["bus 0", "bus 3"]


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_net_that_does_not_converge_loads_and_its_flow_is_nan(solver):
    net = nets.feeder()
    net.load["p_mw"] = 500.0

    assert np.isnan(flow_of(study_of({"use": "pandapower", "network": net}, 3, solver)).export_mw).all()


def setting(table, column, value, row=0):
    def change(net):
        net[table][column] = net[table][column].astype(object) if column in net[table] else None
        net[table].loc[row, column] = value

    return change


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda net: pp.create_dcline(net, 1, 3, 1, 1, 0, 1, 1, index=6), r"DC lines \(dcline 6\)"),
        (lambda net: pp.create_svc(net, 2, 1, -10, 1, 140), r"FACTS devices \(svc 0\)"),
        (lambda net: pp.create_asymmetric_load(net, 2, 0.1), r"unbalanced elements \(asymmetric_load 0\)"),
        (lambda net: pp.set_user_pf_options(net, distributed_slack=True), "'distributed_slack'"),
        (lambda net: net.update(f_hz=None), "f_hz is 'None'"),
        (lambda net: net.update(sn_mva="n/a"), "sn_mva is 'n/a'"),
        (setting("ext_grid", "in_service", False), "no external grid in service"),
        (setting("load", "p_mw", np.nan, row=1), "load 1: 'p_mw' has no finite value"),
        (setting("load", "p_mw", "1,5"), "load 0: 'p_mw' is not a number"),
        (setting("load", "bus", 17), "load 0: 'bus' is no bus"),
        (setting("line", "in_service", "no"), "line 0: 'in_service' is neither true nor false"),
        (setting("line", "length_km", 0.0, row=1), "line 1: 'length_km' is not above 0"),
        (setting("trafo", "vk_percent", 0.1), "trafo 0: .*'vk_percent'"),
        (lambda net: pp.create_line_from_parameters(net, 1, 3, 1, 0, 0, 0, 1), "line 2: the impedance is 0"),
        (lambda net: pp.create_bus(net, 20, index=10**12), "index of the bus table"),
        (lambda net: setting("trafo", "tap_pos", 5)(nets.with_tap_table(net)), "trafo 0: .* no row for its 'tap_pos'"),
        (lambda net: pp.create_gens(net, [3, 3], 1.0, vm_pu=[1.0, 1.02]), "different setpoints"),
    ],
)
def test_what_cannot_be_modelled_is_refused_by_name(change, message):
    net = nets.feeder()
    change(net)

    with pytest.raises(rampcap.InputError, match=message):
        network_of(net)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (setting("line", "in_service", False, row=1), "Unsupplied buses are left out, with 3 MW of load: 3."),
        (setting("line", "max_i_ka", np.nan, row=1), "count as unrated: line 1."),
        (lambda net: net.trafo.update({"tap_pos": [2], "tap_changer_type": [""]}), "tap of trafo 0"),
        (lambda net: net.update(trafo=net.trafo.assign(tap_pos=-3, tap_neutral=np.nan)), "set its 'tap_neutral'"),
        (
            lambda net: net.update(trafo=net.trafo.assign(tap_pos=-3, tap_step_percent=np.nan)),
            "set its 'tap_step_percent'",
        ),
        (lambda net: pp.create_switch(net, 2, 1, "l", in_ka=0.1), "'in_ka' of switch 0"),
        (lambda net: pp.set_user_pf_options(net, trafo_loading="power"), "trafo_loading = power"),
        (lambda net: net.update(heat_pump=pd.DataFrame({"bus": [2]})), "'heat_pump'"),
        (generation_beside_a_voltage_dependent_load, "At bus 3, pandapower gives"),
    ],
)
def test_what_is_left_out_is_warned_about(change, message):
    net = nets.feeder()
    change(net)

    (warning,) = network_of(net).warnings

    assert message in warning


def test_what_is_out_of_service_needs_no_refusal_or_warning():
    net = nets.feeder()
    pp.create_dcline(net, 1, 3, 1, 1, 0, 1, 1, in_service=False)

    assert network_of(net).warnings == ()


def test_a_built_in_net_with_random_parts_is_the_same_each_time():
    state = random.getstate()

    first, second = (network_of("create_kerber_landnetz_kabel_1") for _ in range(2))

    np.testing.assert_array_equal(first.branches.admittance_pu, second.branches.admittance_pu)
    assert "at random" in first.warnings[0]
    assert random.getstate() == state


@pytest.mark.parametrize(
    ("name", "message"),
    [("cigre_network_mv", "Did you mean 'create_cigre_network_mv'"), ("runpp", "does not have"), ("a.json", "'path'")],
)
def test_an_unknown_name_is_refused_with_a_hint(name, message):
    with pytest.raises(rampcap.InputError, match=message):
        network_of(name)
