"""The distribution of a slot's ramp, and the surrogate's account of it beside the solver's."""

import numpy as np

from rampcap import FloatArray
from rampcap_plugins.reports.content.day import LOOK, PREFIX, stage_name
from rampcap_plugins.reports.exhibits import BLUE, GREY, VERMILION, Plot, Series, Style, extent, from_zero
from rampcap_plugins.reports.findings import Findings

BINS = 36


def _ramp_label(findings: Findings) -> str:
    return f"{findings.way.capitalize()} ramp (MW)"


def chance_plot(findings: Findings, slot: str) -> Plot:
    """The chance of reaching each ramp. Unlike a density it needs no smoothing, and shows a lump at 0 MW as it is."""
    summary, curves, figures = findings.rows("summary", slot)[0], [], []
    for stage in findings.stages:
        table, (colour, style) = findings.columns("distribution", slot, stage), LOOK[stage]
        probability, figure_mw = table["probability"], summary[f"{PREFIX[stage]}rsc_mw"]
        # Every point of the two tails, and one in four between them.
        kept = (np.abs(probability - 0.5) >= 0.44) | (np.arange(len(probability)) % 4 == 0)
        label = stage_name(findings, stage)
        curves.append(Series(label, colour, style, table["rsc_mw"][kept], 100 * (1 - probability[kept])))
        figures.append(Series("", colour, "thin", [figure_mw] * 2, [0, 100]))
    x_range = extent(*(each.x for each in (*curves, *figures)))
    level = Series(f"{findings.confidence} confidence", GREY, "dotted", x_range, [100 * findings.confidences[0]] * 2)
    y_label = "Chance of reaching it (%)"
    return Plot(_ramp_label(findings), y_label, [*curves, level, *figures], x_range, (0, 103), height=330)


def density_plot(findings: Findings, slot: str) -> Plot:
    """Histograms made from the kept quantiles, with the firm figures."""
    summary, series = findings.rows("summary", slot)[0], []
    tables = {stage: findings.columns("distribution", slot, stage) for stage in findings.stages}
    least_span_mw = 0.1 * np.ptp(extent(0, findings.columns("distribution")["rsc_mw"]))
    for stage, table in tables.items():
        if len(ramp_mw := table["rsc_mw"]):
            spare_mw = max(least_span_mw - np.ptp(ramp_mw), 1e-6 * least_span_mw) / 2
            edges = np.linspace(max(ramp_mw[0] - spare_mw, 0), ramp_mw[-1] + spare_mw, BINS + 1)
            below = np.interp(edges, ramp_mw, table["probability"], left=0, right=1)
            below[0], below[-1] = 0, 1
            x, y = np.repeat(edges, 2), np.pad(np.repeat(np.diff(below) / np.diff(edges), 2), 1)
            colour, style = LOOK[stage]
            series += [
                Series(stage_name(findings, stage), colour, style, x, y),
                Series("", colour, "band", x, y, 0 * y),
            ]
    y_range = from_zero(series)
    for stage in tables:
        label = "" if PREFIX[stage] else f"Firm ramp at {findings.confidence}"
        series.append(Series(label, LOOK[stage][0], "dotted", [summary[f"{PREFIX[stage]}rsc_mw"]] * 2, y_range))
    x_range = extent(*(each.x for each in series))
    return Plot(_ramp_label(findings), "Density (1/MW)", series, x_range, y_range)


def holdout_pairs(findings: Findings, slot: str, stage: str) -> tuple[FloatArray, FloatArray]:
    """The solver's and the surrogate's ramp in scenarios that were drawn apart from the training ones."""
    table = findings.columns("holdout", slot, stage)
    return table.get("solver_mw", np.zeros(0)), table.get("surrogate_mw", np.zeros(0))


def cumulative_plot(findings: Findings, slot: str, stage: str) -> Plot:
    solver_mw, surrogate_mw = holdout_pairs(findings, slot, stage)
    x_range = extent(solver_mw, surrogate_mw)
    probability = np.repeat(np.linspace(0, 100, len(solver_mw) + 1), 2)[1:-1]
    surrogate = findings.study["surrogate"]["use"]
    series = [
        Series(f"Monte Carlo, {len(solver_mw):,} solves", BLUE, "solid", np.sort(solver_mw).repeat(2), probability),
        Series(f"Surrogate ({surrogate})", VERMILION, "dashed", np.sort(surrogate_mw).repeat(2), probability),
    ]
    return Plot(_ramp_label(findings), "Cumulative probability (%)", series, x_range, (0, 102))


def parity_plot(findings: Findings, slot: str, most: int) -> Plot | None:
    """At most so many scenarios a stage: those that the surrogate misses most, and an even spread of all."""
    series = []
    for stage in findings.stages:
        solver_mw, surrogate_mw = holdout_pairs(findings, slot, stage)
        if len(solver_mw):
            worst = np.argsort(-np.abs(solver_mw - surrogate_mw), kind="stable")[: most // 10]
            ranks = np.linspace(0, len(solver_mw) - 1, most - len(worst)).round().astype(int)
            kept = np.union1d(worst, np.argsort(solver_mw, kind="stable")[ranks])
            label = stage_name(findings, stage) or "Scenario"
            style: Style = "crosses" if PREFIX[stage] else "dots"
            series.append(Series(label, LOOK[stage][0], style, solver_mw[kept], surrogate_mw[kept]))
    if not series:
        return None
    both = extent(*(each.x for each in series), *(each.y for each in series))
    series.append(Series("Equal", GREY, "thin", both, both))
    return Plot("Solver's ramp (MW)", "Surrogate's ramp (MW)", series, both, both, height=300)
