"""A whole study: its day assessed, and the tables and the record made of it."""

import os
import time
from collections.abc import Mapping
from concurrent.futures import Executor

import attrs
import pandas as pd

from rampcap.assessment.slot import Assessment
from rampcap.jobs.dispatch import carry_out
from rampcap.jobs.input_tables import data_table, grid_tables, inputs_table
from rampcap.jobs.provenance import provenance
from rampcap.jobs.ramp_tables import ramp_tables
from rampcap.jobs.stages import assess_day
from rampcap.jobs.sweep import run_sweep
from rampcap.jobs.tables import sensitivity_tables, stage_tables, summary_table
from rampcap.jobs.warnings import run_warnings
from rampcap.model.warnings import CodedWarning
from rampcap.parallel.executors import Workers
from rampcap.parallel.parts import Steps
from rampcap.results.folder import OutputFolder
from rampcap.results.result import Result, deliver
from rampcap.study.loading import refuse_idle
from rampcap.study.study import Study, refuse_unloaded


def run(
    study: Study,
    out: str | os.PathLike[str] | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
) -> Result:
    """The firm figure of each slot, what drives it, and what the enhancements make of it; or a sweep's comparison.

    Args:
        out: A folder to save the result in. What it held stays whole until the new result is. Finished parts are
            kept there, and a later run of the same study reuses them.
        workers: How many processes of this machine share the work. With `executor`, how many workers that has.
        scheduler: The address of a Dask scheduler, whose workers share the work.
        executor: A ready executor to share it through. It is left running.
    """
    refuse_unloaded(study)
    team = Workers(workers, scheduler, executor)
    if study.sweep:
        return run_sweep(study, study.sweep, _steps, out, team)
    refuse_idle(study)
    return deliver("run", lambda folder: _run(study, team, folder), out, study.files)


def _run(study: Study, workers: Workers, folder: OutputFolder | None) -> Result:
    started = time.perf_counter()
    study.uncertainty  # noqa: B018 (wrong data stops the run before it is announced)
    study.registry.notify("study_started", study=study, slots=study.settings.chosen_slots)
    result, reused = carry_out(study, _steps(study, started), workers, folder)
    result = attrs.evolve(result, record={**result.record, "reused_parts": reused})
    study.registry.notify("study_finished", result=result)
    return result


def _steps(study: Study, started: float) -> Steps[Result]:
    """All that a study gives, alone or as a variant of a sweep."""
    inputs = inputs_table(study)  # first, so that wrong data stops the run before any solve
    read = time.perf_counter()
    day = yield from assess_day(study)
    baseline, schedule, enhanced = day.baseline, day.schedule, day.enhanced

    summary = summary_table(study, baseline, enhanced)
    tables = {
        "summary": summary,
        **sensitivity_tables(study, baseline),
        "inputs": inputs,
        **stage_tables(baseline, enhanced),
        "data": data_table(study),
        **grid_tables(study),
        **_weakest_ramp(study, summary, baseline),
        **schedule.tables,
    }
    notes = {name: table for name, table in schedule.notes.items() if name.lower() not in tables}
    lost = [
        CodedWarning("left-out", f"An enhancement's table '{name}' is left out, as a run has its own of that name.")
        for name in schedule.notes
        if name not in notes
    ]
    stages = {"baseline": baseline, "enhanced": enhanced}
    record = provenance(
        study,
        [*run_warnings(study, summary, baseline, enhanced), *schedule.warnings, *lost],
        surrogate={name: {slot: each.surrogate for slot, each in stage.items()} for name, stage in stages.items()},
        solves={name: {slot: each.solves for slot, each in stage.items()} for name, stage in stages.items()},
        timings={
            "reading_s": read - started,
            "total_s": time.perf_counter() - started,
            **{f"{name}_s": {slot: each.seconds for slot, each in stage.items()} for name, stage in stages.items()},
        },
    )
    return Result("run", tables | notes, record, study.registry)


def _weakest_ramp(study: Study, summary: pd.DataFrame, baseline: Mapping[str, Assessment]) -> dict[str, pd.DataFrame]:
    """The states along the ramp of the scenario that sets the lowest firm figure above 0."""
    slot = summary.slot[summary.rsc_mw.where(summary.rsc_mw > 0, float("inf")).idxmin()]
    tables = ramp_tables(study.scenario_solver, baseline[slot].deciding_mw)
    return {name: table.assign(slot=slot)[["slot", *table]] for name, table in tables.items()}
