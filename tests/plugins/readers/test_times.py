import numpy as np
import pandas as pd
import pytest

import rampcap

TIMES = pd.date_range("2024-01-12 22:00", periods=32, freq="30min")


def table(stamps, header="time", separator=";"):
    return [f"{header}{separator}MW", *(f"{stamp}{separator}{at + 1}" for at, stamp in enumerate(stamps))]


def wall(records, form="%H:%M"):
    return records.values.index.strftime(form).tolist()


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("time", "%Y-%m-%dT%H:%M:%S.000"),
        ("time", "%Y/%m/%d %H:%M"),
        ("time", "%d/%m/%Y %H:%M"),
        ("time", "%m/%d/%Y %I:%M:%S %p"),
        ("time", "%m/%d/%y %I:%M%p"),
        ("time", "%d.%m.%Y, %H:%M Uhr"),
        ("time", "%d.%m.%Y %H.%M"),
        ("time", "%d/%m/%Y %Hh%M"),
        ("time", "%y-%m-%d %H:%M"),
        ("time", "%d-%b-%Y %H:%M"),
        ("time", "%d janv. %Y %H:%M"),
        ("time", "%A, %B %d, %Y %I:%M %p"),
        ("time", "%a %b %d %H:%M:%S %Y"),
        ("time", "%d%b%Y:%H:%M:%S"),
        ("time", "%H:%M %d/%m/%Y"),
        ("time", "%Y年%m月%d日 %H:%M"),
        ("MESS_DATUM", "%Y%m%d%H%M"),
        ("time", "%Y%m%d%H%M%S"),
        ("time", "%Y%m%dT%H%M%S"),
        ("time", "%Y%m%d %H%M"),
        ("time", "%Y%m%d:%H%M"),
        ("time", "%Y%m%d%H:%M"),
        ("period", "%Y-%m-%dT%H:%M:00.0/2024-12-31T00:00:00.0"),
        ("Year;m;d;Time", "%Y;%m;%d;%H:%M"),
        ("when", "%Y-%m-%d %H:%M"),
        ("MTU", "%d.%m.%Y %H:%M - 31.12.2024 00:00"),
        ("Date;Time", "%d/%m/%Y;%H:%M"),
        ("Time;Date", "%I:%M %p;%Y-%m-%d"),
        ("Date;Time", "%Y%m%d;%H%M"),
        ("Datum;von", "%d.%m.%Y;%H:%M-%H:59"),
        ("Date;Hour;Minute", "%Y-%m-%d;%H;%M"),
        ("YEAR;MO;DY;HR;MN", "%Y;%m;%d;%H;%M"),
        ("#YY;MM;DD;hh;mm", "%Y;%m;%d;%H;%M"),
        ("Year;DOY;Time", "%Y;%j;%H:%M"),
        ("Issued;Valid", "2024-01-01 06:00;%Y-%m-%d %H:%M"),
        ("End;Start", "2024-%m-%d %H:59;%Y-%m-%d %H:%M"),
    ],
)
def test_times_are_read_in_any_usual_form(read, header, form):
    records = read(table([time.strftime(form) for time in TIMES], header))
    assert records.values.index.tolist() == TIMES.tolist()
    assert records.values.tolist() == list(range(1, 33))


@pytest.mark.parametrize("per_second", [1, 1000, 10**9])
def test_unix_time_is_utc(read, per_second):
    records = read(table([(1_705_096_800 + 1800 * at) * per_second for at in range(32)], "timestamp"))
    assert records.values.index.tolist() == TIMES.tz_localize("UTC").tolist()


def test_a_spreadsheets_day_count_is_a_time(read):
    records = read(table([f"{45303 + (22 + at / 2) / 24:.5f}" for at in range(32)]))
    assert records.values.index.tolist() == TIMES.tolist()


def test_columns_of_unknown_names_go_from_the_year_down(read):
    records = read(table(TIMES.strftime("%Y;%m;%d;%H;%M"), "a;b;c;d;e"), time=("a", "b", "c", "d", "e"))
    assert records.values.index.tolist() == TIMES.tolist()


def test_a_row_of_totals_does_not_change_what_the_hours_mean(read):
    rows = table([f"2024;1;5;{hour}" for hour in range(24)], "year;month;day;hour")
    records = read([*rows, "Total;24;120;276;300"])
    assert records.values.index.hour.tolist() == list(range(24))
    assert records.reading.left_out == {"no time": 1}


def test_day_and_month_that_cannot_be_told_apart_need_the_key(read):
    rows = table(["01/02/2024 10:00", "01/02/2024 11:00"])
    with pytest.raises(rampcap.InputError, match=r"01/02/2024.*day_first"):
        read(rows)
    assert wall(read(rows, day_first=True), "%B") == ["February"] * 2
    assert wall(read(rows, day_first=False), "%B") == ["January"] * 2


def test_a_header_may_give_the_order_of_day_and_month(read):
    assert wall(read(table(["01/02/2024 10:00", "01/02/2024 11:00"], "Date (DD/MM/YYYY)")), "%B") == ["February"] * 2


def test_a_column_of_minima_is_not_the_minute(read):
    rows = table([f"2024-01-31;{hour};{hour}.5" for hour in (10, 11)], "date;hour;min")
    assert wall(read(rows, column="MW")) == ["10:00", "11:00"]


def test_days_whose_time_was_not_recognised_are_not_averaged(read):
    with pytest.raises(rampcap.InputError, match="list it in `time`"):
        read(table([f"2024-01-{day};{n}" for day in (30, 31) for n in range(48)], "date;block"), column="MW")


def test_dotted_dates_are_day_first_with_a_warning(read):
    records = read(table(["01.02.2024 10:00", "01.02.2024 11:00"]))
    assert wall(records, "%B") == ["February"] * 2
    assert "day_first" in records.reading.warnings[0]


@pytest.mark.parametrize("faulty", ["2024-02-30 11:00", "2024-02-28 25:00", "2024-02-28 11:75", "2024-02"])
def test_an_impossible_time_is_refused_with_its_line(read, faulty):
    with pytest.raises(rampcap.InputError, match=f"line 3, column 'time': '{faulty}'"):
        read(table(["2024-02-28 10:00", faulty, "2024-02-28 12:00", "2024-02-28 13:00"]))


@pytest.mark.parametrize(
    ("header", "form"), [("time", "2024-01-31 {:02}:00"), ("date;hour", "2024-01-31;{}"), ("Date;HE", "1/31/24;{}")]
)
def test_hours_from_1_to_24_end_their_records(read, header, form):
    records = read(table(map(form.format, range(1, 25)), header))
    assert wall(records, "%d %H") == [f"31 {hour:02}" for hour in range(24)]
    assert "`stamp`" in records.reading.warnings[0]


@pytest.mark.parametrize(
    ("stamp", "minute", "starts"),
    [
        ("start", "00", ["10:00", "11:00"]),
        ("end", "00", ["09:00", "10:00"]),
        ("end", "59", ["10:00", "11:00"]),
        ("instant", "00", ["10:00", "11:00"]),
        ("instant", "51", ["10:00", "11:00"]),
    ],
)
def test_a_record_is_indexed_by_its_start(read, stamp, minute, starts):
    assert wall(read(table([f"2024-01-31 {hour}:{minute}" for hour in (10, 11)]), stamp=stamp)) == starts


SPRING = pd.date_range("2024-03-30 22:00", periods=24, freq="15min", tz="UTC").tz_convert("Europe/Paris")
AUTUMN = pd.date_range("2024-10-26 22:00", periods=24, freq="15min", tz="UTC").tz_convert("Europe/Paris")
changes = pytest.mark.parametrize("times", [SPRING, AUTUMN], ids=["spring", "autumn"])


@changes
@pytest.mark.parametrize("form", ["%Y-%m-%dT%H:%M%z", "%Y-%m-%d %H:%M %Z"])
def test_offsets_keep_the_wall_clock_through_a_clock_change(read, times, form):
    records = read(table(times.strftime(form)))
    assert records.values.index.tolist() == times.tolist()
    assert wall(records) == times.strftime("%H:%M").tolist()


@changes
@pytest.mark.parametrize("order", [1, -1], ids=["oldest first", "newest first"])
def test_a_named_zone_places_every_record_of_a_clock_change(read, times, order):
    header, *rows = table(times.strftime("%Y-%m-%d %H:%M"))
    records = read([header, *rows[::order]], timezone="europe/paris")
    assert records.values.to_dict() == dict(zip(times, range(1, 25), strict=True))


@changes
@pytest.mark.parametrize("clock", ["old", "new"])
def test_ends_may_be_written_on_either_clock_of_a_change(read, times, clock):
    ends = (times.tz_localize(None) if clock == "old" else times) + pd.Timedelta(minutes=15)
    records = read(table(ends.strftime("%Y-%m-%d %H:%M")), stamp="end", timezone="Europe/Paris")
    assert records.values.to_dict() == dict(zip(times, range(1, 25), strict=True))


def test_a_clock_without_a_zone_keeps_both_autumn_hours(read):
    records = read(table(AUTUMN.strftime("%Y-%m-%d %H:%M")))
    assert sorted(records.values) == list(range(1, 25))
    assert wall(records).count("02:15") == 2


def test_stamps_in_the_skipped_hour_point_to_standard_time(read):
    records = read(table([f"2024-03-31 0{hour}:00" for hour in range(5)]), timezone="Europe/Paris")
    assert records.reading.left_out == {"skipped by the clock": 1}
    assert "never moves to summer time" in records.reading.warnings[0]


@pytest.mark.parametrize(("header", "form"), [("time", "{}Z"), ("time (UTC)", "{}"), ("time;tz", "{};UTC")])
def test_stamps_that_state_their_zone_are_moved_not_reread(read, header, form):
    rows = table(map(form.format, ["2024-07-01 10:00", "2024-07-01 11:00"]), header)
    assert wall(read(rows, timezone="Europe/Paris")) == ["12:00", "13:00"]


def test_a_column_in_utc_gives_local_stamps_their_zone(read):
    stamps = [f"{time.tz_convert('UTC'):%Y-%m-%d %H:%M};{time:%Y-%m-%d %H:%M}" for time in AUTUMN]
    records = read(table(stamps, "utc_time;time"))
    assert records.values.index.tolist() == AUTUMN.tolist()
    assert wall(records)[0] == "00:00"


def test_an_unknown_zone_gets_the_nearest(read):
    with pytest.raises(rampcap.InputError, match="Did you mean 'Europe/Paris'"):
        read(table(TIMES), timezone="Europe/Pariss")


def test_stamps_with_and_without_a_zone_are_refused(read):
    with pytest.raises(rampcap.InputError, match=r"line 3.*no known zone"):
        read(table(["2024-07-01 10:00Z", "2024-07-01 11:00"]))


def test_repeated_rows_count_once(read):
    header, *rows = table(TIMES)
    records = read([header, *rows, *rows[:10]])
    assert records.values.tolist() == list(range(1, 33))
    assert (records.reading.left_out, records.step) == ({"duplicate": 10}, pd.Timedelta(minutes=30))


def test_a_stamp_with_two_values_takes_their_mean_with_a_warning(read):
    records = read([*table(TIMES), f"{TIMES[0]};4"])
    assert records.values.iloc[0] == 2.5
    assert "2024-01-12 22:00" in records.reading.warnings[0]


def test_several_sites_in_one_table_need_where(read):
    rows = table([f"{site};{time}" for time in TIMES for site in ("North", "South")], "site;time")
    with pytest.raises(rampcap.InputError, match="`where = "):
        read(rows)
    assert read(rows, where={"site": "south"}).values.tolist() == list(range(2, 65, 2))


def test_a_step_that_changes_is_refused_for_energy_and_flagged_for_power_stamped_at_its_end(read):
    times = pd.date_range("2024-01-01", periods=24, freq="h").append(
        pd.date_range("2024-01-02", "2024-01-03", freq="15min")
    )
    frame = pd.DataFrame({"load": np.arange(len(times)) % 7 + 1}, times)
    with pytest.raises(rampcap.InputError, match="every 15 minutes and others every hour"):
        read(frame, unit="kWh")
    assert "others every hour" in read(frame, unit="kW", stamp="end").reading.warnings[0]
    assert not read(frame, unit="kW").reading.warnings


def test_a_logger_that_is_seconds_late_still_has_its_step(read):
    late = pd.to_timedelta(np.random.default_rng(1).integers(0, 9, len(TIMES)), "s")
    assert read(table(TIMES + late)).step == pd.Timedelta(minutes=30)


def test_months_from_several_years_are_laid_on_one(read):
    months = [pd.date_range(f"{2000 + 7 * month % 12}-{month}-01", periods=31 * 24, freq="h") for month in range(1, 13)]
    times = pd.DatetimeIndex(np.concatenate([each[each.month == each[0].month] for each in months]))
    records = read(pd.Series(times.month, times, name="MW"))
    assert records.typical_year
    assert records.values.index.equals(pd.date_range("2018-01-01", periods=8760, freq="h"))
    assert (records.values == records.values.index.month).all()


def test_daily_irradiance_is_refused(read):
    with pytest.raises(rampcap.InputError, match="daily records"):
        read(["date,kWh/m2", "2024-01-01,2.5", "2024-01-02,3.5"], "irradiance")


@pytest.mark.parametrize("clock", [lambda time: (time.hour + time.minute / 60) / 24, "{:%H.%M}".format])
def test_a_time_of_day_may_be_a_spreadsheets_fraction_or_have_a_dot(read, clock):
    stamps = [f"{time:%Y-%m-%d};{clock(time)}" for time in TIMES]
    assert wall(read(table(stamps, "date;time"))) == TIMES.strftime("%H:%M").tolist()


def test_a_header_that_says_cet_cest_follows_summer_time(read):
    records = read(table(["2024-01-12 12:00", "2024-01-12 13:00", "2024-07-12 12:00"], "time (CET/CEST)"))
    assert wall(records, "%H%z") == ["12+0100", "13+0100", "12+0200"]
