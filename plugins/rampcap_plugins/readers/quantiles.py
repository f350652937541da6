"""A table of quantiles for each time of day."""

import functools
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import attrs
import numpy as np
import pandas as pd

import rampcap


@attrs.frozen(kw_only=True)
class QuantileTable:
    """Quantiles in the long form: slot, quantile, values."""

    path: Path
    column: str
    unit: str = ""

    @classmethod
    def claims(cls, options: Mapping[str, Any]) -> int:
        return 5 if "path" in options and b"slot,quantile" in options["path"].read_bytes()[:9999] else 0

    def read(self, request: rampcap.DataRequest) -> rampcap.Quantiles:
        curves = {
            int(slot[:2]) * 60 + int(slot[3:]): functools.partial(
                np.interp, xp=rows["quantile"].to_numpy(float), fp=rows[self.column].to_numpy(float)
            )
            for slot, rows in pd.read_csv(self.path, comment="#").groupby("slot")
        }
        reading = rampcap.Reading(column=self.column, unit=self.unit)
        return rampcap.Quantiles(curves=curves, step_minutes=1440 // len(curves), reading=reading)
