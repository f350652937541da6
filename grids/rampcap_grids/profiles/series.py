"""Series as they were found, and what they drive."""

from collections.abc import Hashable
from typing import Literal

import attrs
import pandas as pd

Part = Literal["p", "q"]


@attrs.frozen(eq=False)
class SeriesTable:
    """Series side by side. The index is a `DatetimeIndex` of the records' starts, or else it says nothing."""

    place: str
    frame: pd.DataFrame
    warnings: tuple[str, ...] = ()


Column = tuple[SeriesTable, Hashable]


@attrs.frozen
class Drive:
    """An element injects `factor` times the product of these columns, in MW or Mvar."""

    factor: float
    columns: tuple[Column, ...]


Drives = dict[tuple[int, Part], Drive]
"""By the element's number in `Network.elements`."""
