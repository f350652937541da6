"""The RSC as the least of a few planes, one for each limit that binds."""

import attrs
import numpy as np

from rampcap import FloatArray, IntArray

MOST_PLANES = 6


@attrs.frozen(eq=False)
class Planes:
    """`min(offset + features @ slope)`, with `offset` (planes,) and `slope` (features, planes)."""

    offset: FloatArray
    slope: FloatArray

    def each(self, features: FloatArray) -> FloatArray:
        return self.offset + features @ self.slope

    def holding(self, features: list[int], values: FloatArray) -> "Planes":
        """With these features taken to have these values, whatever they are."""
        slope = self.slope.copy()
        slope[features] = 0
        return Planes(self.offset + values @ self.slope[features], slope)


def fit_planes(features: FloatArray, values: FloatArray, binding: IntArray) -> Planes:
    """Start from one plane for each binding limit, then refit each plane where it is the lowest.

    Args:
        binding: A label for the limit and element that bind in each scenario.
    """
    mean, scale = features.mean(axis=0), features.std(axis=0)
    scale[scale < 1e-9] = np.inf
    design = np.column_stack([np.ones(len(values)), (features - mean) / scale])
    # A little ridge shares an effect out evenly among sources that move as one.
    ridge = np.diag([0.0, *np.full(features.shape[1], 1e-3)])

    def refit(labels: IntArray) -> FloatArray:
        kinds, counts = np.unique(labels, return_counts=True)
        common = np.argsort(-counts, kind="stable")[:MOST_PLANES]
        groups = [labels == kinds[n] for n in common if counts[n] >= 3 * design.shape[1]] or [labels == labels]
        return np.column_stack(
            [np.linalg.solve(design[g].T @ design[g] + ridge, design[g].T @ values[g]) for g in groups]
        )

    def error(weights: FloatArray) -> float:
        return float(np.mean(((design @ weights).min(axis=1) - values) ** 2))

    fits = [refit(np.zeros_like(binding)), refit(binding)]
    for _ in range(4):
        fits.append(refit((design @ fits[-1]).argmin(axis=1)))
    weights = min(fits, key=error)
    slope = weights[1:] / scale[:, None]
    return Planes(weights[0] - mean @ slope, slope)
