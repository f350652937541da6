"""What the optimising enhancements aim at."""

import math
from typing import Literal

import numpy as np

import rampcap
from rampcap import FloatArray

Target = Literal["increase", "export"]


def outcome_mw(solution: rampcap.Solution, target: Target, direction: int) -> FloatArray:
    """Each scenario's RSC, or its export at τ* signed so that more is better. One that is not OK is the worst seen."""
    if target == "increase":
        return solution.rsc_mw
    values = direction * solution.base_export_mw + solution.rsc_mw
    known = solution.status == rampcap.Status.OK
    return np.where(known, values, values[known].min() if known.any() else 0.0)


def smooth_figure_mw(values: FloatArray, miss: float, count: int | None = None) -> float:
    """The mean of the order statistics around the firm figure, which an optimiser cannot fit to one scenario.

    Args:
        count: The size of the sample, where `values` are only its worst.
    """
    rank = miss * (count or len(values))
    return float(np.sort(values)[int(0.7 * rank) : math.ceil(1.3 * rank)].mean())
