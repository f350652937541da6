"""Stating what a check expects, in a way that tells an author what was seen instead."""

from collections.abc import Iterator, Mapping
from itertools import zip_longest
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
    """Names the first part that differs. Functions and other libraries' objects are compared by type only."""
    absent: tuple[str, Any] = ("", ...)
    for (path, one), (other_path, other) in zip_longest(_parts(first), _parts(second), fillvalue=absent):
        same = path == other_path and type(one).__qualname__ == type(other).__qualname__
        if same and isinstance(one, pd.Series | pd.DataFrame):
            same = one.equals(other)
        elif same and isinstance(one, np.ndarray | np.generic | float | complex | int | str | pd.Timedelta):
            same = np.array_equal(one, other, equal_nan=np.asarray(one).dtype.kind in "fc")
        require(same, f"{what} differ in `{path.lstrip('.')}`" if path else f"{what} differ")


def _parts(value: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    """The value, and all that it holds, each with its path."""
    yield path, value
    if attrs.has(type(value)):
        for name, part in attrs.asdict(value, recurse=False).items():
            yield from _parts(part, f"{path}.{name}")
    elif isinstance(value, Mapping | list | tuple):
        for key in sorted(value, key=repr) if isinstance(value, Mapping) else range(len(value)):
            yield from _parts(value[key], f"{path}[{key!r}]")
