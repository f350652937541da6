"""Telling what varies from what only seems to."""

import numpy as np

from rampcap import FloatArray

ROUNDING = 1e-12
"""Values that differ by less than this share of their size differ by rounding alone."""


def is_constant(values: FloatArray) -> bool:
    return bool(np.ptp(values) <= ROUNDING * np.abs(values).max())
