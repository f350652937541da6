"""Tables that describe a study without solving it: its inputs, its data and its grid."""

from typing import Any

import numpy as np
import pandas as pd

from rampcap.model.data import Ensemble, Quantiles, Quantity, Records
from rampcap.model.errors import located
from rampcap.model.slots import MINUTES_A_DAY
from rampcap.study.study import Study
from rampcap.uncertainty.groups import Pool

UNITS = {"irradiance": " W/m²", "wind_speed": " m/s", "power": " MW", "voltage": " pu"}
INPUT_COLUMNS = ["slot", "source", "records", "mean_input", "mean_mw", "std_mw", "days"]
DATA_COLUMNS = [
    "source",
    "role",
    "group",
    "reader",
    "file",
    "column",
    "unit",
    "clock",
    "period",
    "kept",
    "left_out",
    "value_range",
]


def inputs_table(study: Study) -> pd.DataFrame:
    """Each source's records and injection in each slot. A distribution has no records or days."""
    uncertainty, rows = study.uncertainty, []
    for slot in study.settings.chosen_slots:
        with located(study.name):
            by_number = dict(row for pool in uncertainty.pools(slot) for row in _input_rows(study, pool))
        rows += [(slot, name, *by_number[number]) for number, name in enumerate(study.source_names)]
    return pd.DataFrame(rows, columns=INPUT_COLUMNS).astype({"records": float, "days": float})


def _input_rows(study: Study, pool: Pool) -> list[tuple[int, tuple[Any, ...]]]:
    power_mw = study.uncertainty.power_mw(pool.members, pool.inputs) + 0.0  # which turns −0 into 0
    days = None if pool.day is None else len(np.unique(pool.day))
    power_mw[:, ~study.microgrid.injects[list(pool.members)]] = np.nan
    return [
        (number, (pool.records, pool.inputs[:, n].mean(), power_mw[:, n].mean(), power_mw[:, n].std(), days))
        for n, number in enumerate(pool.members)
    ]


def data_table(study: Study) -> pd.DataFrame:
    """What was understood of each source's data."""
    uncertainty, rows = study.uncertainty, []
    group_of = {number: n for n, group in enumerate(uncertainty.groups, 1) for number in group.members}
    for number, (source, data) in enumerate(zip(uncertainty.sources, uncertainty.data, strict=True)):
        used = (
            ("data", source.data, data.records),
            ("forecast" if source.forecast else "data", source.forecast or source.data, data.outlook),
        )
        for role, feed, part in used:
            if feed and part:
                reading, path = part.reading, feed.as_written().get("path")
                left_out = ", ".join(f"{count} {why}" for why, count in reading.left_out.items() if count)
                described = (feed.reader.name, path.name if path else "", reading.column, reading.unit, reading.clock)
                values = _value_range(part, data.scale, source.quantity)
                rows.append((source.name, role, group_of[number], *described, *_extent(part), left_out, values))
        if isinstance(source.given, Records):
            described = ("grid", "", source.given.reading.column, "MW", "")
            values = _value_range(source.given, 1.0, "power")
            rows.append((source.name, "data", group_of[number], *described, *_extent(source.given), "", values))
    return pd.DataFrame(rows, columns=DATA_COLUMNS)


def _extent(part: Records | Quantiles | Ensemble) -> tuple[str, int]:
    if isinstance(part, Records):
        index, minutes = part.values.index, part.step.total_seconds() / 60
        dates = "a typical year" if part.typical_year else f"{index.min():%Y-%m-%d} to {index.max():%Y-%m-%d}"
        return f"{dates}, every {minutes:g} min", len(index)
    if isinstance(part, Quantiles):
        whole_day = part.step_minutes == MINUTES_A_DAY
        return "one distribution" if whole_day else f"a distribution for every {part.step_minutes} min", 0
    return f"{part.values.shape[1]} members, every {part.step_minutes} min", part.values.size


def _value_range(part: Records | Quantiles | Ensemble, scale: float, quantity: Quantity) -> str:
    """In the unit that the source takes. A distribution's is from its 1st to its 99th percentile."""
    if isinstance(part, Quantiles):
        values = np.array([curve(np.linspace(0.01, 0.99, 99)) for curve in part.curves.values()])
    else:
        values = part.values.to_numpy(float) * (scale if isinstance(part, Records) else 1.0)
    low, mean, high = (f"{each + 0.0:.4g}" for each in (values.min(), values.mean(), values.max()))
    return f"{low} to {high}{UNITS.get(quantity, '')}, mean {mean}"


def grid_tables(study: Study) -> dict[str, pd.DataFrame]:
    """Enough to draw the microgrid. `node` counts the rows of `buses`."""
    microgrid = study.microgrid
    network, bounds = microgrid.network, microgrid.problem.bounds
    nodes, branches = network.nodes, network.branches
    role = np.where(nodes.external, "external", np.where(nodes.internal, "internal", "bus"))
    role[network.pcc] = "pcc"
    placed = [(source.name, source.curve.name, source.bus) for source in microgrid.sources if not source.given]
    placed += [(each.name, "generator", each.bus) for each in microgrid.generators]
    placed += [(each.name, "flexible_load", each.bus) for each in microgrid.flexible_loads]
    placed += [(each.name, "battery", each.bus) for each in microgrid.batteries]
    devices = [(name, kind, bus, None if bus is None else network.node_of_bus[bus]) for name, kind, bus in placed]
    buses = {"node": range(len(nodes)), "label": nodes.label, "role": role, "base_kv": nodes.base_kv}
    band = {"vmin_pu": bounds.vmin_pu, "vmax_pu": bounds.vmax_pu}
    if phases := network.phases:
        x, y = np.transpose([network.coordinates.get(bus, (np.nan, np.nan)) for bus in phases.bus])
        band |= {"bus": np.array(phases.bus, dtype=object), "phase": phases.number, "x": x, "y": y}
    ends = {"from_node": branches.ends[:, 0], "to_node": branches.ends[:, 1]}
    return {
        "buses": pd.DataFrame(buses | band).replace([np.inf, -np.inf], np.nan),
        "branches": pd.DataFrame({"label": branches.label, **ends, "line": branches.line}),
        "devices": pd.DataFrame(devices, columns=["name", "kind", "bus", "node"]),
    }
