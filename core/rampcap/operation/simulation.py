"""Running plans: on one slot's scenarios, or along whole days with the charge carried."""

from collections.abc import Iterator, Mapping, Sequence

import attrs
import numpy as np

from rampcap.microgrid.solving import joined, taken
from rampcap.model.arrays import FloatArray, IntArray
from rampcap.model.planning import Plan
from rampcap.model.problem import Solution
from rampcap.study.study import Study
from rampcap.uncertainty.days import DaySample


@attrs.frozen(eq=False)
class Folds:
    """Plans that were each tuned without some days. A scenario runs under the one that has not seen its day.

    Attributes:
        plans: Each fold's plan for each slot. There is one fold where no days were held back.
        run_days: The folds alternate in runs of so many days.
    """

    plans: Sequence[Mapping[str, Plan]]
    run_days: int = 7

    def of_days(self, day: IntArray) -> IntArray:
        """Alternate runs of days, so that both folds have every season and few neighbours in common."""
        return day // self.run_days % len(self.plans)


@attrs.frozen(eq=False)
class Operated:
    """Scenarios with the batteries' powers settled. Each array has one row a scenario.

    Attributes:
        soc, soc_after: At the start and at the end of the scenario's step.
        fold: Which of `plans` applies.
    """

    power_mw: FloatArray
    battery_mw: FloatArray
    soc: FloatArray
    soc_after: FloatArray
    fold: IntArray
    plans: Sequence[Plan]

    def solve(self, study: Study) -> Solution:
        # A call may come at any moment of the step, so a battery ramps on the worse of its two states.
        soc = (np.minimum if study.microgrid.direction > 0 else np.maximum)(self.soc, self.soc_after)
        parts = [np.flatnonzero(self.fold == number) for number in range(len(self.plans))]
        solutions = [
            study.scenario_solver.solve(self.power_mw[rows], plan, soc[rows], self.battery_mw[rows])
            for rows, plan in zip(parts, self.plans, strict=True)
        ]
        return taken(joined(solutions), np.argsort(np.concatenate(parts)))


def operate(
    study: Study,
    plans: Sequence[Plan],
    fold: IntArray,
    power_mw: FloatArray,
    soc: FloatArray | None,
    hours: float | None = None,
) -> Operated:
    """Apply each scenario's plan within the batteries' limits. The charge moves only over a step of given `hours`."""
    storage = study.microgrid.storage
    soc = np.tile(storage.soc, (len(power_mw), 1)) if soc is None else soc
    battery_mw = np.zeros_like(soc)
    for number, plan in enumerate(plans):
        if plan.battery_mw and (rows := fold == number).any():
            battery_mw[rows] = plan.battery_mw(power_mw[rows], soc[rows])
    battery_mw = storage.clip(battery_mw, soc, hours or study.microgrid.hours)
    soc_after = storage.after(battery_mw, soc, hours) if hours else soc
    return Operated(
        power_mw, battery_mw, soc, soc_after, fold, [attrs.evolve(plan, battery_mw=None, notes={}) for plan in plans]
    )


def along_days(study: Study, folds: Folds, days: DaySample, *, carried: bool = True) -> Iterator[tuple[int, Operated]]:
    """Each step with its slot's number. A day starts at the study's `soc`; unless `carried`, every step does."""
    day, soc, slots = days.leading_days, None, study.settings.all_slots
    fold = np.zeros(days.size, dtype=np.int64) if day is None else folds.of_days(day)
    for step in range(days.steps):
        plans = [own.get(slots[days.slot_of(step)], Plan()) for own in folds.plans]
        state = operate(study, plans, fold, days.power_mw(step), soc, 24 / days.steps if carried else None)
        soc = state.soc_after
        yield days.slot_of(step), state
