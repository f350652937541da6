"""What ends the ramp: the binding limits, and the voltages on the way there."""

from collections.abc import Sequence

import numpy as np

from rampcap_plugins.reports.content.drivers import dominant_sources
from rampcap_plugins.reports.exhibits import (
    BLUE,
    INK,
    PALE,
    VERMILION,
    Mark,
    Marks,
    Plot,
    Series,
    Table,
    extent,
    tabulate,
)
from rampcap_plugins.reports.feeder.diagram import Diagram, next_mark
from rampcap_plugins.reports.findings import Findings, Row
from rampcap_plugins.reports.wording import limit_in_words, percent

MOST_LIMITS = 6
MOST_CURVES = 40
SHARES = ("tail_share", "share")


def binding_limits(findings: Findings, slot: str, diagram: Diagram, stages: Sequence[str]) -> list[Row]:
    """One row for each limit, with these stages' shares and its mark in the diagram. The rarest are summed."""
    shares: dict[tuple[str, str], dict[str, float]] = {}
    found = [row for row in findings.rows("limits", slot) if row["stage"] in stages]
    columns = list(dict.fromkeys(f"{row['stage']}_{name}" for row in found for name in SHARES))
    for row in found:
        own = shares.setdefault((row["limit"], row["element"]), dict.fromkeys(columns, 0.0))
        own |= {f"{row['stage']}_{name}": row[name] for name in SHARES}
    # A scenario that counts as 0 MW is never summed away, however rare.
    ranked = sorted(shares, key=lambda key: (key[0] not in ("infeasible", "failed"), -max(shares[key].values())))
    shown = sorted(ranked[:MOST_LIMITS], key=lambda key: [-share for share in shares[key].values()])
    rows: list[Row] = []
    marks: list[Mark] = []
    for limit, element in shown:
        own, place = shares[limit, element], diagram.place_of(limit, element)
        mark = next_mark(marks, place[0], max(own.values()), place[1]) if place else None
        marks += [mark] if mark else []
        rows.append({"words": limit_in_words({"limit": limit, "element": element}), "mark": mark, **own})
    if rest := ranked[MOST_LIMITS:]:
        sums = {name: sum(shares[key][name] for key in rest) for name in columns}
        rows.append({"words": f"{len(rest)} more", "mark": None, **sums})
    return rows


def limit_marks(findings: Findings, slot: str, limits: list[Row]) -> Marks:
    return Marks([row["mark"] for row in limits if row["mark"]], dominant_sources(findings, slot))


def limits_table(limits: list[Row]) -> Table | None:
    return tabulate(
        limits,
        {
            "Mark": lambda row: row["mark"].tag if row["mark"] else "",
            "Limit": lambda row: row["words"],
            "Of the worst scenarios": lambda row: percent(row.get("baseline_tail_share")),
            "Of all scenarios": lambda row: percent(row.get("baseline_share")),
            "Enhanced: of the worst": lambda row: percent(row.get("enhanced_tail_share")),
            "Enhanced: of all": lambda row: percent(row.get("enhanced_share")),
        },
    )


def voltage_plot(findings: Findings, most: int = MOST_CURVES) -> Plot | None:
    """Voltages along the one ramp that the result keeps: of the extreme buses, and an even spread of the others."""
    ramp = findings.columns("ramp")
    if not findings.has("ramp") or not np.ptp(ramp["change_mw"]):
        return None
    places: dict[str, list[int]] = {}
    for place, bus in enumerate(ramp["bus"]):
        places.setdefault(bus, []).append(place)
    last_pu = {bus: ramp["vm_pu"][own[-1]] for bus, own in places.items()}
    # A bus without load ties with its neighbour. Of the two, the one that the page calls binding is the extreme.
    binding = findings.rows("summary", ramp["slot"][0])[0]["element"]
    rising = sorted(places, key=lambda bus: (last_pu[bus], (bus == binding) * (last_pu[bus] - 1)))
    spread = [rising[rank] for rank in np.unique(np.linspace(0, len(rising) - 1, most).round().astype(int))]
    others = spread[1:-1]
    x, y = (
        [value for bus in others for value in (*ramp[name][places[bus]], np.nan)] for name in ("change_mw", "vm_pu")
    )
    label = "Other buses" if len(spread) == len(rising) else f"{len(others)} of {len(rising) - 2:,} other buses"
    series = [Series(label, PALE, "thin", x, y)] if others else []
    x_range, bands = (0.0, float(ramp["change_mw"].max())), {row["label"]: row for row in findings.rows("buses")}
    for bus, word, colour, edge in ((rising[-1], "Highest", VERMILION, "vmax"), (rising[0], "Lowest", BLUE, "vmin")):
        own = places[bus]
        series.append(Series(f"{word} at the end: {bus}", colour, "solid", ramp["change_mw"][own], ramp["vm_pu"][own]))
        # An external grid's bus has no band; the next one's stands in.
        order = rising[::-1] if edge == "vmax" else rising
        limit = next((bands[b][f"{edge}_pu"] for b in order if np.isfinite(bands[b][f"{edge}_pu"])), np.nan)
        series.append(Series("Voltage limits" if edge == "vmin" else "", INK, "dotted", x_range, [limit] * 2))
    x_label = f"{'Rise' if findings.upward else 'Fall'} in export (MW)"
    return Plot(x_label, "Voltage (pu)", series, x_range, extent(*(each.y for each in series)), height=300)
