"""`rampcap run`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

import typer

from rampcap.cli.arguments import Assignments, Modules, OutFolder, Scheduler, StudyName, WorkerCount, study_from
from rampcap.cli.terminal import complain, say, show_table
from rampcap.model.rounding import decimals

if TYPE_CHECKING:
    from rampcap.results.result import Result

HEADINGS = {
    "slot": "slot",
    "rsc_mw": "firm\nramp",
    "interval": "90%\ninterval",
    "firm_export_mw": "firm\nexport",
    "enhanced_rsc_mw": "enhanced\nramp",
    "enhanced_firm_export_mw": "enhanced\nexport",
    "binding": "binding\nlimit",
    "dominant": "dominant\nsources",
}
SWEEP_HEADINGS = {
    "variant": "variant",
    "slot": "slot",
    "failed": "status",
    **{name: heading for name, heading in HEADINGS.items() if name.endswith("_mw")},
    "error_mw": "error\nMW",
    "solves": "solves",
    "seconds": "seconds",
}
MOST_SWEEP_ROWS = 60


def run(
    study: StudyName,
    out: OutFolder,
    assignments: Assignments = None,
    date: Annotated[
        str | None, typer.Option(metavar="DAY", help="Forecast this day, such as 2024-06-30, from those before it.")
    ] = None,
    modules: Modules = None,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
) -> None:
    """Find each slot's firm figure, what drives it and what the enhancements make of it; or run a sweep."""
    from rampcap.cli.progress import Progress
    from rampcap.jobs import run as running

    with Progress(lambda result: show_sweep(result) if result.kind == "sweep" else show_run(result)) as progress:
        loaded = study_from(study, assignments, modules, {"date": date} if date else {}, [progress])
        result = running.run(loaded, out, workers=workers, scheduler=scheduler)
    say(f"Results are in {out}.")
    if result.kind == "sweep" and (result.sweep.status == "failed").any():
        complain(f"not every variant succeeded. The column 'message' of {out / 'sweep.csv'} says why.")
        raise typer.Exit(1)


def show_sweep(result: Result) -> None:
    table, reference = result.sweep, result.record["sweep"]["reference"]
    say(f"Firm ramping support in MW of {table.variant.nunique()} variants")
    shown = table.assign(
        failed=table.status.replace("ok", ""), solves=[f"{n:.0f}" if n >= 0 else "" for n in table.solves]
    )
    show_table(shown.head(MOST_SWEEP_ROWS), SWEEP_HEADINGS, decimals(table.rsc_mw) + 1)
    if len(table) > MOST_SWEEP_ROWS:
        say(f"These are the first {MOST_SWEEP_ROWS} of the {len(table)} rows of sweep.csv.")
    if reference:
        say(f"The error is the firm ramp less that of the variant '{reference}'.")


def show_run(result: Result) -> None:
    import numpy as np

    summary, study = result.summary, result.record["study"]
    way = "upward" if study["direction"] == "up" else "downward"
    day = f" on {study['date']}" if "date" in study else ""
    say(f"Firm {way} ramping support in MW{day}, at {100 * result.levels.confidence[0]:g}% confidence")
    digits = decimals(summary.rsc_mw)
    ends = zip(summary.rsc_low_mw, summary.rsc_high_mw, strict=True)
    shown = summary.assign(
        interval=[f"{low:.{digits}f}-{high:.{digits}f}" for low, high in ends],
        binding=(summary.limit + " " + summary.element).str.strip(),
    )
    show_table(shown, HEADINGS, digits)
    say("The ramp is the change on top of the baseline; the export is the total that leaves through the PCC.")
    if summary.enhanced_rsc_mw.notna().any():
        say(f"Enhanced by {', then '.join(each['use'] for each in study['enhancement'])}.")
    if "offers" in result.tables:
        say(f"\nOffers in MW, measured from the {result.offers.baseline[0]}")
        offers = result.offers.pivot(index=["block", "end"], columns="direction", values="offer_mw")
        # To the last digit of the step, since rounding could push a bid above what is firm.
        step = np.format_float_positional(study["offer"]["step_mw"])
        show_table(offers.reset_index(), digits=max(len(step.partition(".")[2]), 1))
    show_groups(result.record["groups"])


def show_groups(groups: list[list[str]]) -> None:
    if any(len(group) > 1 for group in groups):
        say(f"Groups, each drawn at one moment: {' | '.join(', '.join(group) for group in groups)}")
    else:
        say("Groups: each source is drawn on its own.")
