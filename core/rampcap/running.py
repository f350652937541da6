"""A whole study: every slot as it is, the enhancements' plans, and every slot again under them."""

import os
import time
from collections.abc import Mapping

import pandas as pd

from rampcap.assessment import Assessment, assess
from rampcap.cautions import run_warnings
from rampcap.description import data_table, grid_tables, inputs_table
from rampcap.enhancing import plan_day
from rampcap.errors import InputError
from rampcap.flows import ramp_table
from rampcap.planning import Plan
from rampcap.provenance import provenance
from rampcap.result import Result, deliver
from rampcap.study import Study
from rampcap.tables import sensitivity_tables, stage_tables, summary_table


def run(study: Study, out: str | os.PathLike[str] | None = None) -> Result:
    """The firm figure of each slot, what drives it, and what the enhancements make of it.

    Args:
        out: A folder to save the result in. What it held stays whole until the new result is.
    """
    refuse_idle(study)
    return deliver("run", lambda folder: _run(study), out, study.files)


def refuse_idle(study: Study) -> None:
    if not len(study.microgrid.problem.units):
        raise InputError(
            f"{study.name}: nothing can ramp. Add a [[generator]], a [[flexible_load]] or a [[battery]] that ramps."
        )


def _run(study: Study) -> Result:
    started, slots = time.perf_counter(), study.settings.chosen_slots
    inputs = inputs_table(study)  # first, so that wrong data stops the run before any solve
    read = time.perf_counter()
    study.registry.notify("study_started", study=study, slots=slots)

    baseline = _assess_stage(study, "baseline", dict.fromkeys(slots))
    schedule = plan_day(study, baseline)
    enhanced = _assess_stage(study, "enhanced", schedule.plans)

    summary = summary_table(study, baseline, enhanced)
    tables = {
        "summary": summary,
        **sensitivity_tables(study, baseline),
        "inputs": inputs,
        **stage_tables(baseline, enhanced),
        "data": data_table(study),
        **grid_tables(study),
        "ramp": _weakest_ramp(study, summary, baseline),
    }
    stages = {"baseline": baseline, "enhanced": enhanced}
    record = provenance(
        study,
        [*run_warnings(study, summary, baseline, enhanced), *schedule.warnings],
        surrogate={name: {slot: each.surrogate for slot, each in stage.items()} for name, stage in stages.items()},
        solves={name: {slot: each.solves for slot, each in stage.items()} for name, stage in stages.items()},
        timings={
            "reading_s": read - started,
            "total_s": time.perf_counter() - started,
            **{f"{name}_s": {slot: each.seconds for slot, each in stage.items()} for name, stage in stages.items()},
        },
    )
    notes = {name: table for name, table in schedule.tables.items() if name not in tables}
    result = Result("run", tables | notes, record, study.registry)
    study.registry.notify("study_finished", result=result)
    return result


def _assess_stage(study: Study, stage: str, plans: Mapping[str, Plan | None]) -> dict[str, Assessment]:
    done = {}
    for slot, plan in plans.items():
        done[slot] = assess(study, slot, plan)
        study.registry.notify("slot_finished", study=study, slot=slot, stage=stage, figures=done[slot].score.headline)
    return done


def _weakest_ramp(study: Study, summary: pd.DataFrame, baseline: Mapping[str, Assessment]) -> pd.DataFrame:
    """The voltages along the ramp of the scenario that sets the lowest firm figure above 0."""
    slot = summary.slot[summary.rsc_mw.where(summary.rsc_mw > 0, float("inf")).idxmin()]
    table = ramp_table(study, baseline[slot].deciding_mw)
    return table.assign(slot=slot)[["slot", *table]]
