"""From the tables of buses and lines to the network, by way of a MATPOWER case."""

import re
from pathlib import Path

import attrs
import numpy as np
import pandas as pd

import rampcap
from rampcap_grids.files import named
from rampcap_grids.matpower import columns as c
from rampcap_grids.matpower.conversion import network_of_case
from rampcap_grids.other_formats import naming_other_formats
from rampcap_grids.tables.columns import Table, table_of
from rampcap_grids.tables.model import TableFile, TablesGrid
from rampcap_grids.wording import listed

_OF_BUSES = {"Bus": ("bus", "to", "row"), "P (kW)": ("P",), "Q (kvar)": ("Q", "power factor")}
_OF_LINES = {"From": ("from",), "To": ("to",), "R (ohm)": ("R",), "X (ohm)": ("X",)}
_CLOSED = ("1", "true", "yes", "y", "on", "closed", "close", "in", "in service", "nc", "normally closed")
_OPEN = ("0", "false", "no", "n", "off", "open", "opened", "out", "out of service", "normally open", "tie")
_BASE_MVA = 10.0


def network_of_feeder(buses: TableFile, lines: TableFile, grid: TablesGrid, pcc: int | None) -> rampcap.Network:
    if not isinstance(pcc, int):
        raise rampcap.InputError("set 'pcc' to the number of the bus at which the main grid connects.")
    base_mva = grid.base_mva or _BASE_MVA
    with named(buses.path), naming_other_formats(buses.path, "tables"):
        bus_table = table_of(buses, _OF_BUSES)
        load_mva = _loads_mva(bus_table, grid)
    with named(lines.path), naming_other_formats(lines.path, "tables"):
        line_table = table_of(lines, _OF_LINES)
        branch, by_current = _branch(line_table, [pcc, *load_mva.index], grid, base_mva)
    if pcc not in branch[:, [c.F_BUS, c.T_BUS]][branch[:, c.BR_STATUS] > 0]:
        raise rampcap.InputError(f"'pcc' is {pcc}, and no closed line ends there. Name the main grid's bus.")
    load_mva = load_mva.reindex(load_mva.index.union([pcc]), fill_value=0)
    rows = [
        [number, c.REF if number == pcc else c.PQ, mva.real, mva.imag, 0, 0, 1, 1, 0, grid.base_kv, 1, 0, 0]
        for number, mva in load_mva.items()
    ]
    main_grid = [[pcc, 0, 0, np.inf, -np.inf, grid.pcc_pu, base_mva, 1]]
    network = network_of_case({"baseMVA": base_mva, "bus": rows, "gen": main_grid, "branch": branch}, pcc)
    unread = [
        f"These columns of {Path(file.path).name} are not read: {listed(table.unread())}."
        for file, table in ((buses, bus_table), (lines, line_table))
        if table.unread()
    ]
    branches = attrs.evolve(network.branches, rated_by_power=np.full(len(network.branches), not by_current))
    return attrs.evolve(network, branches=branches, warnings=(*dict.fromkeys(unread), *network.warnings))


def _bus_numbers(table: Table, role: str) -> rampcap.IntArray:
    numbers = table.numbers(role)
    table.refuse((numbers != numbers.round()) | (numbers < 0) | (numbers > 1e15), role, "is no bus number")
    return numbers.astype(np.int64)


def _base_mva(table: Table, role: str, grid: TablesGrid) -> float:
    if grid.base_mva is None:
        raise rampcap.InputError(f"the column '{table.columns[role][0]}' is per unit. Give its base as 'base_mva'.")
    return grid.base_mva


def _power(table: Table, role: str, kind: str, grid: TablesGrid) -> rampcap.FloatArray:
    unit = table.unit(role, (kind, "pu"), "kW" if kind == "w" else "kvar")
    return table.numbers(role, blank=0) * unit.scale * (_base_mva(table, role, grid) if unit.kind == "pu" else 1)


def _loads_mva(table: Table, grid: TablesGrid) -> pd.Series:
    """By bus. A table of lines may serve, with the load at each line's far end, where a tie line repeats a bus."""
    role = next(role for role in _OF_BUSES["Bus"] if role in table.columns)
    numbers, p_mw = _bus_numbers(table, role), _power(table, "P", "w", grid)
    if "Q" in table.columns:
        q_mvar = _power(table, "Q", "var", grid)
    else:
        factor = table.numbers("power factor", blank=np.nan)
        table.refuse((p_mw != 0) & ~((factor > 0) & (factor <= 1)), "power factor", "is not above 0 and at most 1")
        q_mvar = p_mw * np.tan(np.arccos(np.where(p_mw != 0, factor, 1)))
    load_mva = pd.Series(p_mw + 1j * q_mvar, numbers)
    counted = (load_mva != 0).to_numpy() | (role != "to")
    twice = pd.Series(np.where(counted, numbers, -1)).duplicated().to_numpy() & counted
    table.refuse(twice, role, "is a bus that is listed twice", "Keep one row, with all of its load")
    return load_mva.groupby(level=0).sum()


def _branch(table: Table, buses: list[int], grid: TablesGrid, base_mva: float) -> tuple[rampcap.FloatArray, bool]:
    """MATPOWER's table of them, and whether its ratings stand for currents at 1 pu."""
    branch = np.zeros((len(table.sheet), c.BR_STATUS + 1))
    for column, role in ((c.F_BUS, "from"), (c.T_BUS, "to")):
        branch[:, column] = _bus_numbers(table, role)
        table.refuse(~np.isin(branch[:, column], buses), role, "is a bus that 'buses' does not list", "Add it there")
    table.refuse(branch[:, c.F_BUS] == branch[:, c.T_BUS], "to", "is also the bus that the line starts at")
    branch[:, c.BR_STATUS] = closed = _closed(table)
    ohm_per_pu = grid.base_kv**2 / base_mva
    for column, role in ((c.BR_R, "R"), (c.BR_X, "X"), (c.BR_B, "B")):
        if role in table.columns:
            unit = table.unit(role, ("s" if role == "B" else "ohm", "pu"), "µS" if role == "B" else "ohm")
            values = table.numbers(role, blank=0 if role == "B" else None) * unit.scale
            if unit.kind == "pu":
                _base_mva(table, role, grid)
            values *= _length_km(table, role) if unit.per_length else 1
            branch[:, column] = values * {"ohm": 1 / ohm_per_pu, "s": ohm_per_pu, "pu": 1}[unit.kind]
    table.refuse(branch[:, c.BR_R] < 0, "R", "is below 0")
    table.refuse(closed & ~branch[:, [c.BR_R, c.BR_X]].any(axis=1), "X", "leaves the line no impedance", "Give it some")
    if "rating" not in table.columns:
        return branch, False
    unit, rating = table.unit("rating", ("a", "va"), "A"), table.numbers("rating", blank=0)
    table.refuse(rating < 0, "rating", "is below 0")
    branch[:, c.RATE_A] = rating * unit.scale * (np.sqrt(3) * grid.base_kv if unit.kind == "a" else 1)
    return branch, unit.kind == "a"


def _length_km(table: Table, role: str) -> rampcap.FloatArray:
    if "length" not in table.columns:
        raise rampcap.InputError(f"'{table.columns[role][0]}' goes by length. Add a column 'Length (km)'.")
    length = table.numbers("length")
    table.refuse(length <= 0, "length", "is not above 0")
    return length * table.unit("length", ("km",), "km").scale


def _closed(table: Table) -> rampcap.BoolArray:
    if "status" not in table.columns:
        return np.ones(len(table.sheet), dtype=bool)
    cells = table.sheet.text(table.columns["status"][0]).to_pylist()
    words = [re.sub(r"[.,]0+$", "", cell.lower()) for cell in cells]
    table.refuse(~np.isin(words, _CLOSED + _OPEN), "status", "is no status", "Write 1 or closed, and 0 or open")
    return np.isin(words, _CLOSED)
