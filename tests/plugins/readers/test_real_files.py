"""Files as their providers export them, against facts worked out without rampcap."""

from importlib.util import find_spec
from pathlib import Path

import pandas as pd
import pytest

WEATHERSTATS, EPW = "weather/weatherstats_ottawa_hourly.csv", "weather/ottawa_cwec.epw"
OPEN_METEO = "weather/open_meteo_rome_unixtime_2020.csv"


@pytest.mark.parametrize(
    ("name", "quantity", "column", "count", "mean"),
    [
        (WEATHERSTATS, "wind_speed", None, 7500, 4.1388),
        (EPW, "irradiance", None, 8760, 156.17),
        (EPW, "wind_speed", None, 8760, 3.8614),
        ("weather/nsrdb_psm3.csv", "irradiance", None, 2880, 91.727),
        ("weather/nsrdb_psm3.csv", "wind_speed", None, 2880, 3.2255),
        ("weather/pvgis_tmy.csv", "irradiance", None, 8760, 163.91),
        ("weather/pvgis_tmy.csv", "wind_speed", None, 8760, 1.2094),
        ("weather/eccc_current_athabasca_2023-10.csv", "wind_speed", None, 573, 2.8355),
        ("weather/nasa_power_malta_2025.csv", "irradiance", None, 2136, 130.46),
        (OPEN_METEO, "irradiance", None, 2160, 131.38),
        ("load/smard_germany_15min_2025q1.csv", "power", "Netzlast [MWh] Originalauflösungen", 8636, 57_252.25),
        ("load/rte_france_30min_2020-01.xlsx", "power", None, 96, 62_672.94),
    ],
)
def test_a_real_series_has_its_known_length_and_mean(read, shared, name, quantity, column, count, mean):
    records = read(shared / "data" / name, quantity, column=column)
    assert (len(records.values), records.values.mean()) == (count, pytest.approx(mean, rel=5e-5))
    assert records.reading.warnings == ()


@pytest.mark.parametrize(
    ("name", "slot", "mean"), [(WEATHERSTATS, "12:00", 468.6), (EPW, "08:00", 272.29), (OPEN_METEO, "08:00", 318.84)]
)
def test_sunshine_before_the_stamp_falls_in_the_right_slot(read, shared, name, slot, mean):
    values = read(shared / "data" / name, "irradiance").values
    assert values.at_time(slot).mean() == pytest.approx(mean, rel=1e-4)


@pytest.mark.parametrize(
    ("name", "keys", "count", "kwh"),
    [
        ("acndata_caltech_2018.csv.gz", {}, "11,799", 105_617.5),
        ("acndata_office001.json", {}, "400", 6377.47),
        ("boulder_sessions.csv", {"start": "Start_Date___Time", "end": "End_Date___Time"}, "1,500", 10_357.46),
    ],
)
def test_real_sessions_keep_their_energy(read, shared, name, keys, count, kwh):
    records = read(shared / "data/ev" / name, **keys)
    assert records.values.sum() * 250 == pytest.approx(kwh, rel=1e-6)
    assert f"{count} sessions" in records.reading.clock


def test_caltechs_sessions_give_the_known_hourly_load_in_local_time(read, shared):
    hourly = read(shared / "data/ev/acndata_caltech_2018.csv.gz").values.resample("h").mean().tz_localize(None)
    known = pd.read_csv(shared / "cases/ottawa/charging.csv", index_col="time", parse_dates=True)["mw"]
    assert 1000 * hourly.max() == pytest.approx(111.46, abs=0.005)
    assert (2 * hourly / hourly.max() - known).abs().max() < 0.01


@pytest.mark.parametrize("name", ["723170TYA.CSV", "703165TY.csv"])
def test_a_tmy3_year_fills_one_calendar_year_in_the_files_order(read, name):
    path = Path(find_spec("pvlib").origin).parent / "data" / name
    values = read(path, "irradiance").values
    assert values.tolist() == pd.read_csv(path, skiprows=1)["GHI (W/m^2)"].tolist()
    assert values.index.tz_localize(None).equals(pd.date_range("2018-01-01", periods=8760, freq="h"))
