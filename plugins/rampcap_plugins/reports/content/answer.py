"""A run's answer in words."""

import math
import statistics

from rampcap_plugins.reports.content.day import enhancement_name
from rampcap_plugins.reports.content.drivers import held_down_by
from rampcap_plugins.reports.findings import Findings, Row, known
from rampcap_plugins.reports.wording import limit_in_words, listed, percent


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
    proviso = ", if the sources are independent" * any(row["joint_rsc_mw"] < row["rsc_mw"] for row in rows)
    return f"{low if low == high else f'{low} to {high}'} MW is firm at {findings.confidence} confidence{proviso}"


def paragraphs(findings: Findings) -> list[str]:
    rows = _figures(findings)
    if not rows:
        return []
    low, high, verb = rows[0], rows[-1], "raise" if findings.upward else "lower"
    unenhanced = "Without enhancement, the" if len(findings.stages) > 1 else "The"
    if high["rsc_mw"] == 0:
        text = f"{unenhanced} microgrid cannot promise to {verb} its export in any slot assessed."
    elif low["rsc_mw"] == high["rsc_mw"]:
        when = f"at {low['slot']}" if len(rows) == 1 else f"in each of the {len(rows)} slots assessed"
        text = f"{unenhanced} microgrid can {verb} its export on call by this much {when}."
    else:
        weakest_slots = listed([row["slot"] for row in rows if row["rsc_mw"] == low["rsc_mw"]], 4)
        text = (
            f"{unenhanced} microgrid can {verb} its export on call by this much: most at {high['slot']}, and "
            f"{'least' if low['rsc_mw'] else 'not at all'} at {weakest_slots}."
        )
    if low["limit"]:
        text += f" What most often ends the ramp at {low['slot']}: {limit_in_words(low)}."
    text = " ".join([text, *held_down_by(findings, low["slot"])])
    return [text, *([_enhancement_in_words(findings, rows)] if len(findings.stages) > 1 else [])]


def _change(findings: Findings, before: float, after: float) -> str:
    if not (known(before) and known(after)):
        return "is not known"
    old, new = findings.mw(before), findings.mw(after)
    return f"stays at {old} MW" if old == new else f"{'rises' if after > before else 'falls'} from {old} to {new} MW"


def _enhancement_in_words(findings: Findings, rows: list[Row]) -> str:
    ramp, export = (
        _change(findings, *(statistics.fmean(row[prefix + name] for row in rows) for prefix in ("", "enhanced_")))
        for name in ("rsc_mw", "firm_export_mw")
    )
    mean = "slots' mean " * (len(rows) > 1)
    return f"With {enhancement_name(findings)}, the {mean}firm ramp {ramp}, while the firm total export {export}."


def caveats(findings: Findings) -> list[str]:
    absent = [row["slot"] for row in findings.rows("summary") if not known(row["rsc_mw"])]
    return [f"There is no figure for {listed(absent)}."] if absent else []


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


def slot_remarks(findings: Findings, slot: str) -> list[str]:
    """What the table of a slot's figures does not show."""
    row, remarks = findings.rows("summary", slot)[0], []
    if (level := row["quantile_level"]) < 0:
        remarks.append("So many recent days were missed that calibration cuts the figure below the worst of them.")
    elif known(level) and not math.isclose(level, 1 - findings.confidences[0], abs_tol=5e-4):
        remarks.append(
            f"After recent hits and misses, calibration reads the figure at a chance of {percent(1 - level)}."
        )
    if not known(row["firm_export_mw"]):
        remarks.append("No total export is firm, as too many scenarios are infeasible or could not be solved.")
    if row["violated_start_share"] > 0:
        remarks.append(f"Of the scenarios, {percent(row['violated_start_share'])} start outside the limits.")
    return remarks
