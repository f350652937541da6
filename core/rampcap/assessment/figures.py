"""From a slot's verified sample to the figures that are reported."""

import math
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np
import pandas as pd

from rampcap.assessment.calibration import Misses
from rampcap.assessment.evidence import Evidence, Reading
from rampcap.assessment.outcomes import Outcomes, taper
from rampcap.microgrid.solving import LIMIT_NAMES, STATUS_NAMES, element_labels
from rampcap.model.arrays import FloatArray
from rampcap.model.problem import RampProblem, Solution, Status

PROBABILITIES = np.round(np.concatenate([[0.001], np.arange(1, 200) / 200, [0.999]]), 3)
"""Where the distribution of the RSC is kept for reports."""


@attrs.frozen(eq=False, kw_only=True)
class Score:
    """What a slot can deliver under one plan.

    Attributes:
        levels: For each confidence, the firm figures and the interval.
        overall: The summary's columns that do not depend on the confidence.
        limits: How often each limit and element binds.
        distribution_mw: The RSC at PROBABILITIES.
        hunting: The tap changers that never came to rest in some scenario.
    """

    levels: list[dict[str, float]]
    overall: dict[str, Any]
    limits: pd.DataFrame
    distribution_mw: FloatArray
    hunting: tuple[str, ...]

    @property
    def headline(self) -> dict[str, Any]:
        return self.levels[0] | self.overall


def score(evidence: Evidence, problem: RampProblem, confidences: Sequence[float], misses: Misses) -> Score:
    rsc = attrs.evolve(evidence.rsc.outcomes, values=evidence.rsc.outcomes.values.clip(min=0))
    solution, weight, mean_mw = evidence.solution, evidence.weight, rsc.mean(rsc.values)
    readings = zip(confidences, misses.rsc, evidence.rsc.readings, evidence.reach.readings, strict=True)
    levels = [
        {
            "confidence": confidence,
            **_firm_ramp(rsc, miss, of_rsc, evidence.error_mw),
            "firm_export_mw": problem.direction * reach.figure_mw if math.isfinite(reach.figure_mw) else math.nan,
        }
        for confidence, miss, of_rsc, reach in readings
    ]
    overall = {
        "mean_mw": mean_mw,
        "std_mw": math.sqrt(rsc.mean((rsc.values - mean_mw) ** 2)),
        "infeasible_share": float(weight[solution.status == Status.INFEASIBLE].sum()),
        "failed_share": float(weight[solution.status == Status.FAILED].sum()),
        "violated_start_share": float(weight[solution.start_mw != 0].sum()),
        "samples": max(reading.size for reading in evidence.rsc.readings),
        "settled": evidence.settled,
    }
    hunting = np.unique(solution.element[(solution.status == Status.FAILED) & (solution.element >= 0)])
    return Score(
        levels=levels,
        overall=overall,
        limits=_binding_limits(problem, solution, weight, levels[0]["rsc_mw"]),
        distribution_mw=rsc.quantiles(PROBABILITIES),
        hunting=tuple(problem.tap_changers[number].name for number in hunting),
    )


def _firm_ramp(rsc: Outcomes, miss: float, reading: Reading, error_mw: float) -> dict[str, float]:
    figure = max(reading.figure_mw, 0.0) * taper(miss)
    # The interval is that of the sample, moved to where an audit or more points have put the figure.
    centre = rsc.quantile(reading.level)
    low, high = rsc.interval(max(miss, 1e-9) + reading.level - rsc.level(miss), reading.size, reading.variance)
    margin_mw = 1.645 * error_mw  # the normal distribution's 90% range
    return {
        "rsc_mw": figure,
        "rsc_low_mw": max(figure - math.hypot(centre - low, margin_mw), 0.0),
        "rsc_high_mw": max(reading.figure_mw, 0.0) + math.hypot(high - centre, margin_mw),
        "expected_shortfall_mw": min(rsc.shortfall(reading.level), figure),
    }


def _binding_limits(problem: RampProblem, solution: Solution, weight: FloatArray, figure_mw: float) -> pd.DataFrame:
    """`share` is of all scenarios, `tail_share` of those at or below the firm figure."""
    in_tail = weight * (solution.rsc_mw <= max(figure_mw, solution.rsc_mw[weight > 0].min()))
    code = (solution.element.astype(np.int64) + 1) * 64 + solution.limit * 8 + solution.status
    _, first, kind = np.unique(code, return_index=True, return_inverse=True)
    status, limit = solution.status[first], solution.limit[first]
    names = np.where(status == Status.OK, LIMIT_NAMES[limit], STATUS_NAMES[status])
    keys = list(zip(names, element_labels(problem, limit, solution.element[first]), strict=True))
    merged = {key: place for place, key in enumerate(sorted(set(keys)))}
    kind = np.array([merged[key] for key in keys])[kind]
    rows = zip(merged, np.bincount(kind, weight), np.bincount(kind, in_tail) / in_tail.sum(), strict=True)
    ordered = [(*key, share, tail) for key, share, tail in sorted(rows, key=lambda row: (-row[2], -row[1]))]
    return pd.DataFrame(ordered, columns=["limit", "element", "share", "tail_share"])
