"""Walking through the record to see how often each day's figure would have been missed."""

import os
import time
from collections.abc import Iterator, Mapping
from concurrent.futures import Executor

import attrs
import numpy as np
import pandas as pd

from rampcap.assessment.calibration import SolvedWalk, missed
from rampcap.assessment.responses import SlotSolver, rsc
from rampcap.jobs.coverage import miss_warnings, pooled_scores, scores
from rampcap.jobs.dispatch import carry_out
from rampcap.jobs.input_tables import data_table
from rampcap.jobs.offers import OFFER_METHODS, call_warnings, offer_days, plan_warnings, walk_days
from rampcap.jobs.provenance import provenance
from rampcap.jobs.warnings import independence_warnings
from rampcap.jobs.what_if import what_if_warnings
from rampcap.microgrid.solving import STATUS_NAMES
from rampcap.model.errors import InputError, located
from rampcap.model.warnings import CodedWarning
from rampcap.operation.track_record import TrackRecord, past_days
from rampcap.parallel.executors import Workers
from rampcap.parallel.parts import Part, Steps
from rampcap.results.folder import OutputFolder
from rampcap.results.result import Result, deliver
from rampcap.study.loading import refuse_idle
from rampcap.study.study import Study, refuse_unloaded
from rampcap.uncertainty.warnings import gap_warnings

METHODS = {"calibrated": "", "historical": "historical_"}
"""Each figure that is scored, with the prefix of its columns."""


def backtest(
    study: Study,
    out: str | os.PathLike[str] | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
) -> Result:
    """Score each day's forecast from earlier days, and the plain figure from all of them, on what happened.

    The arguments are those of `run`.
    """
    refuse_unloaded(study)
    team = Workers(workers, scheduler, executor)
    refuse_idle(study)
    return deliver("backtest", lambda folder: _backtest(study, team, folder), out, study.files)


def _backtest(study: Study, workers: Workers, folder: OutputFolder | None) -> Result:
    started, slots = time.perf_counter(), study.settings.chosen_slots
    study, warnings = _without_forecasts(study)
    data = data_table(study)
    with located(study.name):
        study.uncertainty.refuse_coupled_walk()
    study.registry.notify("study_started", study=study, slots=slots)
    (tables, found), reused = carry_out(study, _steps(study), workers, folder)
    record = provenance(
        study,
        [*warnings, *what_if_warnings(study), *_warnings(study, tables["backtest_days"]), *found],
        verdict=tables["coverage"].verdict[0],
        reused_parts=reused,
        timings={"total_s": time.perf_counter() - started},
    )
    result = Result("backtest", tables | {"data": data}, record, study.registry)
    study.registry.notify("study_finished", result=result)
    return result


def _without_forecasts(study: Study) -> tuple[Study, list[CodedWarning]]:
    """One day's date and forecasts say nothing about the days that are walked through."""
    sources = study.microgrid.sources
    if study.settings.date:
        study = attrs.evolve(study, settings=attrs.evolve(study.settings, date=None))
    if not any(source.forecast and source.data for source in sources):
        return study, []
    plain = tuple(attrs.evolve(source, forecast=None) if source.data else source for source in sources)
    study = attrs.evolve(study, microgrid=attrs.evolve(study.microgrid, sources=plain))
    return study, [CodedWarning("left-out", "The backtest scores the study without its forecasts.")]


def _steps(study: Study) -> Steps[tuple[dict[str, pd.DataFrame], list[CodedWarning]]]:
    """The tables, and what there is to say of the whole days."""
    offer, slots, methods, warnings = study.settings.offer, study.settings.chosen_slots, dict(METHODS), []

    def announce(days: pd.DataFrame) -> None:
        row = _by_slot(days, METHODS).iloc[0].to_dict()
        study.registry.notify("slot_finished", study=study, slot=row["slot"], stage="backtest", figures=row)

    try:
        with located(study.name):
            walks = bool((offer or study.is_enhanced) and past_days(study))
    except InputError as error:
        walks, text = False, f"The backtest scores the study without its enhancement or offers. {error}"
        warnings.append(CodedWarning("left-out", text))
    walked = yield {slot: Part(f"backtest {slot}", walk_slot, (slot,), then=announce) for slot in slots}
    days, of_offers, pooled = pd.concat(walked.values(), ignore_index=True), {}, []
    if walks:
        record = yield from walk_days(study, slots if study.is_enhanced else ())
        warnings += [*gap_warnings(study.uncertainty), *plan_warnings(record)]
        if study.is_enhanced:
            days, methods["enhanced"] = _with_enhanced(days, record), "enhanced_"
            warnings += miss_warnings(days, "enhanced figure was", "enhanced_")
        if offer:
            bids = offer_days(record, list(OFFER_METHODS.values()))[0]
            by_block = scores(bids, ["block", "direction"], OFFER_METHODS, offer.step_mw)
            of_offers = {"backtest_offers": by_block, "backtest_offer_days": bids}
            pooled.append(pooled_scores(bids, OFFER_METHODS, offer.step_mw))
            warnings += [*call_warnings(study, offer), *miss_warnings(bids, "offers were")]
    coverage = pd.concat([pooled_scores(days, methods), *pooled], ignore_index=True)
    return {"backtest": _by_slot(days, methods), "coverage": coverage, "backtest_days": days, **of_offers}, warnings


def _by_slot(days: pd.DataFrame, methods: Mapping[str, str]) -> pd.DataFrame:
    return scores(days[days.confidence == days.confidence.iloc[0]], ["slot"], methods)


def _with_enhanced(days: pd.DataFrame, record: TrackRecord) -> pd.DataFrame:
    """As for a date, an enhanced figure takes the plain one's level only where that is the more careful."""
    tables = []
    for (slot, confidence), own in days.groupby(["slot", "confidence"], sort=False):
        levels = own.set_index("date").quantile_level.reindex(record.dates).to_numpy()
        actual_mw, figure_mw = record.enhanced(slot, np.fmin(levels, 1 - confidence))
        columns = {"actual_mw": actual_mw, "offer_mw": figure_mw, "missed": missed(actual_mw, figure_mw)}
        table = pd.DataFrame(columns).add_prefix("enhanced_").astype({"enhanced_missed": float})
        tables.append(table.assign(date=record.dates, slot=slot, confidence=confidence))
    return days.merge(pd.concat(tables), how="left", on=["date", "slot", "confidence"])


def walk_slot(study: Study, slot: str) -> pd.DataFrame:
    """One row for each scored day and confidence."""
    with located(study.name):
        walk = SolvedWalk(study.uncertainty.walk(slot), SlotSolver(study.scenario_solver))
    calibration, forecast, dates = study.settings.calibration, walk.forecast(rsc), walk.walk.days
    first = calibration.min_days
    tables = [
        pd.DataFrame(
            {
                "date": np.datetime_as_string(dates[first:].astype("datetime64[D]")),
                "slot": slot,
                "confidence": confidence,
                "actual_mw": walk.actual.rsc_mw[first:],
                "offer_mw": calibrated.figure_mw,
                "historical_offer_mw": [forecast(slice(0, n)).firm(1 - confidence) for n in range(first, len(dates))],
                "status": STATUS_NAMES[walk.actual.status[first:]],
                "quantile_level": calibrated.miss,
            }
        )
        for confidence in study.settings.confidences
        for calibrated in [walk.calibrated(rsc, 1 - confidence, calibration)]
    ]
    days = pd.concat(tables, ignore_index=True)
    return days.assign(
        **{f"{each}missed": missed(days.actual_mw, days[f"{each}offer_mw"]) for each in METHODS.values()}
    )


def _warnings(study: Study, days: pd.DataFrame) -> Iterator[CodedWarning]:
    uncertainty = study.uncertainty
    others = sorted({*range(len(study.source_names))} - {*uncertainty.walked, *uncertainty.outages.columns})
    if others:
        text = "no records of most of the walked days, so what happened is drawn from their season or distribution."
        yield CodedWarning("left-out", f"{uncertainty.names(others)}: {text}")
    if failed := np.count_nonzero(days.status == "failed") // len(study.settings.confidences):
        yield CodedWarning("failed", f"On {failed} slot-days, what happened could not be solved, and counts as 0 MW.")
    if study.microgrid.constant_load_mw > 0:
        text = "The grid's own load is taken as constant, also in what happened. A 'load-scale' source varies it."
        yield CodedWarning("constant-load", text)
    if study.settings.dependence == "independent":
        yield from independence_warnings(study)
    yield from miss_warnings(days, "figure was")
