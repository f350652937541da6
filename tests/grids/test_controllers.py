"""A net's taps and controllers, against pandapower's own flow and control loop."""

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from pandapower import control
from pandapower.control.controller.DERController import DERController, QModelConstQ, QModelQVCurve

import rampcap
from rampcap_grids.pandapower.model import PandapowerGrid
from tests.grids import nets
from tests.grids.flows import bus_voltages, flow_of, network_of, run_pandapower, study_of


def controlled(net):
    return PandapowerGrid(network=net, controllers=True).network(None)


def three_windings(**tap):
    net = pp.create_empty_network()
    pp.create_buses(net, 3, vn_kv=[110, 20, 10])
    pp.create_ext_grid(net, 0)
    pp.create_transformer3w(net, 0, 1, 2, "63/25/38 MVA 110/20/10 kV", tap_pos=1, index=4)
    pp.create_loads(net, [1, 2], p_mw=[9.0, 14.0], q_mvar=3.0)
    net.trafo3w = net.trafo3w.assign(**{"tap_step_degree": 0.0} | tap)
    return net


def two_windings(**tap):
    net = nets.feeder()
    net.trafo = net.trafo.assign(**{"tap_pos": 2.0} | tap)
    return net


def tabled(vk_percent=12.0):
    net = two_windings(tap_min=0, tap_max=2, tap_pos=1.0, tap_dependency_table=True, id_characteristic_table=0)
    net["trafo_characteristic_table"] = pd.DataFrame(
        {"id_characteristic": 0, "step": [0, 1, 2], "voltage_ratio": [0.97, 1.01, 1.06], "angle_deg": [0.0, 1.0, 3.0]}
        | {"vk_percent": vk_percent, "vkr_percent": 0.3}
    )
    return net


TAPPED = {
    "high side": two_windings,
    "low side in parallel": lambda: two_windings(tap_side="lv", parallel=2, vn_lv_kv=21.0),
    "negative step": lambda: two_windings(tap_step_percent=-1.25),
    "step degrees": lambda: two_windings(tap_step_degree=40.0),
    "step degrees on the low side": lambda: two_windings(tap_side="lv", tap_step_degree=160.0),
    "between two steps": lambda: two_windings(tap_pos=1.4),
    "table": tabled,
    **{f"three windings, {side}": lambda side=side: three_windings(tap_side=side) for side in ("hv", "mv", "lv")},
    "star point, hv": lambda: three_windings(tap_at_star_point=True),
    "star point, mv": lambda: three_windings(tap_at_star_point=True, tap_side="mv", tap_step_degree=20.0),
}


@pytest.mark.parametrize("kind", TAPPED)
def test_each_position_has_the_admittances_of_the_net_saved_there_and_they_raise_the_low_side(kind):
    net = TAPPED[kind]()
    network = network_of(net)
    (taps,) = network.taps
    table, ((branch, side),) = net[taps.transformer.split()[0]], taps.ends
    assert taps.number[taps.saved] == table.tap_pos.iloc[0]
    assert {*taps.number[[0, -1]]} == {table.tap_min.iloc[0], table.tap_max.iloc[0]}

    low_pu = []
    for position in (0, -2):
        table["tap_pos"] = taps.number[position]
        there = network_of(net)
        scale = np.diag(np.where(np.arange(2) == side, 1 / taps.ratio[position], 1))
        moved = network.branches.admittance_pu.copy()
        moved[branch] = scale.conj() @ moved[branch] @ scale
        np.testing.assert_allclose(moved, there.branches.admittance_pu, rtol=1e-10)
        low_pu.append(abs(there.nodes.voltage_pu[taps.low_node]))
    assert low_pu[1] > low_pu[0] + 0.02


def test_simbenchs_automatic_tap_starts_where_the_file_says_although_pandapower_ignores_it():
    net = two_windings(tap_changer_type=None, tap_pos=3.0, autoTap=1, autoTapSetp=1.025, autoTapSide="lv")

    network = controlled(net)

    (changer,) = network.controllers.tap_changers
    assert (changer.lower_pu, changer.upper_pu) == pytest.approx((1.0165, 1.0335))
    assert changer.taps.number[[changer.start, changer.taps.saved]].tolist() == [3, 0]
    np.testing.assert_allclose(network.branches.admittance_pu, network_of(nets.feeder()).branches.admittance_pu)


def with_plant(net, q_model=None, **keys):
    pp.create_sgen(net, 3, 9.0, sn_mva=12.0)
    curve = {"vm_points_pu": (0.96, 1.0, 1.06), "q_points_pu": (0.3, 0.0, -0.4)}
    return DERController(net, 0, q_model=q_model or QModelQVCurve(curve), **keys)


@pytest.mark.parametrize("solver", ["pandapower"])
@pytest.mark.parametrize(
    "add",
    [
        lambda net: control.DiscreteTapControl(net, 0, 1.03, 1.05),
        lambda net: control.DiscreteTapControl.from_tap_step_percent(net, [0], 0.97),
        lambda net: control.ContinuousTapControl(net, 0, 1.033, tol=1e-7),
        with_plant,
    ],
    ids=["discrete", "set-point", "continuous", "curve"],
)
def test_the_nets_controllers_settle_as_in_pandapowers_control_loop(add, solver):
    add(net := nets.feeder())
    study = study_of({"use": "pandapower", "network": net, "controllers": True}, 2, solver)

    found = bus_voltages(study, flow_of(study))

    np.testing.assert_allclose(found, run_pandapower(net, run_control=True).res_bus.vm_pu, atol=2e-6)
    assert abs(found - run_pandapower(nets.feeder()).res_bus.vm_pu).max() > 0.005


class OwnTapControl(control.DiscreteTapControl):
    pass


def on_taps(**tap):
    def add(net):
        control.DiscreteTapControl(net, 0, 1.0, 1.03)
        net.trafo = net.trafo.assign(**tap)

    return add


def on_changing_impedance(net):
    net.update(tabled([11.0, 12.0, 13.0]))
    control.DiscreteTapControl(net, 0, 0.95, 1.05)


@pytest.mark.parametrize(
    ("add", "message"),
    [
        (lambda net: OwnTapControl(net, 0, 1.0, 1.03), r"controller 0 \(.*OwnTapControl\) is of a kind"),
        (lambda net: control.DiscreteTapControl(net, 0, 1.0, 1.005), "narrower than any tap step of trafo 0"),
        (lambda net: control.DiscreteTapControl(net, 0, 20.0, 20.6), "no voltage in pu"),
        (lambda net: [control.DiscreteTapControl(net, 0, 1.0, top) for top in (1.03, 1.04)], "same taps as"),
        (on_taps(tap_neutral=np.nan), "trafo 0, which has no tap that changes its ratio"),
        (on_taps(tap_max=np.nan), "trafo 0, which has no range"),
        (on_taps(tap_pos=12.0), "trafo 0, which has no 'tap_pos'"),
        (on_changing_impedance, "impedance that changes with its tap"),
        (lambda net: with_plant(net, QModelConstQ(0.1)), r"\(DERController\) is not a QModelQVCurve"),
        (lambda net: with_plant(net, saturate_sn_mva=10.0), "saturates otherwise"),
    ],
)
def test_a_controller_that_cannot_be_modelled_is_refused_only_where_controllers_are_asked_for(add, message):
    add(net := nets.feeder())

    assert len(network_of(net).controllers.unknown) == 1
    with pytest.raises(rampcap.InputError, match=message):
        controlled(net)


def test_a_file_cannot_state_an_inverters_curve(tmp_path):
    with_plant(net := nets.feeder())
    pp.to_json(net, path := tmp_path / "grid.json")

    with pytest.raises(rampcap.InputError, match=r"keeps only the name, so give it as \[grid\] volt_var"):
        PandapowerGrid(path=path, controllers=True).network(None)


def test_controllers_that_pandapower_would_not_run_are_passed_over():
    net = nets.feeder()
    OwnTapControl(net, 0, 1.0, 1.03, in_service=False)
    control.DiscreteTapControl(net, 0, 1.0, 1.03, side="hv")

    network = controlled(net)

    assert network.controllers.tap_changers == ()
    assert "'controllers' has no effect" in network.warnings[0]
