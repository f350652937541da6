"""The textbook samplers, for comparisons."""

from collections.abc import Callable
from typing import ClassVar

import attrs
import numpy as np

from rampcap import FloatArray, SampleSpace


@attrs.frozen
class Random:
    """Plain Monte Carlo: every level is drawn on its own."""

    thread_safe: ClassVar[bool] = True

    def sequence(self, space: SampleSpace) -> Callable[[int], FloatArray]:
        return lambda count: space.rng.random((count, len(space.names)))


@attrs.frozen
class LatinHypercube:
    """Each batch of n points has one in every n-th of each dimension, paired at random."""

    thread_safe: ClassVar[bool] = True

    def sequence(self, space: SampleSpace) -> Callable[[int], FloatArray]:
        def batch(count: int) -> FloatArray:
            strata = space.rng.permuted(np.tile(np.arange(count), (len(space.names), 1)), axis=1).T
            levels: FloatArray = (strata + space.rng.random(strata.shape)) / count
            return levels

        return batch
