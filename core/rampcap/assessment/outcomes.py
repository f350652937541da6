"""A sample of outcomes in MW, of which more is better, and the firm figure that is read from it."""

import math
from collections.abc import Sequence

import attrs
import numpy as np

from rampcap.assessment.intervals import effective_size, interval_levels
from rampcap.model.arrays import BoolArray, FloatArray, IntArray

TIE_MW = 1e-6
"""Outcomes that differ by less than a watt are equal."""
SLACK = 0.005
"""How much more often than asked a figure may be missed because its record is finite."""
LEVEL_OF_NOTHING = -0.05
"""Calibration that has come down to this level promises nothing. That it can is what bounds its share of misses."""


def firm(values: FloatArray, level: float, weight: FloatArray | None = None) -> float:
    """min{x : P(X ≤ x) ≥ level}, an order statistic. No interpolation raises it. Weights sum to 1."""
    if weight is None:
        rank = min(max(math.ceil(level * len(values) - 1e-9), 1), len(values)) - 1
        return float(np.partition(values, rank)[rank])
    return float(Outcomes(values, weight).quantiles(np.array([level]))[0])


def rounded_down(figure_mw: float, step_mw: float) -> float:
    """To a multiple of the step, if there is one."""
    return round(math.floor(figure_mw / step_mw + 1e-9) * step_mw, 9) if step_mw else figure_mw


def taper(miss: float) -> float:
    """A calibrated level below 0 asks for less than the lowest value: so much of it."""
    return min(max(1 - miss / LEVEL_OF_NOTHING, 0.0), 1.0)


@attrs.frozen(eq=False)
class Outcomes:
    """Shapes are (points,).

    Attributes:
        weight: The probability that each point stands for. None where they are equally likely.
        days: For each group of records, the day that each point was drawn from.
        complete: The points are all combinations there are, so they have no sampling noise.
    """

    values: FloatArray
    weight: FloatArray | None = None
    days: Sequence[IntArray] = ()
    complete: bool = False

    def quantile(self, level: float) -> float:
        return firm(self.values, level, self.weight)

    def quantiles(self, levels: FloatArray) -> FloatArray:
        order = np.argsort(self.values)
        reached = np.arange(1, len(order) + 1) / len(order) if self.weight is None else self.weight[order].cumsum()
        return self.values[order[np.searchsorted(reached[:-1], np.maximum(levels - 1e-12, 1e-300))]]

    def mean(self, of: FloatArray | BoolArray) -> float:
        return float(of.mean() if self.weight is None else self.weight @ of)

    def firm(self, miss: float) -> float:
        """The figure that a new day falls below with this probability, which calibration may have taken below 0."""
        return self.quantile(self.level(miss)) * taper(miss)

    def level(self, miss: float) -> float:
        """The level at which to read that figure: `miss`, or less where the record is short.

        A new day falls below the k-th lowest of n days with probability k/(n + 1), not k/n. In general that is at
        most (n·R + B)/(n + 1), where R is the share of points below the figure and B the largest such share of any
        one day (Angelopoulos et al., "Conformal Risk Control"). The level holds this to `miss` + SLACK. Risk that is
        the same on every day, such as a unit's failure, has B = R and costs nothing.
        """
        level, below = miss, None
        for day in self.days:
            total = np.bincount(place := day - day.min(), self.weight)
            count = np.count_nonzero(total)
            if (allowed := (miss + SLACK) * (count + 1)) - 1 < miss * count:
                below = self.values < self.quantile(miss) - TIE_MW if below is None else below
                missed = np.bincount(place, below if self.weight is None else below * self.weight)
                level = min(level, (allowed - float((missed[total > 0] / total[total > 0]).max())) / count)
        return max(level, 1e-9)

    def shortfall(self, level: float) -> float:
        """The expected shortfall: the mean of the values up to the figure, itself included once."""
        figure = self.quantile(level)
        share = max(level, self.mean(self.values < figure) + (1 / len(self.values) if self.weight is None else 0))
        return figure - self.mean(np.maximum(figure - self.values, 0)) / share

    def interval(self, miss: float, size: int | None = None, variance: float = 0.0) -> tuple[float, float]:
        """Where the figure of an endless record lies, 9 times in 10. The low end is −∞ where it may lie below all.

        Args:
            size: How many points the figure was read from, if more than these.
            variance: Any further noise in the share of points below the figure.
        """
        level = self.level(miss)
        figure = self.quantile(level)
        below = self.values <= figure + TIE_MW
        below = self.values < figure - TIE_MW if below.all() else below
        weight = np.full(len(below), 1 / len(below)) if self.weight is None else self.weight
        count = effective_size(self.values, below, weight, self.days, None if self.complete else size or len(below))
        low, high = interval_levels(max(miss, level), 1 / (1 / count + variance / (level * (1 - level)) + 1e-12))
        return min(self.quantile(low), figure) if low >= 0 else -math.inf, self.quantile(high)
