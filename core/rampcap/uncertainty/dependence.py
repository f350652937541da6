"""Which sources are drawn together, and whose days a forecast walks through."""

import functools
import itertools
from collections.abc import Sequence

import attrs
import numpy as np

from rampcap.config.settings import Settings
from rampcap.config.sources import PlacedSource
from rampcap.model.arrays import IntArray
from rampcap.model.data import Ensemble, Quantiles, Records
from rampcap.model.errors import InputError, located
from rampcap.uncertainty.groups import EnsembleGroup, Group, QuantileGroup, RecordGroup
from rampcap.uncertainty.reading import SourceData
from rampcap.uncertainty.seasons import NEAR_DAYS, day_number
from rampcap.uncertainty.timeline import Timeline, common_timeline, overlap

Partition = list[tuple[int, ...]]
MOST_DAYS = 0.75


@attrs.frozen(eq=False, slots=False)
class Dependence:
    """The sources' data, in groups that are independent of each other.

    Attributes:
        walked: The sources whose days a backtest walks through and a date selects from. One group leads: that which
            reaches the date, else the weather's, else the longest. Any other that has most of its days joins it.
    """

    sources: tuple[PlacedSource, ...]
    data: tuple[SourceData, ...]
    settings: Settings
    groups: tuple[Group, ...] = attrs.field(init=False)
    walked: tuple[int, ...] = attrs.field(init=False)
    _timelines: dict[tuple[Records, ...], Timeline] = attrs.field(init=False, factory=dict)

    def __attrs_post_init__(self) -> None:
        alone: Partition = [(number,) for number in range(len(self.sources))]
        partition = self.joint_partition if self.groups_are_joint else alone
        object.__setattr__(self, "walked", self._walked([own for own in partition if self.is_recorded(own)]))
        object.__setattr__(self, "groups", tuple(self.group(members) for members in partition))

    @property
    def groups_are_joint(self) -> bool:
        return self.settings.dependence == "joint"

    def names(self, members: Sequence[int]) -> str:
        return ", ".join(self.sources[number].name for number in members)

    def is_recorded(self, members: Sequence[int]) -> bool:
        return all(self.data[number].records for number in members)

    def _is_typical(self, members: tuple[int, ...]) -> bool:
        return all(each.typical_year for each in self._series(members))

    def _reaches_date(self, days: IntArray) -> bool:
        """Whether enough of these days lead up to the study's date. Without one, whether there are enough."""
        date, fewest = self.settings.date, self.settings.calibration.min_days
        if date is None:
            return len(days) > fewest
        age = day_number(date) - days[days < day_number(date)]
        return len(age) >= fewest and age[-1] <= NEAR_DAYS

    def _walked(self, recorded: Partition) -> tuple[int, ...]:
        days = {members: self._days(members) for members in recorded}

        def rank(own: tuple[int, ...]) -> tuple[bool, bool, int]:
            return self._reaches_date(days[own]), any(self.sources[n].weather_driven for n in own), len(days[own])

        def keeps_step(own: tuple[int, ...]) -> bool:
            alike = self._is_typical(own) == self._is_typical(lead) and rank(own)[0] == rank(lead)[0]
            return alike and np.isin(days[lead], days[own]).sum() >= MOST_DAYS * len(days[lead])

        lead = max(days, key=rank, default=())
        return tuple(sorted(number for own in days if keeps_step(own) for number in own))

    @functools.cached_property
    def joint_partition(self) -> Partition:
        """The groups that `group` keys name, and among the other sources those that their data implies."""
        keys = [source.group for source in self.sources]
        named = [tuple(n for n, own in enumerate(keys) if own == key) for key in set(keys) - {None}]
        natural = self._natural_partition([n for n, key in enumerate(keys) if key is None])
        return sorted(named + self._with_typical_year_paired(natural))

    def _natural_partition(self, numbers: Sequence[int]) -> Partition:
        """Sources whose records overlap in time, that name one quantile table, or that have the same members."""
        origins = [self._origin(number) for number in numbers]
        part = {origin: number for number, origin in enumerate(origins)}
        for first, second in itertools.combinations([each for each in part if isinstance(each, Records)], 2):
            if part[first] != part[second] and overlap(first, second, self.settings.timezone):
                part = {each: part[first] if own == part[second] else own for each, own in part.items()}
        own_parts = list(zip(numbers, map(part.get, origins), strict=True))
        return [tuple(n for n, own in own_parts if own == each) for each in dict.fromkeys(part.values())]

    def _with_typical_year_paired(self, parts: Partition) -> Partition:
        """A typical year joins the dated group with which it has most days, since they share their seasons."""
        recorded = [members for members in parts if self.is_recorded(members)]
        dated = [members for members in recorded if not self._is_typical(members)]
        for typical in filter(self._is_typical, recorded):
            pairs = {own: tuple(sorted(own + typical)) for own in dated if own in parts}
            days = {own: self._days(both) for own, both in pairs.items()}
            if usable := [own for own in pairs if self._reaches_date(days[own])]:
                best = max(usable, key=lambda own: len(days[own]))
                parts = [*(own for own in parts if own not in (best, typical)), pairs[best]]
        return parts

    def _origin(self, number: int) -> object:
        records, outlook = self.data[number].records, self.data[number].outlook
        if isinstance(outlook, Ensemble):
            return frozenset(outlook.values.columns)
        return records or (self.data[number].table if outlook and outlook.shared else number)

    def group(self, members: tuple[int, ...]) -> Group:
        data = tuple(self.data[number] for number in members)
        outlooks = [each.outlook for each in data if not each.records]
        tables = tuple(each for each in outlooks if isinstance(each, Quantiles))
        ensembles = tuple(each for each in outlooks if isinstance(each, Ensemble))
        with located(f"[[source]] {self.names(members)}"):
            if not outlooks:
                return self.record_group(members)
            if len(tables) == len(members):
                return QuantileGroup(members, tables)
            if len(ensembles) == len(members) and len({self._origin(number) for number in members}) == 1:
                return EnsembleGroup(members, ensembles)
            raise InputError(
                "one 'group' must be all records, all distributions, or all ensembles with the same members. "
                "Give them different groups."
            )

    def record_group(self, members: tuple[int, ...]) -> RecordGroup:
        data, series = tuple(self.data[number] for number in members), self._series(members)
        places = tuple(series.index(each.records) for each in data)
        if not any(self._timeline(members).kept_share):
            raise InputError(
                "their records have no moment that is common to all. Use 'group' to say which are drawn together: "
                "sources in one group must overlap in time."
            )
        return RecordGroup(members, data, places, self._timeline(members), bool(set(members) & set(self.walked)))

    def _series(self, members: tuple[int, ...]) -> tuple[Records, ...]:
        """The distinct records of these sources."""
        return tuple(dict.fromkeys(filter(None, (self.data[number].records for number in members))))

    def _timeline(self, members: tuple[int, ...]) -> Timeline:
        if (series := self._series(members)) not in self._timelines:
            self._timelines[series] = common_timeline(series, self.settings)
        return self._timelines[series]

    def _days(self, members: tuple[int, ...]) -> IntArray:
        with located(f"[[source]] {self.names(members)}"):
            return np.unique(self._timeline(members).day)
