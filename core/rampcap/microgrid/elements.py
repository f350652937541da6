"""Selecting the grid file's own loads and plants."""

import json
from collections.abc import Sequence

import numpy as np

from rampcap.config.settings import Selection
from rampcap.config.sources import PlacedSource
from rampcap.model.arrays import IntArray
from rampcap.model.errors import InputError, located, nearest
from rampcap.model.network import Network


def selected(network: Network, selection: Selection) -> IntArray:
    """The elements that match in every column that is named. Text matches in any letter case."""
    if network.elements is None:
        raise InputError("this grid model does not list its elements. Place the source at a 'bus'.")
    columns = network.elements.columns
    kept = np.ones(len(columns), dtype=bool)
    for key, wanted in selection.items():
        if key not in columns:
            raise InputError(f"the grid's elements have no column '{key}'. {nearest(key, map(str, columns))}")
        found = columns[key].map(_as_text).to_numpy()
        for value in (values := wanted if isinstance(wanted, list | tuple) else [wanted]) or [""]:
            if not (kept & (found == _as_text(value))).any():
                known = columns[key][kept].dropna().astype(str).unique()
                raise InputError(f"no element in service matches {key} = {value!r}. {nearest(str(value), known)}")
        kept &= np.isin(found, [_as_text(value) for value in values])
    return np.flatnonzero(kept)


def _as_text(value: object) -> str:
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value).strip().casefold()


def driven_elements(network: Network, source: PlacedSource) -> IntArray:
    """Those that a source drives. One that scales loads takes only the loads of its selection, and all without one."""
    if network.elements is None and source.elements is None:
        return np.zeros(0, dtype=np.int64)
    with located("'elements'"):
        numbers = selected(network, source.elements or {})
        if not source.scales_loads:
            return numbers[:0] if source.elements is None else numbers
        kinds = np.array(network.elements.kind if network.elements else (), dtype=str)
        loads: IntArray = numbers[kinds[numbers] == "loads"]
        if source.elements is not None and not len(loads):
            raise InputError("none of them is a load, and this source scales only loads.")
        return loads


def claimed_elements(network: Network, sources: Sequence[PlacedSource]) -> dict[int, PlacedSource]:
    """The source that drives each element that has one."""
    claimed: dict[int, PlacedSource] = {}
    for source in sources:
        with located(source.place):
            driven = driven_elements(network, source)
        for number in driven.tolist():
            if (first := claimed.setdefault(number, source)) is not source and network.elements:
                raise InputError(
                    f"[[source]]: both '{first.name}' and '{source.name}' drive {network.elements.label(number)}. "
                    "Keep one, or give each its own 'elements'."
                )
    return claimed


def selection_in_toml(network: Network, numbers: IntArray) -> str:
    """An inline table that selects these elements, or those of them that are in the first one's table."""
    assert network.elements is not None
    rows = network.elements.columns.iloc[numbers]
    rows = rows[rows["table"] == rows["table"].iloc[0]]
    kinds = rows["type"].dropna().astype(str).unique().tolist() if "type" in rows else []
    by_type = {"table": rows["table"].iloc[0], "type": kinds[0] if len(kinds) == 1 else kinds}
    exact = kinds and np.array_equal(selected(network, by_type), numbers)
    selection = by_type if exact else {"table": by_type["table"], "index": rows["index"].tolist()}
    return f"{{ {', '.join(f'{key} = {json.dumps(value, ensure_ascii=False)}' for key, value in selection.items())} }}"
