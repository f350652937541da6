"""One slot of each recorded day, for a forecast from the latest days and for the backtest."""

from collections.abc import Sequence

import attrs
import numpy as np

from rampcap.model.arrays import FloatArray, IntArray
from rampcap.model.slots import stream
from rampcap.uncertainty.outages import Outages
from rampcap.uncertainty.sampling import Drawing, PowerPool, SlotInputs
from rampcap.uncertainty.seasons import rows_standing_for

DRAWS_A_DAY = 32


@attrs.frozen(eq=False, kw_only=True)
class Walk:
    """Every draw belongs to one day and is taken in the order of the days, so later records change nothing earlier.

    Attributes:
        days: Rising.
        power_mw: (days, 1 + DRAWS_A_DAY, sources). Scenario 0 of a day is what happened. The rest stand for that
            day in later days' figures.
        apart: The walked groups, if the study draws them apart. Else empty.
        followers: The members of each group whose records are of other days.
        undated: The distributions and ensembles.
        drawing, drawing_together: The study's sampler, and the one that draws a day's sources as they were recorded.
    """

    slot: str
    names: tuple[str, ...]
    days: IntArray
    power_mw: FloatArray
    apart: Sequence[PowerPool]
    followers: Sequence[tuple[int, ...]]
    undated: Sequence[PowerPool]
    drawing: Drawing
    drawing_together: Drawing
    outages: Outages
    samples: int
    seed: int

    def window(self, days: int) -> slice:
        """The latest so many."""
        return slice(max(len(self.days) - days, 0), len(self.days))

    def inputs(self, days: slice, *, together: bool = False) -> SlotInputs:
        """The distribution that these days give: as the study draws it, or with all sources of a day `together`."""
        if together or not self.apart:
            pools = [self._drawn(days, tuple(range(len(self.names))))]
        else:
            walked = [pool.on_days(self.days[days]) for pool in self.apart]
            pools = [*walked, *(self._drawn(days, members) for members in self.followers), *self.undated]
        rng = stream(self.seed, self.slot, f"days {days.start} to {days.stop}")
        drawing = self.drawing_together if together else self.drawing
        return SlotInputs(self.names, tuple(pools), self.samples, rng, drawing, self.outages)

    def _drawn(self, days: slice, members: tuple[int, ...]) -> PowerPool:
        power_mw = self.power_mw[days, 1:][..., members].reshape(-1, len(members))
        return PowerPool.of(members, power_mw, np.repeat(self.days[days], DRAWS_A_DAY))


def daily_scenarios(
    days: IntArray, dated: Sequence[PowerPool], undated: Sequence[PowerPool], rng: np.random.Generator
) -> FloatArray:
    """`Walk.power_mw`, as a Latin hypercube for each day."""
    pools = [*dated, *undated]
    order, level = np.moveaxis(rng.random((len(days), 1 + DRAWS_A_DAY, len(pools), 2)), -1, 0)
    level[:, 1:] = (order[:, 1:].argsort(axis=1) + level[:, 1:]) / DRAWS_A_DAY
    power_mw = np.empty((*level.shape[:2], sum(len(pool.members) for pool in pools)))
    for number, pool in enumerate(pools):
        rows = np.arange(len(pool.power_mw))
        first, end = np.zeros_like(days), np.full_like(days, len(rows))
        if number < len(dated) and pool.day is not None:
            rows = np.argsort(pool.day, kind="stable")
            first, end = rows_standing_for(days, pool.day[rows])
        drawn = first[:, None] + (level[..., number] * (end - first)[:, None]).astype(int)
        power_mw[..., pool.members] = pool.power_mw[rows[drawn]]
    return power_mw
