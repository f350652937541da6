"""A result as reports read it: the same whether it is fresh or was loaded from its files."""

import functools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import rampcap

Row = Mapping[str, Any]
MISSING = "–"


class Findings:
    """A result's tables by slot and stage, and the facts about its study that every caption needs."""

    def __init__(self, result: rampcap.Result) -> None:
        self.kind, self.record, self.tables = result.kind, result.record, result.tables
        self.study: Mapping[str, Any] = result.record["study"]
        self._columns: dict[str, dict[str, NDArray[Any]]] = {}
        self._places: dict[tuple[str, int], dict[tuple[str, ...], list[int]]] = {}

    def has(self, table: str) -> bool:
        return len(self.tables.get(table, ())) > 0

    def columns(self, table: str, *key: str) -> dict[str, NDArray[Any]]:
        """A table, or its rows for one slot, or for one slot and stage. A table that is absent has no columns."""
        if table not in self._columns:
            self._columns[table] = {name: _as_saved(cells) for name, cells in self.tables.get(table, {}).items()}
        whole = self._columns[table]
        if not key or not whole:
            return whole
        if (table, len(key)) not in self._places:
            places = self._places[table, len(key)] = {}
            for place, own in enumerate(zip(*(whole[name] for name in ("slot", "stage")[: len(key)]), strict=True)):
                places.setdefault(own, []).append(place)
        chosen = np.array(self._places[table, len(key)].get(key, []), dtype=int)
        return {name: cells[chosen] for name, cells in whole.items()}

    def rows(self, table: str, *key: str) -> list[Row]:
        columns = self.columns(table, *key)
        cells = zip(*(each.tolist() for each in columns.values()), strict=True)
        return [dict(zip(columns, row, strict=True)) for row in cells]

    @functools.cached_property
    def slots(self) -> list[str]:
        """Those of the main table, in the order of the day."""
        return sorted(set(self.columns(next(iter(self.tables))).get("slot", ())) - {""})

    @property
    def upward(self) -> bool:
        return bool(self.study["direction"] == "up")

    @property
    def way(self) -> str:
        return "upward" if self.upward else "downward"

    @property
    def confidences(self) -> list[float]:
        """The headline's comes first."""
        return list(dict.fromkeys(np.ravel(self.study["confidence"]).tolist()))

    @property
    def confidence(self) -> str:
        return f"{100 * self.confidences[0]:g}%"

    @functools.cached_property
    def stages(self) -> list[str]:
        enhanced = any(map(known, self.columns("summary").get("enhanced_rsc_mw", ())))
        return ["baseline", "enhanced"] if enhanced else ["baseline"]

    @functools.cached_property
    def digits(self) -> int:
        main = self.columns(next(iter(self.tables)))
        return rampcap.decimals(value for name in ("rsc_mw", "mean_offer_mw") for value in main.get(name, ()))

    def mw(self, value: Any, sign: str = "") -> str:
        """Without the unit. `sign` is "+" for a change."""
        return f"{value:{sign}z.{self.digits}f}".replace("-", "−") if known(value) else MISSING

    def span(self, low: Any, high: Any) -> str:
        return f"{self.mw(low)} to {self.mw(high)}" if known(low) and known(high) else MISSING


def known(value: Any) -> bool:
    return isinstance(value, int | float) and math.isfinite(value)


def _as_saved(cells: pd.Series) -> NDArray[Any]:
    """A column as it comes back from its CSV file, so that no rounding can fall differently."""
    if cells.dtype.kind == "b":
        return np.asarray(cells, dtype=bool)
    if cells.dtype.kind in "fiu":
        return np.array([float(f"{value:.10g}") for value in cells.to_numpy(float, na_value=np.nan).tolist()])
    return np.array([str(cell) for cell in cells.astype(object).where(cells.notna(), "")], dtype=object)
