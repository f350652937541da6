"""Block offers for a reserve product."""

import math
from collections.abc import Iterator, Mapping
from typing import Literal

import attrs
import numpy as np
import pandas as pd

from rampcap.assessment.calibration import slot_misses
from rampcap.assessment.outcomes import Outcomes
from rampcap.assessment.responses import SlotSolver
from rampcap.assessment.slot import Assessment
from rampcap.config.products import Offer
from rampcap.jobs.warnings import few_days, worth_telling
from rampcap.model.arrays import FloatArray
from rampcap.model.slots import MINUTES_A_DAY, slot_name
from rampcap.operation.scoring import trial_size
from rampcap.operation.simulation import Folds, along_days
from rampcap.study.study import Study
from rampcap.uncertainty.days import DaySample

DIRECTIONS: dict[str, Literal[1, -1]] = {"up": 1, "down": -1}


def offers_table(study: Study, offer: Offer, folds: Folds, baseline: Mapping[str, Assessment]) -> pd.DataFrame:
    """For each block and direction, the quantile of each day's worst record, with the charge carried."""
    settings, slots_a_block = study.settings, offer.block_minutes // study.settings.slot_minutes
    days = study.uncertainty.day_sample(trial_size(study), "offers", steady=False)
    worst_mw, base_export_mw = _worst_of_each_day(study, offer, folds, days)
    plain_mw = _worst_of_each_day(study, offer, Folds([{}]), days)[0] if folds.plans[0] else worst_mw
    recorded, rows = [day for day in days.days if day is not None], []
    for block, export_mw in enumerate(base_export_mw):
        miss = _miss(study, baseline, settings.all_slots[block * slots_a_block : (block + 1) * slots_a_block])
        for name in worst_mw:
            outcomes = Outcomes(values := worst_mw[name][block], days.weight, recorded, days.complete)
            rsc_mw, unenhanced_mw = outcomes.firm(miss), attrs.evolve(outcomes, values=plain_mw[name][block]).firm(miss)
            low_mw, high_mw = outcomes.interval(miss)
            rows.append(
                {
                    "block": slot_name(block * offer.block_minutes),
                    "end": slot_name((block + 1) * offer.block_minutes),
                    "direction": name,
                    "offer_mw": round(math.floor(rsc_mw / offer.step_mw + 1e-9) * offer.step_mw, 9),
                    "rsc_mw": rsc_mw,
                    "rsc_low_mw": max(min(low_mw, rsc_mw), 0.0),
                    "rsc_high_mw": high_mw,
                    "unenhanced_rsc_mw": unenhanced_mw,
                    "zero_share": outcomes.mean(values == 0),
                    "baseline": _baseline_in_words(study, folds),
                    "baseline_export_mw": export_mw,
                    "days": min((len(np.unique(day)) for day in recorded), default=math.nan),
                }
            )
    return pd.DataFrame(rows)


def _worst_of_each_day(
    study: Study, offer: Offer, folds: Folds, days: DaySample
) -> tuple[dict[str, FloatArray], FloatArray]:
    """What can be delivered all through each block, (blocks, days) by direction, and each block's mean baseline."""
    called: dict[str, Study] = {name: _as_called(study, offer, DIRECTIONS[name]) for name in offer.directions}
    blocks = MINUTES_A_DAY // offer.block_minutes
    worst_mw: dict[str, FloatArray] = {name: np.full((blocks, days.size), np.inf) for name in called}
    base_export_mw = []
    for slot, state in along_days(study, folds, days):
        for name, own in called.items():
            # Shares that were tuned for one direction mean nothing in the other.
            plans = [
                attrs.evolve(plan, share=plan.share if name == study.settings.direction else None)
                for plan in state.plans
            ]
            solution = attrs.evolve(state, plans=plans).solve(own)
            so_far_mw = worst_mw[name][slot * blocks // days.slots]
            np.minimum(so_far_mw, np.where(solution.start_mw == 0, solution.rsc_mw, 0), out=so_far_mw)
        base_export_mw.append(pd.Series(solution.base_export_mw).mean())
    return worst_mw, np.reshape(base_export_mw, (blocks, -1)).mean(axis=1)


def _as_called(study: Study, offer: Offer, direction: Literal[1, -1]) -> Study:
    microgrid = attrs.evolve(
        study.microgrid,
        direction=direction,
        duration_hours=offer.duration_minutes / 60,
        activation_minutes=offer.activation_minutes,
    )
    return study.with_equipment(microgrid)


def _miss(study: Study, baseline: Mapping[str, Assessment], slots: tuple[str, ...]) -> float:
    """For one day's forecast, a block takes the most careful of its slots' calibrated levels."""
    solver = SlotSolver(study.scenario_solver)
    misses = (baseline[s].misses if s in baseline else slot_misses(study.uncertainty, s, solver) for s in slots)
    return min(1 - study.settings.confidences[0], *(each.rsc[0] for each in misses))


def _baseline_in_words(study: Study, folds: Folds) -> str:
    acting = any(plan.battery_mw for plan in folds.plans[0].values())
    batteries = f"run by {' then '.join(each.name for each in study.enhancements)}" if acting else "idle"
    return "export just before the call" + (f"; batteries {batteries}" if study.microgrid.batteries else "")


def offer_warnings(study: Study, offer: Offer, offers: pd.DataFrame) -> Iterator[str]:
    yield from (f"Offers: {text}" for text in few_days(offers.rename(columns={"block": "slot"}), study.settings))

    def blocks(rows: pd.DataFrame) -> str:
        return "; ".join(f"{name} from {', '.join(own.block)}" for name, own in rows.groupby("direction", sort=False))

    loss_mw = offers.unenhanced_rsc_mw - offers.rsc_mw
    if len(rows := offers[worth_telling(loss_mw, offers.unenhanced_rsc_mw)]):
        yield f"The enhancement lowers these offers, by up to {loss_mw.max():.3g} MW: {blocks(rows)}."
    for name, rows in offers[offers.rsc_mw == 0].groupby("direction", sort=False):
        if not _as_called(study, offer, DIRECTIONS[name]).microgrid.has_room:
            cause = "No unit has room to move that way: check 'p_mw', 'p_min_mw', 'soc' and 'ramps'."
        elif rows.zero_share.all():
            cause = "On too many days, a moment starts outside the limits, cannot be solved, or finds a battery spent."
        else:
            cause = "So many recent days were missed that calibration leaves nothing."
        yield f"Nothing can be offered {blocks(rows)}. {cause}"
    if len(rows := offers[(offers.offer_mw == 0) & (offers.rsc_mw > 0)]):
        yield f"These blocks have less than the 'step_mw' of {offer.step_mw:g} to offer: {blocks(rows)}."
    if unrated := [each.name for each in study.microgrid.generators if each.ramp_mw_per_min is None]:
        yield f"{', '.join(unrated)}: no 'ramp_mw_per_min', so the offers take the whole headroom to come at once."
    if names := study.uncertainty.without_days:
        yield f"{names}: a distribution has no days, so for the offers each slot is drawn afresh."
