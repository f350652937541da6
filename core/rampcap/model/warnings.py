"""Warnings: their codes, their order, and which of them a study has accepted."""

import logging
import math
from collections.abc import Iterable, Mapping
from typing import Any, Self

WARNINGS = {
    "independence": "The sources are drawn independently, but their records move together.",
    "separate-weather": "Weather-driven sources have no records in common, and so are drawn apart.",
    "few-days": "The record is too short for the confidence.",
    "few-samples": "Too few samples lie below the figure.",
    "season": "The records lack some of the months that the figure is for.",
    "old-days": "A forecast rests on days that are long past, or unlike its own.",
    "uncalibrated": "No past days calibrate the figure for a date.",
    "recent-misses": "So many recent days were missed that the figure is cut below the worst of them.",
    "missed-too-often": "The backtest missed more often than the confidence allows, over all figures or those above 0.",
    "extrapolated": "The figure rests on the tails beyond a table's quantiles.",
    "clocks": "The records are on different clocks.",
    "cut-records": "Drawing sources together, or along whole days, leaves out many of their days.",
    "data": "A reader doubts a file of records, or the records do not suit their source.",
    "grid": "Something in the grid file is not modelled as it stands.",
    "constant-load": "The grid's own load is taken as constant.",
    "unused-profiles": "The grid file holds profiles that the study does not use.",
    "unused-controllers": "The grid file holds controllers that the study does not use.",
    "solar-at-night": "The grid file's solar plants inject all night.",
    "tap-position": "The figure depends on where in its band a tap rests.",
    "hunting": "Tap changers never come to rest.",
    "unrated": "No line or transformer has a rating.",
    "no-room": "No unit can move in the study's direction.",
    "not-unique": "With the PCC as a load, the power flow can have more than one solution.",
    "failed": "Some scenarios could not be solved.",
    "infeasible": "Some scenarios have no point within the limits.",
    "violated-start": "Some scenarios start outside the limits.",
    "unsettled": "The solve budget ran out before the figure was settled.",
    "rough-figures": "The figures come from a surrogate that is poor, and nothing verifies them.",
    "enhancement-worsens": "The enhancement lowers a figure.",
    "charge-not-carried": "The enhanced figures start each slot at the batteries' `soc`.",
    "charge-drifts": "A battery ends the day far from where it began.",
    "no-offer": "A block has nothing to offer.",
    "no-ramp-rate": "An offer takes a generator's whole headroom to come at once.",
    "no-days": "A distribution does not say how one moment follows another.",
    "coarse-records": "The records are too coarse to show movement within a call.",
    "changed": "The data or the code is not that of the run that is repeated.",
    "failed-variants": "Some variants of a sweep have no figures.",
    "more-warnings": "A sweep has more kinds of warning than it lists.",
}
"""Those that can move a figure."""

NOTES = {
    "rough-indices": "The surrogate is poor, so the indices and the spread are rough. The solver has the figure.",
    "interactions": "The sources' own indices fall short, so their total indices rank them.",
    "interval": "The interval leaves out the finite record behind a distribution.",
    "battery-limits": "A battery runs full or empty, and the figures allow for that.",
    "typical-year": "A typical year stands in for a real one.",
    "no-effect": "A key of the study has no effect here.",
    "left-out": "The command leaves out a part of the study.",
}
"""Those that cannot."""


class CodedWarning(str):
    """A warning's text, which also knows its code and the megawatts that it can move a figure by, if they are known."""

    code: str
    mw: float | None

    def __new__(cls, code: str, text: str, mw: float | None = None) -> Self:
        if code not in WARNINGS and code not in NOTES:
            raise ValueError(f"no warning has the code {code!r}")
        warning = super().__new__(cls, text)
        warning.code, warning.mw = code, None if mw is None or not math.isfinite(mw) else abs(float(mw))
        return warning

    def __reduce__(self) -> tuple[Any, ...]:
        return CodedWarning, (self.code, str(self), self.mw)

    def about(self, subject: str) -> "CodedWarning":
        return CodedWarning(self.code, f"{subject}: {self}", self.mw)


def coded(text: str, code: str) -> CodedWarning:
    """Plain text, such as a plugin's, under this code. A coded warning keeps its own."""
    return text if isinstance(text, CodedWarning) else CodedWarning(code, text)


def warning_record(warnings: Iterable[CodedWarning], accept: Iterable[str] = ()) -> dict[str, Any]:
    """The entries of `run.json`: the largest warning first, then those of unknown size, and the notes last."""
    ranked = sorted(dict.fromkeys(warnings), key=lambda each: (each.code in NOTES, -(each.mw or 0)))
    rows = [
        {
            "code": each.code,
            "text": str(each),
            "mw": each.mw,
            "note": each.code in NOTES,
            "accepted": each.code in accept,
        }
        for each in ranked
    ]
    return {
        "warnings": [f"{row['text']} [{row['code']}]" for row in rows if not row["accepted"]],
        "coded_warnings": rows,
    }


def log_warnings(warnings: Iterable[CodedWarning], accept: Iterable[str] = ()) -> None:
    for text in warning_record(warnings, accept)["warnings"]:
        logging.getLogger("rampcap").warning(text)


def warning_lines(record: Mapping[str, Any]) -> list[str]:
    """What a terminal shows of such a record: each warning, and the notes folded into one line."""
    if "coded_warnings" not in record:
        return list(record["warnings"])
    rows = [row for row in record["coded_warnings"] if not row["accepted"]]
    notes = ", ".join(dict.fromkeys(f"[{row['code']}]" for row in rows if row["note"]))
    folded = [f"Notes that move no figure, in full in run.json and the report: {notes}"] if notes else []
    return [f"{row['text']} [{row['code']}]" for row in rows if not row["note"]] + folded
