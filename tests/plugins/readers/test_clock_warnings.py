import pandas as pd
import pytest

HOURS = pd.date_range("2023-01-13", periods=48, freq="h")


def table(header, hours=HOURS, form="%F %H:%M"):
    return [f"{header},kW", *(f"{hour:{form}},{3 + hour.hour % 5}" for hour in hours)]


@pytest.mark.parametrize("name", ["DateTimeUTC", "TimestampUtc", "UTCTimestamp", "timeGMT", "time_utc"])
def test_utc_is_found_in_a_name_without_spaces(read, name):
    assert read(table(name), timezone="Europe/Paris").values.index[0].hour == 1


@pytest.mark.parametrize("name", ["OutcomeTime", "OUTCOME_TIME", "CutcTime"])
def test_the_letters_of_utc_within_a_word_are_no_zone(read, name):
    assert read(table(name)).values.index.tz is None


def test_sessions_in_utc_by_their_names_move_to_the_site(read):
    rows = ["UTCTransactionStart,UTCTransactionStop,kWh", "2019-01-13 10:00,2019-01-13 11:00,6"]
    assert read(rows, energy="kWh", timezone="Europe/Amsterdam").values.index[0].hour == 11


@pytest.mark.parametrize(
    "rows",
    [
        ["# Clock: universal time", *table("time")],
        ["# Hours are in UT", *table("time")],
        table("MESS_DATUM", form="%Y%m%d%H"),
        table("Date,MST", form="%F,%H:%M"),
    ],
)
def test_a_hint_of_another_zone_is_flagged_until_an_offset_settles_it(read, rows):
    assert "wall clock" in read(rows).reading.warnings[0]
    assert "wall clock" in read(rows, timezone="Europe/Paris").reading.warnings[0]
    assert not read(rows, timezone="UTC").reading.warnings


def test_the_time_of_an_export_is_no_hint(read):
    assert not read(["# Exported 2023-02-01 09:30 UTC", *table("time")]).reading.warnings


def test_a_column_named_for_its_zone_is_the_time_of_day(read):
    records = read(table("Year,DOY,MST", form="%Y,%j,%H%M"), timezone="UTC-07:00")
    assert records.values.index.tz_localize(None).equals(HOURS)


def test_days_that_end_at_midnight_are_flagged_until_stamp_is_set(read):
    rows = table("SETTLEMENTDATE", HOURS + pd.Timedelta(hours=1))
    assert "`stamp`" in read(rows).reading.warnings[0]
    records = read(rows, stamp="end")
    assert (records.values.index[0], records.reading.warnings) == (HOURS[0], ())


def test_whole_days_in_utc_are_not_taken_for_ends_an_hour_east(read):
    assert not read(table("time", HOURS + pd.Timedelta(hours=1), "%FT%T+01:00")).reading.warnings
