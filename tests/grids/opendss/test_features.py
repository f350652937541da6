"""Every other feature on a feeder: single ramps against OpenDSS's flow, and whole commands against single ramps."""

import attrs
import numpy as np
import pandas as pd
import pytest

import rampcap
from tests.grids.opendss.feeders import ORCHARD, VALLEY, VILLAGE, network_of, study_of
from tests.studies import LinearSolver, hourly, measured

ENGINE = {"name": "Engine", "bus": "Quarry", "p_mw": 0.5, "p_max_mw": 9.0}
BATTERY = {"name": "Store", "bus": "farms", "phases": [3], "power_mw": 0.3, "energy_mwh": 2.0, "ramps": True}
FARM = {"use": "generation", "name": "S", "bus": "farms", "phases": [3]}
BARN = {"name": "Engine", "bus": "barn", "p_mw": 0.01, "p_max_mw": 0.3}
BAND = {"vmax_pu": 1.05}
QUICK = {"slots": ["12:00"], "samples": 200, "surrogate": "mcs", "sensitivity": "none"}
RECORD = hourly(np.random.default_rng(1).uniform(0, 0.5, (120, 24)))

# The feeder, the study's tables, the sources' values, and the limit that ends the ramp.
RAMPS = {
    "line": (VALLEY, {"generator": [ENGINE | {"bus": "farms"}], "source": [FARM]}, {"S": [0, 0.4]}, "thermal"),
    "centre tap": (VALLEY, {"generator": [ENGINE | {"bus": "cabins", "p_mw": 0}]}, {}, "thermal"),
    "delta winding": (ORCHARD, {"generator": [ENGINE | {"bus": "yard"}], "grid": {"vmin_pu": 0.8}}, {}, "thermal"),
    "capacitor": (ORCHARD, {"generator": [ENGINE | {"bus": "packing"}], "grid": BAND}, {}, "vmax"),
    "volt-var": (VALLEY, {"generator": [ENGINE | {"volt_var": "ieee1547-b"}], "grid": {"vmax_pu": 1.03}}, {}, "vmax"),
    "volt-watt": (
        VILLAGE,
        {
            "generator": [BARN],
            "source": [
                FARM | {"bus": "house", "phases": [2], "use": "pv", "rated_mw": 0.01, "volt_watt": "ieee1547-b"}
            ],
        },
        {"S": [0.002, 0.01]},
        "vmax",
    ),
    "file's inverters": (VILLAGE, {"generator": [BARN], "grid": {"volt_var": "ieee1547-b"}}, {}, "vmax"),
    "elements": (
        VILLAGE,
        {
            "generator": [BARN],
            "source": [
                {"use": "pv", "name": "Sun", "elements": {"table": "pvsystem"}},
                {"use": "load-scale", "name": "Use", "elements": {"table": "load", "phases": 1}},
            ],
        },
        {"Sun": [0, 0.02], "Use": [0.4, 1.1]},
        "vmax",
    ),
    "upstream voltage": (
        VALLEY,
        {"generator": [ENGINE], "source": [{"use": "pcc-voltage", "name": "V"}], "grid": BAND},
        {"V": [0.97, 1.03]},
        "vmax",
    ),
    "outage": (
        VALLEY,
        {"generator": [ENGINE | {"availability": 0.9}], "battery": [BATTERY], "grid": BAND},
        {"Engine": [1, 0]},
        "vmax",
    ),
    "downward": (
        VILLAGE,
        {"direction": "down", "battery": [BATTERY | {"bus": "barn"}], "generator": [BARN]},
        {},
        "vmin",
    ),
    "shedding": (
        VALLEY,
        {"flexible_load": [{"name": "F", "bus": "church", "phases": [1], "shed_mw": 1}]},
        {},
        "generator_p",
    ),
    "own tap changer": (
        VALLEY,
        {
            "generator": [ENGINE],
            "tap_changer": [{"name": "T", "transformer": "transformer substation", "lower_pu": 1, "upper_pu": 1.02}],
            "grid": BAND | {"controllers": False},
        },
        {},
        "vmax",
    ),
}


@pytest.mark.parametrize("name", RAMPS)
def test_a_ramp_ends_where_it_does_on_opendss_flow(name):
    path, tables, values, limit = RAMPS[name]
    scenarios = pd.DataFrame(values or {}, index=None if values else [0])

    ours = rampcap.solve(study_of(path, **tables), scenarios)
    theirs = rampcap.solve(study_of(path, **tables, solver="opendss"), scenarios)

    assert (ours.limit[0], set(ours.status)) == (limit, {"ok"})
    assert ours[["limit", "element"]].equals(theirs[["limit", "element"]])
    np.testing.assert_allclose(ours[["rsc_mw", "base_export_mw"]], theirs[["rsc_mw", "base_export_mw"]], rtol=1e-4)
    assert ours.rsc_mw.is_unique


def test_load_shapes_give_each_slot_the_figure_of_opendss_flow():
    tables = {"generator": [BARN], "grid": {"profiles": True}, **QUICK, "slots": ["02:00", "12:00"]}

    ours, theirs = (rampcap.run(study_of(VILLAGE, **tables, **more)).summary for more in ({}, {"solver": "opendss"}))

    np.testing.assert_allclose(ours.rsc_mw, theirs.rsc_mw, rtol=1e-4)
    assert ours.rsc_mw[1] < 0.9 * ours.rsc_mw[0]


def test_a_table_of_series_comes_before_the_shapes_which_repeat_along_it(tmp_path):
    table = pd.DataFrame({"load square (kW)": np.arange(48.0)}, pd.date_range("2024-03-01", periods=48, freq="h"))
    table.rename_axis("time").to_csv(path := tmp_path / "meters.csv")

    alone, network = network_of(VILLAGE, profiles=True).profiles, network_of(VILLAGE, profiles=path)

    found, expected = (each.mva @ each.series.to_numpy().T for each in (network.profiles, alone))
    np.testing.assert_allclose(found[0].real, -np.arange(48) / 1000)
    np.testing.assert_allclose(found[1:], np.tile(expected[1:], 2))


def valley(**more):
    tables = {"generator": [ENGINE], "battery": [BATTERY], "source": [measured("S", RECORD, "farms", phases=[3])]}
    return study_of(VALLEY, **{"grid": BAND | {"controllers": False}, **tables, **QUICK, **more})


@pytest.fixture(scope="module")
def noon_mw():
    """The ramp of each day's record at 12:00, rising."""
    return np.sort(rampcap.solve(valley(), pd.DataFrame({"S": RECORD.at_time("12:00")})).rsc_mw)


def test_a_run_gives_a_low_quantile_of_its_ramps_and_keeps_the_names(noon_mw, tmp_path):
    rampcap.run(valley(), tmp_path)
    result = rampcap.load_result(tmp_path)

    assert noon_mw[2] <= result.summary.rsc_mw[0] <= noon_mw[8]
    assert result.summary.element[0] in result.tables["buses"].label.tolist()
    assert result.tables["devices"].bus.str.lower().tolist() == ["farms", "quarry", "farms"]


def test_a_unit_that_often_fails_leaves_the_figure_to_the_battery():
    summary = rampcap.run(valley(generator=[ENGINE | {"availability": 0.8}])).summary

    assert summary.rsc_mw[0] == pytest.approx(0.3, rel=0.05)


@pytest.mark.parametrize(
    "enhancement",
    [
        {"use": "bess-smoothing"},
        {"use": "bess-firming", "tuning_days": 100},
        {"use": "dispatch", "tuning_samples": 100},
        {"use": "reactive", "tuning_samples": 100},
    ],
    ids=lambda each: each["use"],
)
def test_an_enhancement_raises_the_figure(enhancement):
    units = [ENGINE, ENGINE | {"name": "Near", "bus": "mill"}]
    study = valley(
        enhancement=enhancement,
        generator=units,
        battery=[BATTERY | {"ramps": False}],
        sensitivity="shapley",
        surrogate="ddspce",
    )

    summary = rampcap.run(study).summary

    assert summary.enhanced_rsc_mw[0] > 1.01 * summary.rsc_mw[0]


def test_an_offer_and_its_backtest_stay_within_the_ramps(noon_mw):
    offer = {"activation_minutes": 5, "duration_minutes": 5, "directions": ["up"]}
    study = valley(offer=offer | {"step_mw": 0.01})

    offers, scores = rampcap.run(study).tables["offers"], rampcap.backtest(study).tables["backtest"]

    assert offers.offer_mw.between(0.95 * noon_mw[0], noon_mw[12]).all()
    assert scores.days.max() > 20
    assert scores.miss_share.max() < 0.15


def test_siting_ranks_the_buses_with_three_phases_by_name():
    sites = rampcap.site(valley(site={"power_mw": 0.5, "sizes_mw": [0.5]})).tables["sites"]

    assert set(sites.bus) == {"station", "head", "mill", "church", "quarry", "school", "crusher"}
    gain_mw = sites.set_index("bus").gain_mw
    assert gain_mw["station"] > gain_mw["church"] > gain_mw["quarry"]


def test_workers_sweep_a_units_bus_as_one_process_does():
    study = valley(sweep={"grid": {"generator.Engine.bus": ["Quarry", "mill"]}})

    together, alone = rampcap.run(study, workers=2).summary, rampcap.run(valley()).summary

    assert together.rsc_mw[0] == alone.rsc_mw[0] < together.rsc_mw[1]


def test_a_solver_written_for_balanced_grids_is_refused_by_name():
    @attrs.frozen
    class Balanced(LinearSolver):
        pass

    with pytest.raises(rampcap.InputError, match=r"Balanced.*three-phase"):
        valley(solver={"use": Balanced})
