"""Tail verification: the surrogate ranks the samples, and the solver answers for those that decide a figure."""

import math
from collections.abc import Sequence

import attrs
import numpy as np

from rampcap.assessment.evidence import Estimate, Predict, Reading, SolvedSample
from rampcap.assessment.outcomes import TIE_MW, Outcomes, firm
from rampcap.model.arrays import BoolArray, FloatArray
from rampcap.uncertainty.sampling import BATCH

AUDITED_MISSES = 100
"""The audit is so large that about so many of its points fall below the figure. A region of low outcomes that it
does not meet then holds, 19 times in 20, under 3% of the misses."""
NOISE = 0.0025
"""Samples are added until independent draws would leave this relative standard error; even ones leave less."""
MOST_GROWTH = 200
MOST_GROWTH_IN_A_PLANE = 8
"""In one or two dimensions, even points are so much better than independent ones that this is enough."""
MOST_SAMPLES = 2**21
LEAST_SCALES = (0.2, 1.0)
"""Noise is judged against the figure, or against so many standard deviations if it is nearer to 0. An export near 0
is no small quantity, only a balance, so it is not refined as a small ramp is."""


def bracket(level: float, size: int) -> tuple[float, float]:
    """The levels of a sample between which the true quantile lies: ±3·√(level·(1 − level)/size)."""
    step = 3 * math.sqrt(level * (1 - level) / size)
    return level - step, level + step


def settle(
    solved: SolvedSample, guesses: FloatArray, misses: Sequence[Sequence[float]], budget: float
) -> list[Estimate] | None:
    """Solve the audit, and then every point that is guessed no higher than any solved one in the tail.

    One low outcome that the surrogate ranked high thus has all below it solved, and then the next band above it.
    The highest guesses are solved too, since a limit that is broken from the start hides behind the best outcomes.
    None if the budget does not reach.

    Args:
        guesses: (responses, points).
        misses: For each response, the levels at which its figures are read.
    """
    size, levels = len(solved.sample), np.clip(misses, 1e-4, 1)
    audited, band = min(math.ceil(AUDITED_MISSES / levels.min()), size), max(size // 200, 10)
    tops = [bracket(level, size)[1] for level in levels.max(axis=1)]
    if min(audited + sum(top * size + 2 * band for top in tops), size) > budget:
        return None
    solved.solve(np.arange(audited), audit=True)  # the start of an even sequence is even too
    orders = np.argsort(guesses, axis=1)
    ends, done = [math.ceil(top * size) + band for top in tops], [0, 0]
    while ends != done:
        wanted = np.unique([*(order[-band:] for order in orders)])
        wanted = np.union1d(wanted, np.concatenate([order[:end] for order, end in zip(orders, ends, strict=True)]))
        if np.count_nonzero(solved.known) + np.count_nonzero(~solved.known[wanted]) > budget:
            return None
        solved.solve(wanted)
        done, tails = list(ends), np.where(solved.known, solved.values, np.inf)
        edges_mw = [firm(values, top, solved.sample.weight) for values, top in zip(tails, tops, strict=True)]
        for number, (order, values, edge_mw) in enumerate(zip(orders, tails, edges_mw, strict=True)):
            last = np.flatnonzero(values[order] < edge_mw - TIE_MW).max(initial=0) if edge_mw < np.inf else size
            if last + band > done[number] < size:
                ends[number] = min(max(int(last) + band, done[number] + band), size)
    values = np.where(solved.known, solved.values, np.maximum(guesses, np.array(edges_mw)[:, None]))
    return [Estimate.of(solved.outcomes(own), levels) for own, levels in zip(values, misses, strict=True)]


@attrs.frozen
class _Doubt:
    """The guesses for which a new point may fall on either side of a figure, and how many points that figure needs."""

    lowest: float
    highest: float
    size: int

    def holds(self, guess: FloatArray) -> BoolArray:
        return (self.lowest <= guess) & (guess <= self.highest)


def _doubt(outcomes: Outcomes, guess: FloatArray, known: BoolArray, reading: Reading, least_scale: float) -> _Doubt:
    values, size = outcomes.values, len(guess)
    low_mw, high_mw = map(outcomes.quantile, bracket(reading.level, size))
    if not math.isfinite(reading.figure_mw) or high_mw - low_mw < TIE_MW:
        return _Doubt(0, 0, size)
    scale_mw = max(abs(reading.figure_mw), least_scale * float(values[np.isfinite(values)].std()))
    wanted = min(size * ((high_mw - low_mw) / 6 / (NOISE * scale_mw)) ** 2, MOST_SAMPLES)
    wanted = 2 ** math.ceil(math.log2(wanted)) if wanted > size else size
    return _Doubt(guess[known & (values >= low_mw)].min(), guess[known & (values <= high_mw)].max(), wanted)


def refine(
    solved: SolvedSample, estimates: Sequence[Estimate], guesses: FloatArray, models: Sequence[Predict], budget: float
) -> list[Estimate]:
    """Read the figures again from more points, until their sampling noise is small.

    The settled sample shows between which guesses the side of a figure is in doubt. Only those new points are
    solved, and the rest are just counted.
    """
    sample, size, inputs = solved.sample, len(solved.sample), solved.sample.inputs
    doubts = {
        (number, place): _doubt(estimate.outcomes, guesses[number], solved.known, reading, LEAST_SCALES[number])
        for number, estimate in enumerate(estimates)
        for place, reading in enumerate(estimate.readings)
    }
    growth = MOST_GROWTH if len(inputs.varying) > 2 else MOST_GROWTH_IN_A_PLANE
    most = min(growth * size, max(doubt.size for doubt in doubts.values()))
    values = {key: [estimates[key[0]].outcomes.values] for key, doubt in doubts.items() if doubt.size > size}
    answers, drawn, left = [sample.map(inputs.outages.answers)], size, budget - np.count_nonzero(solved.known)
    while drawn < most:
        power_mw = inputs.power_mw(sample.next_rows(min(BATCH - drawn % BATCH, most - drawn)))
        growing = [key for key in values if doubts[key].size > drawn]
        guess = {number: models[number](power_mw) for number in {number for number, _ in growing}}
        unsure = np.flatnonzero(np.any([doubts[key].holds(guess[key[0]]) for key in growing], axis=0))
        if (left := left - len(unsure)) < 0:
            break
        solution = solved.solver(power_mw[unsure])
        for key in growing:
            values[key].append(np.where(guess[key[0]] < doubts[key].lowest, -np.inf, np.inf))
            values[key][-1][unsure] = solved.responses[key[0]](solution)
        answers.append(inputs.outages.answers(power_mw))
        drawn += len(power_mw)

    def read_again(key: tuple[int, int], reading: Reading) -> Reading:
        own = np.concatenate(values[key])
        figure_mw = firm(own, reading.level, inputs.outages.weights(np.concatenate(answers)[: len(own)]))
        return Reading(figure_mw, reading.level, len(own)) if math.isfinite(figure_mw) else reading

    readings = [list(estimate.readings) for estimate in estimates]
    for number, place in values:
        readings[number][place] = read_again((number, place), readings[number][place])
    return [Estimate(estimate.outcomes, own) for estimate, own in zip(estimates, readings, strict=True)]
