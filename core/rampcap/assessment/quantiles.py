"""The firm figure of a sample, and how sure it is."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import fft, optimize, special

from rampcap.model.arrays import FloatArray, IntArray

COVERAGE = 0.9
LEVEL_OF_NOTHING = -0.05
"""Calibration that has come down to this level promises nothing. That it can is what bounds its share of misses."""


def tail_size(count: int, miss: float) -> int:
    """How many of so many values lie at or below the figure that is missed with this probability."""
    return min(max(math.ceil(miss * count - 1e-9), 1), count)


def firm(values: FloatArray, miss: float) -> float:
    """The lowest value that at least this share of the values does not exceed. No interpolation raises it."""
    rank = tail_size(len(values), miss) - 1
    return float(np.partition(values, rank)[rank])


def taper(level: float) -> float:
    """A calibrated level below 0 asks for less than the lowest value: so much of it."""
    return min(max(1 - level / LEVEL_OF_NOTHING, 0.0), 1.0)


def tail_mean(values: FloatArray, miss: float) -> float:
    """The expected shortfall: the mean of the worst share of the values."""
    size = tail_size(len(values), miss)
    return float(np.partition(values, size - 1)[:size].mean())


def variance_of_sum(daily: FloatArray) -> tuple[float, int]:
    """The variance of the sum of a series of days whose neighbours are alike, and its degrees of freedom.

    It is the mean power of the series' slowest cosines, which is never taken to be less than if the days were
    independent.
    """
    cosines = min(max(round(0.4 * len(daily) ** (2 / 3)), 1), len(daily) - 1)
    if cosines < 1:
        return math.inf, 1
    power = len(daily) * fft.dct(daily, norm="ortho")[1:] ** 2
    return float(max(power[:cosines].mean(), power.mean())), cosines


def normal_scores(values: FloatArray) -> FloatArray:
    """The values, bent to a standard normal distribution. Equal values stay equal."""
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


def effective_size(values: FloatArray, miss: float, days: Sequence[IntArray], *, complete: bool) -> float:
    """The number of independent scenarios that would pin the figure as well as this sample does.

    Args:
        days: For each group of records, the day that each value was drawn from. A day's influence on the share of
            values below the figure is summed over the groups, so a record that several sources use counts once.
        complete: The values are all combinations there are, so they have no sampling noise.
    """
    figure = firm(values, miss)
    below = values <= figure
    below = values < figure if below.all() else below
    spread = float(below.var())
    if not days:
        return math.inf if complete else len(values)
    calendar, place = np.unique(np.concatenate(days), return_inverse=True)
    if spread == 0:
        return len(calendar)

    def by_day(influence: FloatArray) -> FloatArray:
        return np.bincount(place, np.tile(influence - influence.mean(), len(days))) / len(values)

    daily = by_day(below.astype(float))
    seen, freedom = variance_of_sum(daily)
    tail = (1 + COVERAGE) / 2
    # A tail holds only a few spells of days, and may by luck show none. The whole record's memory cannot hide so.
    expected = float(daily @ daily) + memory_variance(by_day(normal_scores(values)), len(days), float(below.mean()))
    # Taking the larger estimate already errs wide, so the noisier one gets only the root of Student's allowance.
    variance = max(seen * special.stdtrit(freedom, tail) / special.ndtri(tail), expected)
    if not complete:  # each group's influence holds the sampling noise, which counts once
        variance = max(variance - (len(days) - 1) * spread / len(values), variance / len(days))
    return spread / variance if variance > 0 else len(values)


def interval(values: FloatArray, miss: float, size: float) -> tuple[float, float]:
    """The order statistics that enclose the true figure, in a sample as good as `size` independent values.

    The lower end is −∞ where the true figure may well lie below everything seen.
    """
    if math.isinf(size):
        return firm(values, miss), firm(values, miss)

    def rank(chance_below: float) -> float:
        # Short of both ends by more than rounding: a parameter of 0 is outside the beta function's domain.
        ends = (size + 1) * 1e-14, (size + 1) * (1 - 1e-14)
        return float(optimize.brentq(lambda r: special.betainc(r, size + 1 - r, miss) - chance_below, *ends))

    low, high = rank((1 + COVERAGE) / 2), rank((1 - COVERAGE) / 2)
    lowest = firm(values, min(miss, (low - 0.5) / size)) if low >= 0.5 else -math.inf
    return lowest, firm(values, max(miss, (high - 0.5) / max(size, 1e-9)))
