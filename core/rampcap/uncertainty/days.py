"""Whole days of the sources' injections, for what links one slot to the next: stored energy, and block offers."""

import math
from collections.abc import Callable, Iterator

import attrs
import numpy as np
import pandas as pd

from rampcap.config.settings import Settings
from rampcap.model.arrays import BoolArray, FloatArray, IntArray
from rampcap.model.data import Quantiles
from rampcap.model.errors import InputError, located
from rampcap.model.slots import MINUTES_A_DAY, slot_name
from rampcap.study.study import Study
from rampcap.uncertainty.groups import Group, Pool, RecordGroup, even_rows, quantile_values
from rampcap.uncertainty.sampling import PowerPool, Sample, SlotInputs, pool_power_mw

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
        day: (days,). None for a distribution, whose rows are its levels.
    """

    members: tuple[int, ...]
    power_mw: FloatArray
    day: IntArray | None

    def where(self, kept: Callable[[IntArray], BoolArray]) -> "GroupDays":
        if self.day is None:
            return self
        rows = kept(self.day)
        return GroupDays(self.members, self.power_mw[rows], self.day[rows])


def group_days(study: Study) -> list[GroupDays]:
    found = []
    for group in study.uncertainty.groups:
        with located(f"[[source]] {study.uncertainty.names(group.members)}"):
            inputs, day = (
                _recorded(group, study.settings) if isinstance(group, RecordGroup) else _tabled(group, study.settings)
            )
        flat = pool_power_mw(Pool(group.members, inputs.reshape(-1, len(group.members))), study.microgrid)
        found.append(GroupDays(group.members, flat.reshape(inputs.shape), day))
    return found


def _record_of_each_step(group: RecordGroup, settings: Settings) -> tuple[IntArray, FloatArray, BoolArray]:
    """The usable days, (days, steps) of rows in the timeline with NaN for gaps, and which days are whole."""
    timeline, slot_minutes = group.timeline, settings.slot_minutes
    finest = max(min(round(data.records.step.total_seconds() / 60) for data in group.data if data.records), 1)
    step = max(n for n in range(1, min(finest, slot_minutes) + 1) if slot_minutes % n == 0)
    days = group.usable_days(timeline.day, settings)
    rows = np.flatnonzero(np.isin(timeline.day, days))
    record = np.full((len(days), MINUTES_A_DAY // step), np.nan)
    record[np.searchsorted(days, timeline.day[rows]), timeline.minute[rows] // step] = rows
    # Records whose length does not divide a slot leave some steps empty even on a whole day.
    filled = min(step / finest * math.ceil(finest / slot_minutes), 1)
    return days, record, np.isfinite(record).mean(axis=1) >= WHOLE * filled


def _gaps_in_words(days: IntArray, whole: BoolArray) -> tuple[float, str]:
    """The share of days that are not whole, and where they are. A record may well begin and end in mid-day."""
    broken = days[1:-1][~whole[1:-1]]
    months = ", ".join(pd.to_datetime(broken, unit="D").month_name().unique())
    words = f"{len(broken)} of {len(days)} days lack over a tenth of their records ({months})"
    return len(broken) / max(len(days), 1), words


def gap_warnings(study: Study) -> Iterator[str]:
    for group in study.uncertainty.groups:
        if isinstance(group, RecordGroup):
            days, _, whole = _record_of_each_step(group, study.settings)
            share, words = _gaps_in_words(days, whole)
            if share > 0.02:
                names = study.uncertainty.names(group.members)
                yield f"{names}: {words}. Carried charge and offers leave those days out, so they may be too high."


def _recorded(group: RecordGroup, settings: Settings) -> tuple[FloatArray, IntArray]:
    days, record, whole = _record_of_each_step(group, settings)
    share, words = _gaps_in_words(days, whole)
    if share > MOST_BROKEN or whole.sum() < 2:
        raise InputError(
            f"carried charge and offers need whole days, and {words if share else 'there are fewer than two'}. "
            "Fill the gaps, or choose 'months' without them."
        )
    timeline, step = group.timeline, MINUTES_A_DAY // record.shape[1]
    rows = pd.DataFrame(record[whole]).ffill(axis=1).bfill(axis=1).to_numpy(np.int64)
    inputs = np.stack(
        [timeline.values[n][rows] * data.scale for n, data in zip(group.series, group.data, strict=True)], axis=-1
    )
    for column, data in enumerate(group.data):
        if isinstance(data.outlook, Quantiles):  # each day keeps its rank, and takes the forecast's value of it
            for number in range(rows.shape[1]):
                values = quantile_values(data.outlook, slot_name(number * step), step)
                order = np.argsort(inputs[:, number, column], kind="stable")
                inputs[order, number, column] = values[even_rows(len(values), len(order))]
    return inputs, days[whole]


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
            one in each slot, which strains a block's worst record most.
    """

    def __init__(
        self, study: Study, groups: list[GroupDays], count: int, rng: np.random.Generator, *, steady: bool
    ) -> None:
        self._groups, self._sources = groups, len(study.source_names)
        self.slots = len(study.settings.all_slots)
        self.steps = math.lcm(self.slots, *(group.power_mw.shape[1] for group in groups))
        # Each day stands in by its mean injections, which lets the slots' sampler spread the days evenly.
        orders = [np.argsort(group.power_mw.sum(axis=(1, 2)), kind="stable") for group in groups]
        pools = tuple(
            PowerPool(group.members, group.power_mw[order].mean(axis=1) + 1e-12 * np.arange(len(order))[:, None], None)
            for group, order in zip(groups, orders, strict=True)
        )
        inputs = SlotInputs(study.source_names, pools, count, rng)
        sample = Sample(inputs, count if all(group.day is not None for group in groups) else 0)
        drawn = sample.rows(sample.first_size)
        self.complete, self.size = sample.complete, sample.first_size
        self._rows = [
            order[drawn[:, inputs.varying.index(pool)]] if pool in inputs.varying else np.zeros(self.size, dtype=int)
            for pool, order in zip(pools, orders, strict=True)
        ]
        self.days = [
            None if group.day is None else group.day[rows] for group, rows in zip(groups, self._rows, strict=True)
        ]
        self._shuffles = [
            None if steady or group.day is not None else [rng.permutation(self.size) for _ in range(self.slots)]
            for group in groups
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
