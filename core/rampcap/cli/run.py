"""`rampcap run`."""

from typing import Annotated

import typer

from rampcap import running
from rampcap.cli.arguments import Assignments, Modules, OutFolder, StudyName, study_from
from rampcap.cli.progress import Progress
from rampcap.cli.terminal import say, show_table
from rampcap.result import Result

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


def run(
    study: StudyName,
    out: OutFolder,
    assignments: Assignments = None,
    date: Annotated[
        str | None,
        typer.Option(metavar="DAY", help="Forecast this day, such as 2024-06-30, from those before it."),
    ] = None,
    modules: Modules = None,
) -> None:
    """Find each slot's firm figure, what drives it and what the enhancements make of it."""
    with Progress(show_run) as progress:
        running.run(study_from(study, assignments, modules, {"date": date} if date else {}, [progress]), out)
    say(f"Results are in {out}.")


def show_run(result: Result) -> None:
    summary, study = result.summary, result.record["study"]
    way = "upward" if study["direction"] == "up" else "downward"
    day = f" on {study['date']}" if "date" in study else ""
    say(f"Firm {way} ramping support in MW{day}, at {100 * result.levels.confidence[0]:g}% confidence")
    shown = summary.assign(
        interval=[f"{low:.2f}-{high:.2f}" for low, high in zip(summary.rsc_low_mw, summary.rsc_high_mw, strict=True)],
        binding=(summary.limit + " " + summary.element).str.strip(),
    )
    show_table(shown, HEADINGS)
    say("The ramp is the change on top of the baseline; the export is the total that leaves through the PCC.")
    if summary.enhanced_rsc_mw.notna().any():
        say(f"Enhanced by {', then '.join(each['use'] for each in study['enhancement'])}.")
    show_groups(result.record["groups"])


def show_groups(groups: list[list[str]]) -> None:
    if any(len(group) > 1 for group in groups):
        say(f"Groups, each drawn at one moment: {' | '.join(', '.join(group) for group in groups)}")
    else:
        say("Groups: each source is drawn on its own.")
