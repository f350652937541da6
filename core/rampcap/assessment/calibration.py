"""A day's figure from earlier days only, with its level tuned by adaptive conformal inference."""

import datetime
from collections.abc import Callable

import attrs
import numpy as np

from rampcap.assessment.quantiles import firm, taper
from rampcap.assessment.responses import SlotSolver
from rampcap.microgrid.solving import STATUS_NAMES
from rampcap.model.arrays import BoolArray, FloatArray, IntArray
from rampcap.model.errors import InputError, located
from rampcap.model.planning import Plan
from rampcap.model.slots import stream
from rampcap.study.study import Study
from rampcap.uncertainty.groups import Pool, RecordGroup
from rampcap.uncertainty.sampling import PowerPool, SlotInputs, pool_power_mw, slot_inputs
from rampcap.uncertainty.timeline import days_before

DRAWS_A_DAY = 32
"""Each recorded day is paired with so many draws of the sources from other periods."""
DRAWS_A_WINDOW = 512
"""Where the recorded sources are not drawn together, each day's figure takes so many new scenarios."""


def outlook_of(study: Study, slot: str) -> tuple[SlotInputs, tuple[float, ...]]:
    """What a slot is drawn from, and the probability of a miss at which to read each confidence's figure."""
    settings, uncertainty = study.settings, study.uncertainty
    misses = tuple(1 - confidence for confidence in settings.confidences)
    with located(study.name):
        if settings.date and is_calibrated(study):
            walk = Walk(study, slot, before=settings.date)
            misses = tuple(walk.calibrate(miss).next_miss for miss in misses)
            return walk.inputs(walk.window(len(walk.days))), misses
        pools = uncertainty.pools(slot)
    return slot_inputs(study.microgrid, pools, settings.samples, stream(settings.seed, slot, "inputs")), misses


def is_calibrated(study: Study) -> bool:
    """Past hits and misses of a figure from records say nothing about somebody else's forecast."""
    forecast = any(source.forecast for source in study.microgrid.sources)
    return not forecast and bool(study.uncertainty.walked)


@attrs.frozen(eq=False)
class Calibrated:
    """The figure for each day from `min_days` on, and the level for the day after the last."""

    offer_mw: FloatArray
    next_miss: float


class Walk:
    """One slot of each recorded day: what really happened, and what earlier days would have promised.

    Every draw belongs to one day and is taken in the order of the days, so later records change nothing earlier.
    """

    def __init__(self, study: Study, slot: str, before: datetime.date | None = None) -> None:
        self.study, self.slot, self.solver = study, slot, SlotSolver(study, Plan())
        settings, uncertainty, walked = study.settings, study.uncertainty, study.uncertainty.walked
        if not walked:
            raise InputError("no source has records, so there are no days to walk through. Give one a dated series.")
        with located(f"[[source]] {uncertainty.names(walked)}"):
            reality, fewest = uncertainty.record_group(walked).recorded(slot, settings), settings.calibration.min_days
            assert reality.day is not None
            self.days = days_before(reality.day, before, fewest) if before else np.unique(reality.day)
            if not before and len(self.days) <= fewest:
                raise InputError(
                    f"the slot {slot} has records on {len(self.days)} days, and the first forecast needs {fewest} "
                    "earlier ones. Add records, or lower 'calibration.min_days'."
                )
        pools = [
            group.recorded(slot, settings) if isinstance(group, RecordGroup) else uncertainty.pools(slot, [group])[0]
            for group in uncertainty.groups
        ]
        self._own = [pool for pool in pools if pool.members[0] in walked]
        self._others = [PowerPool.of(pool, study.microgrid) for pool in pools if pool.members[0] not in walked]
        self._together = settings.dependence == "joint" and len(self._own) == 1

        # Scenario 0 of each day is what happened. The rest stand for that day in later days' figures.
        self._power_mw = self._daily_scenarios(reality, reality.day)
        solved = self._power_mw if self._together else self._power_mw[:, :1]
        solution = self.solver(solved.reshape(-1, solved.shape[2]))
        self._rsc_mw = solution.rsc_mw.reshape(solved.shape[:2])
        self.actual_mw = self._rsc_mw[:, 0]
        self.status = STATUS_NAMES[solution.status[:: solved.shape[1]]]
        self._drawn: dict[tuple[int, int], FloatArray] = {}

    def _daily_scenarios(self, reality: Pool, day: IntArray) -> FloatArray:
        """(days, 1 + DRAWS_A_DAY, sources): a moment of each day's slot, with a draw of the other sources."""
        shape = (len(self.days), 1 + DRAWS_A_DAY, 1 + len(self._others))
        order, level = np.moveaxis(stream(self.study.settings.seed, self.slot, "days").random((*shape, 2)), -1, 0)
        level[:, 1:] = (order[:, 1:].argsort(axis=1) + level[:, 1:]) / DRAWS_A_DAY  # a Latin hypercube a day
        first, end = (np.searchsorted(day, self.days, side=side)[:, None] for side in ("left", "right"))
        moment = first + (level[..., 0] * (end - first)).astype(int)
        power_mw = np.empty((*shape[:2], len(self.study.source_names)))
        power_mw[..., reality.members] = pool_power_mw(reality, self.study.microgrid)[moment]
        for number, pool in enumerate(self._others, 1):
            power_mw[..., pool.members] = pool.power_mw[(level[..., number] * len(pool.power_mw)).astype(int)]
        return power_mw

    def window(self, day: int) -> slice:
        return slice(max(day - self.study.settings.calibration.window_days, 0), day)

    def inputs(self, days: slice) -> SlotInputs:
        """The distribution that these days give."""
        settings, names = self.study.settings, self.study.source_names
        if self._together:
            power_mw = self._power_mw[days, 1:].reshape(-1, len(names))
            order = np.argsort(power_mw.sum(axis=1), kind="stable")
            day = np.repeat(self.days[days], DRAWS_A_DAY)
            pools = [PowerPool(tuple(range(len(names))), power_mw[order], day[order])]
        else:
            own = [PowerPool.of(pool.on_days(self.days[days]), self.study.microgrid) for pool in self._own]
            pools = own + self._others
        return SlotInputs(names, tuple(pools), settings.samples, stream(settings.seed, self.slot, f"days {days}"))

    def _values_mw(self, days: slice) -> FloatArray:
        if self._together:
            return self._rsc_mw[days, 1:].ravel()
        if (key := (days.start, days.stop)) not in self._drawn:
            self._drawn[key] = self.solver(self.inputs(days).draw(DRAWS_A_WINDOW)).rsc_mw
        return self._drawn[key]

    def historical(self, miss: float) -> FloatArray:
        """The plain figure from all earlier days, for each day from `min_days` on."""
        days = range(self.study.settings.calibration.min_days, len(self.days))
        return np.array([firm(self._values_mw(slice(0, day)), miss) for day in days])

    def calibrate(self, miss: float) -> Calibrated:
        calibration = self.study.settings.calibration
        return adapt(
            lambda day, level: firm(self._values_mw(self.window(day)), level),
            self.actual_mw,
            miss,
            calibration.min_days,
            calibration.step,
        )


def missed(actual_mw: FloatArray, offer_mw: FloatArray) -> BoolArray:
    """Where the promise could not have been kept; a watt is not worth counting."""
    return np.asarray(actual_mw < offer_mw - 1e-6)


def adapt(
    figure: Callable[[int, float], float], actual_mw: FloatArray, miss: float, first: int, step: float
) -> Calibrated:
    """Gibbs and Candès's rule: after each day, level += step·(miss − missed)."""
    level, offer_mw = miss, np.zeros(len(actual_mw))
    for day in range(first, len(actual_mw)):
        offer_mw[day] = figure(day, level) * taper(level)
        # The cap keeps a long calm spell from being paid back with a run of misses.
        level = min(level + step * (miss - float(missed(actual_mw[day], offer_mw[day]))), max(3 * miss, 0.15), 0.5)
    return Calibrated(offer_mw[first:], level)
