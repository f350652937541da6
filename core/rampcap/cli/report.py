"""`rampcap report`."""

import enum
from pathlib import Path
from typing import Annotated

import typer

from rampcap.cli.arguments import Modules, plugin_modules
from rampcap.cli.terminal import say


class FigureFormat(enum.StrEnum):
    PDF = "pdf"
    SVG = "svg"
    PNG = "png"


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder of results.")],
    figures: Annotated[
        FigureFormat | None, typer.Option(metavar="FORMAT", help="Also draw the figures: pdf, svg or png.")
    ] = None,
    modules: Modules = None,
) -> None:
    """Draw the report again from saved results, without solving."""
    from rampcap.results.folder import claim
    from rampcap.results.result import load_result, write_reports

    plugins = plugin_modules(modules)
    load_result(folder, plugins=plugins)  # refuses a wrong folder before anything is created in it
    with claim(folder) as held:
        written = write_reports(load_result(folder, plugins=plugins), held, figures.value if figures else None)
    say(f"Wrote {', '.join(map(str, written)) or 'nothing, as no plugin draws a report'}.")
