"""The report page and the figures. jinja2 and matplotlib are imported only when they are used."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import rampcap

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FIGURES = ("day", "cdf", "density", "sensitivity", "feeder", "voltages", "controls", "backtest", "sizes", "sweep")


@rampcap.hookimpl
def write_report(result: rampcap.Result, folder: Path, figure_format: str | None) -> None:
    from rampcap_plugins.reports.findings import Findings
    from rampcap_plugins.reports.page.rendering import render

    findings = Findings(result)
    (folder / "report.html").write_text(render(findings), encoding="utf-8", errors="replace", newline="\n")
    if figure_format:
        from rampcap_plugins.reports.figures.catalogue import write_figures

        write_figures(findings, folder / "figures", figure_format)


@rampcap.hookimpl
def register_figures() -> dict[str, Callable[[rampcap.Result, str | None], "Figure"]]:
    return {name: functools.partial(_draw, name) for name in FIGURES}


def _draw(name: str, result: rampcap.Result, slot: str | None) -> "Figure":
    from rampcap_plugins.reports.figures.catalogue import draw
    from rampcap_plugins.reports.findings import Findings

    return draw(name, Findings(result), slot)
