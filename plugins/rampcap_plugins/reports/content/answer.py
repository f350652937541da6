"""A run's answer in words."""

import math
import statistics

from rampcap_plugins.reports.content.day import enhancement_name
from rampcap_plugins.reports.findings import Findings, Row, known
from rampcap_plugins.reports.wording import counted, limit_in_words, listed, percent


def _figures(findings: Findings) -> list[Row]:
    """The slots that have a figure, the weakest first."""
    return sorted((row for row in findings.rows("summary") if known(row["rsc_mw"])), key=lambda row: row["rsc_mw"])


def weakest(findings: Findings) -> Row:
    return (_figures(findings) or findings.rows("summary"))[0]


def headline(findings: Findings) -> str:
    rows = _figures(findings)
    if not rows:
        return "No slot has a figure"
    if rows[-1]["rsc_mw"] == 0:
        return (
            f"Nothing is firm at {findings.confidence} confidence{' without enhancement' * (len(findings.stages) > 1)}"
        )
    low, high = findings.mw(rows[0]["rsc_mw"]), findings.mw(rows[-1]["rsc_mw"])
    proviso = ", if the sources are independent" if _lower_jointly(findings) else ""
    return f"{low if low == high else f'{low} to {high}'} MW is firm at {findings.confidence} confidence{proviso}"


def _lower_jointly(findings: Findings) -> list[Row]:
    return [row for row in findings.rows("summary") if row["joint_rsc_mw"] < row["rsc_mw"]]


def _with_interval(findings: Findings, row: Row) -> str:
    return f"{findings.mw(row['rsc_mw'])} MW (90% interval {findings.span(row['rsc_low_mw'], row['rsc_high_mw'])})"


def paragraphs(findings: Findings) -> list[str]:
    rows = _figures(findings)
    if not rows:
        return []
    low, high, verb = rows[0], rows[-1], "raise" if findings.upward else "lower"
    unenhanced = "Without enhancement, the" if len(findings.stages) > 1 else "The"
    if high["rsc_mw"] == 0:
        text = f"{unenhanced} microgrid cannot promise to {verb} its export in any slot assessed."
    elif len(rows) == 1 or low["rsc_mw"] == high["rsc_mw"]:
        when = f"at {low['slot']}" if len(rows) == 1 else f"in each of the {len(rows)} slots assessed"
        figure = _with_interval(findings, low) if len(rows) == 1 else f"{findings.mw(low['rsc_mw'])} MW"
        text = f"{unenhanced} microgrid can {verb} its export on call by {figure} {when}."
    else:
        text = (
            f"{unenhanced} microgrid can {verb} its export on call by {_with_interval(findings, low)} in its weakest "
            f"slot, {low['slot']}, and by {findings.mw(high['rsc_mw'])} MW in its strongest, {high['slot']}."
        )
    if low["limit"]:
        text += f" The limit that most often sets the figure at {low['slot']}: {limit_in_words(low)}."
    return [text, *([_enhancement_in_words(findings, rows)] if len(findings.stages) > 1 else [])]


def _change(findings: Findings, before: float, after: float) -> str:
    if not (known(before) and known(after)):
        return "is not known"
    old, new = findings.mw(before), findings.mw(after)
    return f"stays at {old} MW" if old == new else f"{'rises' if after > before else 'falls'} from {old} to {new} MW"


def _both_changes(findings: Findings, rows: list[Row]) -> str:
    ramp, export = (
        _change(findings, *(statistics.fmean(row[prefix + name] for row in rows) for prefix in ("", "enhanced_")))
        for name in ("rsc_mw", "firm_export_mw")
    )
    return f"{ramp}, while the firm total export {export}"


def _enhancement_in_words(findings: Findings, rows: list[Row]) -> str:
    text = f"With {enhancement_name(findings)}, the firm ramp at {rows[0]['slot']} {_both_changes(findings, rows[:1])}."
    if len(rows) > 1:
        text += f" As a mean over the slots, the ramp {_both_changes(findings, rows)}."
    return text


def caveats(findings: Findings) -> list[str]:
    rows, found = findings.rows("summary"), []
    if lower := _lower_jointly(findings):
        worst = max(lower, key=lambda row: row["rsc_mw"] - row["joint_rsc_mw"])
        found.append(
            "The study takes its sources as independent, and their data say otherwise. With them drawn jointly, "
            f"{worst['slot']} gives {findings.mw(worst['joint_rsc_mw'])} MW and not {findings.mw(worst['rsc_mw'])}."
        )
    if absent := [row["slot"] for row in rows if not known(row["rsc_mw"])]:
        found.append(f"There is no figure for {listed(absent)}.")
    if failing := [row for row in rows if row["failed_share"] > 0]:
        found.append(f"In {counted(len(failing), 'slot')}, some solves failed. They count as 0 MW.")
    return found


def ramp_against_export(findings: Findings) -> str:
    reached, held = ("reaches", "down") if findings.upward else ("falls to, so less is better", "up")
    text = (
        "The firm ramp is the change on call, on top of whatever is exported before it. The firm total export is "
        f"what the flow through the point of common coupling then {reached}; below zero it is an import. Each holds "
        f"with {findings.confidence} confidence at a random moment of its own slot, not for several slots together."
    )
    if len(findings.stages) > 1:
        text += (
            f" Batteries can enlarge the ramp by holding the export before the call {held}, with no gain in the "
            "total, so judge an enhancement by both."
        )
    return text


def slot_in_words(findings: Findings, slot: str) -> str:
    row = findings.rows("summary", slot)[0]
    if not known(row["rsc_mw"]):
        return f"There is no figure for {slot}."
    export = f"{findings.mw(row['firm_export_mw'])} MW" if known(row["firm_export_mw"]) else "not known"
    text = f"At {slot} the firm ramp is {_with_interval(findings, row)} and the firm total export is {export}."
    if known(row["joint_rsc_mw"]):
        text += f" With the sources drawn jointly, the ramp is {findings.mw(row['joint_rsc_mw'])} MW."
    if len(findings.stages) > 1:
        text += f" With {enhancement_name(findings)}, the ramp {_both_changes(findings, [row])}."
    if (level := row["quantile_level"]) < 0:
        text += " So many recent days were missed that calibration cuts the figure below the worst of them."
    elif known(level) and not math.isclose(level, 1 - findings.confidences[0], abs_tol=5e-4):
        text += f" After recent hits and misses, calibration reads the figure at a chance of {percent(1 - level)}."
    for name, what in (
        ("infeasible_share", "are infeasible and count as 0 MW"),
        ("failed_share", "could not be solved and count as 0 MW"),
        ("violated_start_share", "start outside the limits"),
    ):
        if row[name] > 0:
            text += f" Of the scenarios, {percent(row[name])} {what}."
    return text
