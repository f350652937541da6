"""Fitting the study's surrogate, and measuring it on solves that it was not fitted to."""

import math
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from rampcap.assessment.responses import SlotExperiment, Solved
from rampcap.model.arrays import BoolArray, FloatArray
from rampcap.model.contracts import Experiment, Model, Surrogate
from rampcap.registry.boundary import Choice

NEGLIGIBLE_MW = 1e-5


@attrs.frozen(eq=False)
class Fitted:
    """A surrogate's model, with its predictions held to the contract."""

    surrogate: Choice[Surrogate]
    model: Model

    @property
    def exact(self) -> bool:
        return bool(getattr(self.model, "exact", False))

    @property
    def details(self) -> Mapping[str, Any]:
        with self.surrogate.blamed():
            return dict(getattr(self.model, "details", {}))

    def predict(self, power_mw: FloatArray) -> FloatArray:
        with self.surrogate.blamed():
            return self.surrogate.checked("predict", self.model.predict(power_mw), (len(power_mw),))


def fit(surrogate: Choice[Surrogate], experiment: Experiment) -> Fitted:
    with surrogate.blamed():
        return Fitted(surrogate, surrogate.plugin.fit(experiment))


@attrs.frozen(eq=False)
class Holdout:
    """The solver's RSC beside the surrogate's.

    Attributes:
        drawn: True for random scenarios, False for points with sources held at their mean.
        unseen: False where a short record made the point one of the training points too.
    """

    solver_mw: FloatArray
    surrogate_mw: FloatArray
    drawn: BoolArray
    unseen: BoolArray

    @classmethod
    def of(cls, fitted: Fitted, solved: Solved, experiment: SlotExperiment) -> "Holdout":
        seen = {row.tobytes() for design in experiment.designs.values() for row in design.power_mw}
        return cls(
            solved.solution.rsc_mw,
            fitted.predict(solved.power_mw),
            np.arange(len(solved.power_mw)) < solved.drawn,
            np.array([row.tobytes() not in seen for row in solved.power_mw]),
        )

    @property
    def error(self) -> float:
        """Mean squared error on the unseen points, if there are any, over the variance of the RSC."""
        miss_mw = (self.solver_mw - self.surrogate_mw)[self.unseen if self.unseen.any() else slice(None)]
        return float(np.mean(miss_mw**2) / max(self.solver_mw[self.drawn].var(), NEGLIGIBLE_MW**2))

    def tail_error_mw(self, miss: float) -> float:
        """Root mean squared error among the lowest scenarios, by either account."""
        solver_mw, surrogate_mw = self.solver_mw[self.drawn], self.surrogate_mw[self.drawn]
        lowest = np.argsort(np.minimum(solver_mw, surrogate_mw))[: max(5, math.ceil(2 * miss * len(solver_mw)))]
        return float(np.sqrt(np.mean((solver_mw - surrogate_mw)[lowest] ** 2)))
