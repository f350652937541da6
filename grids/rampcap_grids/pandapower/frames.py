"""Giving a table from a file its column types, without making up values."""

import contextlib
from collections.abc import Mapping

import pandas as pd

_NULLABLE = ("Int64", "boolean")


def typed(frame: pd.DataFrame, dtypes: Mapping[str, object]) -> pd.DataFrame:
    """Columns that do not fit their type stay as they are: a cast would turn a blank or "no" into True."""
    frame = frame.loc[:, ~frame.columns.duplicated()].infer_objects()
    for name in frame:
        dtype, column = str(dtypes.get(name, "")), frame[name]
        with contextlib.suppress(ValueError, TypeError, OverflowError):
            if dtype.startswith("float"):
                frame[name] = column.astype(float)
            elif dtype.startswith(("int", "uint")) and (column.astype("int64") == column.astype(float)).all():
                frame[name] = column.astype("int64")
            elif dtype in _NULLABLE or (dtype == "bool" and column.isin([True, False]).all()):
                frame[name] = column.astype(dtype)
            elif dtype == "object":
                frame[name] = column.astype(object).where(column.notna(), None)
    return frame
