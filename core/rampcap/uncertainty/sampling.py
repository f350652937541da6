"""Drawing the sources' injections in one slot, evenly, by scrambled Sobol' points."""

import functools
import math
from collections.abc import Callable, Sequence

import attrs
import numpy as np

from rampcap.microgrid.assembly import Microgrid
from rampcap.model.arrays import FloatArray, IntArray
from rampcap.uncertainty.groups import Pool


@attrs.frozen(eq=False)
class PowerPool:
    """A pool's rows as injections, (rows, members), in order of their sum so that even points spread evenly."""

    members: tuple[int, ...]
    power_mw: FloatArray
    day: IntArray | None

    @classmethod
    def of(cls, pool: Pool, microgrid: Microgrid) -> "PowerPool":
        power_mw = pool_power_mw(pool, microgrid)
        order = np.argsort(power_mw.sum(axis=1), kind="stable")
        return cls(pool.members, power_mw[order], None if pool.day is None else pool.day[order])

    def on_days(self, days: IntArray) -> "PowerPool":
        if self.day is None:
            return self
        kept = np.isin(self.day, days)
        return PowerPool(self.members, self.power_mw[kept], self.day[kept])


def pool_power_mw(pool: Pool, microgrid: Microgrid) -> FloatArray:
    """(rows, members), in the pool's own order."""
    columns = zip(pool.members, pool.inputs.T, strict=True)
    return np.column_stack([microgrid.source_power_mw(number, values) for number, values in columns])


@attrs.frozen(eq=False, slots=False)
class SlotInputs:
    """The `Inputs` of one slot. A point is one row from each pool that varies."""

    names: tuple[str, ...]
    pools: tuple[PowerPool, ...]
    samples: int
    rng: np.random.Generator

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
    def combinations(self) -> int:
        return math.prod(len(pool.power_mw) for pool in self.varying)

    def with_stream(self, rng: np.random.Generator) -> "SlotInputs":
        other = attrs.evolve(self, rng=rng)
        other.__dict__.update(varying=self.varying, marginals=self.marginals)
        return other

    def draw(self, count: int) -> FloatArray:
        return self.power_mw(self.row_sequence()(count))

    def row_sequence(self) -> Callable[[int], IntArray]:
        """A function that gives the next so many points of a new sequence, as rows (points, varying pools)."""
        from scipy.stats import qmc  # takes half a second to import

        sizes = np.array([len(pool.power_mw) for pool in self.varying], dtype=np.int64)
        engine = qmc.Sobol(max(len(sizes), 1), rng=self.rng)

        def next_rows(count: int) -> IntArray:
            # In two calls, since scipy warns when a first call is not for a power of two.
            levels = np.concatenate([engine.random(min(count, 1)), engine.random(max(count - 1, 0))])
            rows: IntArray = (levels[:, : len(sizes)] * sizes).astype(np.int32)
            return rows

        return next_rows

    def all_rows(self) -> IntArray:
        sizes = [len(pool.power_mw) for pool in self.varying]
        return np.indices(sizes).reshape(len(sizes), self.combinations).T

    def power_mw(self, rows: IntArray) -> FloatArray:
        power_mw = np.empty((len(rows), len(self.names)), order="F")
        for pool in self.pools:
            chosen = rows[:, self.varying.index(pool)] if pool in self.varying else 0
            for column, number in enumerate(pool.members):
                power_mw[:, number] = pool.power_mw[:, column][chosen]
        return power_mw


def slot_inputs(microgrid: Microgrid, pools: Sequence[Pool], samples: int, rng: np.random.Generator) -> SlotInputs:
    names = tuple(source.name for source in microgrid.sources)
    return SlotInputs(names, tuple(PowerPool.of(pool, microgrid) for pool in pools), samples, rng)


class Sample:
    """The scenarios that a slot's figures are read from. Where there are few combinations, it is all of them."""

    def __init__(self, inputs: SlotInputs, most_combinations: int | None = None) -> None:
        self.inputs = inputs
        self.complete = inputs.combinations <= (inputs.samples if most_combinations is None else most_combinations)
        self._next_rows = inputs.row_sequence()
        self._rows = inputs.all_rows() if self.complete else self._next_rows(inputs.samples)
        self.first_size = len(self._rows)

    def rows(self, size: int) -> IntArray:
        """The first so many points; those already drawn stay as they are."""
        if size > len(self._rows):
            self._rows = np.concatenate([self._rows, self._next_rows(size - len(self._rows))])
        return self._rows[:size]

    def power_mw(self, points: IntArray) -> FloatArray:
        return self.inputs.power_mw(self.rows(int(points.max(initial=-1)) + 1)[points])

    def days(self, size: int) -> list[IntArray]:
        """For each pool of records, the day that each point was drawn from."""
        rows = self.rows(size)
        return [pool.day[rows[:, n]] for n, pool in enumerate(self.inputs.varying) if pool.day is not None]
