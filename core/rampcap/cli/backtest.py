"""`rampcap backtest`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from rampcap.cli.arguments import Assignments, Modules, OutFolder, Scheduler, StudyName, WorkerCount, study_from
from rampcap.cli.run import show_groups
from rampcap.cli.terminal import say, show_table
from rampcap.model.rounding import decimals

if TYPE_CHECKING:
    from rampcap.results.result import Result

HEADINGS = {
    "slot": "slot",
    "days": "days",
    "misses": "misses",
    "mean_offer_mw": "mean offer\nMW",
    "pinball_loss_mw": "pinball loss\nMW",
    "historical_misses": "historical\nmisses",
    "historical_mean_offer_mw": "historical\noffer MW",
}


def backtest(
    study: StudyName,
    out: OutFolder,
    assignments: Assignments = None,
    modules: Modules = None,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
) -> None:
    """Walk through the record, and count how often each day's figure would have been missed."""
    from rampcap.cli.progress import Progress
    from rampcap.jobs import backtest as backtesting

    with Progress(_show) as progress:
        loaded = study_from(study, assignments, modules, observers=[progress])
        backtesting.backtest(loaded, out, workers=workers, scheduler=scheduler)
    say(f"Results are in {out}.")


def _show(result: Result) -> None:
    show_table(result.backtest, HEADINGS, decimals(result.backtest.mean_offer_mw) + 1)
    if (offers := result.tables.get("backtest_offers")) is not None:
        headings = {"block": "block", "direction": "direction"} | {k: v for k, v in HEADINGS.items() if k != "slot"}
        show_table(offers, headings, decimals(offers.mean_offer_mw) + 1)
    for row in result.coverage.itertuples():
        subject, cases = f"{row.method} {100 * row.confidence:g}% figure was", "slot-days"
        if row.method.endswith("offers"):
            subject, cases = f"{row.method} were", "bids"
        say(
            f"The {subject} missed on {row.misses} of {row.slot_days} {cases} ({row.miss_share:.1%}). "
            f"Verdict: {row.verdict} (p = {row.p_value:.2g})."
        )
    show_groups(result.record["groups"])
