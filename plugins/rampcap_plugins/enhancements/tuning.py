"""What the optimising enhancements aim at, and their search for it."""

import math
from collections.abc import Callable, Sequence
from typing import Literal

import attrs
import numpy as np

import rampcap
from rampcap import FloatArray, IntArray

Target = Literal["increase", "export"]
HARM = 100.0
"""What a search loses for each megawatt by which it pushes a scenario's start outside the limits."""


def outcome_mw(solution: rampcap.Solution, target: Target, direction: int) -> FloatArray:
    """Each scenario's RSC or `reach_mw`. One that reaches nothing counts as the worst seen."""
    values = solution.rsc_mw if target == "increase" else solution.reach_mw(direction)
    known = np.isfinite(values)
    return np.where(known, values, values[known].min() if known.any() else 0.0)


def smooth_figure_mw(values: FloatArray, miss: float, count: int | None = None) -> float:
    """The mean of the order statistics around the firm figure, which an optimiser cannot fit to one scenario.

    Args:
        count: The size of the sample, where `values` are only its worst.
    """
    rank = miss * (count or len(values))
    return float(np.sort(values)[int(0.7 * rank) : math.ceil(1.3 * rank)].mean())


@attrs.frozen(eq=False)
class Search:
    """For the plan with the highest firm figure on one slot's scenarios, `power_mw`."""

    day: rampcap.Day
    power_mw: FloatArray
    target: Target

    def best(
        self,
        plan_at: Callable[[FloatArray], rampcap.Plan],
        start: FloatArray,
        spreads: Sequence[float],
        earlier: rampcap.Plan,
    ) -> FloatArray:
        """Nelder–Mead from `start`, a round for each size of simplex, solving only the scenarios that have been low.

        A ramp counts from τ = 0 even where it begins outside the limits, so a plan could buy its figure by breaking
        them all day. A scenario that starts within them under the `earlier` plan must therefore still do so.
        """
        from scipy import optimize

        study, count, direction = self.day.study, len(self.power_mw), self.day.study.microgrid.direction
        miss, everyone = 1 - study.settings.confidences[0], np.arange(count)
        before = self.day.solve(earlier, self.power_mw)
        sound = (before.status == rampcap.Status.OK) & (before.start_mw == 0)
        worst_mw = outcome_mw(before, self.target, direction).min()

        def score(x: FloatArray, rows: IntArray) -> tuple[float, IntArray]:
            """With the rows that decide it."""
            solution = self.day.solve(plan_at(x), self.power_mw[rows])
            ok, values = solution.status == rampcap.Status.OK, outcome_mw(solution, self.target, direction)
            values = np.where(ok, values, np.minimum(values, worst_mw))
            harm_mw = sound[rows] * np.where(ok, solution.start_mw, 1.0)
            lowest = np.argsort(values)[: math.ceil(2 * miss * count)]
            harmed = np.argsort(-harm_mw)[: min(np.count_nonzero(harm_mw), len(lowest))]
            return smooth_figure_mw(values, miss, count) - HARM * harm_mw.sum(), rows[np.append(lowest, harmed)]

        best, (best_mw, watched) = start, score(start, everyone)
        for spread in spreads:
            simplex = np.vstack([best, best + spread * np.eye(len(best))])
            options = {"initial_simplex": simplex, "maxfev": 25 * len(best), "xatol": 2e-3, "fatol": 1e-3}
            options["adaptive"] = len(best) > 1
            found = optimize.minimize(
                lambda x, rows: -score(x, rows)[0], best, (watched,), method="Nelder-Mead", options=options
            ).x
            found_mw, rows = score(found, everyone)
            watched = np.union1d(watched, rows)
            if found_mw > best_mw + 1e-6:
                best, best_mw = found, found_mw
        return best
