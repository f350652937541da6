"""From a slot's verified sample to the figures that are reported."""

import math
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np
import pandas as pd

from rampcap.assessment.quantiles import effective_size, firm, interval, tail_mean, taper
from rampcap.assessment.tail import Estimate
from rampcap.microgrid.solving import LIMIT_NAMES, STATUS_NAMES, element_labels
from rampcap.model.arrays import FloatArray, IntArray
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
    """

    levels: list[dict[str, float]]
    overall: dict[str, Any]
    limits: pd.DataFrame
    distribution_mw: FloatArray

    @property
    def headline(self) -> dict[str, Any]:
        return self.levels[0] | self.overall


@attrs.frozen(eq=False, kw_only=True)
class Evidence:
    """What the figures of a slot rest on.

    Attributes:
        rsc, reach: The RSC and `direction·export(τ*)` of equally likely scenarios.
        days: For each group of records, the day that each of `rsc`'s scenarios was drawn from.
        complete: The scenarios are all combinations there are.
        solution: Scenarios that were really solved; with `weight` they stand for all.
        error_mw: How far an unverified surrogate is off in the tail.
    """

    rsc: Estimate
    reach: Estimate
    days: Sequence[IntArray]
    complete: bool
    solution: Solution
    weight: FloatArray
    error_mw: float = 0.0


def score(evidence: Evidence, problem: RampProblem, confidences: Sequence[float], misses: Sequence[float]) -> Score:
    """`misses` are the levels at which the figures are read: 1 − confidence, unless calibration has moved them."""
    values, solution = evidence.rsc.values.clip(min=0), evidence.solution
    levels = [
        {"confidence": confidence, **_figures(evidence, values, miss, 1 - confidence, problem.direction)}
        for confidence, miss in zip(confidences, misses, strict=True)
    ]
    weight = evidence.weight / evidence.weight.sum()
    overall = {
        "mean_mw": float(values.mean()),
        "std_mw": float(values.std()),
        "infeasible_share": float(weight[solution.status == Status.INFEASIBLE].sum()),
        "failed_share": float(weight[solution.status == Status.FAILED].sum()),
        "violated_start_share": float(weight[solution.start_mw != 0].sum()),
        "samples": len(values),
        "settled": evidence.rsc.settled and evidence.reach.settled,
    }
    return Score(
        levels=levels,
        overall=overall,
        limits=_binding_limits(problem, solution, weight, levels[0]["rsc_mw"]),
        distribution_mw=np.quantile(values, PROBABILITIES, method="inverted_cdf"),
    )


def _figures(evidence: Evidence, values: FloatArray, miss: float, asked: float, direction: int) -> dict[str, float]:
    kept, miss = taper(miss), max(miss, 1e-9)
    level = evidence.rsc.level(miss)
    figure = firm(values, level) * kept
    size = effective_size(values, level, evidence.days, complete=evidence.complete)
    if audit_variance := evidence.rsc.level_variance(miss):
        size = 1 / (1 / max(size, 1e-9) + audit_variance / (miss * (1 - miss)))
    low, high = interval(values, level, size)
    margin_mw = 1.645 * evidence.error_mw  # the normal distribution's 90% range
    # The ramp's hits say nothing for the export, so calibration may only make that more careful.
    reach_mw = firm(evidence.reach.values, evidence.reach.level(min(miss, asked)))
    return {
        "rsc_mw": figure,
        "rsc_low_mw": max(figure - math.hypot(figure - low, margin_mw), 0.0),
        "rsc_high_mw": figure + math.hypot(high - figure, margin_mw),
        "expected_shortfall_mw": min(tail_mean(values, level), figure),
        "firm_export_mw": direction * reach_mw if math.isfinite(reach_mw) else math.nan,
    }


def _binding_limits(problem: RampProblem, solution: Solution, weight: FloatArray, figure_mw: float) -> pd.DataFrame:
    """`share` is of all scenarios, `tail_share` of those at or below the firm figure."""
    in_tail = weight * (solution.rsc_mw <= max(figure_mw, solution.rsc_mw.min()))
    code = (solution.element.astype(np.int64) + 1) * 64 + solution.limit * 8 + solution.status
    _, first, kind = np.unique(code, return_index=True, return_inverse=True)
    status, limit = solution.status[first], solution.limit[first]
    table = pd.DataFrame(
        {
            "limit": np.where(status == Status.OK, LIMIT_NAMES[limit], STATUS_NAMES[status]),
            "element": element_labels(problem, limit, solution.element[first]),
            "share": np.bincount(kind, weight),
            "tail_share": np.bincount(kind, in_tail) / in_tail.sum(),
        }
    )
    merged = table.groupby(["limit", "element"], as_index=False).sum()
    return merged.sort_values(["tail_share", "share"], ascending=False, kind="stable", ignore_index=True)
