"""Stating what a check expects, in a way that tells an author what was seen instead."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rampcap.model.errors import PluginError


def require(holds: object, otherwise: str) -> None:
    if not holds:
        raise PluginError(otherwise)


def require_close(what: str, found: ArrayLike, expected: ArrayLike, tolerance: float = 1e-9) -> None:
    """The default tolerance admits rounding, which may depend on the size of a batch."""
    found, expected = (each.ravel() for each in np.broadcast_arrays(found, expected))
    miss = np.nan_to_num(np.abs(found - expected), nan=np.inf)
    if (miss > tolerance + 1e-9 * np.abs(expected)).any():
        worst = miss.argmax()
        raise PluginError(f"{what} is {found[worst]:.7g}, where {expected[worst]:.7g} is right")


def require_same(what: str, first: object, second: object) -> None:
    if (path := _difference(first, second)) is not None:
        raise PluginError(f"{what} differ in `{path.lstrip('.')}`" if path else f"{what} differ")


def _difference(first: Any, second: Any) -> str | None:
    """The path to the first part that differs. Functions and other libraries' objects are compared by type only."""
    if type(first).__qualname__ != type(second).__qualname__:
        return ""
    if (parts := _parts(first)) is not None:
        others = _parts(second) or {}
        if parts.keys() != others.keys():
            return ""
        found = ((step, _difference(part, others[step])) for step, part in parts.items())
        return next((step + rest for step, rest in found if rest is not None), None)
    if isinstance(first, pd.Series | pd.DataFrame):
        return None if first.equals(second) else ""
    if isinstance(first, np.ndarray | np.generic | float | complex | int | str | pd.Timedelta):
        return None if np.array_equal(first, second, equal_nan=np.asarray(first).dtype.kind in "fc") else ""
    return None


def _parts(value: Any) -> dict[str, Any] | None:
    if attrs.has(type(value)):
        return {f".{name}": part for name, part in attrs.asdict(value, recurse=False).items()}
    if isinstance(value, Mapping):
        return {f"[{key!r}]": part for key, part in value.items()}
    if isinstance(value, list | tuple):
        return {f"[{number}]": part for number, part in enumerate(value)}
    return None
