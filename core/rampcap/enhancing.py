"""Asking the study's chain of enhancements for their plans."""

from collections.abc import Callable, Mapping

import attrs
import pandas as pd

from rampcap.arrays import FloatArray
from rampcap.assessment import Assessment, assess
from rampcap.choice import Choice
from rampcap.contracts import Enhancement, Inputs
from rampcap.errors import located
from rampcap.forecast import outlook_of
from rampcap.planning import Day, Plan
from rampcap.slots import stream
from rampcap.study import Study
from rampcap.tables import plan_tables


@attrs.frozen(eq=False)
class Schedule:
    """The plan for each assessed slot that some enhancement changes, and what there is to say of the whole day."""

    plans: Mapping[str, Plan]
    tables: Mapping[str, pd.DataFrame]
    warnings: list[str]


def plan_day(study: Study, baseline: Mapping[str, Assessment]) -> Schedule:
    assessed = dict(baseline)

    def inputs(slot: str) -> Inputs:
        return outlook_of(study, slot)[0].with_stream(stream(study.settings.seed, slot, "planning"))

    def dominant(slot: str) -> tuple[int, ...]:
        if slot not in assessed:
            assessed[slot] = assess(study, slot)
        drivers = assessed[slot].drivers
        return drivers.dominant if drivers else ()

    plans: dict[str, Plan] = {}
    for choice in study.enhancements:
        day = Day(study=study, slots=tuple(baseline), plans=dict(plans), inputs=inputs, dominant=dominant)
        with located(f"{study.name}: [enhancement] '{choice.name}'"), choice.blamed():
            plans |= {slot: _checked(study, choice, plan) for slot, plan in choice.plugin.plan(day).items()}
    plans = {slot: plans[slot] for slot in baseline if slot in plans}
    return Schedule(plans, plan_tables(plans), [])


@attrs.frozen
class _CheckedPolicy:
    choice: Choice[Enhancement]
    policy: Callable[[FloatArray], FloatArray]
    batteries: int

    def __call__(self, power_mw: FloatArray) -> FloatArray:
        with self.choice.blamed():
            return self.choice.checked("battery_mw", self.policy(power_mw), (len(power_mw), self.batteries))


def _checked(study: Study, choice: Choice[Enhancement], plan: Plan) -> Plan:
    if not isinstance(plan, Plan):
        raise choice.fault(f"returned {type(plan).__name__} for a slot, where a rampcap.Plan is needed")
    if (
        plan.share is not None
        and (choice.checked("share", plan.share, (len(study.microgrid.problem.units),)) < 0).any()
    ):
        raise choice.fault("returned a negative share")
    if plan.battery_mw is None or isinstance(plan.battery_mw, _CheckedPolicy):
        return plan
    return attrs.evolve(plan, battery_mw=_CheckedPolicy(choice, plan.battery_mw, len(study.microgrid.batteries)))
