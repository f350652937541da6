"""Planning the day: the enhancements' plans, what they are to be scored on, and the offers that follow."""

import functools
from collections.abc import Iterator, Mapping
from typing import Any

import attrs
import pandas as pd
from threadpoolctl import threadpool_limits

from rampcap.assessment.calibration import Misses
from rampcap.assessment.responses import SlotSolver
from rampcap.assessment.slot import Assessment, assess
from rampcap.model.errors import located
from rampcap.model.planning import Plan
from rampcap.model.warnings import CodedWarning
from rampcap.operation.enhancements import PlanningDay, chain_plans
from rampcap.operation.offers import offer_tables
from rampcap.operation.scoring import Trial, carried_trials, held_out_trial, trial_size
from rampcap.operation.simulation import Folds
from rampcap.registry.options import keys_of
from rampcap.study.study import Study
from rampcap.uncertainty.warnings import gap_warnings


@attrs.frozen(eq=False)
class Schedule:
    """What to score in each assessed slot, if any enhancement acts, and what there is to say of the whole day.

    Attributes:
        notes: The enhancements' own tables.
    """

    plans: Mapping[str, Plan | Trial]
    notes: Mapping[str, pd.DataFrame]
    tables: Mapping[str, pd.DataFrame]
    warnings: list[CodedWarning]


def planning_day(study: Study, baseline: Mapping[str, Assessment], *, whole: bool) -> PlanningDay:
    @functools.cache
    def dominant(slot: str) -> tuple[int, ...]:
        steps = SlotSolver(study.scenario_solver), study.surrogate, study.sensitivity, unverified
        misses = Misses.asked(study.settings.confidences)
        drivers = (baseline.get(slot) or assess(slot, outlook(slot), *steps, misses)).drivers
        return drivers.dominant if drivers else ()

    unverified = attrs.evolve(study.settings, verification=attrs.evolve(study.settings.verification, tail=False))
    slots = study.settings.all_slots if whole else study.settings.chosen_slots
    outlook = functools.cache(study.uncertainty.inputs)
    return PlanningDay(study=study, slots=slots, outlook=outlook, dominant=dominant)


def carries_charge(study: Study) -> bool:
    return any(choice.traits.carry_charge for choice in study.enhancements)


def plan_day(study: Study, baseline: Mapping[str, Assessment], levels: Mapping[tuple[str, str], float]) -> Schedule:
    """`levels` are as in `offer_tables`."""
    carried, slots = carries_charge(study), tuple(baseline)
    day = planning_day(study, baseline, whole=carried or study.settings.offer is not None)
    with threadpool_limits(1, "blas"):
        plans = chain_plans(day, study.enhancements)
        folds = _folds(day, plans)
        assessed = {slot: plans[slot] for slot in slots if plans}
        scored: Mapping[str, Plan | Trial] = assessed
        tables: dict[str, pd.DataFrame] = {}
        with located(study.name):
            if plans and carried:
                scored, tables["batteries"] = carried_trials(study, slots, folds, trial_size(study))
            elif len(folds.plans) > 1:
                scored = {slot: held_out_trial(study, slot, folds) for slot in slots}
            warnings = list(_battery_warnings(study, plans, tables.get("batteries")))
            if study.settings.offer:
                tables |= offer_tables(study, study.settings.offer, folds, levels)
            if study.settings.offer or (plans and carried):
                warnings += gap_warnings(study.uncertainty)
    # Offers and carried charge rest on the plans of the whole day, so all are written out.
    return Schedule(scored, _plan_tables(plans), tables, warnings)


def _plan_tables(plans: Mapping[str, Plan]) -> dict[str, pd.DataFrame]:
    rows: dict[str, list[dict[str, Any]]] = {}
    for slot, plan in plans.items():
        for name, own in plan.notes.items():
            rows.setdefault(name, []).extend({"slot": slot, **row} for row in own)
    return {name: pd.DataFrame(own) for name, own in rows.items() if own}


def _folds(day: PlanningDay, plans: Mapping[str, Plan]) -> Folds:
    """Fresh draws are new scenarios only where many records combine freely. Else whole days are held back."""
    study = day.study
    recorded = sum(data.has_days for data in study.uncertainty.data)
    tuned = any(choice.traits.tuned for choice in study.enhancements)
    if not (plans and tuned and recorded) or (study.settings.dependence == "independent" and recorded > 2):
        return Folds([plans])
    days = min(day.outlook(slot).days or 0 for slot in day.slots)
    split = Folds([{}, {}], run_days=7 if days >= 56 else 1)

    def tuned_without(fold: int) -> Mapping[str, Plan]:
        return chain_plans(attrs.evolve(day, seen=lambda days: split.of_days(days) != fold), study.enhancements)

    return attrs.evolve(split, plans=[tuned_without(0), tuned_without(1)])


def _battery_warnings(study: Study, plans: Mapping[str, Plan], table: pd.DataFrame | None) -> Iterator[CodedWarning]:
    if table is None or table.empty:
        if any(plan.battery_mw for plan in plans.values()):
            has_key = any("carry_charge" in keys_of(type(each.plugin)) for each in study.enhancements)
            cure = ": set 'enhancement.carry_charge' to true for the figure that then results" if has_key else ""
            yield CodedWarning(
                "charge-not-carried",
                "The enhanced figures take each battery to start every slot at its 'soc'. Along a real day it may run "
                f"full or empty{cure}.",
            )
        return
    miss = 1 - study.settings.confidences[0]
    for battery in study.microgrid.batteries:
        own = table[table.battery == battery.name]
        ends = [
            f"{state} on up to {own[column].max():.0%} of days, first at {own.slot[own[column] > miss].iloc[0]}"
            for state, column in (("full", "full_share"), ("empty", "empty_share"))
            if own[column].max() > miss
        ]
        if ends:
            text = f"{battery.name} runs {' and '.join(ends)}. The enhanced figures allow for that."
            yield CodedWarning("battery-limits", text)
        if abs(own.mean_soc.iloc[-1] - battery.soc) > 0.05:
            yield CodedWarning(
                "charge-drifts",
                f"{battery.name} ends the day at {own.mean_soc.iloc[-1]:.0%} on average and began it at "
                f"{battery.soc:.0%}, so the enhanced figures cannot be kept up day after day.",
            )
    if names := study.uncertainty.without_days:
        text = "a distribution has no days, so for the batteries it keeps one level all day."
        yield CodedWarning("no-days", f"{names}: {text}")
