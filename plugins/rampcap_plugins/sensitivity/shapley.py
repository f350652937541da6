"""Shapley shares, where a set of sources is worth the variance that goes when they are held at their mean.

Each route returns the shares in the variance's unit, (sources,). They sum to the variance of the response.
"""

import itertools
import math
from collections.abc import Callable
from typing import ClassVar

import attrs
import numpy as np

from rampcap import FloatArray, Inputs, IntArray, Model
from rampcap_plugins.rounding import ROUNDING, is_constant
from rampcap_plugins.sensitivity.shortcuts import OffersAnchoredParts
from rampcap_plugins.sensitivity.variation import MIN_POINTS, varying_sources

Predict = Callable[[FloatArray], FloatArray]

# Up to this many sources, all subsets of fewer points beat sampled orders. The effort is per sample.
MAX_ENUMERATED = 6
ENUMERATION_EFFORT = 16
POINTS_AN_ORDER = 8
# Points whose parts are in memory at a time.
BLOCK = 4096


def shares_from_parts(model: OffersAnchoredParts, mean_mw: FloatArray, points: FloatArray) -> FloatArray:
    """Exact on the points, for any number of sources.

    Holding any source of u ∪ v at its mean removes Cov(f_u, f_v), so those sources share it equally.
    """
    at_first = model.anchored_parts(mean_mw, points[:1])
    subsets = list(at_first)
    if not subsets:
        return np.zeros(len(mean_mw))
    origin = np.array([at_first[subset] for subset in subsets])  # keeps a constant part's variance at exactly 0
    sums, products = np.zeros(len(subsets)), np.zeros((len(subsets), len(subsets)))
    for start in range(0, len(points), BLOCK):
        parts = model.anchored_parts(mean_mw, points[start : start + BLOCK])
        values = np.array([parts[subset] for subset in subsets]) - origin
        sums += values.sum(axis=1)
        products += values @ values.T
    covariance = (products - np.outer(sums, sums) / len(points)) / len(points)

    member = np.zeros((len(subsets), len(mean_mw)))
    for row, subset in zip(member, subsets, strict=True):
        row[list(subset)] = 1
    sizes = member.sum(axis=1)
    portion = covariance / (sizes[:, None] + sizes - member @ member.T)
    # A source is in u ∪ v if it is in u, or in v, less the case that it is in both.
    shares: FloatArray = 2 * portion.sum(axis=1) @ member - (member * (portion @ member)).sum(axis=0)
    return shares


def shares_from_subsets(predict: Predict, mean_mw: FloatArray, points: FloatArray, varying: IntArray) -> FloatArray:
    """Exact on the points, at 2^varying − 1 evaluations a point."""
    count = len(varying)
    left = {frozenset(varying): 0.0}
    for size in range(count):
        for subset in itertools.combinations(varying, size):
            is_held = np.isin(np.arange(len(mean_mw)), subset)
            left[frozenset(subset)] = float(predict(np.where(is_held, mean_mw, points)).var())
    shares = np.zeros(len(mean_mw))
    for held, variance in left.items():
        for source in set(varying) - held:
            shares[source] += (variance - left[held | {source}]) / (count * math.comb(count - 1, len(held)))
    return shares


def shares_from_orders(
    predict: Predict, mean_mw: FloatArray, points: FloatArray, varying: IntArray, rng: np.random.Generator
) -> FloatArray:
    """An unbiased estimate, at 2·varying − 1 evaluations a point.

    The points are dealt into small groups. Each holds the sources one after another in its own random
    order, and again in the reverse. Such a pair is exact for an additive model: only interactions make the
    order matter.
    """
    groups = len(points) // POINTS_AN_ORDER
    dealt = rng.permutation(points)[: groups * POINTS_AN_ORDER].reshape(groups, POINTS_AN_ORDER, -1)
    orders = rng.permuted(np.tile(varying, (groups, 1)), axis=1)

    def variances(grouped: FloatArray) -> FloatArray:
        response = predict(grouped.reshape(-1, len(mean_mw)).copy())
        spread: FloatArray = response.reshape(groups, -1).var(axis=1, ddof=1)
        return spread

    shares, whole = np.zeros(len(mean_mw)), variances(dealt)
    for direction in (orders, orders[:, ::-1]):
        held, before = dealt.copy(), whole
        for count, sources in enumerate(direction.T, 1):
            held[np.arange(groups), :, sources] = mean_mw[sources, None]
            after = variances(held) if count < len(varying) else np.zeros(groups)
            np.add.at(shares, sources, before - after)
            before = after
    return shares / (2 * groups)


@attrs.frozen
class Shapley:
    """Shares of the variance that goes as sources are held at their mean. Suits shared weather."""

    thread_safe: ClassVar[bool] = True
    holds_at_mean: ClassVar[bool] = True
    additive: ClassVar[bool] = True

    def analyse(self, model: Model, inputs: Inputs) -> dict[str, FloatArray]:
        mean_mw = np.array([values.mean() for values in inputs.marginals])
        varying, count = varying_sources(inputs), inputs.samples
        enumerable = len(varying) <= MAX_ENUMERATED
        if not isinstance(model, OffersAnchoredParts):
            count = min(count, ENUMERATION_EFFORT * count // 2 ** len(varying)) if enumerable else count // 2
        points = inputs.draw(max(count, MIN_POINTS))

        if is_constant(model.predict(points)):
            shares = np.zeros(len(mean_mw))
        elif isinstance(model, OffersAnchoredParts):
            shares = shares_from_parts(model, mean_mw, points)
        elif enumerable:
            shares = shares_from_subsets(model.predict, mean_mw, points, varying)
        else:
            shares = shares_from_orders(model.predict, mean_mw, points, varying, inputs.rng)
        # Where sources cancel each other, the sum is a trace of rounding and no variance to share.
        has_variance = shares.sum() > ROUNDING * np.abs(shares).sum()
        return {"shapley": shares / shares.sum() if has_variance else np.zeros(len(shares))}
