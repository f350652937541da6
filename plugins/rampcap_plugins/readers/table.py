"""Records from a tidy table."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs
import pandas as pd

import rampcap


@attrs.frozen(kw_only=True)
class Table:
    """A table whose first column is the time."""

    path: Path | None = None
    frame: Any = None
    column: str = ""
    unit: str = ""

    @classmethod
    def claims(cls, options: Mapping[str, Any]) -> int:
        return 1

    def read(self, request: rampcap.DataRequest) -> rampcap.Records:
        if self.unit not in ("", "W/m2", "m/s", "MW"):
            raise rampcap.InputError(f"unknown unit '{self.unit}'.")
        frame = self.frame if self.path is None else pd.read_csv(self.path, index_col=0, parse_dates=True)
        values = (frame if isinstance(frame, pd.Series) else frame[self.column]).astype(float).sort_index()
        step = values.index.to_series().diff().median()
        reading = rampcap.Reading(column=self.column, unit=self.unit, clock="as written")
        return rampcap.Records(values=values.dropna(), step=step, reading=reading)

    @staticmethod
    def read_columns(path: Path, names: Sequence[str]) -> pd.DataFrame:
        return pd.read_csv(path, encoding="utf-8-sig")[list(names)].astype(float)
