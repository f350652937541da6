"""Optional methods by which any model, ours or not, can spare a sensitivity method its sampling.

A set of sources is a tuple of their columns in rising order. Sets that contribute nothing may be left out.
"""

from collections.abc import Mapping, Sequence
from typing import Protocol, runtime_checkable

from rampcap import FloatArray


@runtime_checkable
class OffersPartialVariances(Protocol):
    """Serves `sobol`."""

    def partial_variances(self, marginals: Sequence[FloatArray], /) -> Mapping[tuple[int, ...], float]:
        """The variance of each non-empty set's part in the Sobol' decomposition.

        The sources are independent, with these equally likely values, which need not be the fitted ones.
        """


@runtime_checkable
class OffersAnchoredParts(Protocol):
    """Serves `shapley`."""

    def anchored_parts(self, anchor_mw: FloatArray, power_mw: FloatArray, /) -> Mapping[tuple[int, ...], FloatArray]:
        """Each non-empty set's part, (n,), of f(points) − f(anchor). The sets must not depend on the points.

        A part depends on its own sources only, and is zero wherever one of them is at the anchor.
        """
