"""A study's day in three stages: every slot as it is, the enhancements' plans, and every slot again under them."""

import functools
from collections.abc import Mapping

import attrs

from rampcap.assessment.slot import Assessment, assess
from rampcap.model.planning import Plan
from rampcap.operation.planning import Schedule, plan_day
from rampcap.operation.scoring import Trial
from rampcap.parallel.parts import Part, Steps
from rampcap.study.study import Study


@attrs.frozen(eq=False)
class AssessedDay:
    """Assessments are by slot, in the order of the day."""

    baseline: dict[str, Assessment]
    schedule: Schedule
    enhanced: dict[str, Assessment]


def assess_day(study: Study) -> Steps[AssessedDay]:
    baseline = yield _slots(study, "baseline", dict.fromkeys(study.settings.chosen_slots))
    schedule = (yield {"day": Part("plans", plan_day, (baseline,))})["day"]
    enhanced = yield _slots(study, "enhanced", schedule.plans)
    return AssessedDay(baseline, schedule, enhanced)


def _slots(study: Study, stage: str, plans: Mapping[str, Plan | Trial | None]) -> dict[str, Part]:
    def announce(slot: str, done: Assessment) -> None:
        study.registry.notify("slot_finished", study=study, slot=slot, stage=stage, figures=done.score.headline)

    return {
        slot: Part(f"{stage} {slot}", assess, (slot, plan), then=functools.partial(announce, slot))
        for slot, plan in plans.items()
    }
