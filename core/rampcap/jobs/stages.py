"""A study's day in three stages: every slot as it is, the enhancements' plans, and every slot again under them."""

import functools
import time
from collections.abc import Callable, Mapping

import attrs

from rampcap.assessment.calibration import Misses, slot_misses
from rampcap.assessment.independence import joint_effect
from rampcap.assessment.responses import SlotSolver
from rampcap.assessment.slot import Assessment, assess, assess_solved
from rampcap.jobs.offers import offer_warnings, past_offers
from rampcap.model.errors import located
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
    baseline = yield _slots(study, "baseline", assess_baseline, dict.fromkeys(study.settings.chosen_slots, ()))
    schedule = yield from _schedule(study, baseline)
    planned = {slot: (plan, baseline[slot].misses) for slot, plan in schedule.plans.items()}
    enhanced = yield _slots(study, "enhanced", assess_enhanced, planned)
    return AssessedDay(baseline, schedule, enhanced)


def _schedule(study: Study, baseline: Mapping[str, Assessment]) -> Steps[Schedule]:
    """The plans, and any offers with their record on past days."""
    record, levels, warnings = yield from past_offers(study)
    schedule: Schedule = (yield {"day": Part("plans", plan_day, (baseline, levels))})["day"]
    if not (offer := study.settings.offer):
        return schedule
    offers = schedule.tables["offers"].merge(record, how="left", on=["block", "direction"])
    warnings = [*schedule.warnings, *offer_warnings(study, offer, offers), *warnings]
    return attrs.evolve(schedule, tables={**schedule.tables, "offers": offers}, warnings=warnings)


def _slots(
    study: Study, stage: str, function: Callable[..., Assessment], arguments: Mapping[str, tuple[object, ...]]
) -> dict[str, Part]:
    def announce(slot: str, done: Assessment) -> None:
        study.registry.notify("slot_finished", study=study, slot=slot, stage=stage, figures=done.score.headline)

    return {
        slot: Part(f"{stage} {slot}", function, (slot, *own), then=functools.partial(announce, slot))
        for slot, own in arguments.items()
    }


def assess_baseline(study: Study, slot: str, *, keep: bool = False) -> Assessment:
    """A slot as it is, and whether its sources may be drawn as the study draws them."""
    started, uncertainty, solver = time.perf_counter(), study.uncertainty, study.scenario_solver
    with located(study.name):
        inputs, misses = uncertainty.inputs(slot), slot_misses(uncertainty, slot, SlotSolver(solver))
    done = assess(
        slot, inputs, SlotSolver(solver), study.surrogate, study.sensitivity, study.settings, misses, keep=keep
    )
    joint = joint_effect(
        inputs, uncertainty.closer_inputs(slot), SlotSolver(solver), done.score, misses, study.solve_budget
    )
    return attrs.evolve(done, joint=joint, seconds=time.perf_counter() - started)


def assess_enhanced(study: Study, slot: str, plan: Plan | Trial, earned: Misses) -> Assessment:
    """A slot under a plan. The level that the baseline has `earned` may only make it more careful."""
    started, settings, inputs = time.perf_counter(), study.settings, study.uncertainty.inputs(slot)
    misses = earned.at_most(Misses.asked(settings.confidences))
    if isinstance(plan, Trial):
        solved = plan.operated.power_mw, plan.operated.solve(study), plan.weight, plan.days
        done = assess_solved(*solved, study.microgrid.problem, settings.confidences, misses, complete=plan.complete)
    else:
        done = assess(slot, inputs, SlotSolver(study.scenario_solver, plan), study.surrogate, None, settings, misses)
    return attrs.evolve(done, days=inputs.days, seconds=time.perf_counter() - started)
