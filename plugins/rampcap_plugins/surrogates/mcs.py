"""Monte Carlo simulation: no surrogate at all."""

from typing import ClassVar

import attrs

from rampcap import Experiment, FloatArray


@attrs.frozen
class SolvedModel:
    """Answers every question with a solve."""

    exact: ClassVar[bool] = True

    experiment: Experiment

    def predict(self, power_mw: FloatArray, /) -> FloatArray:
        return self.experiment.solve(power_mw)


@attrs.frozen
class MonteCarlo:
    """Solves every sample, so that the only error is that of sampling."""

    thread_safe: ClassVar[bool] = True

    def fit(self, experiment: Experiment) -> SolvedModel:
        return SolvedModel(experiment)
