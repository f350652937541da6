"""What the voltage controls did along the one ramp that a result keeps."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rampcap_plugins.reports.exhibits import (
    GREY,
    INK,
    LOOKS,
    PALE,
    Exhibit,
    Plot,
    Series,
    Table,
    Text,
    extent,
    tabulate,
)
from rampcap_plugins.reports.findings import Findings

Columns = Mapping[str, NDArray[Any]]
MOST_NAMED = len(LOOKS)
CURVES = {"volt_var": ("q_mvar", "Reactive power (% of rating)"), "volt_watt": ("p_mw", "Output (% of full)")}


def exhibits(findings: Findings) -> dict[str, Exhibit | None]:
    tables = {"tap_changers": _taps_table(findings), "inverters": _inverters_table(findings)}
    return {**plots(findings), **tables, "last_step": _last_step(findings)}


def plots(findings: Findings) -> dict[str, Plot]:
    """Those for which the study has a control."""
    found = {kind: _curve_plot(findings, kind) for kind in CURVES}
    return _tap_plots(findings) | {kind: plot for kind, plot in found.items() if plot}


def _by(findings: Findings, table: str, key: str) -> dict[str, Columns]:
    columns, places = findings.columns(table), dict[str, list[int]]()
    for place, name in enumerate(columns.get(key, ())):
        places.setdefault(name, []).append(place)
    return {name: {head: cells[own] for head, cells in columns.items()} for name, own in places.items()}


def _joined(parts: Iterable[NDArray[Any]]) -> list[float]:
    return [value for part in parts for value in (*part, np.nan)]


def _traces(lines: Mapping[str, tuple[NDArray[Any], NDArray[Any]]], names: list[str]) -> list[Series]:
    """Each (x, y) in the colour of its place among `names`. Those beyond the colours are one pale series."""
    named = [Series(name, *LOOKS[n], *lines[name]) for n, name in enumerate(names[:MOST_NAMED]) if name in lines]
    if rest := [lines[name] for name in names[MOST_NAMED:] if name in lines]:
        x, y = zip(*rest, strict=True)
        named.insert(0, Series(f"{len(rest)} more", PALE, "thin", _joined(x), _joined(y)))
    return named


def _ranked(columns: Mapping[str, Columns], moved: str) -> list[str]:
    return sorted(columns, key=lambda name: -np.ptp(columns[name][moved]))


def _tap_plots(findings: Findings) -> dict[str, Plot]:
    changers = _by(findings, "ramp_taps", "tap_changer")
    if not changers or not np.ptp(change_mw := findings.columns("ramp_taps")["change_mw"]):
        return {}
    names, x_range = _ranked(changers, "position"), (min(change_mw.min(), 0.0), change_mw.max())
    x_label = f"{'Rise' if findings.upward else 'Fall'} in export (MW)"
    voltages, positions = (
        _traces({name: (own["change_mw"], own[column]) for name, own in changers.items()}, names)
        for column in ("vm_pu", "position")
    )
    edges = dict.fromkeys((changers[name]["lower_pu"][0], changers[name]["upper_pu"][0]) for name in names[:MOST_NAMED])
    bands = [Series("Band", GREY, "band", x_range, [high] * 2, [low] * 2) for low, high in edges if np.isfinite(low)]
    bands[1:] = [Series("", GREY, "band", each.x, each.y, each.low) for each in bands[1:]]
    voltage_range = extent(*(each.y for each in bands + voltages), *(each.low for each in bands))
    low, high = (pick(findings.columns("ramp_taps")["position"]) for pick in (np.min, np.max))
    # At least four positions are in view, so that the axis is numbered in whole steps.
    room = max(0.5, (4.5 - high + low) / 2)
    return {
        "tap_voltages": Plot(x_label, "Regulated voltage (pu)", bands + voltages, x_range, voltage_range),
        "tap_positions": Plot(x_label, "Tap position", positions, x_range, (low - room, high + room)),
    }


def _last_step(findings: Findings) -> Text | None:
    """Explains a ramp that ends with every voltage short of its limit."""
    for name, own in _by(findings, "ramp_taps", "tap_changer").items():
        if min(abs(own["vm_pu"][-1] - own[edge][-1]) for edge in ("lower_pu", "upper_pu")) < 1e-7:
            return Text([f"The ramp ends at the edge of the band of {name}, whose next step would break a limit."])
    return None


def _curve_plot(findings: Findings, kind: str) -> Plot | None:
    """All inverters on one scale, on which those with the same setting share a curve."""
    inverters, (column, y_label) = _by(findings, "ramp_inverters", "inverter"), CURVES[kind]
    lines, shapes = {}, dict[tuple[tuple[float, ...], tuple[float, ...]], None]()
    for name, curves in _by(findings, "curves", "inverter").items():
        if name in inverters and (own := curves["curve"] == kind).any():
            full = curves["rated_mva"][0] if kind == "volt_var" else curves["value"][own].max() or 1.0
            lines[name] = inverters[name]["vm_pu"], 100 * inverters[name][column] / full
            shapes[tuple(curves["v_pu"][own]), tuple((100 * curves["value"][own] / full).round(3))] = None
    if not lines:
        return None
    x_range = extent(*(x for x, _ in lines.values()), *(x for x, _ in shapes))
    x = _joined(np.array([x_range[0], *v_pu, x_range[1]]) for v_pu, _ in shapes)
    y = _joined(np.array([value[0], *value, value[-1]]) for _, value in shapes)
    first, last = (np.array([(x[n], y[n]) for x, y in lines.values()]).T for n in (0, -1))
    traces = _traces(lines, _ranked(inverters, "vm_pu"))
    series = [
        Series("Curve" if kind == "volt_var" else "Cap", INK, "thin", x, y),
        *(Series(each.label, each.colour, "solid", each.x, each.y) for each in traces),
        Series("Before the call", GREY, "dots", *first),
        Series("At the end", INK, "crosses", *last),
    ]
    return Plot("Voltage at the inverter (pu)", y_label, series, x_range, extent(*(each.y for each in series)))


def _span(values: NDArray[Any], form: str) -> str:
    first, last = (f"{value:z{form}}".replace("-", "−") for value in values[[0, -1]])
    return first if first == last else f"{first} to {last}"


def _taps_table(findings: Findings) -> Table | None:
    return tabulate(
        _by(findings, "ramp_taps", "tap_changer").values(),
        {
            "Tap changer": lambda own: own["tap_changer"][0],
            "Position": lambda own: _span(own["position"], ".3g"),
            "Voltage (pu)": lambda own: _span(own["vm_pu"], ".3f"),
        },
    )


def _inverters_table(findings: Findings) -> Table | None:
    inverters, form = _by(findings, "ramp_inverters", "inverter"), f".{findings.digits}f"
    return tabulate(
        (inverters[name] for name in _ranked(inverters, "vm_pu")),
        {
            "Inverter": lambda own: own["inverter"][0],
            "Voltage (pu)": lambda own: _span(own["vm_pu"], ".3f"),
            "Output (MW)": lambda own: _span(own["p_mw"], form),
            "Reactive power (Mvar)": lambda own: _span(own["q_mvar"], form),
        },
    )
