"""The figures on too few solves to settle them: the surrogate's, corrected near each figure and by an audit."""

from collections.abc import Sequence

import numpy as np

from rampcap.assessment.evidence import Estimate, Reading, SolvedSample
from rampcap.model.arrays import BoolArray, FloatArray

ROUNDS = 4


def spend(
    solved: SolvedSample, guesses: FloatArray, misses: Sequence[Sequence[float]], budget: int, *, jumps: bool
) -> list[Estimate]:
    """Audit a tenth of the budget, or most if the response `jumps`, and spend the rest nearest the figures."""
    solved.solve(np.arange(max(budget // 10 - int(solved.known.sum()), 0)), audit=True)
    if jumps or np.isneginf(solved.values).any():
        solved.solve(np.arange(max(int(0.6 * budget) - int(solved.chosen.sum()), 0)), audit=True)
    near = np.zeros(guesses.shape, dtype=bool)
    turns = [number for _ in range(ROUNDS) for number in range(len(guesses))]
    for turn, number in enumerate(turns):
        errors = _errors(solved, guesses, near)[number]
        values = np.where(solved.known, solved.values[number], guesses[number] + errors)
        figures_mw = [each.figure_mw for each in Estimate.of(solved.outcomes(values), misses[number]).readings]
        distance = np.abs(guesses[number, :, None] + np.median(errors) - figures_mw).min(axis=1)
        doubt = np.where(solved.known, np.inf, distance)
        nearest = np.argsort(doubt, kind="stable")[: (budget - np.count_nonzero(solved.known)) // (len(turns) - turn)]
        # The audited points among them were chosen too, and no longer speak for the rest.
        near[number, nearest] = near[number, distance < doubt[nearest].max(initial=-1.0)] = True
        solved.solve(np.flatnonzero(near[number]))
    guesses = guesses + _errors(solved, guesses, near)
    values = np.where(solved.known, solved.values, guesses)
    return [_audited(solved, *each) for each in zip(guesses, values, misses, strict=True)]


def _errors(solved: SolvedSample, guesses: FloatArray, near: BoolArray) -> FloatArray:
    """The errors of the points `near` a figure, dealt out to all points; 0 while there are none.

    Added to the guesses, they undo the surrogate's bias and give back the spread that it misses: a smearing estimate.
    """
    errors = solved.values - guesses
    # A drop to nothing counts as the worst of the other errors. The rest of it is left to the audit.
    least = np.where(near & np.isfinite(errors).all(axis=0), errors, 0).min(axis=1)
    return np.array([np.resize(own[at], len(own)) for own, at in zip(errors.clip(least[:, None]), near, strict=True)])


def _audited(solved: SolvedSample, guess: FloatArray, values: FloatArray, misses: Sequence[float]) -> Estimate:
    """The difference estimator: each level moves by the share of points that the audit finds on the wrong side."""
    estimate, audit = Estimate.of(solved.outcomes(values), misses), solved.audit & ~solved.chosen
    others = np.count_nonzero(~solved.known) / len(values) / max(int(audit.sum()), 1)
    lost = np.isneginf(solved.values[:, audit]).any(axis=0)

    def wrong_side(figure_mw: float) -> FloatArray:
        wrong: FloatArray = (values[audit] <= figure_mw).astype(float) - (guess[audit] <= figure_mw)
        return wrong

    def corrected(reading: Reading) -> Reading:
        # One audited point stands for many. Two standard errors are noise, unless one of them delivers nothing.
        wrong = wrong_side(reading.figure_mw)
        hidden = wrong.sum() if wrong.sum() ** 2 >= 4 * np.count_nonzero(wrong) or wrong[lost].any() else 0.0
        level = max(reading.level - hidden * others, 0.5 / len(values)) if hidden else reading.level
        figure_mw = estimate.outcomes.quantile(level)
        return Reading(figure_mw, level, reading.size, (np.count_nonzero(wrong_side(figure_mw)) + 0.5) * others**2)

    return Estimate(estimate.outcomes, list(map(corrected, estimate.readings)))
