import datetime
import json
import pickle

import numpy as np
import pandas as pd
import pytest

import rampcap

DAY = datetime.date(2024, 7, 2)
HOURS = pd.date_range("2024-07-01", periods=72, freq="h")
LONG = [
    '# From the "North" meter, 2020-2024',
    "slot,quantile,load,wind",
    *(f"{hour:02}:00,{level},{hour + 10 * level},{36 * level}" for hour in range(24) for level in (0, 0.5, 1)),
]


def at(table, minute, *levels):
    return table.curves[minute](np.array(levels)).tolist()


def wide(header, form="%Y-%m-%d %H:%M", times=HOURS):
    """The middle column counts the rows."""
    return [f"time,{header}", *(f"{time.strftime(form)},{n},{n + 1},{n + 2}" for n, time in enumerate(times, -1))]


def test_the_long_form_is_linear_between_its_levels(read):
    table = pickle.loads(pickle.dumps(read(LONG, column="load", unit="MW")))
    assert at(table, 13 * 60, 0.25, 0.9) == pytest.approx([15.5, 22])
    assert (len(table.curves), table.step_minutes, table.known_levels, table.shared) == (24, 60, (0, 1), True)


def test_quantiles_are_converted_like_records(read):
    assert at(read(LONG, "wind_speed", column="wind", unit="km/h"), 0, 0.5) == pytest.approx([5])


@pytest.mark.parametrize("levels", [("10", "90"), ("10%", "90%"), ("P10", "P90"), ("0,1", "0,9")])
def test_levels_in_rows_may_be_written_in_any_usual_way(read, levels):
    table = read(["Slot;Quantile;MW", f"13:00;{levels[1]};9", f"13:00;{levels[0]};1"])
    assert at(table, 780, 0.3) == pytest.approx([3])


@pytest.mark.parametrize(
    "header",
    [
        "p10,P50,p90",
        "q0.1,q0.5,q0.9",
        "Q10,median,Q90",
        "10%,50%,90%",
        "0.1,0.5,0.9",
        "load_p10,load_p50,load_p90",
        "quantile_0.1 (MW),quantile_0.5 (MW),quantile_0.9 (MW)",
        "10th percentile,50th percentile,90th percentile",
    ],
)
def test_the_wide_form_is_recognised_and_its_day_picked(read, header):
    table = read(wide(header), unit="MW", day=DAY)
    assert at(table, 5 * 60, 0.1, 0.5, 0.7) == pytest.approx([28, 29, 29.5])
    assert table.known_levels == pytest.approx((0.1, 0.9))


def test_column_picks_one_of_several_variables(read):
    rows = ["slot,sun_p10,sun_p90,wind_p10,wind_p90", "12:00,100,700,2,8"]
    assert at(read(rows, "wind_speed", column="wind", unit="m/s"), 720, 0.5) == pytest.approx([5])
    with pytest.raises(rampcap.InputError, match="one of: sun, wind"):
        read(rows, "wind_speed", unit="m/s")


def test_tails_beyond_the_outer_levels_are_normal_and_never_negative(read):
    # A normal distribution's deciles lie 1.2816 deviations out, and its outer percentiles 2.3263.
    table = read(["slot,p10,p50,p90", "12:00,8.7184,10,11.2816", "13:00,1,5,9"], unit="MW")
    assert at(table, 720, 0.01, 0.99) == pytest.approx([7.6737, 12.3263], abs=1e-3)
    assert at(table, 780, 0.01) == [0]


def test_dated_rows_are_put_on_the_studys_clock(read):
    table = read(wide("p10,p50,p90", "%Y-%m-%dT%H:%MZ"), unit="MW", day=DAY, study_zone="Europe/Paris")
    assert at(table, 0, 0.5) == [22]


def test_undated_slots_are_moved_by_the_offset_of_the_day(read):
    rows, keys = wide("p10,p50,p90", "%H:%M", HOURS[:24]), {"timezone": "UTC", "study_zone": "Europe/Paris"}
    assert at(read(rows, unit="MW", day=DAY, **keys), 0, 0.5) == [22]
    with pytest.raises(rampcap.InputError, match="--date"):
        read(rows, unit="MW", **keys)


def test_a_long_step_that_began_the_evening_before_serves_midnight(read):
    rows = wide("p10,p50,p90", "%Y-%m-%dT%H:%MZ", HOURS[::3])
    table = read(rows, unit="MWh", day=DAY, study_zone="Europe/Paris")
    assert [at(table, 60 * hour, 0.5)[0] for hour in range(3)] == pytest.approx([7 / 3, 7 / 3, 8 / 3])


def test_a_few_slots_are_not_stretched_over_the_day(read):
    assert read(["slot,p10,p90", "01:00,1,2", "13:00,3,4"], unit="MW").step_minutes == 60


@pytest.mark.parametrize("form", ["%FT%T%z", "%F %H:%M"])
def test_the_autumn_hour_holds_for_both_its_passings(read, form):
    times = pd.date_range("2024-10-27", periods=25, freq="h", tz="Europe/Paris")
    ranges = {2: "0,2", 3: "1,4"}
    table = read(["time,p0,p100", *(f"{t:{form}},{ranges.get(n, '5,6')}" for n, t in enumerate(times))], unit="MW")
    assert table.curves[120](np.array([0.05, 0.95])) == pytest.approx([0.1, 3.85])
    assert at(table, 180, 0.5) == pytest.approx([5.5])
    assert any("02:00 comes twice" in warning for warning in table.reading.warnings)


def test_members_keep_their_ranks_in_the_autumn_hour(read):
    times = pd.date_range("2024-10-27", periods=25, freq="h", tz="Europe/Paris")
    members = {2: "4,1,3,2", 3: "7,0,2.5,2.5"}
    rows = ["time,ens1,ens2,ens3,ens4", *(f"{t},{members.get(n, '1,1,1,1')}" for n, t in enumerate(times))]
    values = read(rows, unit="MW").values
    assert list(values.index) == list(range(0, 1440, 60))
    assert values.loc[120].tolist() == [7, 0, 3, 2]


@pytest.mark.parametrize(("form", "zone"), [("%FT%T%z", "Europe/Paris"), ("%F %R", "Europe/Paris"), ("%F %R", None)])
@pytest.mark.parametrize("minutes", [15, 60])
def test_the_hour_that_spring_skips_leaves_no_hole(read, form, zone, minutes):
    times = pd.date_range("2024-03-31", "2024-03-31 23:59", freq=f"{minutes}min", tz="Europe/Paris")
    rows = ["time,p0,p100", *(f"{t:{form}},0,{t.hour + t.minute / 60}" for t in times)]
    table = read(rows, unit="MW", study_zone=zone)
    assert list(table.curves) == list(range(0, 1440, minutes))
    assert [at(table, minute, 1)[0] for minute in (60, 120, 180 - minutes, 180)] == [1, 3, 3, 3]


def test_an_hour_that_the_clock_does_not_skip_stays_a_hole(read):
    times = pd.date_range("2024-03-24", periods=24, freq="h").delete(2)
    assert 120 not in read(wide("p10,p50,p90", times=times), unit="MW", study_zone="Europe/Paris").curves


def test_levels_of_exceedance_need_the_key(read):
    rows = ["slot,P50,P90", "12:00,5,3"]
    with pytest.raises(rampcap.InputError, match="exceedance = true"):
        read(rows, unit="MW")
    assert at(read(rows, unit="MW", exceedance=True), 720, 0.1) == pytest.approx([3])


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        (["slot,p10,p50,p90", "11:00,1,2,3", "12:00,1,5,4"], {}, "line 3: the quantiles of 12:00 cross"),
        (["slot,p10,p50,p90", "11:00,1,2,3", "12:00,1,,4"], {}, "line 3 lacks a quantile"),
        (["slot,p10,p90", "11:00,1,2", "11:00,1,3"], {}, "line 3 gives other values for 11:00"),
        (["slot,quantile,x", "11:00,0.5,1"], {}, "two levels"),
        (["slot,quantile,x", "11:00,0.1,1", "11:00,5,2", "11:00,0.9,3"], {}, "line 3.*not a level"),
        (["slot,quantile,x", "11:00,0.1,1", ",0.5,2", "11:00,0.9,3"], {}, "line 3.*not a time"),
        (["slot,quantile,x", "11:00,0.1,1", "11:00,0.5,2", ",0.9,3"], {}, "line 4.*not a time"),
        (["slot,quantile,x", "11:00,0.1,", "11:00,0.5,2", "11:00,0.9,3"], {}, "line 2 lacks a quantile"),
        (wide("p10,p50,p90"), {}, "several days.*--date"),
        (wide("p10,p50,p90"), {"day": datetime.date(2024, 7, 9)}, "no rows on 2024-07-09"),
        (wide("p10,p50,p90"), {"column": "p50"}, 'use = "table"'),
        (wide("member1,member2,member3"), {"column": "member2"}, 'use = "table"'),
        (wide("a,b,c"), {"use": "quantiles"}, "no column 'quantile'"),
        (wide("p10,p50,p90"), {"use": "ensemble"}, "no column 'member'"),
        (LONG, {"use": "table", "column": "load"}, "no column holds dates"),
    ],
)
def test_a_faulty_or_mistaken_forecast_is_refused(read, rows, options, message):
    with pytest.raises(rampcap.InputError, match=message):
        read(rows, unit="MW", **options)


@pytest.mark.parametrize(("header", "column"), [("P1,P2,P3", "P2"), ("p10,measured,p90", "measured")])
def test_records_are_not_taken_for_quantiles(read, header, column):
    assert read(wide(header), column=column, unit="MW").values.tolist() == list(range(72))


def test_a_level_read_as_records_on_request_is_flagged(read):
    assert "forecast" in read(wide("p10,p50,p90"), use="table", column="p50", unit="MW").reading.warnings[0]


def test_members_in_columns_and_in_rows_are_the_same_ensemble(read):
    columns = read(wide("member01,member02,member03"), unit="kW", day=DAY)
    rows = ["member,time,kW", *(f"{m},{time},{n + m - 2}" for m in (3, 1, 2) for n, time in enumerate(HOURS))]
    assert columns.values.loc[60].to_dict() == pytest.approx({"1": 0.024, "2": 0.025, "3": 0.026})
    pd.testing.assert_frame_equal(read(rows, day=DAY).values, columns.values)


def test_any_columns_are_members_on_request(read):
    assert list(read(wide("dry,mild,wet"), use="ensemble", unit="MW", day=DAY).values) == ["dry", "mild", "wet"]


def test_a_member_with_a_gap_is_left_out_whole(read):
    ensemble = read(["slot,ens1,ens2,ens3", "12:00,1,2,3", "13:00,1,,3"], unit="MW")
    assert list(ensemble.values) == ["1", "3"]
    assert "left out: 2" in ensemble.reading.warnings[0]


@pytest.mark.parametrize("form", ["csv", "json"])
def test_an_open_meteo_ensemble_needs_its_path_alone(read, form):
    units = {"shortwave_radiation": "W/m²", "wind_speed_10m": "km/h"}
    units = {name + member: unit for name, unit in units.items() for member in ("", "_member01", "_member02")}
    hourly = {"time": HOURS.strftime("%Y-%m-%dT%H:%M").tolist()}
    hourly |= {name: [n + shift for n in range(72)] for shift, name in enumerate(units)}
    if form == "json":
        content = json.dumps({"utc_offset_seconds": 0, "timezone": "GMT", "hourly_units": units, "hourly": hourly})
    else:
        table = pd.DataFrame(hourly).rename(columns={name: f"{name} ({unit})" for name, unit in units.items()})
        content = "latitude,longitude,utc_offset_seconds,timezone\n48.1,2.3,0,GMT\n\n" + table.to_csv(index=False)
    sun, wind = (read(content, kind, day=DAY, study_zone="Europe/Paris") for kind in ("irradiance", "wind_speed"))
    # 14:00 in Paris is row 36, and the sun of that hour is stamped an hour later.
    assert sun.values.loc[840].to_dict() == {"0": 37, "1": 38, "2": 39}
    assert (3.6 * wind.values.loc[840]).tolist() == pytest.approx([39, 40, 41])


def test_a_named_distribution_holds_all_day_and_is_drawn_apart(read):
    table = read(None, "wind_speed", distribution="weibull_min", parameters={"c": 2, "scale": 18}, unit="km/h")
    table = pickle.loads(pickle.dumps(table))
    assert at(table, 0, 0.5, 0.9) == pytest.approx(5 * np.sqrt(np.log([2, 10])))
    assert (table.step_minutes, table.shared) == (1440, False)


def test_negative_wind_from_a_distribution_is_calm_with_a_warning(read):
    table = read(None, "wind_speed", distribution="norm", parameters={"loc": 3, "scale": 3}, unit="m/s")
    assert at(table, 0, 0.05) == [0]
    assert "16%" in table.reading.warnings[0]


@pytest.mark.parametrize(
    ("name", "parameters", "unit", "message"),
    [
        ("Weibull", {}, "MW", "Did you mean 'weibull_min'"),
        ("describe", {}, "MW", "no distribution 'describe'"),
        ("norm", {"mean": 1}, "MW", "no parameter 'mean'. It takes: loc, scale"),
        ("beta", {"a": 1}, "MW", "needs b"),
        ("beta", {"a": 1, "b": -1}, "MW", "not a valid distribution"),
        ("norm", {}, None, "Add `unit`"),
        ("norm", {}, "kWh", "is an energy"),
    ],
)
def test_a_wrong_distribution_is_explained(read, name, parameters, unit, message):
    with pytest.raises(rampcap.InputError, match=message):
        read(None, distribution=name, parameters=parameters, unit=unit)
