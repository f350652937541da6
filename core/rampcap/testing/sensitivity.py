"""The suite for sensitivity methods."""

from collections.abc import Mapping
from types import SimpleNamespace

import attrs
import numpy as np

from rampcap.assessment.sensitivity import TAKEN_COLUMNS
from rampcap.model.arrays import FloatArray
from rampcap.model.contracts import Sensitivity
from rampcap.testing.comparing import require, require_close
from rampcap.testing.distributions import (
    EVEN_MW,
    IDLE_MW,
    MEANS,
    VARIANCES,
    Response,
    independent_inputs,
    inputs_of,
    still_inputs,
    twin_inputs,
)
from rampcap.testing.suite import Suite
from rampcap.uncertainty.sampling import SlotInputs

SLOPES = np.array([-1.0, 2.0, 1.5, 3.0])


def check_sensitivity(method: Sensitivity, *, tolerance: float = 0.03) -> None:
    """Check a sensitivity method against responses whose shares of the variance are known in closed form.

    Only the first and the last column are held to those shares, since they pick the dominant sources. A method
    that `measures_gain` is held to the gains of a linear response instead.

    Args:
        tolerance: How far an index may be off, with `inputs.samples` at 10,000.
    """
    __tracebackhide__ = True
    _SensitivitySuite(method, tolerance).run()


def linear(power_mw: FloatArray) -> FloatArray:
    return np.asarray(5 + power_mw @ SLOPES)


@attrs.frozen
class _SensitivitySuite(Suite[Sensitivity]):
    kind = "sensitivity"

    tolerance: float

    def analyse(self, method: Sensitivity, response: Response, inputs: SlotInputs) -> dict[str, FloatArray]:
        marginals = [values.copy() for values in inputs.marginals]
        columns = method.analyse(SimpleNamespace(predict=response), inputs)
        require(isinstance(columns, Mapping), f"it returned {type(columns).__name__}, and no dict of named columns")
        require(all(map(np.array_equal, marginals, inputs.marginals)), "it wrote to `inputs.marginals`")
        ranks = self.traits.ranks_sources
        require(bool(columns) == ranks, "`ranks_sources` must be False exactly if it returns no columns")
        for name in columns:
            require(isinstance(name, str) and name not in TAKEN_COLUMNS, f"a column cannot be named {name!r}")
        shape = (len(inputs.names),)
        return {name: self.candidate.checked(f"'{name}'", values, shape) for name, values in columns.items()}

    def ranking(self, response: Response, inputs: SlotInputs) -> dict[str, FloatArray]:
        """The first and the last column."""
        columns = list(self.analyse(self.plugin, response, inputs).items())
        return dict(columns[:1] + columns[-1:])

    def answer(self, plugin: Sensitivity) -> dict[str, FloatArray]:
        return self.analyse(plugin, linear, independent_inputs())

    def must_find_the_gains(self) -> None:
        """If it `measures_gain`, the first column is how far the quantile at `inputs.level` rises for each source."""
        if self.traits.measures_gain:
            # Two uniform sources of width 2 sum to a triangle, with the quantile −2 + 2·√(2·level) about its mean.
            inputs = attrs.evolve(inputs_of(EVEN_MW, EVEN_MW, IDLE_MW), level=0.02)
            gain_mw = next(iter(self.ranking(lambda points: 5 + points.sum(axis=1), inputs).values()))
            require_close("a gain", gain_mw, np.array([0.64, 0.64, 0]), self.tolerance)

    def shares(self, response: Response, inputs: SlotInputs) -> dict[str, FloatArray]:
        return {} if self.traits.measures_gain else self.ranking(response, inputs)

    def must_share_a_linear_response(self) -> None:
        """Of a linear response to independent sources, each has the share aᵢ²·Var(Xᵢ)/Var(Y)."""
        parts = SLOPES**2 * VARIANCES
        for name, values in self.shares(linear, independent_inputs()).items():
            require_close(f"an index in '{name}'", values, parts / parts.sum(), self.tolerance)

    def must_bound_an_interaction(self) -> None:
        """Where two sources interact, each one's share lies from its first-order to its total Sobol' index."""

        def response(power_mw: FloatArray) -> FloatArray:
            product: FloatArray = (power_mw[:, 0] - MEANS[0]) * (power_mw[:, 2] - MEANS[2])
            return linear(power_mw) + 4 * product

        alone, together = SLOPES**2 * VARIANCES, 16 * VARIANCES[0] * VARIANCES[2]
        first, total = np.array([alone, alone + together * np.array([1, 0, 1, 0])]) / (alone.sum() + together)
        for name, values in self.shares(response, independent_inputs()).items():
            require_close(f"an index in '{name}'", values, values.clip(first, total), self.tolerance)

    def must_find_nothing_in_a_constant(self) -> None:
        """Where the response never varies, every index is 0."""
        for inputs in (independent_inputs(), still_inputs()):
            for name, values in self.ranking(lambda points: np.full(len(points), 3.0), inputs).items():
                require_close(f"an index in '{name}'", values, 0.0)

    def must_cope_with_few_samples(self) -> None:
        """It must give the same columns from 10 samples, as it is called again on stretches of the record."""
        few, many = list(self.analyse(self.plugin, linear, independent_inputs(10))), list(self.first_answer)
        require(few == many, f"it gave {few} in place of {many}")

    def must_heed_dependence(self) -> None:
        """Unless it sets `needs_independence`, two sources that move as one must get their joint share between them."""
        if self.traits.needs_independence:
            return
        asked_off_record = []

        def response(power_mw: FloatArray) -> FloatArray:
            asked_off_record.append((power_mw[:, 0] != power_mw[:, 1]).any())
            return np.asarray(power_mw @ [1.0, 1.0, 4.0, 0.0])

        joint = 4 * VARIANCES[0] / (4 * VARIANCES[0] + 16 * VARIANCES[2])
        for name, values in self.ranking(response, twin_inputs()).items():
            summed = values[:2].sum()
            require(
                self.traits.measures_gain or summed >= joint - self.tolerance,
                f"they get {summed:.3f} in '{name}', and cause {joint:.3f}",
            )
        require(
            self.traits.holds_at_mean or not any(asked_off_record),
            "it asks the model about points that the records never hold. Set `holds_at_mean`, to have it trained there",
        )
