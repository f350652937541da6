"""A run across the day: its charts and tables."""

import numpy as np

from rampcap_plugins.reports.content.clock import Clock
from rampcap_plugins.reports.content.drivers import dominant_sources
from rampcap_plugins.reports.exhibits import BLUE, INK, LOOKS, VERMILION, Plot, Style, Table, tabulate
from rampcap_plugins.reports.findings import Findings
from rampcap_plugins.reports.wording import limit_in_words, listed

PREFIX = {"baseline": "", "enhanced": "enhanced_"}
"""Of each stage's columns in the summary."""
LOOK: dict[str, tuple[str, Style]] = {"baseline": (BLUE, "solid"), "enhanced": (VERMILION, "dashed")}


def enhancement_name(findings: Findings) -> str:
    return " + ".join(str(each["use"]) for each in findings.study["enhancement"])


def stage_name(findings: Findings, stage: str) -> str:
    """Empty where there is only one stage."""
    if stage == "enhanced":
        return f"With {enhancement_name(findings)}"
    return "Without enhancement" if len(findings.stages) > 1 else ""


def day_plots(findings: Findings) -> tuple[Plot, Plot]:
    """The firm ramp, and below it the firm total export."""
    clock, summary = Clock.of(findings), findings.columns("summary")
    bands, ramps, exports = [], [], []
    for stage in findings.stages:
        prefix, (colour, style) = PREFIX[stage], LOOK[stage]
        label = stage_name(findings, stage) or "Firm ramp"
        high, low = summary[f"{prefix}rsc_high_mw"], summary[f"{prefix}rsc_low_mw"]
        bands.append(clock.steps("" if prefix else "90% interval", colour, "band", high, low))
        ramps.append(clock.steps(label, colour, style, summary[f"{prefix}rsc_mw"]))
        exports.append(clock.steps("", colour, style, summary[f"{prefix}firm_export_mw"]))
    if np.isfinite(summary["joint_rsc_mw"]).any():
        label = "Sources drawn jointly" + (", no enhancement" if len(findings.stages) > 1 else "")
        ramps.append(clock.steps(label, INK, "dotted", summary["joint_rsc_mw"]))
    return (
        clock.plot(f"Firm {findings.way} ramp at {findings.confidence} (MW)", [*ramps, *bands], height=290),
        clock.plot("Firm total export (MW)", exports, height=160),
    )


def day_table(findings: Findings) -> Table | None:
    mw, span = findings.mw, findings.span
    return tabulate(
        findings.rows("summary"),
        {
            "Slot": lambda row: row["slot"],
            "Firm ramp (MW)": lambda row: mw(row["rsc_mw"]),
            "90% interval (MW)": lambda row: span(row["rsc_low_mw"], row["rsc_high_mw"]),
            "Drawn jointly (MW)": lambda row: mw(row["joint_rsc_mw"]),
            "Firm export (MW)": lambda row: mw(row["firm_export_mw"]),
            "Enhanced ramp (MW)": lambda row: mw(row["enhanced_rsc_mw"]),
            "Its 90% interval (MW)": lambda row: span(row["enhanced_rsc_low_mw"], row["enhanced_rsc_high_mw"]),
            "Enhanced export (MW)": lambda row: mw(row["enhanced_firm_export_mw"]),
            "Binding limit": limit_in_words,
            "Dominant sources": lambda row: listed(dominant_sources(findings, row["slot"]), 4),
        },
    )


def levels_table(findings: Findings, *slot: str) -> Table | None:
    """The figures at each confidence, for one slot or for all."""
    rows = sorted(findings.rows("levels", *slot), key=lambda row: (row["slot"], row["confidence"]))
    joint_mw = {
        (row["slot"], "baseline", findings.confidences[0]): row["joint_rsc_mw"]
        for row in findings.rows("summary", *slot)
    }
    return tabulate(
        rows,
        {
            "Slot": lambda row: "" if slot else row["slot"],
            "Case": lambda row: stage_name(findings, row["stage"]),
            "Confidence": lambda row: f"{100 * row['confidence']:g}%" * (len(findings.confidences) > 1),
            "Firm ramp (MW)": lambda row: findings.mw(row["rsc_mw"]),
            "90% interval (MW)": lambda row: findings.span(row["rsc_low_mw"], row["rsc_high_mw"]),
            "Drawn jointly (MW)": lambda row: findings.mw(joint_mw.get((row["slot"], row["stage"], row["confidence"]))),
            "Firm export (MW)": lambda row: findings.mw(row["firm_export_mw"]),
            "Mean if missed (MW)": lambda row: findings.mw(row["expected_shortfall_mw"]),
        },
    )


def charge_plot(findings: Findings) -> Plot | None:
    """Each battery's mean state of charge; with its range where there are too few to hide each other."""
    rows = {(row["battery"], row["slot"]): row for row in findings.rows("batteries")}
    names, clock, series = list(dict.fromkeys(name for name, _ in rows)), Clock.of(findings), []
    for number, name in enumerate(names):
        colour, style = LOOKS[number % len(LOOKS)]
        mean, low, high = (
            [100 * rows[name, slot][column] if (name, slot) in rows else np.nan for slot in clock.slots]
            for column in ("mean_soc", "low_soc", "high_soc")
        )
        series.append(clock.steps(name, colour, style, mean))
        if len(names) <= 2:
            series.append(clock.steps(f"{name}, 5th to 95th percentile", colour, "band", high, low))
    return clock.plot("Mean state of charge at the slot's end (%)", series, height=220) if series else None
