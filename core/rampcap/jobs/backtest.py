"""Walking through the record to see how often each day's figure would have been missed."""

import os
import time
from collections.abc import Iterator
from concurrent.futures import Executor

import attrs
import numpy as np
import pandas as pd
from scipy import special

from rampcap.assessment.calibration import SolvedWalk, missed
from rampcap.assessment.intervals import variance_of_sum
from rampcap.assessment.responses import SlotSolver, rsc
from rampcap.jobs.dispatch import carry_out
from rampcap.jobs.input_tables import data_table
from rampcap.jobs.provenance import provenance
from rampcap.jobs.warnings import independence_warnings
from rampcap.jobs.what_if import what_if_warnings
from rampcap.microgrid.solving import STATUS_NAMES
from rampcap.model.errors import located
from rampcap.model.warnings import CodedWarning
from rampcap.parallel.executors import Workers
from rampcap.parallel.parts import Part, Steps
from rampcap.results.folder import OutputFolder
from rampcap.results.result import Result, deliver
from rampcap.study.loading import refuse_idle
from rampcap.study.study import Study, refuse_unloaded

SIGNIFICANCE = 0.05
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
    walked, reused = carry_out(study, _walk_slots(study), workers, folder)
    rows = [_slot_row(study, own) for own in walked]

    days = pd.concat(walked, ignore_index=True)
    pooled = pd.DataFrame(
        {"method": method, "confidence": confidence, "slot_days": len(own), **coverage(own, prefix)}
        for confidence, own in days.groupby("confidence", sort=False)
        for method, prefix in METHODS.items()
    )
    tables = {"backtest": pd.DataFrame(rows), "coverage": pooled, "backtest_days": days, "data": data}
    record = provenance(
        study,
        [*warnings, *what_if_warnings(study), *_warnings(study, days, pooled)],
        verdict=pooled.verdict[0],
        reused_parts=reused,
        timings={"total_s": time.perf_counter() - started},
    )
    result = Result("backtest", tables, record, study.registry)
    study.registry.notify("study_finished", result=result)
    return result


def _without_forecasts(study: Study) -> tuple[Study, list[str]]:
    """One day's date and forecasts say nothing about the days that are walked through."""
    sources = study.microgrid.sources
    if study.settings.date:
        study = attrs.evolve(study, settings=attrs.evolve(study.settings, date=None))
    if not any(source.forecast and source.data for source in sources):
        return study, []
    plain = tuple(attrs.evolve(source, forecast=None) if source.data else source for source in sources)
    study = attrs.evolve(study, microgrid=attrs.evolve(study.microgrid, sources=plain))
    return study, [CodedWarning("left-out", "The backtest scores the study without its forecasts.")]


def _walk_slots(study: Study) -> Steps[list[pd.DataFrame]]:
    def announce(days: pd.DataFrame) -> None:
        row = _slot_row(study, days)
        study.registry.notify("slot_finished", study=study, slot=row["slot"], stage="backtest", figures=row)

    slots = study.settings.chosen_slots
    walked = yield {slot: Part(f"backtest {slot}", walk_slot, (slot,), then=announce) for slot in slots}
    return list(walked.values())


def _slot_row(study: Study, days: pd.DataFrame) -> dict[str, float | str]:
    headline = days[days.confidence == study.settings.confidences[0]]
    row = {"slot": days.slot.iloc[0], "days": len(headline)}
    for prefix in METHODS.values():
        row |= {prefix + name: value for name, value in coverage(headline, prefix).items()}
    return row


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
                "offer_mw": walk.calibrated(rsc, 1 - confidence, calibration).figure_mw,
                "historical_offer_mw": [forecast(slice(0, n)).firm(1 - confidence) for n in range(first, len(dates))],
                "status": STATUS_NAMES[walk.actual.status[first:]],
            }
        )
        for confidence in study.settings.confidences
    ]
    days = pd.concat(tables, ignore_index=True)
    return days.assign(
        **{f"{each}missed": missed(days.actual_mw, days[f"{each}offer_mw"]) for each in METHODS.values()}
    )


def coverage(days: pd.DataFrame, prefix: str) -> dict[str, float | str]:
    """The score of one figure, and a two-sided test of whether it is missed as often as it claims.

    Slots of one day and neighbouring days miss together, so the test sums the misses by day and takes the variance
    from that series, or from the binomial law if that is more.
    """
    miss = 1 - days.confidence.iloc[0]
    actual_mw, offer_mw = days.actual_mw.to_numpy(), days[f"{prefix}offer_mw"].to_numpy()
    misses = days[f"{prefix}missed"].to_numpy()
    excess = pd.Series(misses - miss).groupby(days.date.to_numpy()).sum().to_numpy()
    variance, freedom = variance_of_sum(excess)
    variance = max(variance, len(days) * miss * (1 - miss))
    p_value = float(2 * special.stdtr(freedom, -abs(excess.sum()) / np.sqrt(variance)))
    if p_value < SIGNIFICANCE:
        verdict = "missed too often" if excess.sum() > 0 else "too cautious"
    else:
        # No proof of a fault is not proof of coverage: the test must have been able to see a doubled rate.
        could_tell = special.stdtrit(freedom, 1 - SIGNIFICANCE / 2) * np.sqrt(variance) + excess.sum()
        verdict = "holds" if could_tell < miss * len(days) else "inconclusive"
    return {
        "misses": int(misses.sum()),
        "miss_share": float(misses.mean()),
        "mean_offer_mw": float(offer_mw.mean()),
        "pinball_loss_mw": float(np.mean((actual_mw - offer_mw) * (miss - (actual_mw < offer_mw)))),
        "p_value": p_value,
        "verdict": verdict,
    }


def _warnings(study: Study, days: pd.DataFrame, pooled: pd.DataFrame) -> Iterator[str]:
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
    if study.is_enhanced:
        yield CodedWarning("left-out", "The backtest scores the study without its enhancement.")
    if study.settings.dependence == "independent":
        yield from independence_warnings(study)
    for row in pooled[(pooled.method == "calibrated") & (pooled.verdict == "missed too often")].itertuples():
        text = f"The {100 * row.confidence:g}% figure was missed too often: {row.miss_share:.1%} of the time."
        yield CodedWarning("missed-too-often", text)
