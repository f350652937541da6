"""`report.html`: one file that holds its style, its scripts and its data."""

import importlib.resources
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import jinja2

from rampcap_plugins.reports.content import backtest, run, site, sweep, trust
from rampcap_plugins.reports.findings import Findings
from rampcap_plugins.reports.page.embedding import embedded
from rampcap_plugins.reports.wording import counted, listed

_PACKAGE = "rampcap_plugins.reports.page"
PAGES = {"run": run.page, "backtest": backtest.page, "site": site.page, "sweep": sweep.page}
SCRIPTS = ("elements.js", "plot.js", "bars.js", "marks.js", "picking.js")


def render(findings: Findings) -> str:
    page = PAGES[findings.kind](findings)
    files = importlib.resources.files(_PACKAGE)
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(_PACKAGE),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"counted": counted, "listed": listed, "path": _svg_path}
    return environment.get_template(f"{findings.kind}.html").render(
        page=page,
        kind=findings.kind,
        name=findings.record["name"],
        **_warnings(findings.record),
        making=trust.making(findings),
        data=embedded(page),
        style=(files / "report.css").read_text(encoding="utf-8"),
        script="\n".join((files / "scripts" / name).read_text(encoding="utf-8") for name in SCRIPTS),
    )


def _warnings(record: Mapping[str, Any]) -> dict[str, list[dict[str, Any]]]:
    """A result of the first format has only the warnings' text."""
    plain = [{"text": text, "code": "", "note": False, "accepted": False} for text in record["warnings"]]
    rows = record.get("coded_warnings", plain)
    return {
        "warnings": [row for row in rows if not row["accepted"] and not row["note"]],
        "assumptions": [row for row in rows if row["accepted"]],
        "notes": [row for row in rows if not row["accepted"] and row["note"]],
    }


def _svg_path(paths: Iterable[Sequence[tuple[float, float]]]) -> str:
    return "".join("M" + " ".join(f"{x:g} {y:g}" for x, y in path) for path in paths)
