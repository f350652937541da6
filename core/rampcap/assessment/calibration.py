"""A day's figure from earlier days only, with its level tuned by adaptive conformal inference."""

import functools
from collections.abc import Callable, Sequence

import attrs
import numpy as np

from rampcap.assessment.outcomes import TIE_MW, Outcomes, rounded_down
from rampcap.assessment.responses import Response, SlotSolver
from rampcap.config.settings import Calibration
from rampcap.model.arrays import BoolArray, FloatArray, IntArray
from rampcap.model.problem import Solution
from rampcap.model.slots import stream
from rampcap.uncertainty.sampling import Sample
from rampcap.uncertainty.scenarios import Uncertainty
from rampcap.uncertainty.walk import DRAWS_A_DAY, Walk

DRAWS_A_WINDOW = 512
"""Where the recorded sources are not drawn together, each day's figure takes so many new scenarios."""


@attrs.frozen
class Misses:
    """For each confidence, the probability of a miss at which to read the firm ramp and the firm export."""

    rsc: tuple[float, ...]
    export: tuple[float, ...]

    @classmethod
    def asked(cls, confidences: Sequence[float]) -> "Misses":
        return cls(*[tuple(1 - confidence for confidence in confidences)] * 2)

    def at_most(self, other: "Misses") -> "Misses":
        return Misses(tuple(map(min, self.rsc, other.rsc)), tuple(map(min, self.export, other.export)))


@attrs.frozen(eq=False)
class Calibrated:
    """The figure and its level for each day from `min_days` on, and the level for the day after the last."""

    figure_mw: FloatArray
    miss: FloatArray
    next_miss: float


def missed(actual_mw: FloatArray, figure_mw: FloatArray | float) -> BoolArray:
    """Where the promise could not have been kept."""
    return np.asarray(actual_mw < figure_mw - TIE_MW)


def calibrate(
    forecast: Callable[[slice], Outcomes],
    actual_mw: FloatArray,
    miss: float,
    settings: Calibration,
    *,
    chance: FloatArray | None = None,
    tapered: bool = True,
    step_mw: float = 0,
) -> Calibrated:
    """Gibbs and Candès's rule ("Adaptive Conformal Inference Under Distribution Shift"), for any series of outcomes.

    After each day, level += step·(miss − missed). An outcome that equals the figure counts as missed by the share
    (level − P(X < figure))/P(X = figure), so that a figure which cannot be missed earns no bolder level.

    Args:
        forecast: The outcomes that a range of days leads one to expect.
        actual_mw: What each day delivered, (days,); or would have in each of some cases, (days, cases).
        chance: That of each case.
        tapered: Whether a level below 0 cuts the figure, which suits one that cannot be negative.
        step_mw: The figure is a bid, rounded down to a multiple of this, and it is the bid that can be missed.
    """
    level, (figure_mw, levels) = miss, np.zeros((2, len(actual_mw)))
    for day in range(settings.min_days, len(actual_mw)):
        expected = forecast(slice(max(day - settings.window_days, 0), day))
        figure = expected.firm(level) if tapered else expected.quantile(expected.level(level))
        figure_mw[day], levels[day] = rounded_down(figure, step_mw), level
        actual = Outcomes(np.atleast_1d(actual_mw[day]), chance)
        below, equal = actual.mean(missed(actual.values, figure_mw[day])), _below_and_equal(actual, figure)[1]
        if equal:
            expected_below, expected_equal = _below_and_equal(expected, figure)
            below += equal * min(max((level - expected_below) / (expected_equal or np.inf), 0), 1)
        # The cap keeps a long calm spell from being paid back with a run of misses.
        level = min(level + settings.step * (miss - below), max(3 * miss, 0.15), 0.5)
    return Calibrated(figure_mw[settings.min_days :], levels[settings.min_days :], level)


def _below_and_equal(outcomes: Outcomes, figure_mw: float) -> tuple[float, float]:
    below = outcomes.mean(missed(outcomes.values, figure_mw))
    return below, outcomes.mean(outcomes.values <= figure_mw + TIE_MW) - below


class SolvedWalk:
    """One slot of each recorded day: what really happened, and what earlier days would have promised.

    Attributes:
        actual: (days,). A unit's failure is drawn for each day.
    """

    def __init__(self, walk: Walk, solver: SlotSolver) -> None:
        self.walk, self.solver = walk, solver
        self.actual = solver(walk.power_mw[:, 0])
        self._drawn: dict[tuple[int, int], tuple[Solution, Sample]] = {}
        # The level learns from the chance of a miss over all failures, so that the luck of a draw does not move it.
        answers, self._chance = walk.outages.combinations(stream(walk.seed, walk.slot, "outages"))
        cases_mw = np.repeat(walk.power_mw[:, :1], len(answers), axis=1)
        cases_mw[..., walk.outages.columns] = answers
        self._cases = solver(np.concatenate(cases_mw)) if walk.outages.columns else self.actual

    @functools.cached_property
    def _daily(self) -> Solution:
        return self.solver(np.concatenate(self.walk.power_mw[:, 1:]))

    def forecast(self, response: Response) -> Callable[[slice], Outcomes]:
        """The outcomes that a range of days leads one to expect. It uses no other day."""
        walk = self.walk

        def drawn_apart(days: slice) -> Outcomes:
            if (key := (days.start, days.stop)) not in self._drawn:
                sample = Sample(attrs.evolve(walk.inputs(days), samples=DRAWS_A_WINDOW))
                self._drawn[key] = self.solver(sample.power_mw()), sample
            solution, sample = self._drawn[key]
            return Outcomes(response(solution), sample.weight, sample.days)

        if walk.apart:
            return drawn_apart
        values, answers = response(self._daily), walk.outages.answers(np.concatenate(walk.power_mw[:, 1:]))
        day: IntArray = np.repeat(walk.days, DRAWS_A_DAY)

        def together(days: slice) -> Outcomes:
            rows = slice(days.start * DRAWS_A_DAY, days.stop * DRAWS_A_DAY)
            return Outcomes(values[rows], walk.outages.weights(answers[rows]), [day[rows]])

        return together

    def calibrated(self, response: Response, miss: float, settings: Calibration, *, tapered: bool = True) -> Calibrated:
        actual_mw = response(self._cases).reshape(len(self.walk.days), -1)
        return calibrate(self.forecast(response), actual_mw, miss, settings, chance=self._chance, tapered=tapered)


def slot_misses(uncertainty: Uncertainty, slot: str, solver: SlotSolver) -> Misses:
    """1 − confidence, or for a date the level that each figure has earned. The export's is never bolder than asked."""
    settings, asked = uncertainty.settings.calibration, Misses.asked(uncertainty.settings.confidences)
    if not uncertainty.is_calibrated:
        return asked
    walk, (rsc, reach) = SolvedWalk(uncertainty.walk(slot), solver), solver.responses
    return Misses(
        tuple(walk.calibrated(rsc, miss, settings).next_miss for miss in asked.rsc),
        tuple(min(walk.calibrated(reach, miss, settings, tapered=False).next_miss, miss) for miss in asked.export),
    )
