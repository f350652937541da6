"""A table as it was written, which knows where each of its rows came from."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

import rampcap
from rampcap_plugins.readers.sheets import limits
from rampcap_plugins.readers.sheets.names import distinct, folded, is_made_of, without_brackets

Text = Any
"""An Arrow array of strings without nulls. Ten years of minutes would not fit in memory as Python strings."""


@attrs.frozen(eq=False, kw_only=True)
class Sheet:
    """Named columns.

    Attributes:
        cells: Text, or numbers and times where the format has them. Columns go by position.
            The index is the number by which the user finds the row.
        units: What a row under the header, or the file's metadata, says of each column.
        labels: All that the rows of the header call each column, from the top down. It may go by any of them.
        above: The rows above the header.
        overfull: The rows that have more cells than the header has names.
        others: The file's further tables, where its reader knows of several.
        parsed: What has been worked out from the cells, for the next source that reads them.
    """

    names: tuple[str, ...]
    cells: pd.DataFrame
    row_word: str = "line"
    separator: str = ""
    units: Mapping[str, str] = attrs.field(factory=dict)
    labels: Mapping[str, tuple[str, ...]] = attrs.field(factory=dict)
    above: tuple[tuple[str, ...], ...] = ()
    overfull: tuple[int, ...] = ()
    others: tuple["Sheet", ...] = ()
    parsed: dict[Any, Any] = attrs.field(factory=dict, init=False)

    def __len__(self) -> int:
        return len(self.cells)

    def matches(self, name: str) -> list[str]:
        """The columns that `name` may mean, at the strictest comparison that finds any."""
        for same in (
            lambda own: own == name,
            lambda own: name in self.labels.get(own, ()),
            lambda own: own.casefold() == name.strip().casefold(),
            lambda own: folded(own) == folded(name) != "",
            lambda own: folded(without_brackets(own)) == folded(name) != "",
            lambda own: own in self.labels and is_made_of(name, self.labels[own]),
        ):
            if found := list(filter(same, self.names)):
                return found
        return []

    def find(self, name: str) -> str:
        """The one column that `name` means."""
        found = self.matches(name)
        if not found:
            garbled = not (name + "".join(self.names)).isascii()
            hint = " If letters look garbled, set `encoding`." if garbled else ""
            raise rampcap.InputError(f"there is no column '{name}'. {rampcap.nearest(name, self.names)}{hint}")
        if any(not self.column(own).equals(self.column(found[0])) for own in found[1:]):
            listed = ", ".join(f"'{own}'" for own in found[:30])
            raise rampcap.InputError(f"{len(found)} columns go by '{name}': {listed}. Give the full name of one.")
        return found[0]

    def column(self, name: str) -> pd.Series:
        return self.cells.iloc[:, self.names.index(name)]

    def text(self, name: str) -> Text:
        return _as_text(self.column(name))

    def sample(self, name: str) -> list[str]:
        """Filled cells from all over the column."""
        column = self.column(name)
        if len(column) > 300:
            # Evenly spaced rows could all fall on midnight.
            spread = np.random.default_rng(0).integers(len(column), size=240)
            column = column.iloc[np.union1d(np.arange(60), spread)]
        return [cell for cell in _as_text(column).to_pylist() if cell]

    def row(self, position: int) -> list[str]:
        return [cell.strip() for cell in self.cells.iloc[position].astype("string").fillna("")]

    def place(self, position: int) -> str:
        return f"{self.row_word} {self.cells.index[position]}"

    def fault(self, position: int, name: str, what: str) -> rampcap.InputError:
        cell = self.row(position)[self.names.index(name)]
        shown = f"'{cell[:60]}'" if cell else "a blank"
        return rampcap.InputError(f"{self.place(position)}, column '{name}': {shown} {what}")

    def only(self, rows: rampcap.BoolArray) -> "Sheet":
        return self if rows.all() else attrs.evolve(self, cells=self.cells[rows])

    def refuse_overfull(self, rows: rampcap.BoolArray) -> None:
        """Among `rows`, a cell too many would have moved values into the wrong column."""
        if self.overfull and (found := rows & self.cells.index.isin(self.overfull)).any():
            raise rampcap.InputError(
                f"{self.place(int(found.argmax()))} has more cells than the header has names. "
                "Put quotes round values that hold the separator, or name every column."
            )


def sheet_of_frame(frame: object, row_word: str = "row") -> Sheet:
    """A DataFrame or Series, with any index that is more than a row count as its first columns."""
    if isinstance(frame, pd.Series):
        frame = frame.to_frame("value" if frame.name is None else frame.name)
    if not isinstance(frame, pd.DataFrame):
        raise rampcap.InputError(f"`frame` must be a pandas DataFrame or Series, not {type(frame).__name__}.")
    table: Any = frame
    limits.check_shape(*table.shape)
    columns = []
    for level, name in enumerate(table.index.names):
        index = table.index.get_level_values(level)
        if name not in table.columns and (name is not None or index.dtype.kind not in "iu"):
            columns.append((name or "index", index))
    columns += [(name, table.iloc[:, position]) for position, name in enumerate(table.columns)]
    cells = pd.DataFrame({position: _plain(values.array) for position, (_, values) in enumerate(columns)})
    cells.index = pd.RangeIndex(1, len(cells) + 1)
    names = (" ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name, _ in columns)
    written = [(name.strip(),) for name in names]
    own = distinct([name for (name,) in written], written)
    labels = {name: label for name, label in zip(own, written, strict=True) if (name,) != label}
    return Sheet(names=own, cells=cells, row_word=row_word, labels=labels)


def _plain(values: Any) -> Any:
    if isinstance(values.dtype, pd.PeriodDtype):
        return values.to_timestamp()
    if values.dtype.kind == "m":
        return pd.Series(values).astype(str).str.removeprefix("0 days ")
    return pd.Series(values).infer_objects()


def _as_text(column: pd.Series) -> Text:
    array = pa.array(column if column.dtype == pd.ArrowDtype(pa.string()) else column.astype("string[pyarrow]"))
    if isinstance(array, pa.ChunkedArray):
        array = array.combine_chunks()
    return pc.utf8_trim(array.cast(pa.string()).fill_null(""), " \t\n\"'=\u00a0\u202f\u200b")
