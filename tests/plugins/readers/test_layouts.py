"""Tables of meters, inverters and planning tools, which the general reader tells by their shape."""

import itertools
import json
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import rampcap


def wavy(count):
    return np.round(100 + 40 * np.sin(np.arange(count) / 3.7) + np.arange(count) % 5, 1)


def kilowatts(records):
    return pytest.approx(1000 * records.values.to_numpy())


def clock(records, form="%d %H:%M"):
    return records.values.index.strftime(form).tolist()


@pytest.mark.parametrize(
    ("count", "header", "row"),
    [
        (8760, [], "{kw}"),
        (8760, [], "{comma}"),
        (8760, ["Hour,Load (kW)"], "{number},{kw}"),
        (8760, [], "{at},{kw}"),
        (17_520, ["Electric load"], "{kw}"),
        (35_040, ["Hour of year;kW"], "{quarter};{kw}"),
    ],
)
def test_a_year_without_times_runs_from_new_years_midnight(read, count, header, row):
    rows = [
        row.format(at=at, number=at + 1, quarter=at / 4, kw=kw, comma=str(kw).replace(".", ","))
        for at, kw in enumerate(wavy(count))
    ]
    records = read(header + rows, unit="kW")
    assert wavy(count) == kilowatts(records)
    assert records.values.index.equals(pd.date_range("2018", "2019", periods=count + 1)[:-1])
    assert (records.typical_year, records.reading.warnings) == (True, ())


def test_a_leap_year_without_times_loses_only_its_leap_day(read):
    assert np.delete(wavy(8784), range(59 * 24, 60 * 24)) == kilowatts(read(list(map(str, wavy(8784))), unit="kW"))


def test_rows_that_make_no_year_are_refused(read):
    with pytest.raises(rampcap.InputError, match="8,759 rows are not a year"):
        read(list(map(str, wavy(8759))), unit="kW")


HALVES = pd.date_range("2024-01-01", periods=49, freq="30min")


@pytest.mark.parametrize(
    "names",
    [
        HALVES[:-1].strftime("%H:%M"),
        HALVES[1:].strftime("%H:%M"),
        HALVES[1:].strftime("%I:%M %p"),
        [f"{start:%H:%M}-{end:%H:%M}" for start, end in itertools.pairwise(HALVES)],
        [f"HH{number:02}" for number in range(1, 49)],
        [str(number) for number in range(1, 49)],
    ],
    ids=lambda names: names[-1],
)
def test_a_row_a_day_is_read_interval_by_interval(read, names):
    days = wavy(96).reshape(2, 48)
    rows = [f"7,2024-01-{15 + at},{','.join(map(str, day))},{day.sum():.1f}" for at, day in enumerate(days)]
    records = read([f"Meter,Date,{','.join(names)},Total", *rows], unit="kWh")
    assert 2 * wavy(96) == kilowatts(records)
    assert clock(records)[::95] == ["15 00:00", "16 23:30"]


def test_numbered_feeders_are_not_hours(read):
    frame = pd.DataFrame(
        np.ones((3, 24)), pd.date_range("2024-01-15", periods=3), [f"Feeder {n + 1}" for n in range(24)]
    )
    with pytest.raises(rampcap.InputError, match="which `column`"):
        read(frame, unit="kW")


@pytest.mark.parametrize("first", ["2024-03-30", "2024-10-26"])
def test_settlement_periods_count_through_a_clock_change(read, first):
    times = pd.date_range(first, pd.Timestamp(first) + pd.Timedelta(days=3), freq="30min", tz="Europe/London")[:-1]
    frame = pd.DataFrame({"SETTLEMENT_DATE": times.strftime("%Y-%m-%d"), "kW": wavy(len(times))})
    frame["SETTLEMENT_PERIOD"] = frame.groupby("SETTLEMENT_DATE").cumcount() + 1
    records = read(frame.to_csv(index=False), timezone="Europe/London")
    assert list(records.values.index.tz_convert(None)) == list(times.tz_convert(None))
    assert (wavy(len(times)), ()) == (kilowatts(records), records.reading.warnings)


@pytest.mark.parametrize("mark", ["", "# "])
def test_a_legend_above_the_header_gives_the_unit_and_is_no_header(read, mark):
    legend = ["YYYYMMDD = day", "FH = mean wind (in 0.1 m/s)", "N = cloud (0=none, 1=few, 8=all, 9=hidden)"]
    rows = [f"  7,20230601,{hour:5},{10 * hour:5},    4" for hour in range(1, 25)]
    lines = [*(mark + line for line in legend), mark, "# STN,YYYYMMDD,   HH,   FH,    N", mark, *rows]
    records = read(lines, "wind_speed", column="FH")
    assert records.values.tolist() == pytest.approx(range(1, 25))
    assert clock(records)[0] == "01 00:00"


@pytest.mark.parametrize(("column", "mw"), [("SN: 22 Power", 0.004), ("Power SN: 11", 0.002)])
def test_a_column_under_stacked_headers_goes_by_its_labels(read, column, mw):
    head = ["sep=;", "Version CSV1|Tool SE", "", ";SN: 11;SN: 11;SN: 22;SN: 22", ";SB 4000;SB 4000;SB 4000;SB 4000"]
    head += [";Total yield;Power;Total yield;Power", ";Counter;Analog;Counter;Analog", "dd.MM.yyyy HH:mm;kWh;kW;kWh;kW"]
    rows = [f"01.06.2024 12:{5 * at:02};70,5;2,000;80,5;4,000" for at in range(6)]
    records = read(head + rows, column=column)
    assert (records.values.tolist(), clock(records, "%m")[0]) == (pytest.approx([mw] * 6), "06")


def test_a_stamp_may_give_both_a_zone_and_an_offset(read):
    values = [{"date": f"2024-06-01 0{hour}:00:00 CEST+0200", "value": 500} for hour in range(3)]
    records = read(json.dumps({"energy": {"unit": "Wh", "values": values}}))
    assert records.values.to_dict() == {pd.Timestamp(f"2024-06-01 0{h}:00+02:00"): 0.0005 for h in range(3)}


def test_stamps_from_one_step_past_midnight_are_ends_for_enedis_and_doubted_elsewhere(read):
    rows = ["Horodate;Valeur", *(f"{time:%Y-%m-%dT%H:%M}:00+01:00;{time.hour}" for time in HALVES[1:-1])]
    assert clock(read(["Identifiant PRM;Unite", "0001;W", *rows]))[0] == "01 00:00"
    assert "`stamp`" in read(rows, unit="W").reading.warnings[0]


def test_whole_days_in_utc_beside_a_local_time_are_not_taken_for_ends(read):
    utc = pd.date_range("2023-01-01", periods=48, freq="h")
    frame = pd.DataFrame({"time": utc, "local_time": utc + pd.Timedelta(hours=1), "kW": wavy(48)})
    assert read(frame.to_csv(index=False)).reading.warnings == ()


def test_an_empty_row_for_the_hour_that_spring_skips_is_no_cause_for_warning(read):
    rows = [f"2024-03-31 {hour:02}:00,{'' if hour == 2 else hour + 1}" for hour in range(6)]
    records = read(["time,MW", *rows], timezone="Europe/Berlin")
    assert (records.values.tolist(), records.reading.warnings) == ([1, 2, 4, 5, 6], ())


@pytest.mark.parametrize(("names", "column"), [("u100,v100", None), ("u10,v10", "v10"), ("U wind,V wind", "U wind")])
def test_two_wind_components_give_the_speed(read, names, column):
    lines = [f"time,{names}", "2024-01-01 00:00,3,-4", "2024-01-01 01:00,-5,12"]
    assert read(lines, "wind_speed", unit="m/s", column=column).values.tolist() == [5, 13]


def test_one_wind_component_alone_is_refused(read):
    with pytest.raises(rampcap.InputError, match="one component of the wind"):
        read(pd.Series(wavy(49) / 5 - 20, HALVES), "wind_speed", unit="m/s")


@pytest.mark.parametrize(
    ("totals", "gains"),
    [
        ([500, 502, 505, 509, 510, 512], [2, 3, 4, 1, 2]),
        ([500, 502, 505, 3, 4, 6], [2, 3, 3, 1, 2]),
        ([9994, 9996, 9999, 3, 4, 6], [2, 3, 4, 1, 2]),
        ([500, 502, 505, 0, 510, 512, 515], [2, 3, 2, 3]),
        ([500, 502, 505, "", 510, 512, 515], [2, 3, 2, 3]),
        ([500, 502, 505, 300, 301, 303], [2, 3, 1, 2]),
    ],
    ids=["rising", "reset", "rollover", "offline", "gap", "new meter"],
)
def test_a_running_total_gives_its_differences(read, totals, gains):
    records = read(["time,kWh", *(f"2024-01-01 0{h}:00,{kwh}" for h, kwh in enumerate(totals))], cumulative=True)
    assert (gains, clock(records)[0]) == (kilowatts(records), "01 00:00")


def test_registers_that_take_turns_or_run_together_are_added_up(read):
    rows = [
        f"2024-01-01 {h:02}:00,{name},{kw}"
        for h in range(6)
        for name, kw in (("Day" if h > 2 else "Night", h), ("Heat", 10), ("Out", 99))
    ]
    assert np.arange(6) == kilowatts(read(["time,Register,kW", *rows], where={"Register": ["Day", "Night"]}))
    assert np.arange(10, 16) == kilowatts(
        read(["time,Register,kW", *rows], where={"Register": ["Day", "Night", "Heat"]})
    )


def session_log(swap):
    days = pd.date_range("2023-09-01", "2023-10-31")
    dates = [f"{day:%Y-%d-%m}" if swap and day.day <= 12 else f"{day:%Y-%m-%d}" for day in days]
    rows = [f"{at % 3},{date},09:00,{date},{10 + at % 4}:00,{4 * (1 + at % 4)}" for at, date in enumerate(dates)]
    return ["Charger,Start Date,Start Time,End Date,End Time,Total kWh", *rows]


@pytest.mark.parametrize("swap", [False, True])
def test_sessions_need_only_a_path_even_with_day_and_month_swapped(read, swap):
    records = read(session_log(swap))
    assert records.values.at_time("09:30").tolist() == pytest.approx([0.004] * 61)
    assert ["swapped back" in warning for warning in records.reading.warnings] == [True] * swap


def test_a_meter_whose_rows_have_both_ends_is_no_log_of_sessions(read):
    records = read(pd.DataFrame({"Start": HALVES[:-1], "End": HALVES[1:], "kWh": wavy(48)}))
    assert 2 * wavy(48) == kilowatts(records)


@pytest.mark.parametrize("form", ["csv", "json"])
def test_an_open_meteo_download_with_two_steps_gives_each_variable_its_own(read, form):
    times = pd.date_range("2024-01-01 12:00", periods=9, freq="15min").strftime("%Y-%m-%dT%H:%M")
    quarters = {"time": times, "shortwave_radiation": range(9)}
    hours = {"time": times[::4], "wind_speed_10m": [36, 18, 9]}
    if form == "json":
        units = {"minutely_15_units": {"shortwave_radiation": "W/m²"}, "hourly_units": {"wind_speed_10m": "km/h"}}
        text = json.dumps({"utc_offset_seconds": 0, "minutely_15": quarters, "hourly": hours, **units}, default=list)
    else:
        blocks = [pd.DataFrame(block).to_csv(index=False) for block in (quarters, hours)]
        text = "\n".join(["latitude,utc_offset_seconds,timezone\n52.5,0,GMT\n", *blocks])
        text = text.replace("radiation", "radiation (W/m²)").replace("10m", "10m (km/h)")
    assert read(text, "irradiance").values.tolist() == list(range(9))
    assert read(text, "wind_speed").values.tolist() == pytest.approx([10, 5, 2.5])


def test_an_older_nasa_power_header_means_solar_time(read):
    head = ["NASA/POWER Hourly Data", "Location: Latitude 47.6 Longitude -122.3", "WS10M  Wind (m/s)", "-END HEADER-"]
    records = read([*head, "YEAR,MO,DY,HR,WS10M", "2022,7,1,0,3", "2022,7,1,1,4"], "wind_speed")
    assert records.values.index[0] == pd.Timestamp("2022-07-01 08:00Z")


def test_a_measured_year_in_tmy3_form_keeps_its_dates(read):
    hours = pd.date_range("2021-01-01", "2021-05-01", freq="h")[:-1]
    head = ["1,Field,XX,-5,44.0,-73.0,40", "Date (MM/DD/YYYY),Time (HH:MM),ETRN (W/m^2),Wspd (m/s)"]
    records = read([*head, *(f"{time:%m/%d/%Y},{time.hour + 1:02}:00,,3" for time in hours)], "wind_speed")
    assert not records.typical_year
    assert records.values.index.tz_localize(None).equals(hours)


@pytest.mark.parametrize(("quantity", "column", "scale"), [("irradiance", "GHI", 1), ("wind_speed", "Wspd", 0.1)])
def test_tmy2_agrees_with_pvlib(read, write, quantity, column, scale):
    from pvlib.iotools import read_tmy2

    lines = (Path(find_spec("pvlib").origin).parent / "data/12839.tm2").read_text().splitlines()[:241]
    known = read_tmy2(path := write(lines, "miami.tm2"))[0][column] * scale
    for source in (path, [lines[0].replace("MIAMI      ", "MIAMI BEACH"), *lines[1:]]):
        records = read(source, quantity)
        assert records.values.tolist() == pytest.approx(known.tolist())
        assert clock(records, "%m %d %H %z") == known.index.strftime("%m %d %H %z").tolist()


def srw(source="Made up"):
    head = ["1,Town,XX,USA,2014,39.7,-105.0,1600,1,8760", source, "Temperature,Pressure,Speed,Direction,Speed"]
    head += ["C,atm,m/s,Degrees,m/s", "80,80,80,80,100"]
    return [*head, *(f"9.5,0.8,{speed / 20:.3f},180,{speed / 10:.2f}" for speed in wavy(8760))]


def test_an_srw_files_row_of_heights_is_no_record(read):
    records = read(srw(), "wind_speed", column="Speed at 80m")
    assert records.values.to_numpy() == pytest.approx(wavy(8760) / 20)
    assert (clock(records)[0], records.reading.warnings) == ("01 00:00", ())


def test_an_srw_file_from_the_wind_toolkit_warns_of_its_clock_until_it_is_given(read):
    lines = srw("WIND Toolkit data")
    assert "often in UTC" in read(lines, "wind_speed", column="Speed 80").reading.warnings[0]
    records = read(lines, "wind_speed", column="Speed 80", timezone="UTC")
    assert (records.values.index[0], records.reading.warnings) == (pd.Timestamp("2018-01-01 00:00Z"), ())


def test_sams_wind_csv_is_moved_from_its_data_zone_to_its_sites(read):
    head = ["SiteID,5,Site Timezone,-7,Data Timezone,0,Longitude,-105.2,Latitude,40.1"]
    head += ["Year,Month,Day,Hour,Minute,wind speed at 100m (m/s),wind direction at 100m (deg)"]
    records = read([*head, *(f"2014,1,1,{hour},30,{hour}.5,310" for hour in range(10, 14))], "wind_speed")
    assert records.values.to_dict() == {pd.Timestamp(f"2014-01-01 {h}:00Z"): h + 0.5 for h in range(10, 14)}
    assert clock(records)[0] == "01 03:00"


def test_stacked_headers_allow_the_time_in_any_column(read):
    lines = [
        "Yield,Power,",
        "Counter,Analog,",
        "[Wh],[W],DD.MM.YYYY hh:mm",
        "9,5,14.06.2024 12:00",
        "9,7,14.06.2024 12:05",
    ]
    assert kilowatts(read(lines, column="Power")) == [0.005, 0.007]


def test_a_row_a_day_may_lack_some_intervals(read):
    records = read(["Date," + ",".join(HALVES[10:44].strftime("%H:%M")), "2024-01-15" + ",3" * 34], unit="kW")
    assert (kilowatts(records), clock(records)[::33]) == ([3] * 34, ["15 05:00", "15 21:30"])


def test_where_and_units_ignore_kinds_of_space_and_case(read):
    lines = [
        "time,Register,Volume,Unit",
        "2024-01-01 00:00,Offtake\u00a0Day,1,KWH",
        "2024-01-01 01:00,Offtake Day,2,kWh",
    ]
    assert kilowatts(read(lines, where={"Register": "offtake day"})) == [1, 2]


def test_open_meteos_offset_survives_grouped_thousands(read):
    lines = [
        "latitude;utc_offset_seconds",
        "52,5;7.200",
        "",
        "time;wind_speed_10m (m/s)",
        "2024-07-01T02:00;3",
        "2024-07-01T03:00;4",
    ]
    assert read(lines, "wind_speed").values.index[0] == pd.Timestamp("2024-07-01 00:00Z")
