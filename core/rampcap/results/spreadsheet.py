"""Writing result tables so that users' text stays text in a spreadsheet, and reading them back unchanged."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path

import pandas as pd

# A spreadsheet runs a cell that starts so. An apostrophe in front stops it; one that was there already is doubled.
_RISKY = re.compile(r"'*[=+\-@\t\r]")


def text_columns(table: pd.DataFrame) -> list[str]:
    return [name for name in table if table[name].dtype.kind not in "fiub"]


def write_table(table: pd.DataFrame, path: Path) -> None:
    guarded = _on_text(table, lambda text: "'" + text if _RISKY.match(text) else text)
    # A spreadsheet reads UTF-8 rightly only behind a byte-order mark; plain ASCII needs none.
    texts = [*guarded.columns, *(cell for name in text_columns(guarded) for cell in guarded[name].unique())]
    encoding = "utf-8" if all(str(text).isascii() for text in texts) else "utf-8-sig"
    guarded.to_csv(path, index=False, float_format="%.10g", lineterminator="\n", encoding=encoding)


def read_table(path: Path, text: Sequence[str]) -> pd.DataFrame:
    """`text` names the columns that are text, however much they look like numbers."""
    table = pd.read_csv(path, dtype=dict.fromkeys(text, object), keep_default_na=False, na_values=[""])
    table[list(text)] = table[list(text)].fillna("")
    return _on_text(table, lambda cell: cell[1:] if cell.startswith("'") and _RISKY.match(cell) else cell)


def _on_text(table: pd.DataFrame, change: Callable[[str], str]) -> pd.DataFrame:
    changed = table.copy(deep=False)
    for name in text_columns(table):
        cells = {cell: change(cell) if isinstance(cell, str) else cell for cell in table[name].unique()}
        changed[name] = table[name].map(cells).astype(object)
    return changed.rename(columns=lambda name: change(str(name)))
