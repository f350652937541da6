"""Whole recorded days in their order, for the track record of what was planned or offered for them."""

from collections.abc import Sequence

import attrs
import numpy as np

from rampcap.model.arrays import FloatArray, IntArray
from rampcap.model.slots import stream
from rampcap.uncertainty.days import DaySample, GroupDays
from rampcap.uncertainty.outages import Outages
from rampcap.uncertainty.seasons import rows_standing_for


@attrs.frozen(eq=False, kw_only=True)
class PastDays:
    """Each day has some courses. The first is what happened, and the others stand for it in later days' figures.

    What has no record of the day, such as a distribution or a unit's failure, is drawn anew for each course. Every
    draw is from the day's own random stream, so later records change nothing earlier.

    Attributes:
        walked: The numbers of the groups that have a record of each day.
        days: Rising.
        window_days: Where there are several walked groups, further courses combine their days within so many.
    """

    groups: Sequence[GroupDays]
    walked: Sequence[int]
    days: IntArray
    outages: Outages
    slots: int
    draws: int
    window_days: int
    seed: int

    @property
    def cases(self) -> range:
        """The courses that might as well have happened. A level that learns from all of them does not move by luck."""
        return range(1, 1 + self.draws) if len(self.walked) < len(self.groups) else range(1)

    @property
    def expected(self) -> range:
        """The courses that later figures rest on. They are the last."""
        return range(self.cases.stop, self.cases.stop + self.draws) if len(self.walked) > 1 else self.cases

    def sample(self, days: IntArray, *, steady: bool) -> DaySample:
        """All courses of these days, day by day. `steady` is as in `draw_days`."""
        rows = []
        for number, group in enumerate(self.groups):
            steps = group.power_mw.shape[1] if group.is_fleeting(self.outages) and not steady else 1
            streams = (stream(self.seed, "00:00", f"past day {day} of group {number}") for day in days)
            level = np.stack([self._levels(rng, steps) for rng in streams], axis=1)
            first, end = np.zeros_like(days), np.full_like(days, len(group.power_mw))
            if group.date is not None:
                first, end = rows_standing_for(days, group.date)
            drawn = first[:, None] + (level * (end - first)[:, None]).astype(np.int64)
            if number in self.walked[1:]:
                apart = level[..., self.expected] * np.minimum(first + 1, self.window_days)[:, None]
                drawn[..., self.expected] -= apart.astype(np.int64)
            rows.append(drawn.reshape(steps, -1))
        return DaySample(self.groups, rows, self.slots, self.outages, len(days) * self.expected.stop)

    def _levels(self, rng: np.random.Generator, steps: int) -> FloatArray:
        """(steps, courses): one uniform level, and then Latin hypercubes."""
        order, within = rng.random((2, steps, (self.expected.stop - 1) // self.draws, self.draws))
        even = (order.argsort(axis=-1) + within) / self.draws
        return np.column_stack([rng.random(steps), even.reshape(steps, -1)])
