"""Telling what varies from what only seems to, by rounding."""

import numpy as np

from rampcap import FloatArray, Inputs, IntArray

ROUNDING = 1e-12
# However few samples a study asks for, a variance needs some.
MIN_POINTS = 16


def is_constant(values: FloatArray) -> bool:
    return bool(np.ptp(values) <= ROUNDING * np.abs(values).max())


def varying_sources(inputs: Inputs) -> IntArray:
    """The columns of the sources that are not constant. The others have index 0 and cost no evaluation."""
    return np.flatnonzero([not is_constant(values) for values in inputs.marginals])
