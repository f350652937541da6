"""Inputs and experiments around plain functions, and test functions with indices in closed form."""

import attrs
import numpy as np
from scipy.stats import qmc

from rampcap_plugins.surrogates.ddspce import Ddspce


@attrs.define
class TableInputs:
    """Equally likely records, (n, sources), drawn column by column or whole."""

    records: np.ndarray
    independent: bool = True
    samples: int = 10_000
    rng: np.random.Generator = attrs.field(factory=lambda: np.random.default_rng(0))

    @property
    def names(self):
        return tuple(f"x{column}" for column in range(self.records.shape[1]))

    @property
    def marginals(self):
        return tuple(np.sort(column) for column in self.records.T)

    def draw(self, count):
        size = len(self.records)
        if not self.independent:
            return self.records[((np.arange(count) + self.rng.random()) * size / count).astype(int)]
        levels = qmc.LatinHypercube(self.records.shape[1], rng=self.rng).random(count)
        points = np.take_along_axis(np.sort(self.records, axis=0), (levels * size).astype(int), axis=0)
        return points[np.argsort(points[:, 0])]  # the contract warns that the order is not random


@attrs.define
class FunctionExperiment:
    """Solves by calling a function, and counts. It serves as a model without shortcuts too."""

    function: object
    inputs: TableInputs = None
    holds_at_mean: bool = False
    solves: int = 0

    def solve(self, points):
        self.solves += len(points)
        return self.function(points)

    predict = solve

    def training(self, count):
        points, rng = self.inputs.draw(count), self.inputs.rng
        if self.holds_at_mean:
            held = rng.random(points.shape) < rng.random((count, 1)) * (rng.random((count, 1)) < 0.5)
            points = np.where(held, self.inputs.records.mean(axis=0), points)
        return points, self.solve(points)


def fitted(function, inputs, holds_at_mean=False, **options):
    return Ddspce(**options).fit(FunctionExperiment(function, inputs, holds_at_mean))


def unexplained(model, function, points):
    truth = function(points)
    return np.mean((model.predict(points) - truth) ** 2) / truth.var()


def uniform(low, high, sources, size=2000):
    """Records whose every column is the midpoints of equal steps."""
    return np.tile(low + (high - low) * (np.arange(size)[:, None] + 0.5) / size, sources)


def ishigami(x):
    """On [−π, π]³, with a = 7 and b = 0.1."""
    return np.sin(x[:, 0]) * (1 + 0.1 * x[:, 2] ** 4) + 7 * np.sin(x[:, 1]) ** 2


_PARTS = np.array([(1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 7**2 / 8, 0.1**2 * np.pi**8 * 8 / 225])
ISHIGAMI_1, ISHIGAMI_2, ISHIGAMI_13 = _PARTS / _PARTS.sum()

G_WEIGHTS = np.array([1, 2, 5, 10, 20, 50, 100, 500])


def sobol_g(x):
    """On [0, 1]⁸."""
    return np.prod((np.abs(4 * x - 2) + G_WEIGHTS) / (1 + G_WEIGHTS), axis=1)


_OWN = 1 / (3 * (1 + G_WEIGHTS) ** 2)
G_FIRST = _OWN / (np.prod(1 + _OWN) - 1)
G_TOTAL = G_FIRST * np.prod(1 + _OWN) / (1 + _OWN)
