"""Block offers for a reserve product."""

import math
from collections.abc import Iterator
from typing import Literal

import attrs
import numpy as np
import pandas as pd

from rampcap.assessing.forecast import outlook_of
from rampcap.assessing.quantiles import effective_size, firm, interval
from rampcap.inputs.days import DaySample, group_days
from rampcap.operating.operation import Folds, along_days
from rampcap.operating.trials import trial_size
from rampcap.results.cautions import few_days
from rampcap.studies.products import Offer
from rampcap.studies.slots import MINUTES_A_DAY, slot_name, stream
from rampcap.studies.study import Study

DIRECTIONS: dict[str, Literal[1, -1]] = {"up": 1, "down": -1}


def offers_table(study: Study, offer: Offer, folds: Folds) -> pd.DataFrame:
    """For each block and direction, the quantile of each day's worst record, with the charge carried."""
    settings, slots_a_block = study.settings, offer.block_minutes // study.settings.slot_minutes
    days = DaySample(
        study, group_days(study), trial_size(study), stream(settings.seed, "00:00", "offers"), steady=False
    )
    called = {name: _as_called(study, offer, DIRECTIONS[name]) for name in offer.directions}
    blocks = MINUTES_A_DAY // offer.block_minutes
    worst_mw = {name: np.full((blocks, days.size), np.inf) for name in called}
    base_export_mw: list[list[float]] = [[] for _ in range(blocks)]
    for slot, state in along_days(study, folds, days):
        block = slot // slots_a_block
        for name, own in called.items():
            # Shares that were tuned for one direction mean nothing in the other.
            shares = state.shares if name == settings.direction else [None] * len(state.shares)
            solution = attrs.evolve(state, shares=shares).solve(own)
            deliverable_mw = np.where(solution.start_mw == 0, solution.rsc_mw, 0)
            np.minimum(worst_mw[name][block], deliverable_mw, out=worst_mw[name][block])
        base_export_mw[block].append(pd.Series(solution.base_export_mw).mean())

    recorded = [day for day in days.days if day is not None]
    rows = []
    for block in range(blocks):
        miss = _miss(study, settings.all_slots[block * slots_a_block : (block + 1) * slots_a_block])
        for name in called:
            values, level = worst_mw[name][block], max(miss, 1e-9)
            firm_mw = firm(values, miss) if miss > 0 else 0.0
            low_mw, high_mw = interval(values, level, effective_size(values, level, recorded, complete=days.complete))
            rows.append(
                {
                    "block": slot_name(block * offer.block_minutes),
                    "end": slot_name((block + 1) * offer.block_minutes),
                    "direction": name,
                    "offer_mw": round(math.floor(firm_mw / offer.step_mw + 1e-9) * offer.step_mw, 9),
                    "firm_mw": firm_mw,
                    "firm_low_mw": max(min(low_mw, firm_mw), 0.0),
                    "firm_high_mw": high_mw,
                    "baseline": _baseline_in_words(study, folds),
                    "baseline_export_mw": float(np.mean(base_export_mw[block])),
                    "days": min((len(np.unique(day)) for day in recorded), default=math.nan),
                }
            )
    return pd.DataFrame(rows)


def _as_called(study: Study, offer: Offer, direction: Literal[1, -1]) -> Study:
    microgrid = attrs.evolve(
        study.microgrid,
        direction=direction,
        duration_hours=offer.duration_minutes / 60,
        activation_minutes=offer.activation_minutes,
    )
    return study.with_equipment(microgrid)


def _miss(study: Study, slots: tuple[str, ...]) -> float:
    """For one day's forecast, a block takes the most careful of its slots' calibrated levels."""
    asked = 1 - study.settings.confidences[0]
    return min(asked, *(outlook_of(study, slot)[1][0] for slot in slots)) if study.settings.date else asked


def _baseline_in_words(study: Study, folds: Folds) -> str:
    acting = any(plan.battery_mw for plan in folds.plans[0].values())
    batteries = f"run by {' then '.join(each.name for each in study.enhancements)}" if acting else "idle"
    return "export just before the call" + (f"; batteries {batteries}" if study.microgrid.batteries else "")


def offer_warnings(study: Study, offers: pd.DataFrame) -> Iterator[str]:
    yield from (f"Offers: {text}" for text in few_days(offers.rename(columns={"block": "slot"}), study.settings))
    if unrated := [each.name for each in study.microgrid.generators if each.ramp_mw_per_min is None]:
        yield f"{', '.join(unrated)}: no 'ramp_mw_per_min', so the offers take the whole headroom to come at once."
    if tabled := [n for n, data in enumerate(study.uncertainty.data) if not data.has_days]:
        names = study.uncertainty.names(tabled)
        yield f"{names}: a distribution has no days, so for the offers each slot is drawn afresh."
