"""A page's exhibits as the compact JSON that its script reads."""

import json
import math
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from rampcap import FloatArray
from rampcap_plugins.reports.exhibits import Exhibit, Page, Plot, Series, Table


def embedded(page: Page) -> str:
    """It holds no "<", so no name can end the script element. The templates write the fixed tables themselves."""
    drawn = {name: exhibit for name, exhibit in page.exhibits.items() if not isinstance(exhibit, Table)}
    data = {
        "exhibits": _described(drawn),
        "views": {slot: _described(view) for slot, view in page.views.items()},
        "first": page.first_slot,
    }
    return json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")


def _described(exhibits: Mapping[str, Exhibit | None]) -> dict[str, Any]:
    return {name: {"type": type(each).__name__, **_plain(each)} for name, each in exhibits.items() if each}


def _plain(value: Any) -> Any:
    if isinstance(value, str | int | None):
        return value
    if isinstance(value, float):
        return float(f"{value:.6g}") if math.isfinite(value) else None
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    fields = attrs.asdict(value, recurse=False)
    if isinstance(value, Plot):
        return _plain(fields | {"series": None}) | {"series": [_series(each, value) for each in value.series]}
    return _plain(fields)


def _series(series: Series, plot: Plot) -> dict[str, Any]:
    """An x that counts from 0 is left out."""
    described: dict[str, Any] = {"label": series.label, "colour": series.colour, "style": series.style}
    if not np.array_equal(series.x, np.arange(len(series.y))):
        described["x"] = _rounded(series.x, plot.x_range)
    if len(series.low):
        described["low"] = _rounded(series.low, plot.y_range)
    return described | {"y": _rounded(series.y, plot.y_range)}


def _rounded(values: FloatArray, axis: tuple[float, float]) -> list[float | None]:
    """To under a pixel. Figures that are read, and not only drawn, reach the page as text."""
    decimals = math.ceil(-math.log10((axis[1] - axis[0]) / 2000))
    return [value if math.isfinite(value) else None for value in values.round(decimals).tolist()]
