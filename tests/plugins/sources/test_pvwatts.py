"""`pvwatts` against pvlib's own model chain, and sources with several inputs in a study."""

from pathlib import Path
from typing import ClassVar

import attrs
import numpy as np
import pandas as pd
import pvlib
import pytest

import rampcap
from rampcap import testing
from tests.studies import linear

GREENSBORO = Path(pvlib.__file__).parent / "data" / "723170TYA.CSV"
PLANT = {"use": "pvwatts", "name": "PV", "bus": 10, "rated_mw": 2.0, "tilt_deg": 35.0, "azimuth_deg": 230.0}
SITE = {"latitude": 36.1, "longitude": -79.95, "altitude_m": 273.0}
UNITS = {"ghi": "GHI (W/m2)", "dni": "DNI (W/m2)", "dhi": "DHI (W/m2)", "temp_air": "Temperature (°C)"}
UNITS |= {"wind_speed": "Wind speed (m/s)"}


@pytest.fixture(scope="module")
def weather():
    """By the start of each hour."""
    table, _ = pvlib.iotools.read_tmy3(GREENSBORO, coerce_year=2018)
    return table[list(UNITS)].set_axis(table.index - pd.Timedelta(hours=1)).astype(float)


def model_chain_mw(weather, dc_ac_ratio=1.0):
    system = pvlib.pvsystem.PVSystem(
        surface_tilt=35,
        surface_azimuth=230,
        module_parameters={"pdc0": 2.0 * dc_ac_ratio, "gamma_pdc": -0.0037},
        inverter_parameters={"pdc0": 2.0 / 0.96},
        module_type="glass_polymer",
        racking_model="open_rack",
    )
    chain = pvlib.modelchain.ModelChain.with_pvwatts(system, pvlib.location.Location(36.1, -79.95, altitude=273))
    chain.run_model(weather.set_axis(weather.index + pd.Timedelta(minutes=30)))
    # The chain refracts by each hour's temperature, which decides whether a sun on the horizon is up.
    return chain.results.ac.fillna(0).mask((chain.results.solar_position["apparent_zenith"] - 90).abs() < 0.1).values


def assert_agrees(found_mw, expected_mw):
    compared = ~np.isnan(expected_mw)
    assert compared.sum() > 8700
    np.testing.assert_allclose(found_mw[compared], expected_mw[compared], atol=1e-3)


def output_mw(*sources, **more):
    study = rampcap.load_study(linear(*sources, **more))
    return study.microgrid.sources[0].power_mw(study.uncertainty.data[0].records.values.to_numpy())


def plant(table, **keys):
    return PLANT | SITE | {"data": {"frame": table.rename(columns=UNITS)}} | keys


@pytest.mark.parametrize("ratio", [1.0, 1.5])
def test_a_weather_file_gives_the_output_of_pvlibs_model_chain(weather, ratio):
    found = output_mw(PLANT | {"dc_ac_ratio": ratio, "data": {"path": GREENSBORO}})

    # A few hours at dusk have a beam and no global irradiance, which counts as dark.
    assert_agrees(found, model_chain_mw(weather.assign(dni=weather["dni"] * (weather["ghi"] > 0)), ratio))


def test_global_irradiance_alone_is_split_by_erbs(weather):
    middles = weather.index + pd.Timedelta(minutes=30)
    zenith = pvlib.solarposition.get_solarposition(middles, 36.1, -79.95, 273)["zenith"].to_numpy()
    split = pvlib.irradiance.erbs(weather["ghi"].to_numpy(), zenith, middles.dayofyear.to_numpy())

    found = output_mw(plant(weather.drop(columns=["dni", "dhi"])))

    assert_agrees(found, model_chain_mw(weather.assign(dni=split["dni"], dhi=split["dhi"])))


@pytest.mark.parametrize("name, scale, shift", [("Temperature (°F)", 1.8, 32), ("t2m", 1, 273.15)])
def test_other_units_and_names_give_the_same_output(weather, name, scale, shift):
    own = weather.assign(temp_air=weather["temp_air"] * scale + shift, wind_speed=weather["wind_speed"] * 3.6)
    own = own.rename(columns=UNITS | {"temp_air": name, "wind_speed": "Breeze", "dni": "Beam"})
    data = {"frame": own, "columns": {"wind_speed": "Breeze", "dni": "Beam"}, "units": {"wind_speed": "km/h"}}

    np.testing.assert_allclose(output_mw(plant(weather, data=data)), output_mw(plant(weather)), atol=1e-9)


@pytest.mark.parametrize(
    "change, words",
    [
        (lambda table: PLANT | {"data": plant(table)["data"]}, "Add `latitude` and `longitude`"),
        (lambda table: plant(table.tz_localize(None)), "needs the zone"),
        (lambda table: plant(table, longitude=79.95), "while the sun is down"),
        (lambda table: plant(table[["ghi"]].set_axis(["POA (W/m2)"], axis=1)), "global horizontal"),
        (lambda table: plant(table.assign(dhi=table["ghi"])), "add up to"),
    ],
)
def test_what_cannot_place_the_sun_is_refused(weather, change, words):
    with pytest.raises(rampcap.InputError, match=words):
        output_mw(change(weather))


def test_a_clock_that_is_an_hour_off_and_a_missing_temperature_are_warned_of(weather):
    result = rampcap.run(rampcap.load_study(linear(plant(weather[["ghi"]].shift(freq="h")), slots=["12:00"])))

    assert any("after solar noon" in text for text in result.warnings)
    assert any("no air temperature" in text for text in result.warnings)


def test_each_variant_of_a_sweep_has_its_own_azimuth(weather):
    tables = linear(plant(weather), slots=["16:00"], sweep={"grid": {"source.PV.azimuth_deg": [90.0, 270.0]}})

    swept = rampcap.run(rampcap.load_study(tables)).summary["rsc_mw"].tolist()

    alone = [linear(plant(weather, azimuth_deg=each), slots=["16:00"]) for each in (90.0, 270.0)]
    assert swept == [rampcap.run(rampcap.load_study(each)).summary["rsc_mw"].item() for each in alone]
    assert swept[0] > swept[1] + 0.5


def test_plants_on_one_forecast_are_drawn_together_and_it_needs_a_date():
    table = pd.DataFrame({"slot": ["12:00", "13:00"], "p10": 200.0, "p50": 500.0, "p90": 800.0})
    forecast = {"forecast": {"frame": table, "unit": "W/m2"}}
    flat = {"use": "pv", "name": "Flat", "bus": 5, "rated_mw": 1.0} | forecast
    sources = PLANT | SITE | forecast, flat, PLANT | SITE | forecast | {"name": "East", "azimuth_deg": 90.0}
    tables = linear(*sources, slots=["12:00"], timezone="America/New_York")

    assert len(rampcap.load_study(tables, {"date": "2024-06-01"}).uncertainty.groups) == 1
    with pytest.raises(rampcap.InputError, match="--date"):
        rampcap.run(rampcap.load_study(tables))


@attrs.frozen
class Hydro:
    input_columns: ClassVar = {"flow": "other", "head": "other"}

    def combine(self, records):
        return attrs.evolve(records, values=records.inputs["flow"] * records.inputs["head"])

    def power_mw(self, flow_by_head):
        return 9.81e-3 * flow_by_head


@attrs.frozen
class Clairvoyant(Hydro):
    def combine(self, records):
        return attrs.evolve(records, values=records.values / records.values.mean())


def test_an_input_without_a_column_is_named_and_the_advice_works():
    table = pd.DataFrame({"Head": [10.0, 20], "Q": [1.0, 2]}, pd.date_range("2021-01-01", periods=2, freq="h"))
    source = {"use": Hydro, "name": "Dam", "bus": 10}

    with pytest.raises(rampcap.InputError, match=r"`columns = \{ flow = .*Head, Q"):
        output_mw(source | {"data": {"frame": table}}, slots=["00:00"])
    found = output_mw(source | {"data": {"frame": table, "columns": {"flow": "Q"}}}, slots=["00:00"])

    np.testing.assert_allclose(found, 9.81e-3 * np.array([10, 40]))


def test_any_source_may_take_several_columns_and_loses_the_records_that_lack_one():
    hours = pd.date_range("2021-01-01", periods=4, freq="h")
    table = pd.DataFrame({"Head": [10, 20, None, 40], "Flow": [1.0, 2, 3, 4]}, hours)
    source = {"use": Hydro, "name": "Dam", "bus": 10}

    found = output_mw(source | {"data": {"frame": table[::-1]}}, slots=["00:00"])

    np.testing.assert_allclose(found, 9.81e-3 * np.array([10, 40, 160]))
    with pytest.raises(rampcap.InputError, match="also takes 'head'"):
        output_mw(source | {"data": {"frame": table[["Flow"]]}})


def test_the_suite_refuses_a_source_that_looks_ahead():
    testing.check_source(Hydro())
    with pytest.raises(AssertionError, match="no later one changes"):
        testing.check_source(Clairvoyant())
