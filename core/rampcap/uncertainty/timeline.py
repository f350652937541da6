"""Laying several series on the moments that they have in common."""

from collections.abc import Sequence

import attrs
import numpy as np
import pandas as pd

from rampcap.config.settings import Settings
from rampcap.model.arrays import BoolArray, FloatArray, IntArray
from rampcap.model.data import Records
from rampcap.model.errors import InputError
from rampcap.uncertainty.seasons import calendar_day, day_number

SECONDS_A_DAY = 86_400
MAX_MOMENTS = 50_000_000
STEADY_RUN = 8
"""So many records in a row at another spacing are a change of step, and fewer are gaps."""


@attrs.frozen(eq=False)
class Timeline:
    """Moments that each stand for the same length of time, in order. Shapes are (moments,).

    Attributes:
        day: Days since 1970 on the slots' clock.
        minute: Minute of that day.
        values: Each series' value at each moment.
        kept_share: For each series, the share of its days that the overlap keeps.
        step_minutes: The length of the finest series' records.
    """

    day: IntArray
    minute: IntArray
    values: tuple[FloatArray, ...]
    kept_share: tuple[float, ...]
    step_minutes: int


@attrs.frozen(eq=False)
class _Series:
    """Records of one length. Times are in seconds."""

    starts: IntArray
    values: FloatArray
    step: int

    def at(self, moments: IntArray) -> tuple[IntArray, BoolArray]:
        """The record that each moment falls in, and whether there is one."""
        order = np.argsort(self.starts, kind="stable")
        row = order[np.maximum(np.searchsorted(self.starts[order], moments, side="right") - 1, 0)]
        return row, (self.starts[row] <= moments) & (moments < self.starts[row] + self.step)

    def on_one_step(self) -> "_Series":
        """Where the step changes, each record is repeated for as long as it lasts, so that rows weigh time."""
        gap = np.diff(self.starts, append=self.starts[-1] + self.step)
        spacing = np.where(gap > 50, (gap + 30) // 60 * 60, gap)  # a logger is never quite on time
        usual = np.abs(gap - self.step) <= 0.1 * self.step
        run = np.cumsum(np.diff(spacing, prepend=-1) != 0)
        other = ~usual & (np.bincount(run)[run] >= STEADY_RUN) & (gap > 0) & (gap < SECONDS_A_DAY)
        if not other.any():
            return self
        known = pd.Series(np.where(usual, self.step, np.where(other, spacing, np.nan)))
        length = np.minimum(gap.clip(min=0), np.fmax(known.ffill(), known.bfill()).to_numpy(np.int64))
        step = max(int(np.gcd.reduce(spacing[other], initial=self.step)), min(self.step, 60))
        first, end = -(-self.starts // step), -(-(self.starts + length) // step)
        _refuse_too_many(int((end - first).sum()))
        row = np.repeat(np.arange(len(first)), end - first)
        return _Series((first[row] + np.arange(len(row)) - np.searchsorted(row, row)) * step, self.values[row], step)

    def on_days(self, days: IntArray) -> "_Series":
        """A typical year, laid on these days by their calendar day."""
        day, second = np.divmod(self.starts, SECONDS_A_DAY)
        own = pd.DataFrame({"key": calendar_day(day), "second": second, "value": self.values})
        laid = pd.DataFrame({"key": calendar_day(days), "day": days}).merge(own).sort_values(["day", "second"])
        if laid.empty:
            return self
        return _Series((laid.day * SECONDS_A_DAY + laid.second).to_numpy(), laid.value.to_numpy(), self.step)


def overlap(first: Records, second: Records, timezone: str | None) -> bool:
    """Whether they cover any moment together, on their own dates. A typical year shares those with no real one."""
    if first.typical_year != second.typical_year:
        return False
    if first.values.index[:1].equals(second.values.index[:1]):  # as for two columns of one file
        return True
    fine, coarse = sorted(_on_one_axis([first, second], timezone), key=lambda each: each.step)
    return bool(coarse.at(fine.starts)[1].any())


def common_timeline(records: Sequence[Records], settings: Settings) -> Timeline:
    """The starts of the finest series' records that every series covers, in the chosen months and weekdays.

    A record longer than a slot counts once in each slot that it spans. A typical year takes the dates of the others.
    """
    series = _on_one_axis(records, settings.timezone)
    own_days = [pd.unique(each.starts // SECONDS_A_DAY) for each in series]
    if dated := [days for days, each in zip(own_days, records, strict=True) if not each.typical_year]:
        days = np.unique(dated[0][:, None] + [0, 1])  # a record may reach into the next day
        series = [own.on_days(days) if each.typical_year else own for own, each in zip(series, records, strict=True)]
    finest = min(series, key=lambda each: each.step)
    offsets = np.arange(0, finest.step, 60 * settings.slot_minutes)
    _refuse_too_many(len(finest.starts) * len(offsets))
    moments = (finest.starts[:, None] + offsets).ravel()
    own_rows = np.repeat(np.arange(len(finest.starts)), len(offsets))
    rows, common = [], np.ones(len(moments), dtype=bool)
    for each in series:
        # By position where possible, which also pairs a repeated autumn hour rightly.
        alike = each.step == finest.step and np.array_equal(each.starts, finest.starts)
        row, covered = (own_rows, common) if alike else each.at(moments)
        rows.append(row)
        common &= covered

    wall = pd.DatetimeIndex(moments.astype("datetime64[s]"))
    if _all_zoned(records):
        wall = wall.tz_localize("UTC").tz_convert(settings.timezone or records[0].values.index.tz).tz_localize(None)
    day, second = np.divmod(wall.as_unit("s").asi8, SECONDS_A_DAY)
    if settings.date and not dated and settings.date.year != wall[len(wall) // 2].year:
        # A typical year alone is wrapped round, to end on the eve of the date.
        date = np.array([day_number(settings.date)])
        leap_day = (settings.date.month, settings.date.day) == (2, 29)
        day = date - 1 - (calendar_day(date) + leap_day - 1 - calendar_day(day)) % 365
    common_days = len(pd.unique(moments[common] // SECONDS_A_DAY))
    if settings.months:
        common &= np.isin(wall.month, settings.month_numbers)
    if settings.weekdays:
        common &= np.isin(wall.dayofweek + 1, settings.weekday_numbers)
    return Timeline(
        day=day[common],
        minute=second[common] // 60,
        values=tuple(each.values[row[common]] for each, row in zip(series, rows, strict=True)),
        kept_share=tuple(min(1.0, common_days / len(days)) for days in own_days),
        step_minutes=max(round(finest.step / 60), 1),
    )


def _refuse_too_many(moments: int) -> None:
    if moments > MAX_MOMENTS:
        raise InputError(f"the records would fill more than {MAX_MOMENTS:,} slots. Is their time column right?")


def _all_zoned(records: Sequence[Records]) -> bool:
    return all(each.values.index.tz is not None for each in records)


def _on_one_axis(records: Sequence[Records], timezone: str | None) -> list[_Series]:
    """Times are instants if all have a zone, else readings of the wall clock."""
    indexes = [each.values.index for each in records]
    if not _all_zoned(records):
        indexes = [at if at.tz is None else at.tz_convert(timezone or at.tz).tz_localize(None) for at in indexes]
    return [
        _Series(
            at.as_unit("s").asi8, each.values.to_numpy(float), max(1, round(each.step.total_seconds()))
        ).on_one_step()
        for at, each in zip(indexes, records, strict=True)
    ]
