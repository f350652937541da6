"""What a user should be told about a run's figures before bidding on them."""

import datetime
import math
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from rampcap.assessment.calibration import is_calibrated
from rampcap.assessment.slot import Assessment
from rampcap.config.settings import Settings
from rampcap.jobs.what_if import what_if_warnings
from rampcap.model.warnings import CodedWarning
from rampcap.study.study import Study
from rampcap.uncertainty.timeline import EPOCH

POOR_SURROGATE = 0.05
"""The share of the RSC's variance that a surrogate may leave unexplained without a warning."""


def at(slots: pd.Series, every: int) -> str:
    """Where a warning applies, in a few words."""
    if len(slots) == every > 1:
        return "In every slot"
    return (
        f"At {', '.join(slots)}"
        if len(slots) <= 6
        else f"In {len(slots)} slots from {slots.iloc[0]} to {slots.iloc[-1]}"
    )


def worth_telling(loss_mw: pd.Series, figure_mw: pd.Series) -> pd.Series:
    """Where a loss is more than rounding, on a grid of any size."""
    return loss_mw > max(1e-4 * figure_mw.abs().max(), 1e-6)


def few_days(days: pd.DataFrame, settings: Settings) -> Iterator[str]:
    """`days` has the columns `slot` and `days`."""
    confidence = max(settings.confidences)
    # With this many days, at least one is worse than the true figure 19 times in 20.
    needed = math.ceil(math.log(0.05) / math.log(confidence))
    if len(short := days[days.days < needed]):
        yield CodedWarning(
            "few-days",
            f"{at(short.slot, len(days))}, the record has as few as {short.days.min():.0f} days or ensemble members. "
            f"That is too few for {100 * confidence:g}% confidence, which needs {needed}: the figure may be too high.",
        )


def run_warnings(
    study: Study, summary: pd.DataFrame, baseline: Mapping[str, Assessment], enhanced: Mapping[str, Assessment]
) -> list[str]:
    warnings = [*few_days(summary, study.settings), *_stage_warnings(study, baseline, "")]
    warnings += _stage_warnings(study, enhanced, " with the enhancement")
    warnings += [
        *_model_warnings(study),
        *what_if_warnings(study, {slot: each.deciding_mw for slot, each in baseline.items()}),
    ]
    return [*warnings, *_summary_warnings(study, summary, baseline), *_forecast_warnings(study, summary)]


def _stage_warnings(study: Study, stage: Mapping[str, Assessment], which: str) -> Iterator[str]:
    if not stage:
        return
    table = pd.DataFrame([{"slot": slot, **each.score.overall} for slot, each in stage.items()])
    every, tail = len(study.settings.chosen_slots), study.settings.verification.tail
    for code, what in (
        ("failed", "could not be solved, and count as 0 MW."),
        ("infeasible", "are infeasible, and count as 0 MW. Their export counts as it starts, beyond a limit."),
        ("violated-start", "start outside the limits, so a small activation would not be deliverable."),
    ):
        share = table[f"{code.replace('-', '_')}_share"]
        if len(rows := table[share > 0]):
            yield CodedWarning(
                code, f"{at(rows.slot, every)}{which}, up to {100 * share.max():.3g}% of scenarios {what}"
            )
    if tail and len(rows := table[~table.settled]):
        yield CodedWarning(
            "unsettled",
            f"{at(rows.slot, every)}{which}, the solve budget ran out before the figure was settled. The interval "
            "allows for that; raise 'verification.max_solves' to settle it.",
        )
    harmed = "the sensitivity indices and the spread are" if tail else "every figure is"
    code = "rough-indices" if tail else "rough-figures"
    if tail and which:
        return  # the solver has confirmed these figures, and no index comes from this surrogate
    if len(rows := table[[each.trained_on_zeros > 0 for each in stage.values()]]):
        yield CodedWarning(
            code,
            f"{at(rows.slot, every)}{which}, training met infeasible or failed scenarios. A surrogate cannot follow "
            f"such jumps, so {harmed} less sure.",
        )
    errors = pd.Series({slot: each.holdout.error for slot, each in stage.items() if each.holdout}, dtype=float)
    if len(poor := errors[errors > POOR_SURROGATE]):
        yield CodedWarning(
            code,
            f"{at(poor.index.to_series(), every)}{which}, the surrogate leaves up to {poor.max():.0%} of the variance "
            f"unexplained on solves that it has not seen, so {harmed} rough. Give it more training samples.",
        )


def _model_warnings(study: Study) -> Iterator[str]:
    """What the study leaves out of the microgrid, and a user may take to be in it."""
    microgrid = study.microgrid
    if not microgrid.has_room:
        text = f"No unit has room to move {study.settings.direction}. Check 'p_mw', 'p_min_mw', 'soc' and 'share'."
        yield CodedWarning("no-room", text)
    if not np.isfinite(microgrid.problem.bounds.flow_pu).any():
        text = "No line or transformer has a rating, so none limits the ramp. Rate them, or set 'grid.line_rating_ka'."
        yield CodedWarning("unrated", text)
    rated = dict.fromkeys(unit.equipment.name for unit in microgrid.units if unit.equipment.ramp_mw_per_min)
    if rated and not study.settings.offer:
        text = f"{', '.join(rated)}: 'ramp_mw_per_min' bounds only an [offer]. These figures allow the ramp any time."
        yield CodedWarning("no-effect", text)


def _summary_warnings(study: Study, summary: pd.DataFrame, baseline: Mapping[str, Assessment]) -> Iterator[str]:
    every, miss = len(summary), 1 - study.settings.confidences[0]
    # Where all combinations were taken, there are fewer scenarios than `samples` or another number altogether.
    drawn = summary.samples[summary.samples == study.settings.samples]
    if len(drawn) and drawn.min() * (1 - max(study.settings.confidences)) < 10 - 1e-9:
        text = f"Of only {drawn.min()} samples, fewer than ten lie below the figure, so it is rough. Raise 'samples'."
        yield CodedWarning("few-samples", text)
    if len(rows := summary[summary.joint_rsc_mw.notna()]):
        worst = rows.loc[(rows.rsc_mw - rows.joint_rsc_mw).abs().idxmax()]
        missed = " to ".join(dict.fromkeys(f"{share:.0%}" for share in rows.joint_miss_share.agg(["min", "max"])))
        yield CodedWarning(
            "independence",
            f"The study says independent, but its sources' data are strongly correlated. Drawn jointly, the firm "
            f"figure at {worst.slot} is {worst.joint_rsc_mw:.3g} MW and not {worst.rsc_mw:.3g}, and these figures are "
            f'missed {missed} of the time and not {100 * miss:.3g}%. Bid on dependence = "joint".',
            worst.rsc_mw - worst.joint_rsc_mw,
        )
    if len(rows := summary[[bool(each.drivers and each.drivers.falls_short) for each in baseline.values()]]):
        yield CodedWarning(
            "interactions",
            f"{at(rows.slot, every)}, the sources' own indices sum to less than {study.settings.dominant_share:g}, "
            "so the dominant ones are ranked by total index.",
        )
    direction = study.microgrid.direction
    for column, sign, what in (("rsc_mw", 1, "firm ramp"), ("firm_export_mw", direction, "firm export")):
        loss_mw = sign * (summary[column] - summary[f"enhanced_{column}"])
        if len(rows := summary[worth_telling(loss_mw, summary.rsc_mw)]):
            text = f"{at(rows.slot, every)}, the enhancement worsens the {what}, by up to {loss_mw.max():.3g} MW."
            yield CodedWarning("enhancement-worsens", text, loss_mw.max())
    if any(source.data or source.forecast for source in study.microgrid.sources) and summary.days.isna().all():
        text = "A distribution does not say how many days it rests on, so the interval leaves out the finite record."
        yield CodedWarning("interval", text)


def _forecast_warnings(study: Study, summary: pd.DataFrame) -> Iterator[str]:
    settings, uncertainty, date = study.settings, study.uncertainty, study.settings.date
    if date is None:
        return
    if not is_calibrated(study):
        text = "The figures take the forecasts and distributions at their word: no past days calibrate them."
        yield CodedWarning("uncalibrated", text)
    elif len(rows := summary[summary.quantile_level < 0]):
        text = f"{at(rows.slot, len(summary))}, so many recent days were missed that the figure is cut below the worst."
        yield CodedWarning("recent-misses", text)
    if date.month not in settings.month_numbers or date.isoweekday() not in settings.weekday_numbers:
        text = f"{date} is outside the chosen 'months' or 'weekdays', so its forecast rests on days unlike it."
        yield CodedWarning("old-days", text)
    if any(uncertainty.data[number].outlook is None for number in uncertainty.walked):
        group = uncertainty.record_group(uncertainty.walked)
        age = (date - EPOCH).days - group.usable_days(group.timeline.day, settings)
        if age[-1] > 7 or np.median(age) > settings.calibration.window_days * 7 / len(set(settings.weekday_numbers)):
            first, last = (date - datetime.timedelta(days=int(days)) for days in age[[0, -1]])
            yield CodedWarning(
                "old-days",
                f"The forecast for {date} rests on old days, from {first} to {last}, since those just before it are "
                f"not all in the records of {uncertainty.names(uncertainty.walked)}. The season may have changed.",
            )
