"""Laying several series on the moments that they have in common."""

import calendar
import datetime
from collections.abc import Sequence

import attrs
import numpy as np
import pandas as pd

from rampcap.config.settings import Settings
from rampcap.model.arrays import BoolArray, FloatArray, IntArray
from rampcap.model.data import Records
from rampcap.model.errors import InputError

EPOCH = datetime.date(1970, 1, 1)
SECONDS_A_DAY = 86_400
MAX_MOMENTS = 50_000_000


@attrs.frozen(eq=False)
class Timeline:
    """Moments in order of time. Shapes are (moments,).

    Attributes:
        day: Days since 1970 on the slots' clock.
        minute: Minute of that day.
        values: Each series' value at each moment.
        kept_share: For each series, the share of its days that the overlap keeps.
    """

    day: IntArray
    minute: IntArray
    values: tuple[FloatArray, ...]
    kept_share: tuple[float, ...]


def overlap(first: Records, second: Records, timezone: str | None) -> bool:
    """Whether they cover any moment together. A typical year shares its dates with no real one."""
    if first.typical_year != second.typical_year:
        return False
    if first.values.index[:1].equals(second.values.index[:1]):  # as for two columns of one file
        return True
    starts = _on_one_axis([first, second], timezone)
    steps = [_step_s(first), _step_s(second)]
    fine, coarse = np.argsort(steps, kind="stable")
    return bool(_lookup(starts[coarse], steps[coarse], starts[fine])[1].any())


def common_timeline(series: Sequence[Records], settings: Settings) -> Timeline:
    """The starts of the finest series' records that every series covers, in the chosen months and weekdays.

    A record longer than a slot counts once in each slot that it spans.
    """
    starts = _on_one_axis(series, settings.timezone)
    steps = [_step_s(each) for each in series]
    finest = int(np.argmin(steps))
    offsets = np.arange(0, steps[finest], 60 * settings.slot_minutes)
    if len(starts[finest]) * len(offsets) > MAX_MOMENTS:
        raise InputError(f"the records would fill more than {MAX_MOMENTS:,} slots. Is their time column right?")
    moments = (starts[finest][:, None] + offsets).ravel()
    own_rows = np.repeat(np.arange(len(starts[finest])), len(offsets))
    rows, common = [], np.ones(len(moments), dtype=bool)
    for own, step in zip(starts, steps, strict=True):
        if step == steps[finest] and np.array_equal(own, starts[finest]):
            rows.append(own_rows)  # by position, which also pairs a repeated autumn hour rightly
        else:
            row, covered = _lookup(own, step, moments)
            rows.append(row)
            common &= covered

    wall = pd.DatetimeIndex(moments.astype("datetime64[s]"))
    if _all_zoned(series):
        wall = wall.tz_localize("UTC").tz_convert(settings.timezone or series[0].values.index.tz).tz_localize(None)
    day, second = np.divmod(_seconds(wall), SECONDS_A_DAY)
    if settings.date and all(each.typical_year for each in series):
        day = _leading_up_to(day, settings.date)
    common_days = len(pd.unique(moments[common] // SECONDS_A_DAY))
    own_days = [len(pd.unique(own // SECONDS_A_DAY)) for own in starts]
    if settings.months:
        common &= np.isin(wall.month, settings.month_numbers)
    if settings.weekdays:
        common &= np.isin(wall.dayofweek + 1, settings.weekday_numbers)
    return Timeline(
        day=day[common],
        minute=second[common] // 60,
        values=tuple(each.values.to_numpy(float)[row[common]] for each, row in zip(series, rows, strict=True)),
        kept_share=tuple(min(1.0, common_days / days) for days in own_days),
    )


def _leading_up_to(day: IntArray, date: datetime.date) -> IntArray:
    """A typical year's days, moved so that they end on the eve of a date of any other year."""
    year = (EPOCH + datetime.timedelta(days=int(np.median(day)))).year
    if date.year == year:
        return day
    same_date = datetime.date(year, date.month, 1) + datetime.timedelta(days=date.day - 1)
    days_earlier = ((same_date - EPOCH).days - day - 1) % (365 + calendar.isleap(year)) + 1
    return (date - EPOCH).days - days_earlier


def days_before(days: IntArray, date: datetime.date, fewest: int) -> IntArray:
    """Those of the days that lie before the date, if they are enough for a forecast."""
    earlier: IntArray = np.unique(days[days < (date - EPOCH).days])
    if len(earlier) < fewest:
        raise InputError(
            f"there are records on {len(earlier)} days before {date}, and a forecast needs {fewest}. Add records, "
            "choose a later date, or lower 'calibration.min_days'."
        )
    return earlier


def _all_zoned(series: Sequence[Records]) -> bool:
    return all(each.values.index.tz is not None for each in series)


def _on_one_axis(series: Sequence[Records], timezone: str | None) -> list[IntArray]:
    """Starts in seconds: instants if all have a zone, else readings of the wall clock."""
    indexes = [each.values.index for each in series]
    if not _all_zoned(series):
        indexes = [at if at.tz is None else at.tz_convert(timezone or at.tz).tz_localize(None) for at in indexes]
    return [_seconds(index) for index in indexes]


def _seconds(index: pd.DatetimeIndex) -> IntArray:
    seconds: IntArray = index.as_unit("s").asi8
    return seconds


def _step_s(records: Records) -> int:
    return max(1, round(records.step.total_seconds()))


def _lookup(starts: IntArray, step: int, moments: IntArray) -> tuple[IntArray, BoolArray]:
    """The record that each moment falls in, and whether there is one."""
    order = np.argsort(starts, kind="stable")
    row = order[np.maximum(np.searchsorted(starts[order], moments, side="right") - 1, 0)]
    return row, (starts[row] <= moments) & (moments < starts[row] + step)
