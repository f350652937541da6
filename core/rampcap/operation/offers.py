"""Block offers for a reserve product."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import attrs
import numpy as np
import pandas as pd

from rampcap.assessment.outcomes import TIE_MW, Outcomes, rounded_down
from rampcap.config.products import Offer
from rampcap.microgrid.solving import LIMIT_NAMES, STATUS_NAMES, element_labels
from rampcap.model.arrays import BoolArray, FloatArray
from rampcap.model.problem import RampProblem, Status
from rampcap.model.slots import slot_name
from rampcap.operation.calls import DIRECTIONS, Calls, block_calls
from rampcap.operation.scoring import trial_size
from rampcap.operation.simulation import Folds
from rampcap.study.study import Study

BASELINES = {
    "before-call": "export just before the call",
    "schedule": "scheduled export",
    "without-call": "export that there would be without the call",
}


def offer_tables(
    study: Study, offer: Offer, folds: Folds, levels: Mapping[tuple[str, str], float]
) -> dict[str, pd.DataFrame]:
    """For each block and direction, the quantile of what each day could deliver all through its worst call.

    Offers that are measured from a schedule hold against no other, so that is a table too.

    Args:
        levels: By block and direction, the probability of a miss that an offer has earned, if it is calibrated.
    """
    days = study.uncertainty.day_sample(trial_size(study), "offers", steady=False)
    recorded, asked = [day for day in days.days if day is not None], 1 - study.settings.confidences[0]

    def held(folds: Folds) -> Iterator[tuple[int, str, Calls, FloatArray, Outcomes]]:
        for minute, direction, calls in block_calls(study, offer, folds, days):
            schedule_mw = calls.schedule_mw(weight=days.weight) * (offer.measured_from == "schedule")
            outcomes = Outcomes(calls.held_mw(schedule_mw), days.weight, recorded, days.complete)
            yield minute, direction, calls, schedule_mw, outcomes

    rows, plain = [], (each[-1] for each in held(Folds([{}]))) if folds.plans[0] else None
    scheduled_mw: dict[str, float] = {}
    for minute, direction, calls, schedule_mw, outcomes in held(folds):
        for number, mw in enumerate(DIRECTIONS[direction] * schedule_mw[:, 0]):
            scheduled_mw[slot_name(minute + number * study.settings.slot_minutes)] = mw
        # The level is the rounded bid's own, so only that bid may be bolder than asked.
        earned = levels.get((slot_name(minute), direction), asked)
        offer_mw, miss = rounded_down(outcomes.firm(earned), offer.step_mw), min(earned, asked)
        rsc_mw, (low_mw, high_mw) = max(outcomes.firm(miss), offer_mw), outcomes.interval(miss)
        deciding = outcomes.values <= outcomes.quantile(outcomes.level(earned)) + TIE_MW
        rows.append(
            {
                "block": slot_name(minute),
                "end": slot_name(minute + offer.block_minutes),
                "direction": direction,
                "offer_mw": offer_mw,
                "rsc_mw": rsc_mw,
                "rsc_low_mw": max(min(low_mw, rsc_mw), 0.0),
                "rsc_high_mw": max(high_mw, rsc_mw),
                "unenhanced_rsc_mw": rsc_mw + (next(plain).firm(miss) - outcomes.firm(miss) if plain else 0),
                "zero_share": outcomes.mean(outcomes.values == 0),
                "baseline": _baseline_in_words(study, offer, folds),
                "baseline_export_mw": DIRECTIONS[direction] * calls.schedule_mw(weight=days.weight).mean(),
                "days": min((len(np.unique(day)) for day in recorded), default=math.nan),
                **_binding(study.microgrid.problem, calls, schedule_mw, deciding, days.weight),
                "movement_mw": attrs.evolve(outcomes, values=calls.rsc_mw.min(axis=0)).firm(miss) - outcomes.firm(miss),
                "quantile_level": earned,
            }
        )
    tables = {"offers": pd.DataFrame(rows)}
    if offer.measured_from == "schedule":
        tables["offer_schedule"] = pd.DataFrame(scheduled_mw.items(), columns=["slot", "export_mw"])
    return tables


def _binding(
    problem: RampProblem, calls: Calls, schedule_mw: FloatArray, deciding: BoolArray, weight: FloatArray | None
) -> dict[str, Any]:
    """What most often ends the ramp in the worst record of the deciding days, or else why that has no ramp."""
    days = np.flatnonzero(deciding)
    slot = (calls.worst_mw[:, days] - schedule_mw).argmin(axis=0)
    status, limit, element = (codes[slot, days] for codes in (calls.status, calls.limit, calls.element))
    causes = pd.DataFrame(
        {
            "limit": np.where(status == Status.OK, LIMIT_NAMES[limit], STATUS_NAMES[status]),
            "element": np.where(status == Status.INFEASIBLE, "", element_labels(problem, limit, element)),
            "weight": 1.0 if weight is None else weight[days],
        }
    )
    return dict(zip(("limit", "element"), causes.groupby(["limit", "element"]).weight.sum().idxmax(), strict=True))


def _baseline_in_words(study: Study, offer: Offer, folds: Folds) -> str:
    acting = any(plan.battery_mw for plan in folds.plans[0].values())
    batteries = f"run by {' then '.join(each.name for each in study.enhancements)}" if acting else "idle"
    return BASELINES[offer.measured_from] + (f"; batteries {batteries}" if study.microgrid.batteries else "")
