"""Whole days of the sources' injections, for what links one slot to the next: stored energy, and block offers."""

import functools
import math
from collections.abc import Callable, Sequence

import attrs
import numpy as np
import pandas as pd

from rampcap.config.settings import Settings
from rampcap.model.arrays import BoolArray, FloatArray, IntArray
from rampcap.model.data import Quantiles
from rampcap.model.slots import MINUTES_A_DAY, slot_name
from rampcap.uncertainty.groups import EnsembleGroup, Group, QuantileGroup, RecordGroup, even_rows, quantile_values
from rampcap.uncertainty.outages import Outages
from rampcap.uncertainty.sampling import PowerPool, Sample, SlotInputs

WHOLE = 0.9
"""A day counts if it has this share of its records. Its gaps take the record before them."""
MOST_BROKEN = 0.2
"""Beyond this share of broken days, the whole ones cannot stand for the record."""
LEVELS_OF_A_TABLE = 1024


@attrs.frozen(eq=False)
class GroupDays:
    """One group's equally likely days.

    Attributes:
        power_mw: (days, the group's own steps, members).
        day: (days,), as in a `Pool`. None for a distribution, whose rows are its levels.
        date: (days,). When each was recorded. None for a distribution or an ensemble.
        record_minutes: How long one value holds, which may be several steps.
        gaps: How many recorded days are not whole and are left out, in words, if they are more than a few.
        refusal: Why the whole days cannot stand for the record, if they cannot.
    """

    members: tuple[int, ...]
    power_mw: FloatArray
    day: IntArray | None
    record_minutes: int
    date: IntArray | None = None
    gaps: str = ""
    refusal: str = ""

    def moves(self, outages: Outages) -> bool:
        """Whether it can change within a day. A unit that fails is out for all of it."""
        return self.members[0] not in outages.columns and bool((self.power_mw != self.power_mw[:1, :1]).any())

    def is_fleeting(self, outages: Outages) -> bool:
        """Whether it changes, and does not say how."""
        return self.day is None and self.moves(outages)

    def where(self, kept: Callable[[IntArray], BoolArray]) -> "GroupDays":
        if self.day is None:
            return self
        rows = kept(self.day)
        date = None if self.date is None else self.date[rows]
        return attrs.evolve(self, power_mw=self.power_mw[rows], day=self.day[rows], date=date)


def group_days(group: Group, settings: Settings, to_mw: Callable[[FloatArray], FloatArray]) -> GroupDays:
    """`to_mw` turns the members' inputs, along the last axis, into their injections."""
    if isinstance(group, QuantileGroup | EnsembleGroup):
        inputs, day, minutes = _tabled(group, settings)
        return GroupDays(group.members, to_mw(inputs), day, minutes)
    assert isinstance(group, RecordGroup)
    days, record, whole = _record_of_each_step(group, settings)
    broken = days[1:-1][~whole[1:-1]]  # a record may well begin and end in mid-day
    months = ", ".join(pd.to_datetime(broken, unit="D").month_name().unique())
    gaps = f"{len(broken)} of {len(days)} days lack over a tenth of their records ({months})"
    refusal = ""
    if len(broken) > MOST_BROKEN * len(days) or whole.sum() < 2:
        refusal = (
            f"carried charge and offers need whole days, and {gaps if len(broken) else 'there are fewer than two'}. "
            "Fill the gaps, or choose 'months' without them."
        )
    # A forecast that is finer than the records keeps all of its steps.
    forecasts = [data.outlook.step_minutes for data in group.data if isinstance(data.outlook, Quantiles)]
    step = MINUTES_A_DAY // record.shape[1]
    record = record[whole].repeat(step // math.gcd(step, *(each for each in forecasts if each < step)), axis=1)
    power_mw, date = to_mw(_recorded(group, record)), days[whole]
    day, minutes = date if settings.date else group.evidence(date), min([group.timeline.step_minutes, *forecasts])
    gaps = gaps if len(broken) > 0.02 * len(days) else ""
    return GroupDays(group.members, power_mw, day, minutes, date, gaps, refusal)


def _record_of_each_step(group: RecordGroup, settings: Settings) -> tuple[IntArray, FloatArray, BoolArray]:
    """The usable days, (days, steps) of rows in the timeline with NaN for gaps, and which days are whole."""
    timeline, slot_minutes, finest = group.timeline, settings.slot_minutes, group.timeline.step_minutes
    step = max(n for n in range(1, min(finest, slot_minutes) + 1) if slot_minutes % n == 0)
    days = group.usable_days(timeline.day, settings)
    rows = np.flatnonzero(np.isin(timeline.day, days))
    record = np.full((len(days), MINUTES_A_DAY // step), np.nan)
    record[np.searchsorted(days, timeline.day[rows]), timeline.minute[rows] // step] = rows
    # Records whose length does not divide a slot leave some steps empty even on a whole day.
    filled = min(step / finest * math.ceil(finest / slot_minutes), 1)
    return days, record, np.isfinite(record).mean(axis=1) >= WHOLE * filled


def _recorded(group: RecordGroup, record: FloatArray) -> FloatArray:
    timeline, step = group.timeline, MINUTES_A_DAY // record.shape[1]
    rows = pd.DataFrame(record).ffill(axis=1).bfill(axis=1).to_numpy(np.int64)
    inputs = np.stack(
        [timeline.values[n][rows] * data.scale for n, data in zip(group.series, group.data, strict=True)], axis=-1
    )
    for column, data in enumerate(group.data):
        if isinstance(data.outlook, Quantiles):  # each day keeps its rank, and takes the forecast's value of it
            for number in range(rows.shape[1]):
                values = quantile_values(data.outlook, slot_name(number * step), step)
                order = np.argsort(inputs[:, number, column], kind="stable")
                inputs[order, number, column] = values[even_rows(len(values), len(order))]
    return inputs


def _tabled(group: QuantileGroup | EnsembleGroup, settings: Settings) -> tuple[FloatArray, IntArray | None, int]:
    """The inputs, at the slots' step or the tables' if that is finer; an ensemble's members; the minutes of a value."""
    finest = min(each.step_minutes for each in (group.tables if isinstance(group, QuantileGroup) else group.ensembles))
    step = math.gcd(settings.slot_minutes, finest) if finest < settings.slot_minutes else settings.slot_minutes
    settings = attrs.evolve(settings, slot_minutes=step)
    pools = [group.pool(slot, settings) for slot in settings.all_slots]
    if pools[0].day is None:
        levels = [pool.inputs[even_rows(len(pool.inputs), LEVELS_OF_A_TABLE)] for pool in pools]
        return np.stack(levels, axis=1), None, step
    return np.stack([pool.inputs for pool in pools], axis=1), pools[0].day, finest


@attrs.frozen(eq=False, slots=False)
class DaySample:
    """Whole days of all sources, in steps that every group's and the slots' are multiples of.

    Attributes:
        rows: For each group, (1, size): the row that each day takes. For one that is drawn afresh, (its steps, size).
        complete: The days are all combinations there are.
    """

    groups: Sequence[GroupDays]
    rows: Sequence[IntArray]
    slots: int
    outages: Outages
    size: int
    complete: bool = False

    @functools.cached_property
    def steps(self) -> int:
        return math.lcm(self.slots, *(group.power_mw.shape[1] for group in self.groups))

    @functools.cached_property
    def record_minutes(self) -> int:
        """How long the shortest of the changing values holds."""
        return min((group.record_minutes for group in self.groups if group.moves(self.outages)), default=1)

    @functools.cached_property
    def weight(self) -> FloatArray | None:
        """The probability that each day stands for. None where they are equally likely."""
        return self.outages.weights(self.outages.answers(self.power_mw(0)))

    @functools.cached_property
    def days(self) -> list[IntArray | None]:
        """For each group of records, the day that each was drawn from."""
        return [None if own.day is None else own.day[rows[0]] for own, rows in zip(self.groups, self.rows, strict=True)]

    @property
    def leading_days(self) -> IntArray | None:
        """The days of the recorded group whose injections vary most."""
        spreads = [-1 if group.day is None else group.power_mw.var(axis=0).sum() for group in self.groups]
        return self.days[int(np.argmax(spreads))] if spreads else None

    def slot_of(self, step: int) -> int:
        return step * self.slots // self.steps

    def power_mw(self, step: int) -> FloatArray:
        """(days, sources)."""
        power_mw = np.empty((self.size, sum(len(group.members) for group in self.groups)))
        for group, rows in zip(self.groups, self.rows, strict=True):
            own_step = step * group.power_mw.shape[1] // self.steps
            power_mw[:, group.members] = group.power_mw[rows[own_step % len(rows)], own_step]
        return power_mw


def draw_days(groups: Sequence[GroupDays], slots: int, blank: SlotInputs, *, steady: bool) -> DaySample:
    """Days drawn independently from each group, or all their combinations where those are few.

    Args:
        blank: Inputs without pools, which say how many days to draw and how.
        steady: A distribution keeps one level all day, which strains the batteries most. Otherwise it takes a new
            one in each step, which strains a call most.
    """
    # Each day stands in by its mean injections, which lets the slots' sampler spread the days evenly.
    orders = [np.argsort(group.power_mw.sum(axis=(1, 2)), kind="stable") for group in groups]
    pools = tuple(
        PowerPool(group.members, group.power_mw[order].mean(axis=1) + 1e-12 * np.arange(len(order))[:, None], None)
        for group, order in zip(groups, orders, strict=True)
    )
    inputs, fleeting = attrs.evolve(blank, pools=pools), [group.is_fleeting(blank.outages) for group in groups]
    sample, rows = Sample(inputs, 0 if any(fleeting) else inputs.samples), []
    drawn = dict(zip(inputs.varying, sample.rows.T, strict=True))
    for group, pool, order, afresh in zip(groups, pools, orders, fleeting, strict=True):
        own = order.astype(np.int32)[drawn.get(pool, np.zeros(len(sample), dtype=np.int32))][None]
        rows.append(inputs.rng.permuted(own.repeat(group.power_mw.shape[1], 0), axis=1) if afresh > steady else own)
    return DaySample(groups, rows, slots, inputs.outages, len(sample), sample.complete)
