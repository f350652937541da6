"""The rows of a forecast that fall on one day, by the minute of the day at which each starts."""

import datetime

import attrs
import numpy as np
import pandas as pd

import rampcap
from rampcap_plugins.readers.clocks import daylight_saving, timeline, zones
from rampcap_plugins.readers.clocks.columns import Roles, has_date
from rampcap_plugins.readers.clocks.row_stamps import read_stamps
from rampcap_plugins.readers.clocks.stamps import ANY_DAY, Stamps
from rampcap_plugins.readers.clocks.timeline import DAY, HOUR
from rampcap_plugins.readers.convention import Convention
from rampcap_plugins.readers.keys import SeriesKeys, stated_unit
from rampcap_plugins.readers.record_times import time_of
from rampcap_plugins.readers.records import darken_nights
from rampcap_plugins.readers.sheets.numbers import read_numbers
from rampcap_plugins.readers.sheets.sheet import Sheet
from rampcap_plugins.readers.site import site_of
from rampcap_plugins.readers.values.measurements import screen
from rampcap_plugins.readers.values.plausibility import clock_warnings, size_warnings
from rampcap_plugins.readers.values.units import settle_unit


@attrs.frozen(eq=False, kw_only=True)
class ForecastDay:
    """One day of a table.

    Attributes:
        rows: Positions in the sheet, (n,).
        minutes: The minute of the day at which each starts, (n,).
        values: Converted, (n, columns); NaN in a gap.
        second_pass: Whether each lies in the repeat of the hour that autumn has twice, (n,).
    """

    rows: rampcap.IntArray
    minutes: rampcap.IntArray
    values: rampcap.FloatArray
    second_pass: rampcap.BoolArray
    step_minutes: int
    reading: rampcap.Reading


def outer(first: rampcap.FloatArray, second: rampcap.FloatArray, levels: rampcap.FloatArray) -> rampcap.FloatArray:
    """Of two distributions' quantiles, the lower below the median and the higher above it.

    A slot that the day has twice must hold both times, and either tail may be the one that limits it.
    """
    return np.where(levels < 0.5, np.minimum(first, second), np.maximum(first, second))


def slot_name(minute: int) -> str:
    return f"{minute // 60:02}:{minute % 60:02}"


def read_forecast(
    keys: SeriesKeys,
    request: rampcap.DataRequest,
    sheet: Sheet,
    convention: Convention,
    columns: list[str],
    series: rampcap.IntArray | None = None,
) -> ForecastDay:
    """`series` numbers the level or member of each row, where the table has a row for each."""
    series = np.zeros(len(sheet), dtype=np.int64) if series is None else series
    numbers = [read_numbers(sheet, name, keys.decimal, keys.missing + convention.missing) for name in columns]
    valued = np.logical_or.reduce([~np.isnan(each.values) for each in numbers])
    starts, step, dated, clock, warnings = _starts(keys, request, sheet, convention, series, valued)

    stated = [each.unit or stated_unit(sheet, name) for name, each in zip(columns, numbers, strict=True)]
    shared = convention.unit or next(filter(None, stated), "")
    table = np.empty((len(sheet), len(columns)))
    for at, name in enumerate(columns):
        unit_name, unit, doubts = settle_unit(request.quantity, keys.unit, stated[at] or shared, name)
        if unit.is_energy and step == DAY:
            raise rampcap.InputError(f"{unit_name} is an energy, and the table has no step. Give a power.")
        measured = screen(sheet, name, numbers[at], np.asarray(starts.notna()), request.quantity, unit.factor(step))
        if request.quantity == "irradiance":
            darken_nights(measured, starts, step)
        if "negative" in measured.gaps:  # the lower tail of a fitted distribution
            measured.values[measured.gaps["negative"]] = 0
        table[:, at] = measured.values
    warnings += doubts

    # A long step is cut into hours, so that one that begins the evening before still serves the morning.
    pieces = int(step / HOUR) if HOUR < step < DAY and not step % HOUR else 1
    rows = np.repeat(np.flatnonzero(starts.notna()), pieces)
    wall = (starts[rows] + pd.to_timedelta(np.arange(len(rows)) % pieces, "h")).tz_localize(None)
    if dated:
        day = _day(wall, request.day)
        rows, wall, clock = rows[wall.normalize() == day], wall[wall.normalize() == day], f"{clock}, {day:%Y-%m-%d}"
    minutes = np.asarray(wall.hour * 60 + wall.minute, dtype=np.int64)
    again, second = _repeats(sheet, rows, minutes, series, table, dated & daylight_saving.may_be_change_hour(wall))
    second &= ~np.isnan(table[rows]).all(axis=1)
    again &= ~second
    empty = ~np.isin(minutes, minutes[~np.isnan(table[rows]).all(axis=1)]) & ~again
    kept = ~again & ~empty
    rows, minutes, second = rows[kept], minutes[kept], second[kept]
    if not len(rows):
        raise rampcap.InputError(f"'{convention.column}' has no values on that day. Check `column`.")

    step_minutes = max(1, round(step.total_seconds() / 60 / pieces))
    if second.any():
        warnings.append(
            f"The clocks go back, so {slot_name(minutes[second].min())} comes twice. "
            "That hour takes the outer quantiles of its two forecasts."
        )
    if dated:
        zone = starts.tz or (zones.named_zone(request.timezone) if request.timezone else None)
        lacking, stand_ins = _skipped_hour(day, minutes, step_minutes, zone)
        rows, minutes = np.append(rows, rows[stand_ins]), np.append(minutes, lacking)
        second = np.append(second, second[stand_ins])
    typical = pd.DataFrame(table[rows]).median(axis=1).groupby(minutes).median().dropna()
    warnings += size_warnings(typical.to_numpy(), request.quantity, unit_name)
    if request.quantity == "irradiance" and len(typical) * step_minutes >= 1440 > step_minutes:
        warnings += clock_warnings((typical.index.to_numpy() + step_minutes // 2) % 1440, typical.to_numpy())
    counts = {"duplicate": int(again.sum()), "blank": int(empty.sum())}
    reading = rampcap.Reading(
        column=convention.column,
        unit=unit_name,
        clock=clock,
        left_out={reason: count for reason, count in counts.items() if count},
        warnings=(*convention.warnings, *warnings),
        site=site_of(sheet),
    )
    return ForecastDay(
        rows=rows, minutes=minutes, values=table[rows], second_pass=second, step_minutes=step_minutes, reading=reading
    )


def _skipped_hour(
    day: pd.Timestamp, minutes: rampcap.IntArray, step_minutes: int, zone: datetime.tzinfo | None
) -> tuple[rampcap.IntArray, rampcap.IntArray]:
    """The minutes that spring skips, each with the position of a row that stands in: the first after the change.

    What walks through the wall clock's 24 hours then finds no hole, and meets no value that the day does not have.
    """
    absent = np.setdiff1d(np.arange(0, 1440, min(step_minutes, 60)), minutes)
    wall = day + pd.to_timedelta(absent, "min")
    if zone is not None:
        absent = absent[daylight_saving.is_skipped(wall, zone)]
    elif len(absent) * step_minutes != 60 or np.ptp(absent // 60) or not daylight_saving.may_be_change_hour(wall).all():
        absent = absent[:0]
    after = np.flatnonzero(minutes == (absent[0] // 60 + 1) * 60) if len(absent) else absent
    return np.repeat(absent, len(after)), np.tile(after, len(absent))


def _starts(
    keys: SeriesKeys,
    request: rampcap.DataRequest,
    sheet: Sheet,
    convention: Convention,
    series: rampcap.IntArray,
    valued: rampcap.BoolArray,
) -> tuple[pd.DatetimeIndex, pd.Timedelta, bool, str, list[str]]:
    """Each row's start on the study's clock, the step, whether rows have dates, the clock in words, warnings."""
    roles, warnings = time_of(keys, sheet, convention)
    if not roles:
        sheet.refuse_overfull(valued)
        return pd.DatetimeIndex([ANY_DAY] * len(sheet)).where(valued), DAY, False, "the whole day", warnings
    stamps = read_stamps(sheet, roles, keys.day_first, keys.wall_zone(request))
    timed = timeline.timed_rows(sheet, roles, stamps, valued)
    name = next(iter(roles.values()))
    totals = ~np.logical_or.accumulate(timed[::-1])[::-1] & (np.asarray(sheet.text(name)) != "")
    if (untimed := valued & ~timed & ~totals).any():
        raise sheet.fault(int(untimed.argmax()), name, "is not a time. Fill it in.")
    dated = has_date(roles)
    if not dated and "hour" in roles and stamps.wall[timed].max() > np.datetime64(ANY_DAY) + np.timedelta64(1, "D"):
        raise rampcap.InputError(f"'{roles['hour']}' runs past the end of the day. Write times like 13:00.")
    step = _step(stamps, roles)
    stamp, assumed = timeline.settle_stamp(keys.stamp or convention.stamp, roles, stamps)
    if not dated:
        stamps = _on_day(stamps, keys, request, convention)
    when = timeline.build_timeline(stamps, step, stamp, convention, keys.timezone, valued, series)
    starts, clock = when.starts, when.clock
    if request.timezone and starts.tz is not None and str(starts.tz) != request.timezone:
        starts, clock = starts.tz_convert(zones.named_zone(request.timezone)), f"{clock}, put on {request.timezone}"
    if starts.tz is not None and not request.timezone:
        warnings = [*warnings, f"The times are on {starts.tz}, and so are the slots. Set the study's `timezone`."]
    return starts, step, dated, clock, [*warnings, *stamps.warnings, *assumed, *when.warnings]


def _step(stamps: Stamps, roles: Roles) -> pd.Timedelta:
    """A table of a few chosen slots must not be stretched over the hours between them."""
    seconds = timeline.spacings(stamps)
    if set(roles) == {"date"}:
        return DAY
    if not len(seconds):
        return HOUR
    step = pd.Timedelta(seconds=int(seconds.min())) if len(seconds) < 4 else timeline.usual_step(seconds)
    fills_a_day = (len(seconds) + 1) * step >= DAY
    return step if step <= HOUR or (step <= 6 * HOUR and fills_a_day) else HOUR


def _on_day(stamps: Stamps, keys: SeriesKeys, request: rampcap.DataRequest, convention: Convention) -> Stamps:
    """Times of day need a date only to be moved between zones that change their clocks on different days."""
    own = zones.named_zone(keys.timezone) if keys.timezone else convention.written_in or stamps.zone
    if own is None and stamps.offset is not None:
        own = zones.fixed(np.nanmax(stamps.offset))
    if own is None or not request.timezone:
        return stamps
    study = zones.named_zone(request.timezone)
    days = [request.day] if request.day else [datetime.date.fromisoformat(ANY_DAY).replace(month=m) for m in (1, 7)]
    noons = [pd.Timestamp(day).replace(hour=12) for day in days]
    shifts = {noon.tz_localize(study).utcoffset() - noon.tz_localize(own).utcoffset() for noon in noons}
    if len(shifts) > 1:
        raise rampcap.InputError(
            f"the times have no dates, and {own} is not always equally far from {study}. "
            "Give the day with `--date`, or write the table on the study's clock."
        )
    # On the reference day the zones may be further apart or closer than on the day that counts.
    reference = pd.Timestamp(ANY_DAY)
    usual = reference.tz_localize(study).utcoffset() - reference.tz_localize(own).utcoffset()
    return attrs.evolve(stamps, wall=stamps.wall + np.timedelta64(shifts.pop() - usual))


def _day(wall: pd.DatetimeIndex, wanted: datetime.date | None) -> pd.Timestamp:
    """The day asked for, or the only one that the table covers more than the edge of."""
    counts = wall.unique().normalize().value_counts()
    span = f"{wall.min():%Y-%m-%d} to {wall.max():%Y-%m-%d}"
    if wanted is not None:
        if pd.Timestamp(wanted) not in counts.index:
            raise rampcap.InputError(f"the forecast runs from {span}, and has no rows on {wanted}. Get a newer one.")
        return pd.Timestamp(wanted)
    if len(counts) > 1 and counts.iloc[1] > counts.iloc[0] / 4:
        raise rampcap.InputError(f"the forecast holds several days, {span}. Choose one with `--date`.")
    return counts.index[0]


def _repeats(
    sheet: Sheet,
    rows: rampcap.IntArray,
    minutes: rampcap.IntArray,
    series: rampcap.IntArray,
    table: rampcap.FloatArray,
    autumn: rampcap.BoolArray,
) -> tuple[rampcap.BoolArray, rampcap.BoolArray]:
    """The rows that repeat a time, and those of them that pass through autumn's hour again with other values."""
    identity = pd.DataFrame({"minute": minutes, "series": series[rows]})
    again = np.asarray(identity.duplicated())
    same = np.asarray(pd.concat([identity, pd.DataFrame(table[rows])], axis=1).duplicated())
    second = again & ~same & autumn
    if second.any():
        hour = minutes // 60 == minutes[second].min() // 60
        second = again & hour & ~np.asarray(identity.assign(again=again).duplicated())
    if (clashing := again & ~same & ~second).any():
        first = int(clashing.argmax())
        raise rampcap.InputError(
            f"{sheet.place(rows[first])} gives other values for {slot_name(minutes[first])} than an earlier row. "
            "Pick one site or one issue of the forecast with `where`, or check `time`."
        )
    return again, second
