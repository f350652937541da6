"""The suite for samplers."""

from collections.abc import Sequence

import attrs
import numpy as np
import pandas as pd

from rampcap.model.arrays import FloatArray
from rampcap.model.contracts import Sampler
from rampcap.model.data import SampleSpace
from rampcap.testing.comparing import require, require_close
from rampcap.testing.suite import Suite

COUNT = 10_000


def check_sampler(sampler: Sampler, *, names: Sequence[str] = ("A", "B", "C")) -> None:
    """Check that a sampler keeps each source's distribution, and ties none together unless it says so.

    Args:
        names: Two or more sources to draw, among them any that its options name.
    """
    __tracebackhide__ = True
    _SamplerSuite(sampler, tuple(names)).run()


@attrs.frozen
class _SamplerSuite(Suite[Sampler]):
    kind = "sampler"

    names: tuple[str, ...]

    def batches(self, *counts: int, names: tuple[str, ...] = (), seed: int = 0) -> list[FloatArray]:
        names = names or self.names
        weather = np.random.default_rng(1).gamma(2, size=(365, len(names))).cumsum(axis=1)
        records = (pd.DataFrame(weather, columns=names),) if self.candidate.traits.couples and len(names) > 1 else ()
        draw = self.plugin.sequence(SampleSpace(names=names, rng=np.random.default_rng(seed), records=records))
        return [self.candidate.checked("its levels", draw(count), (count, len(names))).copy() for count in counts]

    def answer(self, plugin: Sampler) -> list[FloatArray]:
        return self.batches(COUNT, COUNT)

    def must_be_uniform(self) -> None:
        """Each dimension's levels must be uniform from 0 to 1, in the first batch and in the next."""
        for levels in self.first_answer:
            require(0 <= levels.min() <= levels.max() <= 1, f"they run from {levels.min():.3g} to {levels.max():.3g}")
            require_close("a quantile of the levels", np.sort(levels.T), (np.arange(COUNT) + 0.5) / COUNT, 0.025)

    def must_come_in_no_order(self) -> None:
        """The start of a batch must stand for all of it: those points audit the surrogate."""
        start = np.sort(self.first_answer[0][:1000].T)
        require_close("a quantile of the first 1,000 levels", start, (np.arange(1000) + 0.5) / 1000, 0.08)

    def must_draw_new_points(self) -> None:
        """A further batch, and a sequence on another generator, must have new points: they check the first ones."""
        first, second = self.first_answer
        require(not np.array_equal(first, second), "the second batch repeats the first")
        require(not np.array_equal(first, self.batches(COUNT, seed=1)[0]), "it does not draw from `space.rng`")

    def must_cope_with_little(self) -> None:
        """It must draw a single point, and a slot in which one source alone varies, as at night."""
        self.batches(1, 3)
        self.batches(10, names=self.names[-1:])

    def must_leave_groups_independent(self) -> None:
        """Unless it sets `couples`, its dimensions must be independent."""
        levels = self.first_answer[0]
        for values in () if self.candidate.traits.couples else (levels, np.abs(levels - 0.5)):
            require_close("a correlation of the levels", np.corrcoef(values.T), np.eye(len(self.names)), 0.05)
