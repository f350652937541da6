"""The positions that a net's transformers can take, as pandapower's flow has them."""

import functools
from collections.abc import Callable

import numpy as np
import pandas as pd

import rampcap
from rampcap_grids.pandapower.circuit import Circuit, windings_kv
from rampcap_grids.pandapower.library import Net

TRANSFORMERS = ("trafo", "trafo3w")
MOST_POSITIONS = 201

_NUMBERS = ["tap_min", "tap_max", "tap_pos", "tap_neutral"]


def give_taps_a_type(net: Net) -> dict[str, float]:
    """Make taps that lack only their type or position into ratio taps at neutral, which leaves the flow as it was.

    SimBench's come so. Returns the positions that they had, from which their controllers start.
    """
    starts: dict[str, float] = {}
    for name in TRANSFORMERS:
        table = net[name]
        own = table.reindex(columns=["tap_changer_type", "tap_dependency_table", "tap_neutral", "tap_pos"])
        stepped = own.tap_neutral.notna() & ~own.tap_dependency_table.eq(True).fillna(False).astype(bool)
        untyped = stepped & (own.tap_changer_type.isna() | own.tap_changer_type.isin(["", "nan", "None"]))
        starts |= {f"{name} {index}": position for index, position in own.tap_pos[untyped].dropna().items()}
        if stepped.any():
            table["tap_changer_type"] = own.tap_changer_type.astype(object).mask(untyped, "Ratio")
            table["tap_pos"] = own.tap_pos.mask(untyped | (stepped & own.tap_pos.isna()), own.tap_neutral)
    return starts


def taps_of(net: Net, circuit: Circuit) -> dict[str, rampcap.Taps | str]:
    """For each transformer in the circuit, by its label: its taps, or why they cannot be moved."""
    found: dict[str, rampcap.Taps | str] = {}
    for name in TRANSFORMERS:
        if name not in circuit.branch_rows:
            continue
        table = net[name]
        branch_of = dict(zip(*reversed(circuit.branch_rows[name]), strict=True))
        windings = functools.cache(functools.partial(windings_kv, circuit, name))
        for place, (index, row) in enumerate(table.iterrows()):
            windings_here = range(place, len(table) * (3 if name == "trafo3w" else 1), len(table))
            if branches := {winding: branch_of[winding] for winding in windings_here if winding in branch_of}:
                label = f"{name} {index}"
                found[label] = _obstacle(net, row) or _taps(label, row, branches, windings, circuit)
    return found


def _positions(row: pd.Series) -> rampcap.FloatArray:
    """A continuous controller may have left the tap between two steps."""
    return np.union1d(np.arange(row.tap_min, row.tap_max + 0.5, dtype=float), [float(row.tap_pos)])


def _obstacle(net: Net, row: pd.Series) -> str | None:
    lowest, highest, position = pd.to_numeric(row.reindex(_NUMBERS[:3]), errors="coerce").astype(float)
    if not 0 < highest - lowest < MOST_POSITIONS:
        return f"has no range of 2 to {MOST_POSITIONS} positions from 'tap_min' to 'tap_max'"
    if not lowest <= position <= highest:
        return "has no 'tap_pos' from 'tap_min' to 'tap_max'"
    varying = "has an impedance that changes with its tap"
    if str(row.get("tap_dependency_table")) != "True":
        return varying if str(row.get("tap_dependent_impedance")) == "True" else None
    steps = net.trafo_characteristic_table
    steps = steps[(steps.id_characteristic == row.id_characteristic_table) & steps.step.between(lowest, highest)]
    if not np.isin(np.arange(lowest, highest + 0.5), steps.step).all():
        return "lacks some of its positions in trafo_characteristic_table"
    return varying if (steps.filter(regex="^vkr?_").nunique() > 1).any() else None


def _taps(
    label: str,
    row: pd.Series,
    branches: dict[int, int],
    windings: Callable[[float | None], rampcap.ComplexArray],
    circuit: Circuit,
) -> rampcap.Taps | str:
    number, own = _positions(row[_NUMBERS].astype(float)), list(branches)
    ratios = np.array([windings(position)[own] for position in number]) / windings(None)[own]
    tapped = np.argwhere(np.ptp(np.abs(ratios), axis=0) > 1e-12)
    if len(tapped) != 1:
        return "has no tap that changes its ratio. Check its 'tap_side', 'tap_neutral' and 'tap_step_percent'"
    winding, side = tapped[0]
    ratio, branch = ratios[:, winding, side], branches[own[winding]]
    rises = np.diff(np.abs(ratio)) * (1 if side else -1)
    if not ((rises > 0).all() or (rises < 0).all()):
        return "has taps that do not move its voltage in one direction"
    order = slice(None, None, 1 if rises[0] > 0 else -1)
    low_bus = row.mv_bus if row.tap_side == "mv" else row.lv_bus
    return rampcap.Taps(
        transformer=label,
        ends=np.array([[branch, side]]),
        number=number[order],
        ratio=ratio[order],
        saved=int(np.abs(number[order] - row.tap_pos).argmin()),
        low_node=circuit.node_of_bus.get(low_bus, int(circuit.ends[branch, 1])),
    )
