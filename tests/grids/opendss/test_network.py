"""What a feeder becomes: its nodes, ratings, controls and profiles, each against OpenDSS running the script itself."""

import numpy as np
import pandas as pd
import pytest

import rampcap
from rampcap_grids.profiles.options import ProfileOptions
from tests.grids.opendss.feeders import (
    ORCHARD,
    PLAIN,
    VALLEY,
    VILLAGE,
    network_of,
    run_by_opendss,
    study_of,
    volts_by_node,
    written,
)


def measured_to(network, label):
    against = network.phases.against[network.nodes.label.index(label)]
    return "earth" if against < 0 else network.nodes.label[against]


def test_a_voltage_is_measured_to_the_neutral_the_earth_or_another_phase():
    valley, village, orchard = map(network_of, (VALLEY, VILLAGE, ORCHARD))

    assert measured_to(valley, "bus cabins phase 2") == measured_to(orchard, "bus packing phase 1") == "earth"
    assert measured_to(village, "bus house phase 2") == "bus house node 4"
    assert measured_to(orchard, "bus press phases 3-1") == "bus press phases 1-2"


def test_ratings_are_the_files_own_and_never_the_engines_default(tmp_path):
    more = """New LineCode.bare r1=0.5 x1=0.4
    New Line.coded bus1=end bus2=a linecode=bare
    New Line.rated bus1=end bus2=b linecode=bare normamps=400
    New Line.copied like=rated bus1=end bus2=c
    New WireData.bare rac=0.4 gmrac=0.004 diam=0.01 runits=km gmrunits=m radunits=m
    New LineGeometry.pole nconds=1 nphases=1 cond=1 wire=bare x=0 h=8 units=m
    New Line.strung phases=1 bus1=end.1 bus2=d.1 geometry=pole
    New Transformer.t buses=[end low] conns=[wye wye] kvs=[11 0.4] kvas=[630 630]
    Set VoltageBases=[11 0.4]
    CalcVoltageBases"""
    network = network_of(written(tmp_path, PLAIN + more))

    rating_ka = network.branches.rating_pu[:, 1] * np.sqrt(3) / network.nodes.base_kv[network.branches.ends[:, 1]]
    found = {label.split()[1]: 1000 * each for label, each in zip(network.branches.label, rating_ka, strict=True)}
    unrated = dict.fromkeys(["main", "coded", "strung"], np.inf)
    assert found == pytest.approx(unrated | {"rated": 400, "copied": 400, "t": 630 / 0.4 / np.sqrt(3)})


def test_without_voltage_bases_the_transformers_ratings_count_as_1_pu(tmp_path):
    bare = network_of(written(tmp_path, ORCHARD.read_text().partition("Set VoltageBases")[0]))

    np.testing.assert_allclose(bare.nodes.base_kv, network_of(ORCHARD).nodes.base_kv)


@pytest.mark.parametrize("path", [VALLEY, ORCHARD], ids=lambda path: path.stem)
def test_each_control_senses_what_opendss_brings_into_its_band(path):
    network, engine = network_of(path), run_by_opendss(path, "solve")
    circuit, ratio = engine.ActiveCircuit, np.ones(len(network.taps))
    for number, taps in enumerate(network.taps):
        kind, name = taps.transformer.split()
        if kind == "transformer":
            circuit.Transformers.Name, circuit.Transformers.Wdg = name, 2
            ratio[number] = circuit.Transformers.Tap

    for changer in network.controllers.tap_changers:
        before = abs(changer.sensor.matrix(len(network.nodes)) @ network.nodes.voltage_pu)[0]
        after = abs(changer.sensor.matrix(len(network.nodes), ratio) @ volts_by_node(engine, network))[0]
        assert before < changer.lower_pu <= after <= changer.upper_pu, changer.name


def test_what_does_not_act_is_warned_of(tmp_path):
    more = """New Capacitor.c bus1=end kv=11 kvar=600
    New CapControl.by_kvar capacitor=c element=line.main type=kvar on=300 off=-400
    New Fuse.f monitoredobj=line.main ratedcurrent=100
    New Line.spare bus1=end bus2=island enabled=no
    New Load.island bus1=island kv=11 kw=5"""

    said = " ".join(network_of(written(tmp_path, PLAIN + more)).warnings)

    assert all(words in said for words in ("0.6 Mvar", "capcontrol by_kvar", "fuse f", "load island"))


def test_a_regulator_that_is_not_modelled_is_refused_unless_the_taps_are_held(tmp_path):
    path = written(tmp_path, ORCHARD.read_text() + "Edit RegControl.new reversible=yes")

    with pytest.raises(rampcap.InputError, match=r"regcontrol new has reversible=yes.*controllers = false"):
        network_of(path)
    assert "regcontrol new" in network_of(path, controllers=False).controllers.unknown[0]


@pytest.mark.parametrize("hour", [0, 6, 7, 12, 20])
def test_profiles_give_each_element_its_power_in_opendss_yearly_mode(hour):
    network = network_of(VILLAGE, profiles=True)
    profiles, elements = network.profiles, network.elements
    # OpenDSS takes the nearest point of a shape, so each is held for its hours here. Wide bands keep powers nominal.
    engine = run_by_opendss(
        VILLAGE,
        f"loadshape.homes.npts=24 interval=1 mult={np.repeat([0.3, 0.25, 0.6, 0.5, 0.55, 0.8, 1.0, 0.6], 3).tolist()}",
        f"loadshape.milking.npts=24 interval=1 mult={np.repeat([2, 11, 3, 9], 6).tolist()}",
        f"~ qmult={np.repeat([1, 5, 1, 4], 6).tolist()}",
        *(f"batchedit {kind}..* vminpu=0.5 vmaxpu=1.5" for kind in ("load", "pvsystem", "generator", "storage")),
        "load.bakery.model=1",
        "load.house.model=1",
        f"set mode=yearly number=1 stepsize=1h hour={hour}",
        "solve",
    )

    found = profiles.steady_mva + profiles.mva @ profiles.series.iloc[hour].to_numpy()
    assert profiles.series.index[hour].hour == hour
    for number in range(len(elements)):
        engine.ActiveCircuit.SetActiveElement(elements.label(number).replace(" ", "."))
        expected = -np.array(engine.ActiveCircuit.ActiveCktElement.Powers).view(complex).sum() / 1000
        assert found[number] == pytest.approx(expected, abs=1e-7), elements.label(number)


def test_shapes_are_undated_until_the_study_dates_them():
    undated = network_of(VILLAGE, profiles=True)
    dated = network_of(VILLAGE, profiles=ProfileOptions(start="2024-06-01", step_minutes=60))

    assert "cover one day" in undated.warnings[0]
    assert not dated.warnings
    assert dated.profiles.series.index[13] == pd.Timestamp("2024-06-01 13:00")
    assert not network_of(VILLAGE).profiles.used


def test_a_bus_goes_by_its_name_in_any_case_and_a_device_by_its_phases():
    units = [
        {"name": "all", "bus": "Farms", "p_max_mw": 1},
        {"name": "some", "bus": "MILL", "phases": [3, 1], "p_max_mw": 1},
    ]
    problem = study_of(VALLEY, generator=units, solver="opendss").microgrid.problem

    labels = [[problem.network.nodes.label[node] for node in nodes] for nodes in problem.units.phase_nodes]
    assert labels == [["bus farms phase 1", "bus farms phase 3"], ["bus mill phase 3", "bus mill phase 1"]]
    assert problem.units.bus.tolist() == ["farms", "mill"]


def test_a_flexible_load_sheds_no_more_than_its_phases_draw():
    units = [{"name": "F", "bus": "church", "phases": [3], "shed_mw": 0.5}]
    microgrid = study_of(VALLEY, flexible_load=units, solver="opendss").microgrid

    assert microgrid.scenarios(np.zeros((1, 0))).headroom_mw[0, 0] == pytest.approx(0.21)


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"generator": [{"name": "G", "bus": "mil", "p_max_mw": 1}]}, "no bus mil.*Did you mean 'mill'"),
        ({"generator": [{"name": "G", "bus": "mill.1", "p_max_mw": 1}]}, "Give its phases as 'phases'"),
        ({"generator": [{"name": "G", "bus": "farms", "phases": [2], "p_max_mw": 1}]}, r"bus farms has \[1, 3\]"),
        ({"generator": [{"name": "G", "bus": "farms", "phases": [1, 1], "p_max_mw": 1}]}, "once each"),
        ({"flexible_load": [{"name": "F", "bus": "church", "phases": [2], "shed_mw": 1}]}, "no load to shed on"),
        ({"grid": {"pcc": "mill"}}, "the PCC is the circuit's source, at bus grid"),
        ({"grid": {"pcc_model": "load"}}, "balanced grid"),
        ({"solver": "pandapower"}, "'pandapower'.*three-phase"),
    ],
)
def test_what_does_not_fit_a_feeder_is_refused(tables, words):
    with pytest.raises(rampcap.InputError, match=words):
        study_of(VALLEY, **tables)


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"generator": [{"name": "G", "bus": 5, "phases": [1], "p_max_mw": 1}]}, "this grid is balanced"),
        ({"solver": "opendss"}, 'it needs a grid with use = "opendss"'),
    ],
)
def test_what_does_not_fit_a_balanced_grid_is_refused(tables, words):
    with pytest.raises(rampcap.InputError, match=words):
        rampcap.load_study({"grid": {"use": "ieee33"}, **tables})
