"""A grid's elements one by one, and the series that drive them."""

from pathlib import Path

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from pandapower.control import ConstControl
from pandapower.timeseries import DFData

import rampcap
from rampcap_grids import Ieee33, MatpowerGrid, PandapowerGrid
from rampcap_grids.profiles.options import ProfileOptions
from tests.grids import nets
from tests.grids.flows import network_of, run_pandapower

HOURLY = ProfileOptions(start="2024-06-01", step_minutes=60)


def read(net, profiles=True, saved_as=None):
    if saved_as is not None:
        (pp.to_json if saved_as.suffix == ".json" else pp.to_excel)(net, str(saved_as))
    return PandapowerGrid(**{"path": saved_as} if saved_as else {"network": net}, profiles=profiles).network(None)


def injected_mva(network):
    """A row a record, and a column an element."""
    profiles, elements = network.profiles, network.elements
    mva = (profiles.mva @ profiles.series.to_numpy().T).T + profiles.steady_mva
    return pd.DataFrame(mva, profiles.series.index, [elements.label(number) for number in range(len(elements))])


@pytest.mark.parametrize(
    "network",
    [
        lambda: network_of(nets.everything(), 100),
        lambda: MatpowerGrid(path=Path(__file__).with_name("five_buses.m")).network(None),
        lambda: Ieee33().network(None),
    ],
    ids=["pandapower", "matpower", "ieee33"],
)
def test_the_elements_sum_to_what_the_nodes_draw_and_inject(network):
    network = network()
    elements, nodes = network.elements, network.nodes
    power_pu = elements.power_mva / network.base_mva
    split = elements.parts.real * power_pu.real + 1j * elements.parts.imag * power_pu.imag
    at_node, load = np.eye(len(nodes))[elements.node], np.array(elements.kind) == "loads"

    np.testing.assert_allclose((split * load) @ at_node, -nodes.load_pu, atol=1e-12)
    np.testing.assert_allclose((split * ~load) @ at_node, nodes.fixed_pu, atol=1e-12)


def test_a_plant_has_the_kind_and_the_size_that_the_net_gives_it():
    net = nets.feeder()
    pp.create_sgen(net, 2, 1.0, 0.9, sn_mva=3.0, max_p_mw=2.0, max_q_mvar=0.2, type="PV")
    pp.create_sgen(net, 2, 1.0, sn_mva=3.0, name="Windpark 2")
    pp.create_sgen(net, 2, 1.5, scaling=0.0, name="Upvale CHP")
    pp.create_gen(net, 3, 4.0, type="PV")

    elements = network_of(net).elements

    assert elements.kind[2:] == ("solar", "wind", "other plants", "other plants")
    assert elements.rated_mw.tolist() == [2, 3, 2, 3, 1.5, 4]
    assert elements.inverter.tolist() == [False, False, True, True, True, False]
    np.testing.assert_allclose(elements.power_mva[2:], [1 + 0.2j, 1, 0, 4])


def like_simbench():
    """The night on which German clocks go back."""
    net = nets.feeder()
    net.load["profile"] = ["H0", None]
    net.load["scaling"] = 0.5
    pp.create_sgen(net, 3, 4.0, 0.3, profile="PV3")
    pp.create_storage(net, 2, -0.5, max_e_mwh=1, profile="Home")
    time = [f"30.10.2016 {hour:02}:00" for hour in (1, 2, 2, 3)]
    net["profiles"] = {
        "load": pd.DataFrame({"time": time, "H0_pload": [1, 2, 3, 4.0], "H0_qload": [4, 3, 2, 1.0]}),
        "powerplants": pd.DataFrame({"time": time}),
        "renewables": pd.DataFrame({"time": time, "PV3": [0, 0.1, 0.2, 0.3], "unused": np.nan}),
        "storage": pd.DataFrame({"time": time, "Home": [1, -1, 0, 0.0]}),
    }
    return net


@pytest.mark.parametrize("name", [None, "grid.json", "grid.xlsx"])
def test_simbenchs_tables_scale_each_element_on_german_clocks(name, tmp_path):
    network = read(like_simbench(), saved_as=name and tmp_path / name)

    found = injected_mva(network)
    np.testing.assert_allclose(found["load 0"], [-1 - 1j, -2 - 0.75j, -3 - 0.5j, -4 - 0.25j])
    np.testing.assert_allclose(found["load 1"], -1.5 - 0.5j)
    np.testing.assert_allclose(found["sgen 0"], np.array([0, 0.4, 0.8, 1.2]) + 0.3j)
    np.testing.assert_allclose(found["storage 0"], [0.5, -0.5, 0, 0])
    assert (found.index == pd.date_range("2016-10-29 23:00", periods=4, freq="h", tz="UTC")).all()
    assert (found.index.hour.tolist(), network.profiles.step) == ([1, 2, 2, 3], pd.Timedelta(hours=1))


def with_const_controls(index=None):
    net = nets.feeder()
    pp.create_sgens(net, [2, 3], p_mw=[1.0, 2.0], q_mvar=0.4, scaling=0.5, index=[7, 5])
    data = DFData(pd.DataFrame({0: [1.0, 2, 3], 1: [0.5, 0.25, 0], "sun": [0.1, 0.9, 0.4]}, index))
    ConstControl(net, "load", "p_mw", net.load.index, net.load.index, data, scale_factor=2.0)
    ConstControl(net, "load", "q_mvar", 1, 1, data)
    ConstControl(net, "sgen", "scaling", [5, 7], "sun", data)
    ConstControl(net, "sgen", "p_mw", [7], [0], data)
    ConstControl(net, "load", "p_mw", [0], ["sun"], data, in_service=False)
    return net


@pytest.mark.parametrize("name", [None, "grid.json", "grid.xlsx"])
def test_const_controls_give_what_they_write_into_the_net(name, tmp_path):
    net = with_const_controls()

    found = injected_mva(read(net, HOURLY, name and tmp_path / name))

    assert found.index[-1] == pd.Timestamp("2024-06-01 02:00")
    for step in range(3):
        for controller in net.controller.object[net.controller.in_service]:
            controller.time_step(net, step)
        run_pandapower(net)
        expected = pd.concat([-net.res_load, net.res_sgen])
        np.testing.assert_allclose(found.iloc[step], expected.p_mw + 1j * expected.q_mvar)


def test_times_that_pandapower_saved_in_utc_come_back_on_their_own_clock(tmp_path):
    times = pd.date_range("2024-06-01 12:00", periods=3, freq="15min", tz="Europe/Paris")
    net, path = with_const_controls(times), tmp_path / "grid.json"

    assert read(net).profiles.series.index.equals(times)
    assert "timezone" in read(net, True, path).warnings[0]
    assert read(net, ProfileOptions(timezone="Europe/Paris"), path).profiles.series.index.equals(times)


def test_series_without_times_are_kept_for_the_warning_and_need_a_start_to_be_used():
    unused = read(with_const_controls(), False).profiles

    assert (unused.used, unused.step, len(unused.series)) == (False, None, 3)
    with pytest.raises(rampcap.InputError, match=r"3 rows of the data of controller 0 .* start = "):
        read(with_const_controls())


def test_only_whole_records_that_all_series_share_are_used():
    net = like_simbench()
    net.profiles["storage"] = net.profiles["storage"].iloc[1:]
    net.profiles["load"].loc[3, "H0_qload"] = np.nan

    network = read(net)

    np.testing.assert_allclose(injected_mva(network)["load 0"].to_numpy().real, [-2, -3])
    assert "Only the 3 records" in network.warnings[0]
    assert "most in 'H0_qload'" in network.warnings[1]


def in_table(name, row, column, value):
    def change(net):
        net.profiles[name] = net.profiles[name].astype(object)
        net.profiles[name].loc[row, column] = value

    return change


def const_control(*target):
    return lambda net: ConstControl(net, *target, data_source=DFData(pd.DataFrame({"a": np.ones(4)})))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda net: net.sgen.update({"profile": ["PV4"]}), "sgen 0 names the profile 'PV4', but .* 'PV3'"),
        (lambda net: net.pop("profiles"), "load 0 names the profile 'H0', but the net has no series 'H0_pload'"),
        (in_table("load", 2, "H0_pload", "n.a."), r"profiles\['load'\], row 3, column 'H0_pload': 'n.a.'"),
        (in_table("load", 1, "time", "noon"), r"profiles\['load'\], row 2: 'noon' is not a time"),
        (lambda net: net.profiles["load"].update({"time": [f"30.10.2016 01:{m}0" for m in range(4)]}), "one step"),
        (const_control("ext_grid", "vm_pu", 0, "a"), "sets 'vm_pu' of ext_grid.*pcc-voltage"),
        (const_control("load", "p_mw", 0, "b"), "controller 0 .* has no profile 'b' for load 0"),
        (const_control("load", "p_mw", [9], "a"), "drives load 9, which the net lacks"),
    ],
)
def test_faulty_series_are_refused_where_they_are_asked_for_and_else_warned_of(change, message):
    change(net := like_simbench())

    unused = read(net, False)

    assert unused.profiles is None
    assert "stay as saved" in unused.warnings[0]
    with pytest.raises(rampcap.InputError, match=message):
        read(net)


def test_profiles_of_a_net_without_any_are_refused():
    with pytest.raises(rampcap.InputError, match="holds no series"):
        read(nets.feeder())
