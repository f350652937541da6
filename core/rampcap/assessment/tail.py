"""Tail verification: the surrogate ranks the samples, and the solver answers for those that decide the figure."""

import math
from collections.abc import Callable, Sequence

import attrs
import numpy as np

from rampcap.assessment.quantiles import firm, tail_size
from rampcap.assessment.responses import Response, SlotSolver
from rampcap.microgrid.solving import BATCH, joined, taken
from rampcap.model.arrays import BoolArray, FloatArray, IntArray
from rampcap.model.problem import Solution, Status
from rampcap.uncertainty.sampling import Sample

NOISE = 0.0025
"""Samples are added until independent draws would leave this relative standard error; even ones leave less."""
MOST_GROWTH = 200
MOST_GROWTH_IN_A_PLANE = 8
"""In one or two dimensions, even points are so much better than independent ones that this is enough."""
MOST_SAMPLES = 2**21
SMALL_SAMPLE = 2000
"""So few are simply all solved."""


class SolvedSample:
    """The solutions found so far for a sample's points, shared by all responses."""

    def __init__(self, sample: Sample, solver: SlotSolver) -> None:
        self.sample, self.solver = sample, solver
        self._place = np.full(0, -1)
        self._solution = joined([])

    def at(self, points: IntArray) -> Solution:
        """Their solutions, solving those that have none yet."""
        missing = int(points.max(initial=-1)) + 1 - len(self._place)
        self._place = np.concatenate([self._place, np.full(max(missing, 0), -1)])
        new = points[self._place[points] < 0]
        if len(new):
            self._place[new] = len(self._solution) + np.arange(len(new))
            parts = [self.solver(self.sample.power_mw(new[i : i + BATCH])) for i in range(0, len(new), BATCH)]
            self._solution = joined([self._solution, *parts])
        return taken(self._solution, self._place[points])


@attrs.define(eq=False)
class Estimate:
    """One response at each of the sample's first points: the solver's value where known, else the surrogate's.

    Attributes:
        chosen: Points solved because of their rank.
        audit: Points solved at random among the others, with what the surrogate had said in `audit_guess`.
        jumps: An infeasible or failed scenario was ranked well above the tail, so the ranking cannot be trusted.
        settled: No point that is left to the surrogate is thought to change the figure.
    """

    values: FloatArray
    chosen: BoolArray
    audit: IntArray = attrs.field(factory=lambda: np.zeros(0, dtype=np.int64))
    audit_guess: FloatArray = attrs.field(factory=lambda: np.zeros(0))
    jumps: bool = False
    settled: bool = False

    @property
    def audit_weight(self) -> float:
        """How many points each audited one stands for."""
        return np.count_nonzero(~self.chosen) / len(self.audit) if len(self.audit) else 0.0

    def level(self, miss: float) -> float:
        """The level at which to read `values`, given how often the audit found the surrogate on the wrong side."""
        if self.settled or not len(self.audit):
            return miss
        figure = firm(self.values, miss)
        hidden = np.count_nonzero(self.values[self.audit] <= figure) - np.count_nonzero(self.audit_guess <= figure)
        # One audited point stands for many. A few on the wrong side are noise, unless the response is known to jump.
        if abs(hidden) < 4 and not self.jumps:
            return miss
        return max(miss - float(hidden) * (self.audit_weight - 1) / len(self.values), 0.5 / len(self.values))

    def level_variance(self, miss: float) -> float:
        """The noise that an audit leaves in that level."""
        if self.settled or not len(self.audit):
            return 0.0
        figure = firm(self.values, self.level(miss))
        wrong = np.count_nonzero((self.values[self.audit] <= figure) != (self.audit_guess <= figure))
        return (wrong + 0.5) * (self.audit_weight / len(self.values)) ** 2


def predicted(predict: Callable[[FloatArray], FloatArray], sample: Sample, first: int, size: int) -> FloatArray:
    rows = sample.rows(size)
    return np.concatenate([predict(sample.inputs.power_mw(rows[i : i + BATCH])) for i in range(first, size, BATCH)])


class TailCheck:
    """Verifies one response's low quantiles, within a budget of solves."""

    def __init__(
        self,
        solved: SolvedSample,
        response: Response,
        predict: Callable[[FloatArray], FloatArray],
        misses: Sequence[float],
        budget: int | None,
        rng: np.random.Generator,
    ) -> None:
        self.solved, self.response, self.predict, self.misses, self.rng = solved, response, predict, misses, rng
        self.budget = math.inf if budget is None else budget
        self.guess = predicted(predict, solved.sample, 0, solved.sample.first_size)
        self.estimate = Estimate(self.guess.copy(), np.zeros(len(self.guess), dtype=bool))
        self.ranked_low = firm(self.guess, min(2 * max(misses), 0.5))

    @property
    def left(self) -> float:
        return self.budget - int(np.count_nonzero(self.estimate.chosen))

    def watch_for_jumps(self, solution: Solution, guess: FloatArray) -> None:
        lost = (solution.status != Status.OK) & (self.response(solution) <= self.ranked_low)
        self.estimate.jumps |= bool((lost & (guess > self.ranked_low)).any())

    def run(self, least_scale: float) -> Estimate:
        """Noise is judged against the figure, or against `least_scale` standard deviations if it is nearer to 0."""
        self._solve_tail()
        if self.estimate.settled and (size := self._size_for_noise(least_scale)) > len(self.guess):
            more = predicted(self.predict, self.solved.sample, len(self.guess), size)
            self.guess = np.concatenate([self.guess, more])
            chosen = np.concatenate([self.estimate.chosen, np.zeros(len(more), dtype=bool)])
            self.estimate = Estimate(np.concatenate([self.estimate.values, more]), chosen, jumps=self.estimate.jumps)
            self._solve_tail()
        self._audit()
        return self.estimate

    def _solve(self, points: IntArray) -> FloatArray:
        solution = self.solved.at(points)
        self.watch_for_jumps(solution, self.guess[points])
        self.estimate.values[points] = values = self.response(solution)
        return values

    def _choose(self, points: IntArray) -> FloatArray:
        self.estimate.chosen[points] = True
        return self._solve(points)

    def _solve_rest(self) -> bool:
        """Solve every point, if the budget allows."""
        rest = np.flatnonzero(~self.estimate.chosen)
        if affordable := len(rest) <= self.left:
            self._choose(rest)
            self.estimate = Estimate(
                self.estimate.values, self.estimate.chosen, jumps=self.estimate.jumps, settled=True
            )
        return affordable

    def _solve_tail(self) -> None:
        size, miss = len(self.guess), max(self.misses)
        if (self.estimate.jumps or size <= SMALL_SAMPLE) and self._solve_rest():
            return
        reserve = self.budget * (0.6 if self.estimate.jumps else 0.2) if self.budget < math.inf else 0
        tail = tail_size(size, miss)
        band = max(tail // 5, size // 200, 10)
        queue = np.argsort(self.guess, kind="stable")
        if np.count_nonzero(~self.estimate.chosen[queue[: tail + 2 * band]]) > self.left - reserve:
            self._solve_nearest(int(self.left - reserve))
            return
        # In rounds, from the lowest guess up, until a whole band beyond the figure holds nothing below it.
        done = 0
        while done < size:
            points = queue[done : max(done, tail) + band]
            if np.count_nonzero(~self.estimate.chosen[points]) > self.left - reserve:
                return
            values = self._choose(points)
            done += len(points)
            if np.count_nonzero(values < firm(self.estimate.values, miss)) <= tail // 2000:
                break
        self.estimate.settled = True

    def _solve_nearest(self, count: int) -> None:
        """Too few solves for the whole tail: spend them on the points whose side of a figure is most in doubt."""
        for part in np.array_split(np.arange(count), 4):
            chosen = self.estimate.chosen
            # What is solved so far tells how far the surrogate is off near the figure.
            error = self.estimate.values[chosen] - self.guess[chosen]
            bias = np.median(error[np.isfinite(error)]) if np.isfinite(error).any() else 0.0
            self.estimate.values[~chosen] = self.guess[~chosen] + bias
            figures = np.array([firm(self.estimate.values, miss) for miss in self.misses])
            doubt = np.abs(self.guess[:, None] + bias - figures).min(axis=1)
            doubt[chosen] = np.inf
            self._choose(np.argsort(doubt, kind="stable")[: len(part)])
        far_above = ~self.estimate.chosen & (self.guess > self.guess[self.estimate.chosen].max(initial=-np.inf))
        self.estimate.values[far_above] = np.maximum(self.guess[far_above], self.estimate.values[far_above])

    def _size_for_noise(self, least_scale: float) -> int:
        values, size = self.estimate.values, len(self.guess)
        if self.solved.sample.complete or not np.isfinite(values).all():
            return size
        wanted = float(size)
        for miss in self.misses:
            step = 3 * math.sqrt(miss * (1 - miss) / size)
            noise_mw = (firm(values, miss + step) - firm(values, miss - step)) / 6
            scale_mw = max(abs(firm(values, miss)), least_scale * float(values.std()))
            wanted = max(wanted, size * (noise_mw / (NOISE * scale_mw)) ** 2 if scale_mw else 0)
        affordable = 0.6 * self.budget / self.estimate.chosen.mean()
        growth = MOST_GROWTH if len(self.solved.sample.inputs.varying) > 2 else MOST_GROWTH_IN_A_PLANE
        most = min(growth * size, MOST_SAMPLES, affordable)
        return size if wanted <= size else int(max(size, min(2 ** math.ceil(math.log2(wanted)), most)))

    def _audit(self) -> None:
        """Solve some of the other points at random, to catch low values that the surrogate ranked high."""
        estimate = self.estimate
        rest = np.flatnonzero(~estimate.chosen)
        wanted = max(1000, len(self.guess) // 50) if estimate.settled and not self.estimate.jumps else math.inf
        count = int(min(len(rest), wanted, self.left))
        if count == len(rest):
            self._solve_rest()
            return
        estimate.audit = self.rng.choice(rest, count, replace=False)
        estimate.audit_guess = estimate.values[estimate.audit]
        figure = firm(estimate.values, max(self.misses))
        if (self._solve(estimate.audit) < figure).any() or self.estimate.jumps:
            estimate.settled = False
            self._solve_rest()
