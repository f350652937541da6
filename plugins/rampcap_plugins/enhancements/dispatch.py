"""Choosing the units' ramp shares for each slot."""

import math
from collections.abc import Mapping
from typing import ClassVar

import attrs
import numpy as np
from attrs.validators import ge, le
from scipy import optimize

import rampcap
from rampcap import FloatArray, IntArray
from rampcap_plugins.enhancements.refusals import refuse_slow_solver
from rampcap_plugins.enhancements.targets import Target, outcome_mw, smooth_figure_mw

LEAST_SHARE = 1e-3
"""A unit that is better last still moves once the others are full."""
ROUNDS = 3


def best_shares(day: rampcap.Day, plan: rampcap.Plan, power_mw: FloatArray, target: Target) -> FloatArray:
    """Nelder–Mead on the square roots of the shares, in rounds, solving only the scenarios that have been low."""
    microgrid, miss = day.study.microgrid, 1 - day.study.settings.confidences[0]
    start = microgrid.problem.units.share if plan.share is None else plan.share
    free = np.flatnonzero(start > 0)

    def shares(roots: FloatArray) -> FloatArray:
        share = np.zeros(len(start))
        share[free] = np.maximum(roots**2 / max(float(roots @ roots), 1e-300), LEAST_SHARE)
        return share / float(share.sum())

    def outcomes(share: FloatArray, rows: IntArray) -> FloatArray:
        return outcome_mw(day.solve(attrs.evolve(plan, share=share), power_mw[rows]), target, microgrid.direction)

    def loss(roots: FloatArray, rows: IntArray) -> float:
        return -smooth_figure_mw(outcomes(shares(roots), rows), miss, len(power_mw))

    if len(free) < 2:
        return start / (start.sum() or 1)
    everyone, low_count = np.arange(len(power_mw)), math.ceil(2 * miss * len(power_mw))
    best: FloatArray = start / start.sum()
    values = outcomes(best, everyone)
    best_mw, low = smooth_figure_mw(values, miss), np.argsort(values)[:low_count]
    for spread in 0.5 / 2.5 ** np.arange(ROUNDS):
        roots = np.sqrt(best[free])
        simplex = np.vstack([roots, roots + spread * np.eye(len(free))])
        options = {"initial_simplex": simplex, "maxfev": 25 * len(free), "adaptive": True, "xatol": 2e-3, "fatol": 1e-3}
        found = shares(optimize.minimize(loss, roots, (low,), method="Nelder-Mead", options=options).x)
        values = outcomes(found, everyone)
        low = np.union1d(low, np.argsort(values)[:low_count])
        if (found_mw := smooth_figure_mw(values, miss)) > best_mw + 1e-6:
            best, best_mw = found, found_mw
    return best


@attrs.frozen(kw_only=True)
class Dispatch:
    """Chooses each slot's ramp shares for the highest firm figure. A unit with `share = 0` stays out.

    Attributes:
        target: The figure to raise: the firm ramp ("increase"), or the firm export ("export").
        tuning_samples: The scenarios of each slot that the shares are tuned on.
    """

    tuned: ClassVar[bool] = True

    target: Target = "increase"
    tuning_samples: int = attrs.field(default=2048, validator=[ge(100), le(100_000)])

    def check(self, study: rampcap.Study) -> None:
        refuse_slow_solver(study)

    def plan(self, day: rampcap.Day) -> Mapping[str, rampcap.Plan]:
        names, plans = day.study.microgrid.problem.units.name, {}
        for slot in day.slots:
            earlier = day.plans[slot]
            share = best_shares(day, earlier, day.inputs(slot).draw(self.tuning_samples), self.target)
            rows = [{"unit": name, "share": own} for name, own in zip(names, share, strict=True)]
            plans[slot] = attrs.evolve(earlier, share=share, notes={**earlier.notes, "shares": rows})
        return plans
