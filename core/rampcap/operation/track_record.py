"""Walking through whole past days under plans from earlier days only, for the record of an offer or a strategy."""

import datetime
import functools
import itertools
from collections.abc import Callable, Mapping, Sequence

import attrs
import numpy as np
from threadpoolctl import threadpool_limits

from rampcap.assessment.calibration import Calibrated, calibrate
from rampcap.assessment.outcomes import Outcomes, rounded_down
from rampcap.model.arrays import BoolArray, FloatArray, IntArray
from rampcap.model.errors import InputError
from rampcap.model.planning import Plan
from rampcap.model.slots import slot_name
from rampcap.operation.calls import Calls, block_calls
from rampcap.operation.enhancements import chain_plans
from rampcap.operation.planning import carries_charge, planning_day
from rampcap.operation.simulation import Folds, along_days
from rampcap.study.study import Study
from rampcap.uncertainty.past_days import PastDays
from rampcap.uncertainty.seasons import day_date

DRAWS, DRAWS_ON_A_BUDGET = 16, 2


@attrs.frozen(eq=False, kw_only=True)
class Period:
    """What a run of days could deliver under one set of plans. The last axis counts the days' courses.

    Attributes:
        calls: By block and direction.
        enhanced_mw: By slot, the RSC at each of its moments.
        answers: (units that may fail, courses).
        unplanned: Why no plan could be made, if none could.
    """

    days: IntArray
    calls: Mapping[tuple[str, str], Calls]
    enhanced_mw: Mapping[str, FloatArray]
    answers: BoolArray
    unplanned: str


def past_days(study: Study) -> PastDays:
    return study.uncertainty.past_days(DRAWS_ON_A_BUDGET if study.solve_budget else DRAWS)


def periods(study: Study, days: IntArray) -> list[tuple[datetime.date, IntArray]]:
    """The date of each renewal of the plans, and the days that run under them.

    The days before the first are not scored. They run under the plans that were made from them.
    """
    first = study.settings.calibration.min_days
    starts = range(first, len(days), study.renew_days)
    return list(zip(map(day_date, days[starts]), np.split(days, starts[1:]), strict=True))


def walk_period(study: Study, date: datetime.date, days: IntArray, slots: Sequence[str]) -> Period:
    """Operate these days as was planned on the date: the offers' calls, and the enhanced RSC of these slots."""
    past, offer, carried = past_days(study), study.settings.offer, carries_charge(study)
    plans: Mapping[str, Plan] = {}
    unplanned = ""
    try:
        if study.is_enhanced or study.microgrid.mean_headroom_mw:
            study = study.on_date(date)
        with threadpool_limits(1, "blas"):
            plans = chain_plans(planning_day(study, {}, whole=carried or offer is not None), study.enhancements)
    except InputError as error:
        unplanned = str(error)
    sample, calls, enhanced_mw = past.sample(days, steady=False), {}, {}
    if offer:
        found = block_calls(study, offer, Folds([plans]), sample)
        calls = {(slot_name(minute), direction): own for minute, direction, own in found}
    if slots:
        steps = along_days(study, Folds([plans]), past.sample(days, steady=True), carried=carried)
        for number, states in itertools.groupby(steps, lambda step: step[0]):
            if (slot := study.settings.all_slots[number]) in slots:
                enhanced_mw[slot] = np.array([state.solve(study).rsc_mw for _, state in states])
    answers = past.outages.answers(sample.power_mw(0)).T
    return Period(days=days, calls=calls, enhanced_mw=enhanced_mw, answers=answers, unplanned=unplanned)


class TrackRecord:
    """The periods end to end. A day's figure rests on what earlier days delivered under the plans of their time."""

    def __init__(self, study: Study, walked: Sequence[Period]) -> None:
        self.past, self.settings, self.periods = past_days(study), study.settings, walked
        self.days = np.concatenate([each.days for each in walked])
        self._answers = np.concatenate([each.answers for each in walked], axis=1).T
        self._courses = np.arange(len(self._answers)).reshape(len(self.days), -1)
        self.scored = range(self.settings.calibration.min_days, len(self.days))
        self.dates = np.datetime_as_string(self.days[self.scored].astype("datetime64[D]"))
        self._window = functools.lru_cache(maxsize=None if len(self.days) < 2000 else 0)(self._expected_courses)

    def _expected_courses(self, start: int, stop: int) -> tuple[IntArray, FloatArray | None, IntArray]:
        """The courses that these days' figure rests on, with their weights and their days."""
        courses = self._courses[start:stop, self.past.expected].ravel()
        weight = self.past.outages.weights(self._answers[courses])
        return courses, weight, np.repeat(self.days[start:stop], len(self.past.expected))

    def offer(self, block: str, direction: str, *, calibrated: bool) -> tuple[FloatArray, Calibrated]:
        """What each scored day could deliver, and its bid: calibrated as for a date, or from all earlier days."""
        offer, calibration, miss = self.settings.offer, self.settings.calibration, 1 - self.settings.confidences[0]
        assert offer is not None
        calls = Calls.joined([each.calls[block, direction] for each in self.periods], axis=1)
        unscheduled_mw = calls.held_mw(0.0)

        def held(days: slice) -> Callable[[IntArray], FloatArray]:
            """What courses deliver, when these days give the schedule."""
            if offer.measured_from != "schedule":
                return unscheduled_mw.__getitem__
            return functools.partial(calls.held_mw, calls.schedule_mw(*self._window(days.start, days.stop)[:2]))

        def forecast(days: slice) -> Outcomes:
            courses, weight, day = self._window(days.start, days.stop)
            return Outcomes(held(days)(courses), weight, [day])

        before = calibration.window_days if calibrated else len(self.days)
        delivered_mw = np.zeros(self._courses.shape)
        for day in self.scored:
            delivered_mw[day] = held(slice(max(day - before, 0), day))(self._courses[day])
        if calibrated:
            bids = calibrate(forecast, delivered_mw[:, self.past.cases], miss, calibration, step_mw=offer.step_mw)
        else:
            bid_mw = [rounded_down(forecast(slice(0, day)).firm(miss), offer.step_mw) for day in self.scored]
            bids = Calibrated(np.array(bid_mw), np.full(len(bid_mw), miss), miss)
        return delivered_mw[self.scored, 0], bids

    def enhanced(self, slot: str, levels: FloatArray) -> tuple[FloatArray, FloatArray]:
        """For each scored day, the enhanced RSC at one moment of the slot, and its figure at that day's level."""
        rsc_mw = np.concatenate([each.enhanced_mw[slot] for each in self.periods], axis=1)
        moments, figure_mw = len(rsc_mw), []
        for day, level in zip(self.scored, levels, strict=True):
            courses, weight, days = self._window(max(day - self.settings.calibration.window_days, 0), day)
            weight = None if weight is None else np.tile(weight / moments, moments)
            figure_mw.append(Outcomes(rsc_mw[:, courses].ravel(), weight, [np.tile(days, moments)]).firm(level))
        return rsc_mw[self.days[self.scored] % moments, self._courses[self.scored, 0]], np.array(figure_mw)
