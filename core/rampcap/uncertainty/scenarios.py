"""From the sources' data to what is drawn: one slot's injections, one slot day after day, or whole days."""

import contextlib
import functools
from collections.abc import Callable, Iterator, Sequence

import attrs
import numpy as np

from rampcap.config.settings import Settings
from rampcap.model.arrays import BoolArray, FloatArray, IntArray
from rampcap.model.contracts import Sampler
from rampcap.model.errors import InputError, located
from rampcap.model.slots import stream
from rampcap.registry.boundary import Choice
from rampcap.uncertainty.days import DaySample, GroupDays, draw_days, group_days
from rampcap.uncertainty.dependence import Dependence
from rampcap.uncertainty.groups import Group, Pool, RecordGroup
from rampcap.uncertainty.outages import Outages
from rampcap.uncertainty.past_days import PastDays
from rampcap.uncertainty.sampling import Drawing, PowerPool, SlotInputs
from rampcap.uncertainty.seasons import day_number, days_before
from rampcap.uncertainty.walk import Walk, daily_scenarios


@attrs.frozen(eq=False, slots=False)
class Uncertainty(Dependence):
    """The sources' data, and how it is drawn.

    Attributes:
        source_power_mw: Gives a source's injections, from its number and its inputs.
        plain_sampler: The study's, or the default where that couples the sources. It keeps each group as recorded.
    """

    source_power_mw: Callable[[int, FloatArray], FloatArray] = attrs.field(kw_only=True)
    outages: Outages = attrs.field(kw_only=True)
    sampler: Choice[Sampler] = attrs.field(kw_only=True)
    plain_sampler: Choice[Sampler] = attrs.field(kw_only=True)

    @property
    def groups_are_joint(self) -> bool:
        """A sampler that couples is shown the records that belong together, whatever the study's `dependence`."""
        return super().groups_are_joint or self.sampler.traits.couples

    @functools.cached_property
    def drawing(self) -> Drawing:
        loads = filter(self._is_load, range(len(self.sources))) if self.sampler.traits.couples else ()
        return Drawing(self.sampler, self.settings.dependence == "joint", tuple(loads))

    def _is_load(self, number: int) -> bool:
        """Whether it injects less for more of a power or a factor, or only ever draws for any other input."""
        if (source := self.sources[number]).weather_driven:
            return False
        power_mw = self.source_power_mw(number, np.sort(self.data[number].typical_inputs(None)))
        return bool(
            power_mw[-1] < power_mw[0] if source.quantity == "power" or source.scales_loads else power_mw.max() <= 0
        )

    def refuse_coupled_walk(self) -> None:
        """What happened on a day would be drawn without the sampler's ties, and the figures be scored on that."""
        others = sorted({*range(len(self.sources))} - {*self.walked, *self.outages.columns})
        if self.sampler.traits.couples and others:
            raise InputError(
                f"[sampler]: a date or a backtest scores '{self.sampler.name}' on what happened together, and there "
                f"are no records of the same days for {self.names(others)}. Add them, or leave out [sampler]."
            )

    @property
    def without_days(self) -> str:
        """The names of the sources whose data does not say how one slot follows another."""
        return self.names([n for n, data in enumerate(self.data) if not (data.has_days or n in self.outages.columns)])

    @property
    def is_calibrated(self) -> bool:
        """Past hits and misses of a figure from records say nothing about somebody else's forecast."""
        return bool(self.settings.date and self.walked) and not any(source.forecast for source in self.sources)

    def power_mw(self, members: tuple[int, ...], inputs: FloatArray) -> FloatArray:
        """These sources' injections, for their inputs along the last axis."""
        columns = zip(members, inputs.reshape(-1, len(members)).T, strict=True)
        return np.column_stack([self.source_power_mw(*column) for column in columns]).reshape(inputs.shape)

    def pools(self, slot: str, groups: Sequence[Group] | None = None) -> list[Pool]:
        pools = []
        for group in self.groups if groups is None else groups:
            with located(f"[[source]] {self.names(group.members)}"):
                pools.append(group.pool(slot, self.settings))
        return pools

    def inputs(self, slot: str) -> SlotInputs:
        """What a slot is drawn from."""
        return self._latest(slot) if self.is_calibrated else self._inputs(slot, self.groups, self.drawing)

    def closer_inputs(self, slot: str) -> Iterator[SlotInputs]:
        """Ways to draw a slot that keep more of how the sources move together than the study's own.

        These are joint draws, where it does without them; and all records by one day, or by its season.
        """
        partition, forecast = self.joint_partition, any(source.forecast for source in self.sources)
        with contextlib.suppress(InputError):  # the records cannot be drawn so, and show no correlation
            if self.is_calibrated:
                if self.walk(slot).apart:
                    yield self._latest(slot, together=True)
                return
            if len(partition) < (len(self.sources) if self.sampler.traits.couples else len(self.groups)):
                yield self._inputs(slot, [self.group(members) for members in partition], Drawing(self.plain_sampler))
            if sum(map(self.is_recorded, partition)) > 1 and not forecast:
                yield self._latest(slot, together=True)

    def _latest(self, slot: str, *, together: bool = False) -> SlotInputs:
        walk, settings = self.walk(slot), self.settings
        days = walk.window(settings.calibration.window_days if settings.date else len(walk.days))
        return walk.inputs(days, together=together)

    def _inputs(self, slot: str, groups: Sequence[Group], drawing: Drawing) -> SlotInputs:
        names, pools = tuple(source.name for source in self.sources), tuple(map(self._in_mw, self.pools(slot, groups)))
        rng = stream(self.settings.seed, slot, "inputs")
        return SlotInputs(
            names, pools, self.settings.samples, rng, drawing, self.outages, 1 - self.settings.confidences[0]
        )

    def _in_mw(self, pool: Pool) -> PowerPool:
        return PowerPool.of(pool.members, self.power_mw(pool.members, pool.inputs), pool.day)

    def walk(self, slot: str) -> Walk:
        """The slot on each recorded day before the study's date, or on all of them."""
        settings, fewest = self.settings, self.settings.calibration.min_days
        if not self.walked:
            raise InputError("no source has records, so there are no days to walk through. Give one a dated series.")

        def recorded(group: RecordGroup) -> PowerPool:
            with located(f"[[source]] {self.names(group.members)}"):
                pool = self._in_mw(group.recorded(slot, settings))
                assert pool.day is not None
                if settings.date and (
                    group.walked or (np.unique(pool.day) < day_number(settings.date)).sum() >= fewest
                ):
                    return pool.on_days(days_before(pool.day, settings.date, fewest))
                return pool

        reality = recorded(self.record_group(self.walked))
        days = np.unique(np.asarray(reality.day))
        if not settings.date and len(days) <= fewest:
            raise InputError(
                f"[[source]] {self.names(self.walked)}: the slot {slot} has records on {len(days)} days, and the first "
                f"forecast needs {fewest} earlier ones. Add records, or lower 'calibration.min_days'."
            )
        groups = [group for group in self.groups if isinstance(group, RecordGroup)]
        walked, followers = [each for each in groups if each.walked], [recorded(g) for g in groups if not g.walked]
        undated = [self._in_mw(pool) for pool in self.pools(slot, [g for g in self.groups if g not in groups])]
        as_recorded = settings.dependence == "joint" and len(walked) == 1 and not self.sampler.traits.couples
        return Walk(
            slot=slot,
            names=tuple(source.name for source in self.sources),
            days=days,
            power_mw=daily_scenarios(days, [reality, *followers], undated, stream(settings.seed, slot, "days")),
            apart=[] if as_recorded else list(map(recorded, walked)),
            followers=[pool.members for pool in followers],
            undated=undated,
            drawing=self.drawing,
            drawing_together=Drawing(self.plain_sampler),
            outages=self.outages,
            samples=settings.samples,
            seed=settings.seed,
        )

    def _group_days(self, group: Group, settings: Settings) -> GroupDays:
        with located(f"[[source]] {self.names(group.members)}"):
            return group_days(group, settings, functools.partial(self.power_mw, group.members))

    @functools.cached_property
    def whole_days(self) -> list[GroupDays]:
        found = [self._group_days(group, self.settings) for group in self.groups]
        if broken := next((each for each in found if each.refusal), None):
            raise InputError(f"[[source]] {self.names(broken.members)}: {broken.refusal}")
        return found

    @functools.cached_property
    def _all_whole_days(self) -> list[GroupDays]:
        undated = attrs.evolve(self.settings, date=None)
        return [self._group_days(group, undated) for group in self.groups] if self.settings.date else self.whole_days

    def past_days(self, draws: int) -> PastDays:
        """The whole recorded days before the study's date, or all of them."""
        refuse_coupled_days(self.sampler)
        settings, groups = self.settings, self._all_whole_days
        walked = [number for number, group in enumerate(self.groups) if isinstance(group, RecordGroup) and group.walked]
        days = functools.reduce(np.intersect1d, [np.asarray(groups[n].date) for n in walked] or [np.zeros(0, int)])
        days = days[days < day_number(settings.date)] if settings.date else days
        if len(days) <= (fewest := settings.calibration.min_days):
            raise InputError(
                f"there are {len(days)} whole days to walk through, and the first forecast needs {fewest} earlier "
                "ones. Add records, or lower 'calibration.min_days'."
            )
        return PastDays(
            groups=groups,
            walked=walked,
            days=days,
            outages=self.outages,
            slots=len(settings.all_slots),
            draws=draws,
            window_days=settings.calibration.window_days,
            seed=settings.seed,
        )

    def day_sample(
        self, count: int, purpose: str, *, steady: bool, seen: Callable[[IntArray], BoolArray] | None = None
    ) -> DaySample:
        """At most so many whole days, on the stream of this purpose. `seen` says which recorded days may be drawn."""
        refuse_coupled_days(self.sampler)
        groups = [each.where(seen) for each in self.whole_days] if seen else self.whole_days
        if not all(len(each.power_mw) for each in groups):
            raise InputError("there are too few whole days to tune on some and score on others. Add records.")
        rng = stream(self.settings.seed, "00:00", purpose)
        blank = SlotInputs(tuple(source.name for source in self.sources), (), count, rng, self.drawing, self.outages)
        return draw_days(groups, len(self.settings.all_slots), blank, steady=steady)


def refuse_coupled_days(sampler: Choice[Sampler]) -> None:
    if sampler.traits.couples:
        raise InputError(
            f"[sampler]: '{sampler.name}' ties the sources together at one moment and says nothing of the next, but "
            "an [offer] and carried charge need whole days. Leave out one or the other."
        )
