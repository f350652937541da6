"""What a user should be told about a run's figures before bidding on them."""

import math
from collections.abc import Iterator, Mapping

import attrs
import numpy as np
import pandas as pd

from rampcap.assessment.independence import JointEffect, strongly_correlated
from rampcap.assessment.slot import Assessment
from rampcap.config.settings import Settings
from rampcap.jobs.what_if import what_if_warnings
from rampcap.model.warnings import CodedWarning
from rampcap.study.study import Study
from rampcap.uncertainty.warnings import date_warnings

POOR_SURROGATE = 0.05
"""The share of the RSC's variance that a surrogate may leave unexplained without a warning."""
INDEPENDENCE = {
    "independent": (
        "The study says independent, but its sources' data are strongly correlated.",
        'Bid on dependence = "joint".',
    ),
    "joint": (
        "Some sources' records are drawn apart, but they move together from day to day or with the seasons.",
        "Give them records of one period in one 'group', or name a season in 'months'.",
    ),
    "coupled": (
        "The sampler ties the sources together otherwise than their records do.",
        'Bid on the records: leave out [sampler], with dependence = "joint".',
    ),
}
"""The cause and the cure, by the study's `dependence` or its sampler."""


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


def few_days(days: pd.DataFrame, settings: Settings) -> Iterator[CodedWarning]:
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
) -> list[CodedWarning]:
    warnings = [*few_days(summary, study.settings), *_stage_warnings(study, baseline, "")]
    warnings += _stage_warnings(study, enhanced, " with the enhancement")
    warnings += [
        *_model_warnings(study),
        *what_if_warnings(study, {slot: each.deciding_mw for slot, each in baseline.items()}),
    ]
    return [*warnings, *_summary_warnings(study, summary, baseline), *_forecast_warnings(study, baseline)]


def _stage_warnings(study: Study, stage: Mapping[str, Assessment], which: str) -> Iterator[CodedWarning]:
    if not stage:
        return
    table = pd.DataFrame([{"slot": slot, **each.score.headline} for slot, each in stage.items()])
    every, tail = len(study.settings.chosen_slots), study.settings.verification.tail
    for code, what in (
        ("failed", "could not be solved, and count as 0 MW."),
        ("infeasible", "are infeasible, and count as 0 MW. They deliver no export."),
        ("violated-start", "start outside the limits, so a small activation would not be deliverable."),
    ):
        share = table[f"{code.replace('-', '_')}_share"]
        if len(rows := table[share > 0]):
            yield CodedWarning(
                code, f"{at(rows.slot, every)}{which}, up to {100 * share.max():.3g}% of scenarios {what}"
            )
    if names := sorted({name for each in stage.values() for name in each.score.hunting}):
        text = f"{', '.join(names)}: in some scenarios{which} the taps never come to rest, and those count as failed."
        yield CodedWarning("hunting", f"{text} Make the band wider than one step moves the voltage.")
    if tail and len(rows := table[~table.settled]):
        yield CodedWarning(
            "unsettled",
            f"{at(rows.slot, every)}{which}, the solve budget ran out before the figure was settled. The interval "
            "allows for that; raise 'verification.max_solves' to settle it.",
            (rows.rsc_mw - rows.rsc_low_mw).max(),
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


def _model_warnings(study: Study) -> Iterator[CodedWarning]:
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


def _summary_warnings(
    study: Study, summary: pd.DataFrame, baseline: Mapping[str, Assessment]
) -> Iterator[CodedWarning]:
    every = len(summary)
    # Where all combinations were taken, there are fewer scenarios than `samples` or another number altogether.
    drawn = summary.samples[summary.samples == study.settings.samples]
    if len(drawn) and drawn.min() * (1 - max(study.settings.confidences)) < 10 - 1e-9:
        text = f"Of only {drawn.min()} samples, fewer than ten lie below the figure, so it is rough. Raise 'samples'."
        yield CodedWarning("few-samples", text)
    if joint := {slot: each.joint for slot, each in baseline.items() if each.joint}:
        yield _joint_warning(study, summary.set_index("slot"), joint)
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


def _joint_warning(study: Study, summary: pd.DataFrame, joint: Mapping[str, JointEffect]) -> CodedWarning:
    """It speaks of each figure that joint draws change, and of the export only where that is missed more often."""
    settings = study.settings
    table, sizes = pd.DataFrame(map(attrs.asdict, joint.values()), index=list(joint)), []
    facts: list[str] = []
    for column, shares, what in (
        ("rsc_mw", table.miss_share, "figure"),
        ("firm_export_mw", table.export_miss_share, "export"),
    ):
        error_mw = (summary[column] - table[column]).abs().replace(np.inf, np.nan).dropna()
        told = facts and shares.max() <= max(table.miss_share.max(), 1 - settings.confidences[0])
        if worth_telling(error_mw, summary[column]).any() and not told:
            slot, missed = error_mw.idxmax(), dict.fromkeys(f"{share:.0%}" for share in shares.agg(["min", "max"]))
            sizes.append(error_mw[slot])
            facts.append(
                f"Drawn jointly, the firm {what} at {slot} is {table[column][slot]:.3g} MW and not "
                f"{summary[column][slot]:.3g}, and these figures are missed {' to '.join(missed)} of the time and not "
                f"{100 * (1 - settings.confidences[0]):.3g}%."
            )
    cause, cure = INDEPENDENCE["coupled" if study.sampler.traits.couples else settings.dependence]
    return CodedWarning("independence", " ".join([cause, *facts, cure]), max(sizes, default=None))


def independence_warnings(study: Study) -> Iterator[CodedWarning]:
    """For a command that does not measure what the assumption costs."""
    uncertainty = study.uncertainty
    for slot in study.settings.chosen_slots:
        if any(strongly_correlated(uncertainty.inputs(slot), joint) for joint in uncertainty.closer_inputs(slot)):
            yield CodedWarning("independence", " ".join(INDEPENDENCE[study.settings.dependence]))
            return


def _forecast_warnings(study: Study, baseline: Mapping[str, Assessment]) -> Iterator[CodedWarning]:
    if study.settings.date:
        yield from date_warnings(study.uncertainty, study.settings.date)
    levels = pd.DataFrame([(s, each.misses.rsc[0], each.misses.export[0]) for s, each in baseline.items()])
    for column, what in ((1, "the figure is cut below the worst"), (2, "even the worst one's export may be too high")):
        if len(slots := levels[0][levels[column] < 0]):
            yield CodedWarning(
                "recent-misses", f"{at(slots, len(levels))}, so many recent days were missed that {what}."
            )
