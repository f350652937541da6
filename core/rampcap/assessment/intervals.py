"""How many independent days a sample is worth, and so how sure its firm figure is."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from rampcap.model.arrays import BoolArray, FloatArray, IntArray

COVERAGE = 0.9


def variance_of_sum(daily: FloatArray) -> tuple[float, int]:
    """The variance of the sum of a series of days whose neighbours are alike, and its degrees of freedom.

    It is the mean power of the series' slowest cosines, which is never taken to be less than if the days were
    independent.
    """
    from scipy import fft  # only records need it

    cosines = min(max(round(0.4 * len(daily) ** (2 / 3)), 1), len(daily) - 1)
    if cosines < 1:
        return math.inf, 1
    power = len(daily) * fft.dct(daily, norm="ortho")[1:] ** 2
    return float(max(power[:cosines].mean(), power.mean())), cosines


def normal_scores(values: FloatArray) -> FloatArray:
    """The values, bent to a standard normal distribution. Those within a watt are equal, and stay so."""
    values = values.round(6)
    known, counts = np.unique(values[:: max(1, len(values) // 4096) | 1], return_counts=True)
    scores: FloatArray = np.interp(values, known, special.ndtri((counts.cumsum() - counts / 2) / counts.sum()))
    return scores


def memory_variance(daily: FloatArray, groups: int, miss: float) -> float:
    """What the likeness of days adds to the variance of the share in the tail, were they Gaussian and AR(1).

    By Mehler's formula, values of correlation r are both below z with covariance φ(z)²·Σⱼ Heⱼ₋₁(z)²·rʲ/j!.

    Args:
        daily: Each day's influence on the mean normal score.
    """
    count, power = len(daily), float(daily @ daily)
    if count < 5 or power == 0:
        return 0.0
    lag_one = daily[1:] @ daily[:-1] / power
    rho = float(np.clip(lag_one + (1 + 4 * lag_one) / count, 0, 0.98))  # with Kendall's bias correction
    explained = min(1.0, count * power / groups**2)  # of a value's variance, by one group's day
    order, z = np.arange(1, 101), special.ndtri(miss)
    terms = np.exp(-z * z) / (2 * np.pi) * special.eval_hermitenorm(order - 1, z) ** 2 / special.factorial(order)
    return float(2 * power * terms @ (explained ** (order - 1) * rho**order / (1 - rho**order)))


def effective_size(
    values: FloatArray, below: BoolArray, weight: FloatArray, days: Sequence[IntArray], drawn: int | None
) -> float:
    """The number of independent scenarios that would pin the share `below` the figure as well: p·(1 − p)/Var(p).

    Args:
        days: For each group of records, the day that each value was drawn from. A day's influence on that share is
            summed over the groups, so a record that several sources use counts once.
        drawn: How many random points the figure rests on. None where they are all combinations there are.
    """
    if not days:
        return drawn or math.inf
    calendar, place = np.unique(np.concatenate(days), return_inverse=True)
    if not below.any():
        return len(calendar)

    def by_day(influence: FloatArray) -> FloatArray:
        return np.bincount(place, np.tile(weight * (influence - weight @ influence), len(days))).astype(float)

    share, daily = float(weight @ below), by_day(below.astype(float))
    seen, freedom = variance_of_sum(daily)
    spread, tail = share * (1 - share), (1 + COVERAGE) / 2
    # A tail holds only a few spells of days, and may by luck show none. The whole record's memory cannot hide so.
    expected = float(daily @ daily) + memory_variance(by_day(normal_scores(values)), len(days), share)
    # Taking the larger estimate already errs wide, so the noisier one gets only the root of Student's allowance.
    variance = max(seen * special.stdtrit(freedom, tail) / special.ndtri(tail), expected)
    if drawn:  # each group's influence holds the noise of these points, where that of all drawn counts once
        variance = max(variance - spread * (len(days) / len(values) - 1 / drawn), variance / len(days))
    return max(spread / variance, 1e-9) if variance > 0 else math.inf


def interval_levels(miss: float, size: float) -> tuple[float, float]:
    """The levels of the order statistics that enclose the true figure among `size` independent values.

    The r-th lowest lies below it with probability I_miss(r, size + 1 − r), the regularised incomplete beta
    function, which is solved for r by bisection. The lower level is negative where even the lowest will not do.
    """
    chance, low, high = np.array([1 + COVERAGE, 1 - COVERAGE]) / 2, np.zeros(2), np.full(2, size + 1)
    for _ in range(40):
        rank = (low + high) / 2
        too_low = special.betainc(rank, size + 1 - rank, miss) > chance
        low, high = np.where(too_low, rank, low), np.where(too_low, high, rank)
    return min(miss, (rank[0] - 0.5) / size), max(miss, (rank[1] - 0.5) / size)
