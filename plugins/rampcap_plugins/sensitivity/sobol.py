"""Sobol' indices: the shares of the variance that independent sources cause, alone and together."""

from collections.abc import Callable, Mapping
from typing import ClassVar

import attrs
import numpy as np

from rampcap import FloatArray, InputError, Inputs, IntArray, Model
from rampcap_plugins.rounding import is_constant
from rampcap_plugins.sensitivity.shortcuts import OffersPartialVariances
from rampcap_plugins.sensitivity.variation import MIN_POINTS, varying_sources


def subset_indices(variances: Mapping[tuple[int, ...], float]) -> dict[tuple[int, ...], float]:
    """The index of each set of sources: its partial variance over the whole. A set left out has index 0."""
    whole = sum(variances.values())
    return {subset: variance / whole for subset, variance in variances.items() if variance > 0}


def first_and_total(indices: Mapping[tuple[int, ...], float], sources: int) -> tuple[FloatArray, FloatArray]:
    """Each source's own index, and the sum over all the sets that hold it."""
    first = np.array([indices.get((source,), 0.0) for source in range(sources)])
    total = [0.0] * sources
    for subset, index in indices.items():
        for source in subset:
            total[source] += index
    return first, np.array(total)


def pick_and_freeze(
    predict: Callable[[FloatArray], FloatArray], points: FloatArray, others: FloatArray, varying: IntArray
) -> tuple[FloatArray, FloatArray]:
    """First-order and total indices from two independent samples, at (2 + varying)·n evaluations.

    A source is given its value from the other sample. Half the mean square of the change is its total
    variance, and the change's covariance with the other sample's response is its first-order variance.
    """
    first, total = np.zeros((2, points.shape[1]))
    response, other_response = predict(points), predict(others)
    both = np.append(response, other_response)
    if is_constant(both):
        return first, total
    for source in varying:
        mixed = points.copy()
        mixed[:, source] = others[:, source]
        change = predict(mixed) - response
        first[source] = np.mean((other_response - both.mean()) * change)
        total[source] = np.mean(change**2) / 2
    # Noise can take the estimates outside 0 ≤ first ≤ total ≤ 1, which the indices themselves obey.
    total = np.minimum(total / both.var(), 1)
    return np.clip(first / both.var(), 0, total), total


@attrs.frozen
class Sobol:
    """First-order and total Sobol' indices, from the surrogate's coefficients or else by sampling."""

    thread_safe: ClassVar[bool] = True
    needs_independence: ClassVar[bool] = True

    def analyse(self, model: Model, inputs: Inputs) -> dict[str, FloatArray]:
        if not inputs.independent:
            raise InputError(
                "Sobol' indices hold for independent sources only, and these are drawn jointly. "
                'Set [sensitivity] use = "shapley", or dependence = "independent".'
            )
        if isinstance(model, OffersPartialVariances):
            indices = subset_indices(model.partial_variances(inputs.marginals))
            first, total = first_and_total(indices, len(inputs.names))
        else:
            count = max(inputs.samples, MIN_POINTS)
            points, others = inputs.draw(count), inputs.rng.permutation(inputs.draw(count))
            first, total = pick_and_freeze(model.predict, points, others, varying_sources(inputs))
        return {"first": first, "total": total}
