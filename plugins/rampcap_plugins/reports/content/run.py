"""The page of a run."""

from collections.abc import Sequence

import numpy as np

from rampcap_plugins.reports.content import answer, controls, day, drivers, limits, offers, spread, trust
from rampcap_plugins.reports.exhibits import Exhibit, Page, Text, tabulate
from rampcap_plugins.reports.feeder.diagram import Diagram, draw_up
from rampcap_plugins.reports.findings import Findings
from rampcap_plugins.reports.wording import percent

DOTS = 6000
"""Held-out scenarios on the whole page, which keeps it small however many slots it has."""


def page(findings: Findings) -> Page:
    diagram, (ramp, export) = draw_up(findings), day.day_plots(findings)
    voltages, lone = limits.voltage_plot(findings), len(findings.slots) == 1
    weakest = answer.weakest(findings)["slot"]
    date = f" on {findings.study['date']}" if findings.study.get("date") else ""
    return Page(
        subject=f"Firm {findings.way} ramping support{date}",
        headline=answer.headline(findings),
        answer=answer.paragraphs(findings),
        caveats=answer.caveats(findings),
        exhibits={
            "ramp": None if lone else ramp,
            "export": None if lone else export,
            "day": day.day_table(findings),
            "all_levels": day.levels_table(findings) if len(findings.confidences) > 1 else None,
            "offers": offers.bids_table(findings),
            "offer_grounds": offers.grounds_table(findings),
            "charge": day.charge_plot(findings),
            "voltages": voltages,
            "checks": trust.checks_table(findings),
            **controls.exhibits(findings),
        },
        views={slot: _view(findings, slot, diagram, answered=slot == weakest) for slot in findings.slots},
        first_slot=weakest,
        extras={
            "diagram": diagram,
            "enhanced": len(findings.stages) > 1,
            "baseline": offers.shared_baseline(findings),
            "difference": answer.ramp_against_export(findings),
            "method": trust.method_in_words(findings),
            "ramp_slot": findings.columns("ramp")["slot"][0] if findings.has("ramp") else None,
        },
    )


def _view(findings: Findings, slot: str, diagram: Diagram, *, answered: bool) -> dict[str, Exhibit | None]:
    """`answered` marks the slot that the answer at the top speaks of."""
    binding = limits.binding_limits(findings, slot, diagram, findings.stages)
    dots = int(np.clip(DOTS // (len(findings.slots) * len(findings.stages)), 30, 300))
    parity = spread.parity_plot(findings, slot, dots)
    remarks = answer.slot_remarks(findings, slot)
    causes = [] if answered else drivers.held_down_by(findings, slot)
    return {
        "reading": Text([" ".join(remarks)]) if remarks else None,
        "levels": day.levels_table(findings, slot),
        "chance": spread.chance_plot(findings, slot),
        "drivers": Text([drivers.drivers_in_words(findings, slot), *causes]),
        "sources": drivers.leading_source_bars(findings, slot),
        "kinds": drivers.kind_bars(findings, slot),
        "marks": limits.limit_marks(findings, slot, binding),
        "limits": limits.limits_table(binding),
        "parity": parity,
        "accuracy": Text(trust.accuracy_in_words(findings, slot, dots)) if parity else None,
        **_plan_tables(findings, slot, diagram.unplaced),
    }


def _plan_tables(findings: Findings, slot: str, unplaced: Sequence[str]) -> dict[str, Exhibit | None]:
    shares = findings.rows("shares", slot)
    total = sum(row["share"] for row in shares)  # only their ratios matter
    return {
        "smoothing": tabulate(
            findings.rows("smoothing", slot),
            {
                "Source": lambda row: (
                    row["source"] + ", as load taken off the grid's own" * (row["source"] in unplaced)
                ),
                "Smoothed by": lambda row: row["battery"],
                "Injection held at (MW)": lambda row: findings.mw(row["held_at_mw"]),
            },
        ),
        "shares": tabulate(
            shares,
            {"Unit": lambda row: row["unit"], "Share of the ramp": lambda row: percent(row["share"] / (total or 1))},
        ),
        "batteries": tabulate(
            findings.rows("batteries", slot),
            {
                "Battery": lambda row: row["battery"],
                "Mean discharge (MW)": lambda row: findings.mw(row["mean_mw"]),
                "Mean charge at the end": lambda row: percent(row["mean_soc"]),
                "5th percentile": lambda row: percent(row["low_soc"]),
                "95th percentile": lambda row: percent(row["high_soc"]),
                "Runs full": lambda row: percent(row["full_share"]),
                "Runs empty": lambda row: percent(row["empty_share"]),
            },
        ),
    }
