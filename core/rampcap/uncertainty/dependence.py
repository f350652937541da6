"""Which sources are drawn together."""

import calendar
import functools
import itertools
from collections.abc import Iterator, Sequence

import attrs
import numpy as np
from scipy.sparse.csgraph import connected_components

from rampcap.config.settings import Settings
from rampcap.config.sources import PlacedSource
from rampcap.model.data import Ensemble, Quantiles, Records
from rampcap.model.errors import InputError, located
from rampcap.uncertainty.groups import EnsembleGroup, Group, Pool, QuantileGroup, RecordGroup
from rampcap.uncertainty.reading import SourceData
from rampcap.uncertainty.timeline import Timeline, common_timeline, overlap

Partition = list[tuple[int, ...]]
MOST_DAYS = 0.75
FEWEST_DAYS_A_MONTH = 4


@attrs.frozen(eq=False, slots=False)
class Uncertainty:
    """The sources' data. Groups are independent of each other.

    Attributes:
        walked: The sources whose days a backtest walks through and a date selects from: the weather's group if there
            is one, else the longest, and any other that has most of its days.
    """

    sources: tuple[PlacedSource, ...]
    data: tuple[SourceData, ...]
    settings: Settings
    groups: tuple[Group, ...] = attrs.field(init=False)
    walked: tuple[int, ...] = attrs.field(init=False)
    _timelines: dict[tuple[Records, ...], Timeline] = attrs.field(init=False, factory=dict)

    def __attrs_post_init__(self) -> None:
        alone: Partition = [(number,) for number in range(len(self.sources))]
        partition = self.joint_partition if self.settings.dependence == "joint" else alone
        recorded = [members for members in partition if all(self.data[number].records for number in members)]
        object.__setattr__(self, "walked", self._walked(recorded))
        object.__setattr__(self, "groups", tuple(self.group(members) for members in partition))

    def _walked(self, recorded: Partition) -> tuple[int, ...]:
        days = {}
        for members in recorded:
            with located(f"[[source]] {self.names(members)}"):
                days[members] = np.unique(self._timeline(members).day)
        if not days:
            return ()
        lead = max(days, key=lambda own: (any(self.sources[n].weather_driven for n in own), len(days[own])))

        def keeps_step(own: tuple[int, ...]) -> bool:
            first, second = (self.data[members[0]].records for members in (lead, own))
            alike = first is not None and second is not None and first.typical_year == second.typical_year
            return alike and np.isin(days[lead], days[own]).sum() >= MOST_DAYS * len(days[lead])

        return tuple(sorted(number for own in days if keeps_step(own) for number in own))

    def names(self, members: Sequence[int]) -> str:
        return ", ".join(self.sources[number].name for number in members)

    @property
    def without_days(self) -> str:
        """The names of the sources whose data does not say how one slot follows another."""
        return self.names([number for number, data in enumerate(self.data) if not data.has_days])

    def pools(self, slot: str, groups: Sequence[Group] | None = None) -> list[Pool]:
        pools = []
        for group in self.groups if groups is None else groups:
            with located(f"[[source]] {self.names(group.members)}"):
                pools.append(group.pool(slot, self.settings))
        return pools

    @functools.cached_property
    def joint_partition(self) -> Partition:
        """The groups that `group` keys name, and among the other sources those that their data implies."""
        keys = [source.group for source in self.sources]
        named = [tuple(n for n, own in enumerate(keys) if own == key) for key in set(keys) - {None}]
        return sorted(named + self._natural_partition([n for n, key in enumerate(keys) if key is None]))

    def _natural_partition(self, numbers: Sequence[int]) -> Partition:
        """Sources whose records overlap in time, that name one quantile table, or that have the same members."""
        origins = [self._origin(number) for number in numbers]
        distinct = list(dict.fromkeys(origins))
        linked = np.eye(len(distinct), dtype=bool)
        for (i, first), (j, second) in itertools.combinations(enumerate(distinct), 2):
            if isinstance(first, Records) and isinstance(second, Records):
                linked[i, j] = overlap(first, second, self.settings.timezone)
        count, part = connected_components(linked, directed=False) if distinct else (0, [])
        part_of = [part[distinct.index(origin)] for origin in origins]
        return [tuple(n for n, own in zip(numbers, part_of, strict=True) if own == each) for each in range(count)]

    def _origin(self, number: int) -> object:
        records, outlook = self.data[number].records, self.data[number].outlook
        if isinstance(outlook, Ensemble):
            return frozenset(outlook.values.columns)
        return records or (outlook if outlook and outlook.shared else number)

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
        return RecordGroup(members, data, places, self._timeline(members), bool(set(members) & set(self.walked)))

    def _series(self, members: tuple[int, ...]) -> tuple[Records, ...]:
        """The distinct records of these sources."""
        return tuple(dict.fromkeys(filter(None, (self.data[number].records for number in members))))

    def _timeline(self, members: tuple[int, ...]) -> Timeline:
        if (series := self._series(members)) not in self._timelines:
            self._timelines[series] = common_timeline(series, self.settings)
        if not any(self._timelines[series].kept_share):
            raise InputError(
                "their records have no moment that is common to all. Use 'group' to say which are drawn together: "
                "sources in one group must overlap in time."
            )
        return self._timelines[series]

    def warnings(self) -> list[str]:
        """What the user should know about the data and its grouping."""
        by_text: dict[str, list[int]] = {}
        for number in range(len(self.sources)):
            for text in self._source_warnings(number):
                by_text.setdefault(text, []).append(number)
        return [*(f"{self.names(numbers)}: {text}" for text, numbers in by_text.items()), *self._group_warnings()]

    def _source_warnings(self, number: int) -> Iterator[str]:
        data, miss = self.data[number], 1 - max(self.settings.confidences)
        for part in filter(None, (data.records, data.outlook)):
            yield from part.reading.warnings
        if data.records and self.sources[number].quantity == "power":
            demand_mw = data.scale * data.records.values.to_numpy(float)[:: 1 + len(data.records.values) // 10_007]
            demand_mw = demand_mw[demand_mw != 0]
            cut = np.abs(self.sources[number].power_mw(demand_mw)) < 0.5 * np.abs(demand_mw)
            if cut.sum() > 0.25 * len(cut):
                yield f"{cut.mean():.0%} of the records lie far outside its range. Check their 'unit' and sign."
        if isinstance(data.outlook, Quantiles):
            low, high = data.outlook.known_levels
            if max(low, 1 - high) > miss + 1e-9:
                yield f"the quantiles span only {low:g} to {high:g}, so the firm figure rests on extrapolated tails."
        if data.outlook and not data.records and (self.settings.months or self.settings.weekdays):
            yield "'months' and 'weekdays' select records, and leave a distribution or an ensemble as it is."
        if data.records and data.records.typical_year and self.settings.date and number in self.walked:
            yield "a typical year gives the date's season, and knows nothing of that year's own weather."
        if data.records and data.records.typical_year and self.settings.weekdays:
            yield "a typical year has no weekdays, so 'weekdays' only thins it out."
        if self.sources[number].group is not None and self.settings.dependence == "independent":
            yield "'group' has no effect under dependence = \"independent\"."

    def _group_warnings(self) -> Iterator[str]:
        weather = []
        for group in self.groups:
            if driven := [number for number in group.members if self.sources[number].weather_driven]:
                weather.append(self.names(driven))
            if isinstance(group, RecordGroup):
                yield from self._season_warnings(group)
                kept = [group.timeline.kept_share[series] for series in group.series]
                if cut := [number for number, share in zip(group.members, kept, strict=True) if share < MOST_DAYS]:
                    yield (
                        f"{self.names(cut)}: drawing them together with the rest of their group keeps as little as "
                        f"{min(kept):.0%} of their days. Give them a 'group' of their own to use the whole record."
                    )
        if self.settings.dependence == "joint" and len(weather) > 1:
            yield (
                f"These weather-driven sources are drawn independently of each other: {' | '.join(weather)}. If they "
                "share their weather, the firm figure may be too high. Give them records of the same period."
            )
        zones = {str(each.records.values.index.tz) for each in self.data if each.records}
        if self.settings.timezone is None and len(zones) > 1:
            clocks = ", ".join(sorted("as written" if zone == "None" else zone for zone in zones))
            yield (
                f"The records are on different clocks ({clocks}). Each group is slotted on its first source's; "
                "set 'timezone' to put them all on one."
            )

    def _season_warnings(self, group: RecordGroup) -> Iterator[str]:
        """A forecast for a date is meant to rest on one season."""
        if self.settings.date and group.walked:
            return
        wanted = {self.settings.date.month} if self.settings.date else set(self.settings.month_numbers)
        months = np.unique(group.timeline.day).astype("datetime64[D]").astype("datetime64[M]").astype(np.int64) % 12 + 1
        missing = sorted(month for month in wanted if np.count_nonzero(months == month) < FEWEST_DAYS_A_MONTH)
        if len(missing) > len(wanted) / 4:
            names = ", ".join(calendar.month_abbr[month] for month in missing)
            yield (
                f"{self.names(group.members)}: the records have next to nothing of {names}, so the figures do not hold "
                "then, nor does their interval allow for it. Add records, or name the season in 'months'."
            )
