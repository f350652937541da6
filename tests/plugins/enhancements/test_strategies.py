import numpy as np
import pandas as pd
import pytest

import rampcap
from rampcap_plugins.enhancements.electrical_distance import electrical_distance
from rampcap_plugins.enhancements.planes import fit_planes
from tests.studies import feeder, hourly, linear, measured, normal, normal_days, run


def nodes(network, *buses):
    return np.array([network.node_of_bus[bus] for bus in buses])


def test_distance_on_a_feeder_is_the_impedance_of_the_path():
    network = rampcap.load_study(feeder()).microgrid.network

    distance = electrical_distance(network, nodes(network, 3), nodes(network, 1, 3, 19))

    ohms = [abs(0.0922 + 0.493 + 1j * (0.047 + 0.2511)), 0, abs(0.493 + 0.164 + 1j * (0.2511 + 0.1565))]  # Baran and Wu
    np.testing.assert_allclose(distance[0] * 12.66**2 / network.base_mva, ohms, atol=1e-9)


def test_a_transformers_phase_shift_makes_nothing_farther():
    import pandapower.networks

    distances = []
    for shift in (0, 150):
        net = pandapower.networks.create_cigre_network_lv()
        net.trafo["shift_degree"] = float(shift)
        net.line.loc[len(net.line)] = net.line.iloc[0]  # a feeder between the grid and the first transformer
        net.line.loc[len(net.line) - 1, ["from_bus", "to_bus"]] = [0, 1]
        net.switch = net.switch[net.switch.element != 1]
        network = rampcap.load_study({"grid": {"use": "pandapower", "network": net}}).microgrid.network
        distances.append(electrical_distance(network, nodes(network, 1), nodes(network, 5)))

    np.testing.assert_allclose(*distances)


def test_one_battery_smooths_all_of_its_sources_and_loads_count_negative():
    sources = normal("A", bus=17), normal("B", bus=15) | {"use": "load"}, normal("C", 0.5, bus=30)
    batteries = [
        {"name": name, "bus": bus, "power_mw": 20.0, "energy_mwh": 90.0} for name, bus in (("far", 22), ("near", 16))
    ]
    tables = linear(
        *sources, battery=batteries, slots=["01:00"], enhancement={"use": "bess-smoothing", "sources": ["A", "B"]}
    )

    result = run(tables)

    assert result.smoothing.battery.tolist() == ["near", "near"]
    assert result.summary.enhanced_std_mw[0] == pytest.approx(0.5, rel=0.01)


def test_smoothing_needs_a_method_that_finds_dominant_sources():
    with pytest.raises(rampcap.InputError, match="finds none"):
        rampcap.load_study("paper", {"sensitivity.use": "none"})


def test_dispatch_finds_the_best_split_of_two_units():
    tables = feeder(
        normal("A", 0.3, bus=12),
        slots=["01:00"],
        samples=2048,
        generator=[
            {"name": "G1", "bus": 15, "p_max_mw": 20.0},
            {"name": "G2", "bus": 32, "p_max_mw": 20.0},
            {"name": "G3", "bus": 2, "p_max_mw": 9.0, "share": 0},
        ],
    )
    draws = pd.DataFrame({"A": 0.3 * np.random.default_rng(0).standard_normal(4000)})
    scan = [
        rampcap.solve(
            rampcap.load_study(tables, {"generator.G1.share": s, "generator.G2.share": 1 - s}), draws
        ).rsc_mw.quantile(0.05)
        for s in np.linspace(0.02, 0.98, 49)
    ]

    result = run(tables, enhancement__use="dispatch")

    assert result.summary.enhanced_rsc_mw[0] == pytest.approx(max(scan), rel=0.01)
    assert result.summary.rsc_mw[0] < 0.95 * max(scan)
    assert result.shares.share.tolist()[2] == 0


def test_each_target_does_best_on_its_own_figure():
    keys = {"slots": ["13:00"], "samples": 4096, "enhancement__use": "dispatch"}

    increase, export = (run("paper", **keys, enhancement__target=t).summary.iloc[0] for t in ("increase", "export"))

    assert increase.enhanced_rsc_mw > export.enhanced_rsc_mw
    assert export.enhanced_firm_export_mw > max(increase.enhanced_firm_export_mw, export.firm_export_mw)


def test_a_chain_keeps_the_gain_of_each_link():
    keys = {"slots": ["01:00"], "samples": 2048}

    alone, both = (run("paper", **keys, enhancement__use=use) for use in ("dispatch", ["dispatch", "bess-smoothing"]))

    assert both.summary.enhanced_rsc_mw[0] > alone.summary.enhanced_rsc_mw[0] + 0.3
    pd.testing.assert_frame_equal(both.shares, alone.shares)


def test_two_ways_of_running_the_batteries_cannot_be_chained():
    with pytest.raises(rampcap.InputError, match="would undo how 'bess-smoothing'"):
        run("starter", slots=["01:00"], samples=256, enhancement=[{"use": "bess-smoothing"}] * 2)


def test_a_slow_solver_is_refused_for_tuning():
    with pytest.raises(rampcap.InputError, match="too many for the solver 'pypower'"):
        rampcap.load_study("paper", {"solver.use": "pypower", "enhancement.use": "dispatch"})


def test_planes_are_recovered_from_their_minimum():
    features = np.random.default_rng(0).standard_normal((2000, 2))
    each = np.array([3.0, 4.0]) + features @ np.array([[1.0, -2.0], [0.5, 0.0]])

    planes = fit_planes(features, each.min(axis=1), each.argmin(axis=1))

    np.testing.assert_allclose(planes.each(features), each, atol=1e-3)


def test_firming_lifts_the_figure_but_cannot_buy_headroom_by_charging_for_ever():
    source = measured("A", hourly(normal_days(np.random.default_rng(0), 400)))
    battery = {"name": "B", "bus": 10, "power_mw": 5.0, "energy_mwh": 200.0}

    result = run(linear(source, battery=[battery], enhancement={"use": "bess-firming"}))

    # The RSC is 10 less all injections, so a battery that gives back what it takes cannot lift the mean of 10,
    # but for the half percent of its energy by which the day may end out of balance.
    assert result.summary.rsc_mw.mean() + 1 < result.summary.enhanced_rsc_mw.mean() < 10 + 0.005 * 200 / 24
    assert result.batteries.mean_soc.iloc[-1] == pytest.approx(0.5, abs=0.01)
