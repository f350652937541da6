import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rampcap
from rampcap_plugins.readers.sessions import spread_energy

KEYS = {"start": "in", "end": "out", "energy": "kWh"}


def log(*sessions):
    return ["in,out,kWh", *(f"2024-05-13 {start},2024-05-13 {end},{kwh}" for start, end, kwh in sessions)]


def kilowatts(records):
    return (1000 * records.values).round(9).tolist()


def test_sessions_add_up_and_the_load_is_zero_between_them(read):
    records = read(log(("08:00", "09:00", 4), ("08:40", "08:50", 2), ("09:30", "09:30", 1)), **KEYS)
    assert kilowatts(records) == [4, 4, 8, 8, 0, 0, 4, 0]
    assert (records.values.index[0], records.step) == (pd.Timestamp("2024-05-13 08:00"), pd.Timedelta(minutes=15))


@given(st.lists(st.tuples(st.floats(0, 20), st.floats(0.01, 19), st.floats(0, 80)), min_size=1, max_size=20))
def test_each_step_gets_the_energy_of_its_overlap(sessions):
    start, length, energy = np.array(sessions).T
    steps = np.arange(40)[:, None]
    overlap = (np.minimum(start + length, steps + 1) - np.maximum(start, steps)).clip(0)
    spread = spread_energy(start, start + length, energy, 40)
    assert spread == pytest.approx(overlap / length @ energy, abs=1e-8)
    assert not spread[overlap.sum(axis=1) == 0].any()


def test_a_session_with_one_date_may_run_past_midnight(read):
    rows = ["Date,From,To,Energy (Wh)", "13/05/2024,23:30,00:30,2000"]
    assert kilowatts(read(rows, start=("Date", "From"), end="To")) == [0, 0, 2, 2, 2, 2, 0, 0]


def test_a_last_session_that_ends_on_the_hour_adds_no_idle_hour(read):
    records = read(["in,out,kWh", "2024-05-13 00:00,2024-05-14 00:00,240"], **KEYS)
    assert kilowatts(records) == [10] * 96


def test_a_last_session_of_no_length_on_the_hour_keeps_its_energy(read):
    assert kilowatts(read(log(("08:00", "09:00", 4), ("09:00", "09:00", 1)), **KEYS)) == [4, 4, 4, 4, 4, 0, 0, 0]


@pytest.mark.parametrize("day", ["13/05/2024", "2024-05-13T00:00:00"])
def test_a_date_without_its_time_of_day_is_refused(read, day):
    rows = ["Start Date,Start Time,End Date,End Time,kWh", f"{day},08:00,{day},08:30,3"]
    start, end = ("Start Date", "Start Time"), ("End Date", "End Time")
    with pytest.raises(rampcap.InputError, match="both columns in `start`"):
        read(rows, start="Start Date", end="End Date")
    with pytest.raises(rampcap.InputError, match="both columns in `end`"):
        read(rows, start=start, end="End Date")
    assert kilowatts(read(rows, start=start, end=end)) == [6, 6, 0, 0]


def test_plainly_named_columns_need_no_keys(read):
    rows = ["Start time,End time,Energy (kWh)", "2024-05-13 08:00,2024-05-13 08:30,3"]
    assert kilowatts(read(rows, use="sessions")) == [6, 6, 0, 0]


@pytest.mark.parametrize(
    ("start", "end", "kw"),
    [("03-31 01:00", "03-31 04:00", 3), ("10-27 01:00", "10-27 03:00", 2), ("10-27 02:45", "10-27 02:15", 12)],
)
def test_a_session_through_a_clock_change_lasts_its_real_time(read, start, end, kw):
    records = read(["in,out,kWh", f"2024-{start},2024-{end},6"], timezone="Europe/Paris", **KEYS)
    assert set(kilowatts(records)) - {0} == {kw}
    assert records.values.sum() * 250 == pytest.approx(6)


def test_offsets_outrank_a_column_of_zones_which_gives_the_local_clock(read):
    rows = ["in,in_time_zone,out,kWh", "2018/01/12 15:00:00+00,MST,2018/01/12 16:00:00+00,4"]
    assert f"{read(rows, **KEYS).values.idxmax():%H:%M}" == "08:00"


def test_sessions_left_in_utc_are_flagged(read):
    rows = log(("08:00Z", "09:00Z", 4))
    assert "UTC" in read(rows, **KEYS).reading.warnings[0]
    assert not read(rows, study_zone="Europe/Paris", **KEYS).reading.warnings


def test_unusable_sessions_are_counted_and_flagged(read):
    rows = log(("08:00", "09:00", 4), ("10:00", "09:00", 5), ("08:00", "09:00", ""), ("08:00", "09:00", -2))
    records = read([*rows, "2024-05-13 08:00,,7"], **KEYS)
    assert records.reading.left_out == {"blank": 1, "no end": 1, "ends before it starts": 1, "negative": 1}
    assert "4 of 5 sessions" in records.reading.warnings[0]


def test_a_session_exported_twice_counts_once_but_two_cars_count_twice(read):
    header, row = log(("08:00", "09:00", 4))
    assert kilowatts(read([f"id,{header}", f"a,{row}", f"a,{row}", f"b,{row}"], **KEYS))[0] == 8


def test_weeks_without_a_session_are_flagged(read):
    days = [*pd.date_range("2024-01-01", periods=9), pd.Timestamp("2024-03-01")]
    rows = ["in,out,kWh", *(f"{day:%F} 08:00,{day:%F} 09:00,5" for day in days)]
    assert "52 days between those at line 10 and line 11" in read(rows, **KEYS).reading.warnings[0]


def test_watt_hours_taken_for_kilowatt_hours_are_flagged(read):
    assert "Check `unit`" in read(log(("08:00", "09:00", 7400)), **KEYS).reading.warnings[0]


@pytest.mark.parametrize(
    ("row", "options", "message"),
    [
        ("1970-01-01 00:00,1970-01-01 01:00,5", {}, "line 3 and line 2. Correct the date"),
        ("2024-05-13 08:00,2099-01-01 01:00,5", {}, "line 3 lasts"),
        ("2024-05-13 08:00,2024-05-32 01:00,5", {}, "line 3, column 'out'"),
        ("", {"unit": "kW"}, "needs an energy"),
    ],
)
def test_a_log_that_would_give_a_wrong_load_is_refused(read, row, options, message):
    with pytest.raises(rampcap.InputError, match=message):
        read([*log(("08:00", "09:00", 4)), row], **KEYS, **options)


def test_a_log_is_not_read_as_a_series(read):
    rows = log(*((f"{hour:02}:{hour * hour % 60:02}", "23:59", hour) for hour in range(20)))
    with pytest.raises(rampcap.InputError, match="`start`, `end` and `energy`"):
        read(rows, column="kWh")
