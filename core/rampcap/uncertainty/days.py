"""Whole days of the sources' injections, for what links one slot to the next: stored energy, and block offers."""

import math
from collections.abc import Callable, Sequence

import attrs
import numpy as np
import pandas as pd

from rampcap.config.settings import Settings
from rampcap.model.arrays import BoolArray, FloatArray, IntArray
from rampcap.model.data import Quantiles
from rampcap.model.errors import InputError
from rampcap.model.slots import MINUTES_A_DAY, slot_name
from rampcap.uncertainty.groups import Group, RecordGroup, even_rows, quantile_values
from rampcap.uncertainty.outages import Outages
from rampcap.uncertainty.sampling import Drawing, PowerPool, Sample, SlotInputs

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
        gaps: How many recorded days are not whole and are left out, in words, if they are more than a few.
    """

    members: tuple[int, ...]
    power_mw: FloatArray
    day: IntArray | None
    date: IntArray | None = None
    gaps: str = ""

    def where(self, kept: Callable[[IntArray], BoolArray]) -> "GroupDays":
        if self.day is None:
            return self
        rows = kept(self.day)
        date = None if self.date is None else self.date[rows]
        return attrs.evolve(self, power_mw=self.power_mw[rows], day=self.day[rows], date=date)


def group_days(group: Group, settings: Settings, to_mw: Callable[[FloatArray], FloatArray]) -> GroupDays:
    """`to_mw` turns the members' inputs, along the last axis, into their injections."""
    if not isinstance(group, RecordGroup):
        inputs, day = _tabled(group, settings)
        return GroupDays(group.members, to_mw(inputs), day)
    days, record, whole = _record_of_each_step(group, settings)
    broken = days[1:-1][~whole[1:-1]]  # a record may well begin and end in mid-day
    months = ", ".join(pd.to_datetime(broken, unit="D").month_name().unique())
    gaps = f"{len(broken)} of {len(days)} days lack over a tenth of their records ({months})"
    if len(broken) > MOST_BROKEN * len(days) or whole.sum() < 2:
        raise InputError(
            f"carried charge and offers need whole days, and {gaps if len(broken) else 'there are fewer than two'}. "
            "Fill the gaps, or choose 'months' without them."
        )
    power_mw, date = to_mw(_recorded(group, record[whole])), days[whole]
    day = date if settings.date else group.evidence(date)
    return GroupDays(group.members, power_mw, day, date, gaps if len(broken) > 0.02 * len(days) else "")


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


def _tabled(group: Group, settings: Settings) -> tuple[FloatArray, IntArray | None]:
    pools = [group.pool(slot, settings) for slot in settings.all_slots]
    if pools[0].day is None:
        return np.stack([pool.inputs[even_rows(len(pool.inputs), LEVELS_OF_A_TABLE)] for pool in pools], axis=1), None
    members = np.unique(pools[0].day)
    courses = [pool.inputs.reshape(len(members), -1, len(group.members)) for pool in pools]
    return np.concatenate(courses, axis=1), members


class DaySample:
    """Days drawn independently from each group, or all their combinations where those are few.

    Args:
        steady: A distribution keeps one level all day, which strains the batteries most. Otherwise it takes a new
            one in each slot, which strains a block's worst record most. A unit that fails is out all day.

    Attributes:
        weight: The probability that each day stands for. None where they are equally likely.
    """

    def __init__(
        self,
        groups: Sequence[GroupDays],
        names: tuple[str, ...],
        drawing: Drawing,
        outages: Outages,
        slots: int,
        count: int,
        rng: np.random.Generator,
        *,
        steady: bool,
    ) -> None:
        self._groups, self.slots, self._sources = groups, slots, len(names)
        self.steps = math.lcm(self.slots, *(group.power_mw.shape[1] for group in groups))
        # Each day stands in by its mean injections, which lets the slots' sampler spread the days evenly.
        orders = [np.argsort(group.power_mw.sum(axis=(1, 2)), kind="stable") for group in groups]
        pools = tuple(
            PowerPool(group.members, group.power_mw[order].mean(axis=1) + 1e-12 * np.arange(len(order))[:, None], None)
            for group, order in zip(groups, orders, strict=True)
        )
        inputs = SlotInputs(names, pools, count, rng, drawing, outages)
        lasting = [group.day is not None or group.members[0] in outages.columns for group in groups]
        sample = Sample(inputs, count if all(lasting) else 0)
        drawn, self.complete, self.size, self.weight = sample.rows, sample.complete, len(sample), sample.weight
        self._rows = [
            order[drawn[:, inputs.varying.index(pool)]] if pool in inputs.varying else np.zeros(self.size, dtype=int)
            for pool, order in zip(pools, orders, strict=True)
        ]
        self.days = [
            None if group.day is None else group.day[rows] for group, rows in zip(groups, self._rows, strict=True)
        ]
        self._shuffles = [
            None if steady or lasts else [rng.permutation(self.size) for _ in range(self.slots)] for lasts in lasting
        ]

    @property
    def leading_days(self) -> IntArray | None:
        """The days of the recorded group whose injections vary most."""
        spreads = [-1 if group.day is None else group.power_mw.var(axis=0).sum() for group in self._groups]
        return self.days[int(np.argmax(spreads))] if spreads else None

    def slot_of(self, step: int) -> int:
        return step * self.slots // self.steps

    def power_mw(self, step: int) -> FloatArray:
        """(days, sources)."""
        power_mw = np.empty((self.size, self._sources))
        for group, rows, shuffles in zip(self._groups, self._rows, self._shuffles, strict=True):
            own_step = step * group.power_mw.shape[1] // self.steps
            drawn = rows[shuffles[self.slot_of(step)]] if shuffles else rows
            power_mw[:, group.members] = group.power_mw[drawn, own_step]
        return power_mw
