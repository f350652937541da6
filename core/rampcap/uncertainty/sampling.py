"""Drawing the sources' injections in one slot, evenly, by scrambled Sobol' points."""

import functools
import math
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from rampcap.model.arrays import FloatArray, IntArray
from rampcap.model.errors import InputError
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


@attrs.frozen(eq=False, slots=False)
class SlotInputs:
    """The `Inputs` of one slot. A point is one row from each pool that varies."""

    names: tuple[str, ...]
    pools: tuple[PowerPool, ...]
    samples: int
    rng: np.random.Generator
    outages: Outages = attrs.field(factory=Outages)

    @functools.cached_property
    def varying(self) -> list[PowerPool]:
        """Widest first, since the first dimensions of a Sobol' sequence are the most even."""
        varying = [pool for pool in self.pools if (pool.power_mw != pool.power_mw[0]).any()]
        return sorted(varying, key=lambda pool: -pool.power_mw.var(axis=0).sum())

    @functools.cached_property
    def marginals(self) -> tuple[FloatArray, ...]:
        columns = {n: pool.power_mw[:, k] for pool in self.pools for k, n in enumerate(pool.members)}
        return tuple(np.sort(columns[number]) for number in range(len(self.names)))

    @property
    def mean_mw(self) -> FloatArray:
        return np.array([values[0] if values[0] == values[-1] else values.mean() for values in self.marginals])

    @property
    def independent(self) -> bool:
        return all(len(pool.members) == 1 for pool in self.varying)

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

    def with_stream(self, rng: np.random.Generator, samples: int | None = None) -> "SlotInputs":
        other = attrs.evolve(self, rng=rng, samples=samples or self.samples)
        other.__dict__.update(varying=self.varying, marginals=self.marginals)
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
        from scipy.stats import qmc  # takes half a second to import

        sizes = np.array([len(pool.power_mw) for pool in self.varying], dtype=np.int64)
        engine = qmc.Sobol(max(len(sizes), 1), rng=self.rng)

        def next_rows(count: int) -> IntArray:
            rows = np.empty((count, len(sizes)), dtype=np.min_scalar_type(sizes.max(initial=0)))
            # One point first, since scipy warns when a first call is not for a power of two.
            for part in np.split(rows, range(1, count, BATCH)):
                part[:] = engine.random(len(part))[:, : len(sizes)] * sizes
            return rows

        return next_rows

    def power_mw(self, rows: IntArray) -> FloatArray:
        power_mw = np.empty((len(rows), len(self.names)), order="F")
        chosen = dict(zip(self.varying, rows.T, strict=True))
        for pool in self.pools:
            power_mw[:, pool.members] = pool.power_mw.take(chosen.get(pool, 0), axis=0)
        return power_mw


class Sample:
    """The scenarios that a slot's figures are read from.

    Attributes:
        complete: It holds every combination, as it does where there are at most `most_combinations`.
        rows: (points, varying pools).
    """

    def __init__(self, inputs: SlotInputs, most_combinations: int | None = None) -> None:
        distinct, most = inputs.distinct_rows, inputs.samples if most_combinations is None else most_combinations
        self.inputs, self.complete = inputs, math.prod(map(len, distinct)) <= most
        if self.complete:
            self.rows = np.zeros((1, 0), dtype=np.int32)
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
