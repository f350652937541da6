"""Asking the study's chain of enhancements for their plans, and holding those to the contract."""

from collections.abc import Callable, Mapping, Sequence

import attrs
import numpy as np

from rampcap.model.arrays import BoolArray, FloatArray, IntArray
from rampcap.model.contracts import Enhancement
from rampcap.model.errors import InputError, located
from rampcap.model.planning import Plan, Policy
from rampcap.model.problem import Solution
from rampcap.model.slots import stream
from rampcap.registry.boundary import Choice
from rampcap.study.study import Study
from rampcap.uncertainty.sampling import SlotInputs


@attrs.frozen(eq=False, kw_only=True)
class PlanningDay:
    """The `Day` that enhancements get.

    Attributes:
        seen: Which recorded days may be seen; None for all of them.
    """

    study: Study
    slots: tuple[str, ...]
    outlook: Callable[[str], SlotInputs]
    dominant: Callable[[str], tuple[int, ...]]
    plans: Mapping[str, Plan] = attrs.field(factory=dict)
    seen: Callable[[IntArray], BoolArray] | None = None

    def inputs(self, slot: str) -> SlotInputs:
        inputs, rng = self.outlook(slot), stream(self.study.settings.seed, slot, "planning")
        if self.seen is None:
            return inputs.with_stream(rng)
        pools = [pool if pool.day is None else pool.on_days(pool.day[self.seen(pool.day)]) for pool in inputs.pools]
        if not all(len(pool.power_mw) for pool in pools):
            raise InputError(f"the slot {slot} has too few days to tune on some and score on others. Add records.")
        return attrs.evolve(inputs, pools=tuple(pools), rng=rng)

    def whole_days(self, count: int) -> FloatArray:
        days = self.study.uncertainty.day_sample(count, "planning days", steady=True, seen=self.seen)
        per_slot = days.steps // days.slots
        return np.stack([days.power_mw(step) for step in range(per_slot // 2, days.steps, per_slot)], axis=1)

    def solve(self, plan: Plan, power_mw: FloatArray, soc: FloatArray | None = None) -> Solution:
        return self.study.scenario_solver.solve(power_mw, plan, soc)


def chain_plans(day: PlanningDay, chain: Sequence[Choice[Enhancement]]) -> dict[str, Plan]:
    """The plan for every slot of the day; none at all if no enhancement changes any."""
    plans, changed = dict.fromkeys(day.slots, Plan()), False
    for choice in chain:
        with located(f"{day.study.name}: [enhancement] '{choice.name}'"), choice.blamed():
            for slot, plan in choice.plugin.plan(attrs.evolve(day, plans=dict(plans))).items():
                if slot not in plans:
                    raise choice.fault(f"returned a plan for {slot!r}, which is not one of `day.slots`")
                plans[slot], changed = _checked(day.study, choice, plan, plans[slot]), True
    return plans if changed else {}


@attrs.frozen
class _CheckedPolicy:
    choice: Choice[Enhancement]
    policy: Policy

    def __call__(self, power_mw: FloatArray, soc: FloatArray) -> FloatArray:
        with self.choice.blamed():
            return self.choice.checked("battery_mw", self.policy(power_mw, soc), soc.shape)


def _checked(study: Study, choice: Choice[Enhancement], plan: Plan, earlier: Plan) -> Plan:
    if not isinstance(plan, Plan):
        raise choice.fault(f"returned {type(plan).__name__} for a slot, where a rampcap.Plan is needed")
    if (
        plan.share is not None
        and (choice.checked("share", plan.share, (len(study.microgrid.problem.units),)) < 0).any()
    ):
        raise choice.fault("returned a negative share")
    if plan.q_per_p is not None:
        choice.checked("q_per_p", plan.q_per_p, (len(study.microgrid.problem.units),))
    if plan.cap_mw is not None:
        cap_mw = choice.checked("cap_mw", plan.cap_mw, (len(study.source_names),), finite=False)
        plants = [s.injects and not (s.scales_loads or s.given) for s in study.microgrid.sources]
        if not (cap_mw >= np.where(plants, 0, np.inf)).all():
            raise choice.fault("returned a `cap_mw` that is NaN or negative, or that caps what is no plant")
    for name, rows in plan.notes.items():
        if not (name.isidentifier() and isinstance(rows, list) and all(isinstance(row, Mapping) for row in rows)):
            raise choice.fault(f"returned a plan in which the notes {name!r} are no list of dicts under a plain name")
    if plan.battery_mw is None or plan.battery_mw is earlier.battery_mw:
        return plan
    if isinstance(earlier.battery_mw, _CheckedPolicy) and not choice.traits.builds_on_batteries:
        raise InputError(f"it would undo how '{earlier.battery_mw.choice.name}' runs the batteries. Keep one of them.")
    return attrs.evolve(plan, battery_mw=_CheckedPolicy(choice, plan.battery_mw))
