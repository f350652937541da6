"""Drawing the sources' injections in one slot: the sampler gives levels, and each picks a row of a pool."""

import functools
import math
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rampcap.model.arrays import FloatArray, IntArray
from rampcap.model.contracts import Sampler
from rampcap.model.data import SampleSpace
from rampcap.model.errors import InputError, located
from rampcap.registry.boundary import Choice
from rampcap.uncertainty.outages import Outages

MOST_VALUES = 2**24
"""The most points × sources that a step holds at once. Larger samples are worked through in batches."""
BATCH = 32_768


@attrs.frozen(eq=False)
class PowerPool:
    """A pool's rows as injections, (rows, members), in order of their sum so that even points spread evenly."""

    members: tuple[int, ...]
    power_mw: FloatArray
    day: IntArray | None

    @classmethod
    def of(cls, members: tuple[int, ...], power_mw: FloatArray, day: IntArray | None) -> "PowerPool":
        order = np.argsort(power_mw.sum(axis=1), kind="stable")
        return cls(members, power_mw[order], None if day is None else day[order])

    def on_days(self, days: IntArray) -> "PowerPool":
        if self.day is None:
            return self
        kept = np.isin(self.day, days)
        return PowerPool(self.members, self.power_mw[kept], self.day[kept])

    def split(self) -> list["PowerPool"]:
        return [PowerPool.of((n,), self.power_mw[:, [k]], self.day) for k, n in enumerate(self.members)]


@attrs.frozen(eq=False)
class Drawing:
    """A sampler, and what it is told of the study.

    Attributes:
        joint: Whether the study's `dependence` is "joint".
        loads: The sources whose injection falls as their level rises. Only a sampler that couples needs to know.
    """

    sampler: Choice[Sampler]
    joint: bool = True
    loads: tuple[int, ...] = ()

    def levels(
        self, names: tuple[str, ...], rng: np.random.Generator, records: tuple[pd.DataFrame, ...]
    ) -> Callable[[int], FloatArray]:
        """The sampler's sequence, held to its contract."""
        sampler = self.sampler
        with located(f"[sampler] '{sampler.name}'"), sampler.blamed():
            sequence = sampler.plugin.sequence(SampleSpace(names=names, rng=rng, joint=self.joint, records=records))

        def checked(count: int) -> FloatArray:
            with sampler.blamed():
                levels = sampler.checked("its levels", sequence(count), (count, len(names)), finite=False)
            if not 0 <= levels.min() <= levels.max() <= 1:
                raise sampler.fault("returned levels that are not from 0 to 1")
            return levels

        return checked


@attrs.frozen(eq=False, slots=False, repr=False)
class SlotInputs:
    """The `Inputs` of one slot. A point is one row from each pool that varies."""

    names: tuple[str, ...]
    pools: tuple[PowerPool, ...]
    samples: int
    rng: np.random.Generator
    drawing: Drawing
    outages: Outages = attrs.field(factory=Outages)
    level: float = 0.05

    def __repr__(self) -> str:
        return f"<Inputs of {', '.join(self.names)}, drawn by {self.drawing.sampler.name}>"

    @property
    def coupled(self) -> bool:
        return self.drawing.sampler.traits.couples

    @functools.cached_property
    def dimensions(self) -> list[PowerPool]:
        """The pools, or each source alone where the sampler ties them together."""
        return [each for pool in self.pools for each in (pool.split() if self.coupled else [pool])]

    @functools.cached_property
    def varying(self) -> list[PowerPool]:
        """Widest first, since the first dimensions of a Sobol' sequence are the most even."""
        varying = [pool for pool in self.dimensions if (pool.power_mw != pool.power_mw[0]).any()]
        return sorted(varying, key=lambda pool: -pool.power_mw.var(axis=0).sum())

    @functools.cached_property
    def marginals(self) -> tuple[FloatArray, ...]:
        columns = {n: pool.power_mw[:, k] for pool in self.pools for k, n in enumerate(pool.members)}
        ordered = (columns[number] for number in range(len(self.names)))
        return tuple(own.copy() if (own[:-1] <= own[1:]).all() else np.sort(own) for own in ordered)

    @property
    def mean_mw(self) -> FloatArray:
        return np.array([values[0] if values[0] == values[-1] else values.mean() for values in self.marginals])

    @property
    def independent(self) -> bool:
        return not self.coupled and all(len(pool.members) == 1 for pool in self.varying)

    @property
    def days(self) -> int | None:
        """The fewest days behind any pool of records."""
        return min((len(np.unique(pool.day)) for pool in self.pools if pool.day is not None), default=None)

    @property
    def distinct_rows(self) -> list[IntArray]:
        """Each varying pool's rows. A unit's availability has just two, which `Outages.weights` weighs."""
        outages = {(column,) for column in self.outages.columns}
        sizes = [(len(pool.power_mw), pool.members in outages) for pool in self.varying]
        return [np.array([0, size - 1]) if is_outage else np.arange(size) for size, is_outage in sizes]

    @property
    def most_points(self) -> int:
        """How many points may be held at once."""
        return MOST_VALUES // max(len(self.names), 1)

    def with_stream(
        self, rng: np.random.Generator, samples: int | None = None, level: float | None = None
    ) -> "SlotInputs":
        other = attrs.evolve(self, rng=rng, samples=samples or self.samples, level=level or self.level)
        other.__dict__.update(dimensions=self.dimensions, varying=self.varying, marginals=self.marginals)
        return other

    def draw(self, count: int) -> FloatArray:
        if count > 16 * self.most_points:
            raise InputError(
                f"{count:,} points of {len(self.names)} sources would take {8e-9 * count * len(self.names):.1f} GB "
                f"at once. Lower its number of samples to {16 * self.most_points:,} or fewer."
            )
        return self.power_mw(self.row_sequence()(count))

    def row_sequence(self) -> Callable[[int], IntArray]:
        """A function that gives the next so many points of a new sequence, as rows (points, varying pools)."""
        sizes = np.array([len(pool.power_mw) for pool in self.varying], dtype=np.int64)
        names = tuple(self.names[pool.members[0]] for pool in self.varying)
        if not names:
            return lambda count: np.empty((count, 0), dtype=np.uint8)
        levels = self._coupled_levels() if self.coupled else self.drawing.levels(names, self.rng, ())

        def next_rows(count: int) -> IntArray:
            rows = np.empty((count, len(sizes)), dtype=np.min_scalar_type(sizes.max()), order="F")
            for first in range(0, count, BATCH):
                part = rows[first : first + BATCH]
                part[:] = levels(len(part)) * sizes
            np.minimum(rows, (sizes - 1).astype(rows.dtype), out=rows)  # a level of 1
            return rows

        return next_rows

    def _coupled_levels(self) -> Callable[[int], FloatArray]:
        """The sampler sees a load by its demand, and no unit's failure, which stays independent of all else."""
        numbers = np.array([pool.members[0] for pool in self.varying])
        is_load, is_source = np.isin(numbers, self.drawing.loads), ~np.isin(numbers, self.outages.columns)
        sign = {n: -1 if n in self.drawing.loads else 1 for n in numbers[is_source].tolist()}
        records = tuple(
            pd.DataFrame(
                {self.names[n]: sign[n] * pool.power_mw[:, k] for k, n in enumerate(pool.members) if n in sign}
            )
            for pool in self.pools
            if len(sign.keys() & pool.members) > 1
        )
        coupled = self.drawing.levels(tuple(self.names[n] for n in sign), self.rng, records) if sign else None

        def next_levels(count: int) -> FloatArray:
            levels = self.rng.random((count, len(numbers)))
            if coupled:
                levels[:, is_source] = coupled(count)
            return np.where(is_load, 1 - levels, levels)

        return next_levels

    def power_mw(self, rows: IntArray) -> FloatArray:
        power_mw = np.empty((len(rows), len(self.names)), order="F")
        chosen = dict(zip(self.varying, rows.T, strict=True))
        for pool in self.dimensions:
            own = pool.power_mw.take(chosen.get(pool, 0), axis=0)
            power_mw[:, pool.members if len(pool.members) > 1 else slice(pool.members[0], pool.members[0] + 1)] = own
        return power_mw


class Sample:
    """The scenarios that a slot's figures are read from.

    Attributes:
        complete: It holds every combination, as it does where there are at most `most_combinations` and the
            sampler `enumerates`.
        rows: (points, varying pools).
    """

    def __init__(self, inputs: SlotInputs, most_combinations: int | None = None) -> None:
        distinct, most = inputs.distinct_rows, inputs.samples if most_combinations is None else most_combinations
        most = most if inputs.drawing.sampler.traits.enumerates and not inputs.coupled else min(most, 1)
        self.inputs, self.complete = inputs, math.prod(map(len, distinct)) <= most
        if self.complete:
            self.rows: IntArray = np.zeros((1, 0), dtype=np.int64)
            for own in distinct:
                self.rows = np.column_stack([self.rows.repeat(len(own), axis=0), np.tile(own, len(self.rows))])
        else:
            self.next_rows = inputs.row_sequence()
            self.rows = self.next_rows(inputs.samples)

    def __len__(self) -> int:
        return len(self.rows)

    def power_mw(self, points: IntArray | slice = slice(None)) -> FloatArray:
        return self.inputs.power_mw(self.rows[points])

    def map(self, function: Callable[[FloatArray], NDArray[Any]]) -> NDArray[Any]:
        """The function of every point's injections, worked out in batches."""
        return np.concatenate([function(self.power_mw(slice(n, n + BATCH))) for n in range(0, len(self), BATCH)])

    @functools.cached_property
    def weight(self) -> FloatArray | None:
        outages = self.inputs.outages
        return outages.weights(self.map(outages.answers)) if outages.columns else None

    @functools.cached_property
    def days(self) -> list[IntArray]:
        """For each pool of records, the day that each point was drawn from."""
        return [pool.day[self.rows[:, n]] for n, pool in enumerate(self.inputs.varying) if pool.day is not None]
