"""The suite for surrogates."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from rampcap.model.arrays import FloatArray
from rampcap.model.contracts import Model, Surrogate
from rampcap.testing.comparing import require, require_close
from rampcap.testing.distributions import Response, independent_inputs, still_inputs, twin_inputs
from rampcap.testing.suite import Suite
from rampcap.uncertainty.sampling import SlotInputs


def check_surrogate(surrogate: Surrogate, *, tolerance: float = 0.01) -> None:
    """Check that a surrogate learns a known polynomial, copes with what real slots hold, and is repeatable.

    Args:
        tolerance: The share of the polynomial's variance that it may leave unexplained. A plane leaves 0.06.
    """
    __tracebackhide__ = True
    _SurrogateSuite(surrogate, tolerance).run()


def polynomial(power_mw: FloatArray) -> FloatArray:
    first, second, load, _ = power_mw.T
    response: FloatArray = 5 - first + 0.8 * second**2 + 1.2 * (first - 1) * (load + 0.5) - 0.5 * load
    return response


def kinked(power_mw: FloatArray) -> FloatArray:
    """As where another limit takes over. No smooth model is exact for it."""
    return np.minimum(polynomial(power_mw), 4.5)


@attrs.frozen
class _Experiment:
    inputs: SlotInputs
    solve: Response

    def training(self, count: int) -> tuple[FloatArray, FloatArray]:
        points = self.inputs.draw(count)
        return points, self.solve(points)


def _unseen(inputs: SlotInputs) -> FloatArray:
    return inputs.with_stream(np.random.default_rng(1)).draw(1024)


@attrs.frozen
class _SurrogateSuite(Suite[Surrogate]):
    kind = "surrogate"

    tolerance: float

    def fit(self, inputs: SlotInputs, response: Response) -> Model:
        return self.plugin.fit(_Experiment(inputs, response))

    def predict(self, model: Model, points: FloatArray) -> FloatArray:
        given = points.copy(order="K")
        values = self.candidate.checked("predict", model.predict(given), (len(points),))
        require(np.array_equal(given, points), "`predict` wrote to the points that it was given")
        return values.copy()

    def answer(self, plugin: Surrogate) -> FloatArray:
        inputs = independent_inputs()
        return self.predict(plugin.fit(_Experiment(inputs, kinked)), _unseen(inputs))

    def require_learnt(self, model: Model, inputs: SlotInputs) -> None:
        points = _unseen(inputs)
        error = np.mean((self.predict(model, points) - polynomial(points)) ** 2) / polynomial(points).var()
        require(error <= self.tolerance, f"it leaves {error:.3g} of the variance unexplained; {self.tolerance} may be")

    def must_learn_a_polynomial(self) -> None:
        """It must learn a quadratic of two plants and a load, beside a plant that is idle."""
        inputs = independent_inputs()
        self.require_learnt(self.fit(inputs, polynomial), inputs)

    def must_learn_from_twins(self) -> None:
        """It must learn where two sources always inject the same, as like plants under one sky do."""
        inputs = twin_inputs()
        self.require_learnt(self.fit(inputs, polynomial), inputs)

    def must_learn_constants(self) -> None:
        """It must learn a response that never varies, as when the units fill first or every source is idle."""
        for inputs in (independent_inputs(), still_inputs()):
            model = self.fit(inputs, lambda points: np.full(len(points), 3.0))
            require_close("its prediction", self.predict(model, _unseen(inputs)), 3.0, self.tolerance)

    def must_keep_models_and_points_apart(self) -> None:
        """A prediction must depend on its own point and model only: each slot fits two, and predicts in batches."""
        inputs = independent_inputs()
        model, points = self.fit(inputs, kinked), _unseen(inputs)
        whole = self.predict(model, points)
        for rows in (slice(None, 100, -1), slice(7, 8)):
            require_close("a prediction in another batch", self.predict(model, points[rows]), whole[rows], 1e-6)
        self.fit(inputs, lambda points: -polynomial(points))
        require_close("a prediction after another fit", self.predict(model, points), whole, 1e-6)

    def must_describe_its_model_truly(self) -> None:
        """A model's optional members must be true, since rampcap takes them on trust."""
        inputs = independent_inputs()
        model: Any = self.fit(inputs, kinked)
        points = _unseen(inputs)
        values = self.predict(model, points)
        require(isinstance(getattr(model, "details", {}), Mapping), "`details` is no mapping")
        if getattr(model, "exact", False):
            require_close("a prediction of this `exact` model", values, kinked(points))
        if hasattr(model, "partial_variances"):
            summed = sum(model.partial_variances(inputs.marginals).values())
            variance = self.predict(model, inputs.draw(16_384)).var()
            require_close("the sum of `partial_variances`", summed, variance, 0.02 * variance)
        if hasattr(model, "anchored_parts"):
            summed = sum(model.anchored_parts(inputs.mean_mw, points).values())
            change = values - self.predict(model, inputs.mean_mw[None, :])
            require_close("the sum of `anchored_parts`", summed, change, 1e-6)
