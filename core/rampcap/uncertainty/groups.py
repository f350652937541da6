"""Sources that are drawn together, and the equally likely rows that each such group offers in a slot."""

import functools
from collections.abc import Iterable
from typing import Protocol

import attrs
import numpy as np

from rampcap.config.settings import Settings
from rampcap.model.arrays import FloatArray, IntArray
from rampcap.model.data import Ensemble, Quantiles
from rampcap.model.errors import InputError
from rampcap.model.slots import MINUTES_A_DAY, slot_minute, stream
from rampcap.uncertainty.reading import SourceData
from rampcap.uncertainty.seasons import calendar_day, day_number, days_before, rows_for
from rampcap.uncertainty.timeline import Timeline

LEVELS = (np.arange(8192) + 0.5) / 8192
"""A continuous distribution is drawn from its quantiles at these levels."""

FIRST_MEMBER_DAY = -1_000_000
"""Ensemble members count as days of their own, far from any date."""


@attrs.frozen(eq=False)
class Pool:
    """The equally likely rows of one group in one slot.

    Attributes:
        members: The group's sources, by their number in the study.
        inputs: (rows, members).
        day: (rows,). Rows of one day are one piece of evidence. None for a distribution.
        records: How many records or ensemble values stand behind the rows.
    """

    members: tuple[int, ...]
    inputs: FloatArray
    day: IntArray | None = None
    records: int | None = None

    def on_days(self, days: IntArray) -> "Pool":
        if self.day is None:
            return self
        kept = np.isin(self.day, days)
        return Pool(self.members, self.inputs[kept], self.day[kept], round((self.records or 0) * kept.mean()))


class Group(Protocol):
    @property
    def members(self) -> tuple[int, ...]: ...

    def pool(self, slot: str, settings: Settings) -> Pool: ...


@attrs.frozen(eq=False)
class RecordGroup:
    """Sources drawn at one recorded moment.

    Attributes:
        series: For each member, its series' place in the timeline.
        walked: Whether a forecast for a date rests on its latest days. Else it rests on the days that stand for them.
    """

    members: tuple[int, ...]
    data: tuple[SourceData, ...]
    series: tuple[int, ...]
    timeline: Timeline
    walked: bool = False

    def usable_days(self, day: IntArray, settings: Settings) -> IntArray:
        """Of these recorded days, those that the study's date leaves, rising."""
        days, date, calibration = np.unique(day), settings.date, settings.calibration
        if date is None:
            return days
        if self.walked or np.count_nonzero(days < day_number(date)) >= calibration.min_days:
            days = days_before(days, date, calibration.min_days)
        if all(data.outlook for data in self.data):  # only their ranks matter
            return days
        if self.walked:
            return days[-calibration.window_days :]
        ranges = zip(*rows_for(day_number(date) - 1 - np.arange(calibration.window_days), days), strict=True)
        season = np.unique(np.concatenate([days[first:end] for first, end in ranges]))
        return season if len(season) >= calibration.min_days else days

    def evidence(self, day: IntArray) -> IntArray:
        """A typical year that is laid on several real ones is still one year: its days go by the calendar."""
        kinds = {data.records.typical_year for data in self.data if data.records}
        return calendar_day(day) if len(kinds) > 1 else day

    def recorded(self, slot: str, settings: Settings) -> Pool:
        """The records alone, whatever forecasts there are."""
        start, minute = slot_minute(slot), self.timeline.minute
        rows = np.flatnonzero((start <= minute) & (minute < start + settings.slot_minutes))
        if not len(rows):
            chosen = " in the chosen 'months' and 'weekdays'" if settings.months or settings.weekdays else ""
            raise InputError(f"no record falls in the slot {slot}{chosen}. Add records, or leave it out of 'slots'.")
        rows = rows[np.argsort(self.timeline.day[rows], kind="stable")]
        columns = [self.timeline.values[n][rows] * data.scale for n, data in zip(self.series, self.data, strict=True)]
        return Pool(self.members, np.column_stack(columns), self.timeline.day[rows], len(rows))

    def pool(self, slot: str, settings: Settings) -> Pool:
        pool = self.recorded(slot, settings)
        assert pool.day is not None
        if settings.date:
            pool = pool.on_days(self.usable_days(pool.day, settings))
        elif pool.day is not None:
            pool = attrs.evolve(pool, day=self.evidence(pool.day))
        forecasts = {n: data.outlook for n, data in enumerate(self.data) if isinstance(data.outlook, Quantiles)}
        if not forecasts or pool.day is None:
            return pool
        # Each record keeps its rank and takes the forecast's value of that rank: the records' own copula.
        # Copies of a record spread over its range of ranks, so that the forecast's tails are kept.
        copies = -(-len(LEVELS) // len(pool.inputs))
        inputs = np.repeat(pool.inputs, copies, axis=0)
        ties = stream(settings.seed, slot, "ties").random((len(self.timeline.values), len(inputs)))
        for column, forecast in forecasts.items():
            order = np.lexsort((ties[self.series[column]], inputs[:, column]))
            values = quantile_values(forecast, slot, settings.slot_minutes)
            inputs[order, column] = values[even_rows(len(values), len(order))]
        records_matter = len(forecasts) < len(self.members) or len(set(self.series)) > 1
        return Pool(self.members, inputs, np.repeat(pool.day, copies) if records_matter else None, pool.records)


@attrs.frozen(eq=False)
class QuantileGroup:
    """Sources drawn at one level of their distributions."""

    members: tuple[int, ...]
    tables: tuple[Quantiles, ...]

    def pool(self, slot: str, settings: Settings) -> Pool:
        columns = [quantile_values(table, slot, settings.slot_minutes) for table in self.tables]
        return Pool(self.members, np.column_stack(columns))


@attrs.frozen(eq=False)
class EnsembleGroup:
    """Sources drawn from one member of their ensembles."""

    members: tuple[int, ...]
    ensembles: tuple[Ensemble, ...]

    def pool(self, slot: str, settings: Settings) -> Pool:
        names = sorted(self.ensembles[0].values.columns)
        finest = min(self.ensembles, key=lambda ensemble: ensemble.step_minutes)
        moments = _moments(finest.values.index, finest.step_minutes, slot, settings.slot_minutes)
        columns = []
        for each in self.ensembles:
            steps = [_step_at(each, minute, slot) for minute in moments]
            columns.append(each.values.loc[steps, names].to_numpy(float).T.ravel())
        day = FIRST_MEMBER_DAY + np.repeat(np.arange(len(names)), len(moments))
        return Pool(self.members, np.column_stack(columns), day, len(day))


@functools.lru_cache(maxsize=16)  # the sources of a slot share their tables
def quantile_values(table: Quantiles, slot: str, slot_minutes: int) -> FloatArray:
    """The slot's distribution at LEVELS. Where the table is finer than the slot, that is the mixture of its steps."""
    moments = _moments(table.curves, table.step_minutes, slot, slot_minutes)
    curves = [table.curves[_step_at(table, minute, slot)] for minute in moments]
    return np.sort(np.concatenate([curve(LEVELS) for curve in curves]))[len(curves) // 2 :: len(curves)]


def even_rows(size: int, count: int) -> IntArray:
    """So many of `size` rows, each from the middle of an equal share."""
    return ((np.arange(count) + 0.5) / count * size).astype(np.int64)


def _moments(starts: Iterable[int], step_minutes: int, slot: str, slot_minutes: int) -> list[int]:
    """The steps that begin in the slot, or else the slot's own start."""
    first = slot_minute(slot)
    inside = [start for start in starts if first <= start < first + slot_minutes]
    return sorted(inside) if inside and step_minutes <= slot_minutes else [first]


def _step_at(table: Quantiles | Ensemble, minute: int, slot: str) -> int:
    for start in table.curves if isinstance(table, Quantiles) else table.values.index:
        if (minute - start) % MINUTES_A_DAY < table.step_minutes:
            return int(start)
    raise InputError(
        f"the {type(table).__name__.lower()} table '{table.reading.column:.60}' has no row for the slot {slot}. "
        "Add one, or leave that slot out of 'slots'."
    )
