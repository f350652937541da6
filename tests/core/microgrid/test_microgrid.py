import math

import numpy as np
import pandas as pd
import pytest

import rampcap
from tests.studies import feeder, hourly, measured, normal, run, said

NO_INPUT = pd.DataFrame(index=[0])


def alone(**tables):
    """Units beside the PCC, where the feeder loses next to nothing and limits nothing."""
    return rampcap.load_study({"grid": {"use": "ieee33"}, **tables})


def test_a_reactive_bound_fills_a_unit_early():
    unit = {"name": "G", "bus": 1, "p_max_mw": 5.0, "power_factor": 0.8, "q_max_mvar": 1.5}

    answer = rampcap.solve(alone(generator=[unit]), NO_INPUT).iloc[0]

    assert answer.rsc_mw == pytest.approx(1.5 / math.tan(math.acos(0.8)))
    assert (answer.limit, answer.element) == ("generator_q", "G")


def test_a_downward_ramp_ends_at_the_minimum():
    unit = {"name": "G", "bus": 1, "p_max_mw": 5.0, "p_mw": 3.0, "p_min_mw": 1.0}

    assert rampcap.solve(alone(generator=[unit], direction="down"), NO_INPUT).rsc_mw[0] == pytest.approx(2.0)


@pytest.mark.parametrize(
    ("direction", "keys", "expected_mw"),
    [
        ("up", {}, 2 * 0.25 * 0.9),
        ("down", {}, 2 * 0.75 / 0.9),
        ("up", {"slot_minutes": 15}, 1.7),
        ("up", {"duration_minutes": 120}, 0.225),
    ],
)
def test_a_battery_ramps_within_its_power_and_its_energy(direction, keys, expected_mw):
    battery = {"name": "B", "bus": 1, "power_mw": 1.7, "energy_mwh": 2.0, "soc": 0.25, "efficiency": 0.81}

    answer = rampcap.solve(alone(battery=[battery], direction=direction, **keys), NO_INPUT)

    assert answer.rsc_mw[0] == pytest.approx(expected_mw)


def test_a_flexible_load_sheds_no_more_than_its_bus_draws():
    tables = {
        "flexible_load": [{"name": "F", "bus": 24, "shed_mw": 0.3}],
        "source": [{"use": "load-scale", "name": "L"}],
    }
    microgrid = alone(**tables).microgrid

    scenarios = microgrid.scenarios(microgrid.power_mw(np.array([[1.0], [0.5]])))

    np.testing.assert_allclose(scenarios.load_factor, [1.0, 0.5])
    np.testing.assert_allclose(scenarios.headroom_mw[:, 0], [0.3, 0.21])  # Baran and Wu's bus 24 draws 420 kW


def test_scaling_the_loads_to_nothing_leaves_no_import():
    study = rampcap.load_study(feeder({"use": "load-scale", "name": "L"}))

    export_mw = rampcap.solve(study, pd.DataFrame({"L": [0.0, 1.0]})).base_export_mw

    np.testing.assert_allclose(export_mw, [0.0, -3.715 - 0.2027], atol=1e-4)  # its published load and losses


def test_a_peak_rescales_a_series_for_a_load_and_for_the_grids_loads():
    series = hourly(np.tile([100.0, 400.0], 24))
    load, scale = measured("A", series, use="load"), {"use": "load-scale", "name": "L"}
    load["data"]["peak_mw"] = 0.2
    scale["data"] = load["data"] | {"peak_mw": 3.715}

    inputs = run(feeder(load, scale, slots=["00:00", "01:00"])).inputs

    np.testing.assert_allclose(inputs.mean_input, [0.05, 0.25, 0.2, 1.0])


def test_flexible_loads_at_one_bus_share_its_demand():
    loads = [{"name": name, "bus": 24, "shed_mw": shed_mw} for name, shed_mw in (("F", 0.4), ("G", 0.8))]

    headroom_mw = alone(flexible_load=loads).microgrid.scenarios(np.zeros((1, 0))).headroom_mw

    np.testing.assert_allclose(headroom_mw, [[0.14, 0.28]])


def test_shedding_beside_a_source_needs_its_power_factor():
    station = {"use": "ev", "name": "E", "bus": 30, "rated_mw": 1.5}

    with pytest.raises(rampcap.InputError, match="add 'power_factor'"):
        alone(flexible_load=[{"name": "F", "bus": 30, "shed_mw": 1.5}], source=[station])


def test_a_figure_of_zero_or_from_a_handful_of_samples_has_its_cause_named():
    tables = feeder(normal("A"), slots=["01:00"], samples=50, surrogate={"use": "mcs"})

    assert said(run(tables, **{"generator.*.share": 0}), "No unit has room to move up")
    assert said(run(tables), "Of only 50 samples")
