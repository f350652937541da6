"""The firm gain: what it is worth, in megawatts of the firm figure, to take one source's uncertainty away."""

from typing import ClassVar

import attrs
import numpy as np

from rampcap import FloatArray, Inputs, Model
from rampcap_plugins.sensitivity.variation import MIN_POINTS, varying_sources

# The evaluations a sample, which many sources share among them.
EFFORT = 16


@attrs.frozen
class FirmGain:
    """How far the firm figure rises if a source is held at its mean, in MW."""

    thread_safe: ClassVar[bool] = True
    holds_at_mean: ClassVar[bool] = True
    measures_gain: ClassVar[bool] = True

    def analyse(self, model: Model, inputs: Inputs) -> dict[str, FloatArray]:
        """gainᵢ = Q(f(X with Xᵢ = E[Xᵢ])) − Q(f(X)), where Q is the quantile at `inputs.level`, on the same points."""
        varying, gain_mw = varying_sources(inputs), np.zeros(len(inputs.names))
        share = np.clip(EFFORT / (len(varying) + 1), 0.25, 1)
        points = inputs.draw(max(int(share * inputs.samples), MIN_POINTS))

        def firm_mw(power_mw: FloatArray) -> float:
            return max(float(np.quantile(model.predict(power_mw), inputs.level, method="inverted_cdf")), 0.0)

        as_it_is_mw = firm_mw(points.copy())
        for source in varying:
            held = points.copy()
            held[:, source] = inputs.marginals[source].mean()
            gain_mw[source] = firm_mw(held) - as_it_is_mw
        return {"gain_mw": gain_mw}
