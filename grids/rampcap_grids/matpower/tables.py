"""A case's three tables, checked for what a power flow needs of them."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

import rampcap
from rampcap_grids.matpower import columns as c
from rampcap_grids.wording import listed

_WIDTH = {"bus": c.VMIN + 1, "gen": c.GEN_STATUS + 1, "branch": c.BR_STATUS + 1}
_FINITE = {
    "bus": ("BUS_I", "BUS_TYPE", "PD", "QD", "GS", "BS", "VA", "BASE_KV"),
    "gen": ("GEN_BUS", "PG", "QG", "VG", "GEN_STATUS"),
    "branch": ("F_BUS", "T_BUS", "BR_R", "BR_X", "BR_B", "TAP", "SHIFT", "BR_STATUS"),
}
# Costs, names and the results or settings of an optimal power flow: none of them changes a power flow.
_WITHOUT_EFFECT = {
    *("version", "gencost", "dclinecost", "areas", "bus_name", "branch_name", "gen_name", "gentype", "genfuel"),
    *("success", "et", "iterations", "order", "f", "x", "mu", "var", "lin", "nle", "nli", "qdc", "nlc", "cost"),
    *("om", "raw", "A", "l", "u", "N", "H", "Cw", "fparm", "z0", "zl", "zu", "reserves", "softlims"),
}
_UNMODELLED = {
    "dcline": "DC lines",
    **dict.fromkeys(("bus_dc", "vsc", "busdc", "convdc", "branchdc", "dcbus", "dcconv", "dcbranch"), "a DC grid"),
    **dict.fromkeys(("bus3p", "line3p", "load3p", "gen3p", "xfmr3p", "shunt3p", "buslink"), "three-phase elements"),
    **dict.fromkeys(("svc", "tcsc", "ssc", "statcom", "facts"), "FACTS devices"),
}
NEEDED_FIELDS = ("baseMVA", *_WIDTH, *_UNMODELLED)
"""Those that the power flow depends on."""

_GEN_TEXTS = ("genfuel", "gentype", "gen_name")
_DCLINE_STATUS = 2


@attrs.frozen(eq=False, kw_only=True)
class Tables:
    """Copies of the case's numbers. `unread` names its other fields that may mean something.

    `gen_texts` holds those of `genfuel`, `gentype` and `gen_name` that have a text for each generator.
    """

    base_mva: float
    bus: rampcap.FloatArray
    gen: rampcap.FloatArray
    branch: rampcap.FloatArray
    unread: tuple[str, ...]
    gen_texts: dict[str, list[str]]


def checked_tables(case: Mapping[str, Any]) -> Tables:
    _refuse_unmodelled(case)
    if missing := [name for name in ("baseMVA", *_WIDTH) if name not in case]:
        raise rampcap.InputError(f"the case has no {listed(missing)}. It needs baseMVA, bus, gen and branch.")
    base_mva = _numbers(case, "baseMVA")
    if base_mva.size != 1 or not 0 < base_mva.item() < np.inf:
        raise rampcap.InputError("the case's baseMVA must be one positive number.")
    bus, gen, branch = (_table(case, name) for name in _WIDTH)
    _check_buses(bus)
    for name, ends in (("gen", gen[:, [c.GEN_BUS]]), ("branch", branch[:, [c.F_BUS, c.T_BUS]])):
        for row, end in np.argwhere(~np.isin(ends, bus[:, c.BUS_I])):
            raise rampcap.InputError(
                f"row {row + 1} of {name} names bus {ends[row, end]:.12g}, which the bus table does not have. "
                "Correct the number, or add the bus."
            )
    known = {*NEEDED_FIELDS, *_WITHOUT_EFFECT}
    empty = {name for name, value in case.items() if isinstance(value, np.ndarray) and not value.size}
    unread = tuple(str(name) for name in case if name not in known | empty)
    cells = {name: np.ravel(np.array(case[name], dtype=object)) for name in _GEN_TEXTS if name in case}
    texts = {name: [str(cell) for cell in each] for name, each in cells.items() if len(each) == len(gen)}
    return Tables(base_mva=base_mva.item(), bus=bus, gen=gen, branch=branch, unread=unread, gen_texts=texts)


def _refuse_unmodelled(case: Mapping[str, Any]) -> None:
    for name, what in _UNMODELLED.items():
        if name not in case or not (rows := _numbers(case, name)).size:
            continue
        if name == "dcline" and rows.shape[1] > _DCLINE_STATUS and not rows[:, _DCLINE_STATUS].any():
            continue
        raise rampcap.InputError(
            f"the case has {what} ('{name}'), which rampcap cannot model. "
            "Put fixed loads and generators in their place, or remove them."
        )


def _numbers(case: Mapping[str, Any], name: str) -> rampcap.FloatArray:
    try:
        values = np.array(case[name], dtype=complex, ndmin=2)
    except (TypeError, ValueError):
        raise rampcap.InputError(f"the case's {name} must be numbers, in rows of equal length.") from None
    if values.imag.any() or values.ndim != 2:
        raise rampcap.InputError(f"the case's {name} must be a table of real numbers.")
    return values.real.copy()


def _table(case: Mapping[str, Any], name: str) -> rampcap.FloatArray:
    table = _numbers(case, name)
    if not table.size:
        return np.empty((0, _WIDTH[name]))
    if table.shape[1] < _WIDTH[name]:
        raise rampcap.InputError(
            f"the case's {name} has {table.shape[1]} columns, and MATPOWER's format has at least {_WIDTH[name]}. "
            "Add the missing ones."
        )
    for column in _FINITE[name]:
        for row in np.flatnonzero(~np.isfinite(table[:, getattr(c, column)])):
            raise rampcap.InputError(f"row {row + 1} of {name} has no finite number for {column}. Fill it in.")
    return table


def _check_buses(bus: rampcap.FloatArray) -> None:
    numbers, counts = np.unique(bus[:, c.BUS_I], return_counts=True)
    for number in numbers[(counts > 1) | (numbers != np.round(numbers))]:
        raise rampcap.InputError(f"bus {number:.12g} is repeated or not whole. Give each bus its own whole number.")
    for number, kind in bus[~np.isin(bus[:, c.BUS_TYPE], (c.PQ, c.PV, c.REF, c.ISOLATED)), :2]:
        raise rampcap.InputError(
            f"bus {number:.0f} has type {kind:g}. Use 1 (PQ), 2 (PV), 3 (reference) or 4 (isolated)."
        )
