"""The page of a sweep."""

import math
import statistics
from collections.abc import Callable, Sequence

import numpy as np

from rampcap_plugins.reports.content.clock import Clock
from rampcap_plugins.reports.exhibits import (
    BLUE,
    INK,
    LOOKS,
    VERMILION,
    Page,
    Plot,
    Series,
    Table,
    extent,
    from_zero,
    tabulate,
)
from rampcap_plugins.reports.findings import MISSING, Findings, Row, known
from rampcap_plugins.reports.wording import counted, listed, percent, plain, shortened, whole

PANELS = {
    "rsc_mw": "Firm ramp (MW)",
    "firm_export_mw": "Firm total export (MW)",
    "enhanced_rsc_mw": "Enhanced firm ramp (MW)",
    "enhanced_firm_export_mw": "Enhanced firm total export (MW)",
}
MOST_KEYS = 6


def page(findings: Findings) -> Page:
    variants, keys = _variants(findings), findings.record["sweep"]["keys"]
    done = sorted((each for each in variants if known(each["rsc_mw"])), key=lambda each: each["rsc_mw"])
    failed = [f"“{each['variant']}”" for each in variants if each["status"] != "ok"]
    caveats = [f"No figures for {counted(len(failed), 'variant')}: {listed(failed, 3)}."] if failed else []
    if differing := [key for key in keys if key in ("confidence", "direction", "slots", "slot_minutes", "date")]:
        caveats.append(f"The variants differ in {listed(differing)}, so they do not answer the same question.")
    days = {f"day_{number}": plot for number, plot in enumerate(variant_plots(findings))}
    effects = {f"key_{n}": plot for n, key in enumerate(keys[:MOST_KEYS]) if (plot := _key_plot(done, key))}
    low, high = (findings.mw(done[end]["rsc_mw"]) if done else MISSING for end in (0, -1))
    return Page(
        subject=f"Sweep of {counted(len(variants), 'variant')}",
        headline=f"The mean firm ramp {f'is {low}' if low == high else f'runs from {low} to {high}'} MW"
        if done
        else "No variant has a figure",
        answer=_paragraphs(findings, done),
        caveats=caveats,
        exhibits={**days, **effects, "errors": _error_plot(findings, done), "variants": _table(findings, variants)},
        extras={"days": list(days), "effects": list(effects)},
    )


def _by_variant(findings: Findings) -> dict[str, dict[str, Row]]:
    rows: dict[str, dict[str, Row]] = {}
    for row in findings.rows("sweep"):
        rows.setdefault(row["variant"], {})[row["slot"]] = row
    return rows


def _variants(findings: Findings) -> list[Row]:
    """One row a variant: means of its figures over the slots, sums of its work, and its largest errors."""
    variants: list[Row] = []
    for by_slot in _by_variant(findings).values():
        rows = list(by_slot.values())
        variant = {**rows[0], "weakest_mw": float(np.min([row["rsc_mw"] for row in rows]))}
        variant |= {name: statistics.fmean(row[name] for row in rows) for name in PANELS}
        variant |= {name: sum(row[name] for row in rows) for name in ("solves", "seconds")}
        for name in ("error_mw", "error_percent"):
            variant[name] = max(filter(known, (row[name] for row in rows)), key=abs, default=math.nan)
        variants.append(variant)
    return variants


def _paragraphs(findings: Findings, done: Sequence[Row]) -> list[str]:
    if not done:
        return []
    keys, reference, mw = findings.record["sweep"]["keys"], findings.record["sweep"]["reference"], findings.mw
    texts = [f"The sweep varies {listed(keys) or 'nothing'}. Figures are means over the slots, without enhancement."]
    if not {"confidence", "direction"} & set(keys):
        texts[0] += f" The ramp is {findings.way}, at {findings.confidence} confidence."
    if done[0]["rsc_mw"] < done[-1]["rsc_mw"]:
        texts[0] += f" The lowest is “{done[0]['variant']}” and the highest “{done[-1]['variant']}”."
    if enhanced := [each for each in done if known(each["enhanced_rsc_mw"])]:
        best = max(enhanced, key=lambda each: each["enhanced_rsc_mw"])
        texts.append(
            f"With enhancement, “{best['variant']}” has the highest ramp: {mw(best['enhanced_rsc_mw'])} MW against "
            f"{mw(best['rsc_mw'])} without, at a firm total export of {mw(best['enhanced_firm_export_mw'])} MW against "
            f"{mw(best['firm_export_mw'])}. Batteries can enlarge the ramp by shifting the export before the call, "
            "with no gain in the total, so judge by both."
        )
    if others := [each for each in done if known(each["error_mw"]) and each["variant"] != reference]:
        furthest = max(others, key=lambda each: abs(each["error_mw"]))
        texts.append(
            f"Against the reference, “{reference}”, the largest difference in any slot is "
            f"{mw(furthest['error_mw'], '+')} MW, in “{furthest['variant']}”."
        )
    return texts


def variant_plots(findings: Findings) -> list[Plot]:
    """Each figure across the day: a line a variant while they can be told apart, and their range beyond that."""
    rows = {name: own for name, own in _by_variant(findings).items() if any(known(r["rsc_mw"]) for r in own.values())}
    clock, reference = Clock.of(findings), findings.record["sweep"]["reference"]
    plots: list[Plot] = []
    for column, y_label in PANELS.items():
        lines = {
            name: np.array([own[slot][column] if slot in own else np.nan for slot in clock.slots])
            for name, own in rows.items()
        }
        if not any(np.isfinite(line).any() for line in lines.values()):
            continue
        named = not plots  # the first panel's legend serves all
        if len(lines) <= len(LOOKS):
            looks = zip(lines.items(), LOOKS, strict=False)
            series = [clock.steps(name * named, colour, style, line) for (name, line), (colour, style) in looks]
        else:
            low, high = np.fmin.reduce(list(lines.values())), np.fmax.reduce(list(lines.values()))
            series = [clock.steps(f"Range of {len(lines)} variants" * named, BLUE, "band", high, low)]
            series += [clock.steps("", BLUE, "thin", edge) for edge in (low, high)]
            if reference in lines:
                series.append(clock.steps(f"Reference: {reference}" * named, INK, "solid", lines[reference]))
        plots.append(clock.plot(y_label, series, height=180 if "export" in column else 250))
    return plots


def _key_plot(done: Sequence[Row], key: str) -> Plot | None:
    """One dot a variant, against its value of one key."""
    values = list(dict.fromkeys(plain(each[key]) for each in done))
    if len(values) < 2:
        return None
    names: list[tuple[float, str]] = []
    if all(known(each[key]) for each in done):
        x = [each[key] for each in done]
    else:
        values.sort()
        x = [values.index(plain(each[key])) for each in done]
        names = [(number, shortened(value, 16)) for number, value in enumerate(values)]
    series = [Series("", BLUE, "dots", x, [each["rsc_mw"] for each in done])]
    room = 0.5 if names else 0.05 * (max(x) - min(x))
    return Plot(
        key, "Mean firm ramp, no enhancement (MW)", series, (min(x) - room, max(x) + room), from_zero(series), names
    )


def _error_plot(findings: Findings, done: Sequence[Row]) -> Plot | None:
    reference = findings.record["sweep"]["reference"]
    others = [each for each in done if known(each["error_mw"]) and each["variant"] != reference and each["solves"] > 0]
    if not others:
        return None
    x, y = np.log10([each["solves"] for each in others]), [each["error_mw"] for each in others]
    powers = range(math.floor(x.min() - 0.02), math.ceil(x.max() + 0.02) + 1)
    series = [Series("One variant; above zero it promises more than the reference", VERMILION, "dots", x, y)]
    names = [(power, f"{10**power:,}") for power in powers]
    y_label = "Largest difference from the reference (MW)"
    return Plot("Solves (logarithmic scale)", y_label, series, (powers[0], powers[-1]), extent(0, y), names)


def _table(findings: Findings, variants: Sequence[Row]) -> Table | None:
    def mean(column: str) -> Callable[[Row], str]:
        return lambda row: findings.mw(row[column])

    reference = findings.record["sweep"]["reference"]
    return tabulate(
        variants,
        {
            "Variant": lambda row: row["variant"] + " (reference)" * (row["variant"] == reference),
            "Weakest slot's ramp (MW)": mean("weakest_mw"),
            **{f"Mean {head[0].lower()}{head[1:]}": mean(column) for column, head in PANELS.items()},
            "Largest difference (MW)": lambda row: findings.mw(row["error_mw"], "+"),
            "Largest relative difference": lambda row: percent(row["error_percent"] / 100),
            "Solves": lambda row: whole(row["solves"]),
            "Time (s)": lambda row: f"{row['seconds']:.1f}" if known(row["seconds"]) else MISSING,
            "Failure": lambda row: row["message"],
        },
    )
