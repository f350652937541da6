"""How far to trust a result: its checks, its records and its making."""

import json
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from rampcap_plugins.reports.content.day import stage_name
from rampcap_plugins.reports.content.spread import holdout_pairs
from rampcap_plugins.reports.exhibits import Table, tabulate
from rampcap_plugins.reports.findings import Findings, known
from rampcap_plugins.reports.wording import counted, listed, percent, plain, whole


def method_in_words(findings: Findings) -> str:
    solves = sum(sum(stage.values()) for stage in findings.record["solves"].values())
    text = f"The solver '{findings.study['solver']['use']}' solved {counted(solves, 'scenario')}."
    if not findings.has("holdout"):
        return f"{text} The figures rest on those solves, and on no surrogate."
    surrogate = f"the surrogate '{findings.study['surrogate']['use']}'"
    if not findings.study["verification"]["tail"]:
        return f"{text} Tail verification is off: the firm figures are the estimates of {surrogate}."
    text += f" The scenarios were ranked by {surrogate}, and the solver answered for those that decide each figure."
    if unsettled := [row["slot"] for row in findings.rows("summary") if not row["settled"]]:
        text += f" The solve budget ran out before it had settled {listed(unsettled)}."
    return text


def accuracy_in_words(findings: Findings, slot: str, most_drawn: int) -> list[str]:
    sentences: list[str] = []
    most = 0
    for stage in findings.stages:
        solver_mw, surrogate_mw = holdout_pairs(findings, slot, stage)
        if len(solver_mw):
            error_mw, most = np.abs(solver_mw - surrogate_mw), max(most, len(solver_mw))
            unseen = findings.columns("holdout", slot, stage)["unseen"]
            error_mw, noun = (
                (error_mw[unseen], "held-out scenario") if unseen.any() else (error_mw, "training scenario")
            )
            typical, worst = (
                f"{value:.{findings.digits + 1}f}" for value in (np.mean(error_mw**2) ** 0.5, max(error_mw))
            )
            on = f"on {counted(len(error_mw), noun)}"
            sentences.append(
                f"{stage_name(findings, stage)}, by {typical} and {worst} MW, {on}."
                if sentences
                else f"At {slot} the surrogate is off by {typical} MW (root mean square) and {worst} MW at most, {on}."
            )
    if most > most_drawn - most_drawn // 10:
        sentences.append("The chart shows the largest errors and an even spread of the rest.")
    return [" ".join(sentences)]


def checks_table(findings: Findings) -> Table | None:
    return tabulate(
        findings.rows("summary"),
        {
            "Slot": lambda row: row["slot"],
            "Days of records": lambda row: whole(row["days"]),
            "Scenarios": lambda row: whole(row["samples"]),
            "Solves": lambda row: whole(row["solves"]),
            "Variance the surrogate misses": lambda row: percent(row["surrogate_error"]),
            "Infeasible": lambda row: percent(row["infeasible_share"]),
            "Failed": lambda row: percent(row["failed_share"]),
            "Start outside limits": lambda row: percent(row["violated_start_share"]),
            "Settled by the solver": lambda row: "yes" if row["settled"] else "no",
        },
    )


def records_table(findings: Findings) -> Table | None:
    """Sources whose data were read alike share a row."""
    days: dict[str, list[float]] = {}
    for row in findings.rows("inputs"):
        days.setdefault(row["source"], []).extend(filter(known, [row["days"]]))
    alike: dict[tuple[tuple[str, str], ...], list[str]] = {}
    for row in findings.rows("data"):
        fewest = min(days.get(row["source"], ()), default=None)
        facts = {name: plain(row[name]) for name in ("role", "file", "column", "unit", "clock", "period", "left_out")}
        facts |= {"values": row["value_range"], "kept": whole(row["kept"] or None), "days": whole(fewest)}
        alike.setdefault(tuple(facts.items()), []).append(row["source"])
    return tabulate(
        ({"sources": names, **dict(facts)} for facts, names in alike.items()),
        {
            "Sources": lambda row: ", ".join(row["sources"]) + (" (forecast)" if row["role"] == "forecast" else ""),
            "File": lambda row: row["file"],
            "Column": lambda row: row["column"],
            "Unit": lambda row: row["unit"],
            "Period": lambda row: row["period"],
            "Values": lambda row: row["values"],
            "Clock": lambda row: row["clock"],
            "Kept": lambda row: row["kept"],
            "Fewest days in a slot": lambda row: row["days"],
            "Left out": lambda row: row["left_out"],
        },
    )


def groups_in_words(findings: Findings) -> list[str]:
    groups = findings.record["groups"]
    if all(len(group) == 1 for group in groups):
        return ["Each source is drawn on its own, independently of the others."] if len(groups) > 1 else []
    lines = [f"Group {number}: {', '.join(group)}." for number, group in enumerate(groups, 1)]
    return ["The sources of a group are drawn at one moment. Groups are independent of each other.", " ".join(lines)]


def making(findings: Findings) -> dict[str, Any]:
    """What every page says of how its result was made."""
    record = findings.record
    versions: Mapping[str, Any] = record["versions"]
    facts = {
        "Seed": plain(record["seed"]),
        "Plugins": ", ".join(versions["plugins"]),
        "Versions": ", ".join(f"{name} {number}" for name, number in versions.items() if name != "plugins"),
        "Time": f"{record['timings']['total_s']:.1f} s",
    }
    return {
        "records": records_table(findings),
        "groups": groups_in_words(findings),
        "facts": facts,
        "files": [(re.split(r"[\\/]", path)[-1], digest) for path, digest in record["input_hashes"].items()],
        "in_memory": bool(re.search(r'"<\w+ in memory>"', json.dumps(findings.study))),
    }
