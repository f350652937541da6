"""The figures on too few solves to settle them: the surrogate's, corrected near each figure and by an audit."""

from collections.abc import Sequence

import numpy as np

from rampcap.assessment.evidence import Estimate, Reading, SolvedSample
from rampcap.model.arrays import FloatArray

ROUNDS = 4


def spend(
    solved: SolvedSample, guesses: FloatArray, misses: Sequence[Sequence[float]], budget: int, *, jumps: bool
) -> list[Estimate]:
    """Audit a tenth of the budget, or most if the response `jumps`, and spend the rest nearest the figures."""
    solved.solve(np.arange(max(budget // 10 - int(solved.known.sum()), 0)), audit=True)
    jumps = jumps or bool(np.isneginf(solved.values).any())
    if jumps:
        solved.solve(np.arange(max(int(0.6 * budget) - int(solved.chosen.sum()), 0)), audit=True)
    turns = [number for _ in range(ROUNDS) for number in range(len(guesses))]
    for turn, number in enumerate(turns):
        guess, values = _corrected(solved, guesses, number)
        figures_mw = [each.figure_mw for each in Estimate.of(solved.outcomes(values), misses[number]).readings]
        doubt = np.where(solved.known, np.inf, np.abs(guess[:, None] - figures_mw).min(axis=1))
        nearest = np.argsort(doubt, kind="stable")[: (budget - np.count_nonzero(solved.known)) // (len(turns) - turn)]
        # The audited points among them were chosen too, and no longer speak for the rest.
        reach = doubt[nearest].max(initial=-1.0)
        solved.solve(np.union1d(nearest, np.flatnonzero(np.abs(guess[:, None] - figures_mw).min(axis=1) < reach)))
    return [_audited(solved, *_corrected(solved, guesses, n), own, jumps=jumps) for n, own in enumerate(misses)]


def _corrected(solved: SolvedSample, guesses: FloatArray, number: int) -> tuple[FloatArray, FloatArray]:
    """The guesses less their median error where they were chosen, and the same with the solved values put in."""
    error = (solved.values[number] - guesses[number])[solved.chosen & (guesses[number] <= np.median(guesses[number]))]
    guess = guesses[number] + (np.median(error[np.isfinite(error)]) if np.isfinite(error).any() else 0.0)
    return guess, np.where(solved.known, solved.values[number], guess)


def _audited(
    solved: SolvedSample, guess: FloatArray, values: FloatArray, misses: Sequence[float], *, jumps: bool
) -> Estimate:
    """The difference estimator: each level moves by the share of points that the audit finds on the wrong side."""
    estimate, audit = Estimate.of(solved.outcomes(values), misses), solved.audit & ~solved.chosen
    others = np.count_nonzero(~solved.known) / len(values) / max(int(audit.sum()), 1)

    def wrong_side(figure_mw: float) -> FloatArray:
        wrong: FloatArray = (values[audit] <= figure_mw).astype(float) - (guess[audit] <= figure_mw)
        return wrong

    def corrected(reading: Reading) -> Reading:
        level = reading.level
        # One audited point stands for many. A few on the wrong side are noise, unless the response is known to jump.
        if abs(hidden := wrong_side(reading.figure_mw).sum()) >= 4 or jumps:
            level = max(level - hidden * others, 0.5 / len(values))
        figure_mw = estimate.outcomes.quantile(level)
        return Reading(figure_mw, level, reading.size, (np.count_nonzero(wrong_side(figure_mw)) + 0.5) * others**2)

    return Estimate(estimate.outcomes, list(map(corrected, estimate.readings)))
