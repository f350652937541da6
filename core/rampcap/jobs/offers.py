"""The offers' record on past days, and what a bidder should be told of them."""

import contextlib
import logging
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from rampcap.assessment.calibration import missed
from rampcap.config.products import Offer
from rampcap.jobs.coverage import miss_warnings, scores
from rampcap.jobs.warnings import few_days, worth_telling
from rampcap.model.errors import InputError
from rampcap.model.warnings import CodedWarning
from rampcap.operation.calls import as_called
from rampcap.operation.track_record import Period, TrackRecord, past_days, periods, walk_period
from rampcap.parallel.parts import Part, Steps
from rampcap.study.study import Study

OFFER_METHODS = {"offers": "", "historical offers": "historical_"}
"""The offers for a date, and those from all earlier days, with the prefix of their columns."""
RECORD = {"block": "block", "direction": "direction", "days": "backtest_days", "miss_share": "backtest_miss_share"}
"""The columns of a backtest that a run's offers show, with their names there."""
ENHANCED_DAYS = 730
"""A run that must make plans for past days walks through no more than the latest so many."""


def walk_days(study: Study, slots: Sequence[str], latest: int | None = None) -> Steps[TrackRecord]:
    """Operate the past whole days, a period a part."""
    planned = periods(study, past_days(study).days[-latest if latest else 0 :])

    def announce(period: Period) -> None:
        if not study.sweep_cache:  # a sweep logs its variants
            first, last = period.days[[0, -1]].astype("datetime64[D]")
            logging.getLogger("rampcap").info("past days %s to %s", first, last)

    parts = {
        str(date): Part(
            f"{len(days)} days from {date} in {len(slots)} slots", walk_period, (date, days, slots), announce
        )
        for date, days in planned
    }
    return TrackRecord(study, list((yield parts).values()))


def offer_days(record: TrackRecord, prefixes: Sequence[str]) -> tuple[pd.DataFrame, dict[tuple[str, str], float]]:
    """A row for each scored day, block and direction, and the level that each offer has earned for the next day."""
    tables = []
    levels: dict[tuple[str, str], float] = {}
    for block, direction in record.periods[0].calls:
        columns = {"date": record.dates, "block": block, "direction": direction}
        columns["confidence"] = record.settings.confidences[0]
        for prefix in prefixes:
            actual_mw, bids = record.offer(block, direction, calibrated=not prefix)
            levels.setdefault((block, direction), bids.next_miss)
            columns |= {f"{prefix}actual_mw": actual_mw, f"{prefix}offer_mw": bids.figure_mw}
            columns[f"{prefix}missed"] = missed(actual_mw, bids.figure_mw)
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True), levels


def past_offers(study: Study) -> Steps[tuple[pd.DataFrame, Mapping[tuple[str, str], float], list[CodedWarning]]]:
    """For a run: how often offers made in its way were missed, the levels that they have earned, and warnings.

    Past days say nothing of somebody else's forecast. A slow solver walks through them only for a date.
    """
    dated, has_days = study.uncertainty.is_calibrated, False
    if study.settings.offer and not any(source.forecast for source in study.microgrid.sources):
        with contextlib.suppress(InputError):
            has_days = bool((dated or not study.solve_budget) and past_days(study))
    if not has_days:
        text = "Too few whole days lie before the date to calibrate the offers on their own misses."
        unknown = pd.DataFrame(columns=list(RECORD.values())).astype(
            {"backtest_days": float, "backtest_miss_share": float}
        )
        return unknown, {}, [CodedWarning("uncalibrated", text)] if study.settings.offer and dated else []
    record = yield from walk_days(study, (), ENHANCED_DAYS if study.is_enhanced else None)
    prefix = OFFER_METHODS["offers" if dated else "historical offers"]
    days, levels = offer_days(record, [prefix])
    days = days.rename(columns=lambda name: name.removeprefix(prefix))
    cure = "" if dated else " The record drifts, as with the seasons: bid on the offers for a date, with --date."
    warnings = miss_warnings(days, "offers from earlier days were", cure=cure)
    table = scores(days, ["block", "direction"], {"offers": ""})[list(RECORD)].rename(columns=RECORD)
    return table, levels, [*warnings, *plan_warnings(record)]


def plan_warnings(record: TrackRecord) -> Iterator[CodedWarning]:
    if idle := [each for each in record.periods if each.unplanned]:
        text = f"{sum(len(each.days) for each in idle)} past days ran without a plan, as none could be made"
        yield CodedWarning("left-out", f"{text}: {idle[0].unplanned}")


def offer_warnings(study: Study, offer: Offer, offers: pd.DataFrame) -> Iterator[CodedWarning]:
    for warning in few_days(offers.rename(columns={"block": "slot"}), study.settings):
        yield warning.about("Offers")

    def blocks(rows: pd.DataFrame) -> str:
        return "; ".join(f"{name} from {', '.join(own.block)}" for name, own in rows.groupby("direction", sort=False))

    loss_mw = offers.unenhanced_rsc_mw - offers.rsc_mw
    if len(rows := offers[worth_telling(loss_mw, offers.unenhanced_rsc_mw)]):
        text = f"The enhancement lowers these offers, by up to {loss_mw.max():.3g} MW: {blocks(rows)}."
        yield CodedWarning("enhancement-worsens", text, loss_mw.max())
    for name, rows in offers[offers.rsc_mw == 0].groupby("direction", sort=False):
        if not as_called(study, offer, name).microgrid.has_room:
            cause = "No unit has room to move that way: check 'p_mw', 'p_min_mw', 'soc' and 'ramps'."
        elif (rows.movement_mw > 0).all():
            cause = "The sources can move the export by more than the units can make up."
        elif rows.zero_share.all():
            cause = "On too many days, a moment starts outside the limits, cannot be solved, or finds a battery spent."
        else:
            cause = "So many recent days were missed that calibration leaves nothing."
        yield CodedWarning("no-offer", f"Nothing can be offered {blocks(rows)}. {cause}")
    if len(rows := offers[(offers.offer_mw == 0) & (offers.rsc_mw > 0)]):
        text = f"These blocks have less than the 'step_mw' of {offer.step_mw:g} to offer: {blocks(rows)}."
        yield CodedWarning("no-offer", text)
    yield from call_warnings(study, offer)


def call_warnings(study: Study, offer: Offer) -> Iterator[CodedWarning]:
    """What the inputs cannot show of a call, what was assumed, and which way that errs."""
    if unrated := [each.name for each in study.microgrid.generators if each.ramp_mw_per_min is None]:
        text = "no 'ramp_mw_per_min', so the offers take the whole headroom to come at once."
        yield CodedWarning("no-ramp-rate", f"{', '.join(unrated)}: {text}")
    uncertainty = study.uncertainty
    assumed: dict[tuple[str, str], list[int]] = {}
    for group in (each for each in uncertainty.whole_days if each.moves(uncertainty.outages)):
        minutes = group.record_minutes
        if group.day is None:
            code, text = "no-days", "a distribution does not say how one moment follows another, so for the offers it"
            text += f" is drawn afresh every {minutes} minutes. Real sources move less, so that errs low."
            assumed.setdefault((code, text), []).extend(group.members)
        elif forecasts := [n for n in group.members if uncertainty.data[n].records and uncertainty.data[n].outlook]:
            text = "a forecast's quantiles do not say how one moment follows another, so each recorded day keeps its "
            text += "ranks among them. The offers err high if the forecast's errors change faster than those ranks."
            assumed.setdefault(("no-days", text), []).extend(forecasts)
        if minutes > offer.duration_minutes:
            text = f"values of {minutes} minutes cannot show movement within a call of {offer.duration_minutes:g}, so "
            text += "each is taken to hold steady. The offers err high; finer records would tell by how much."
            assumed.setdefault(("coarse-records", text), []).extend(group.members)
    for (code, text), members in assumed.items():
        yield CodedWarning(code, f"{uncertainty.names(np.sort(members).tolist())}: {text}")
