"""Opening a table of any format: in full, or just far enough to tell who should read it."""

import csv
import functools
import io
import re
import unicodedata
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs

import rampcap
from rampcap_plugins.readers.sheets import limits
from rampcap_plugins.readers.sheets.content import as_utf8, format_of, unpacked
from rampcap_plugins.readers.sheets.delimited import SAMPLE_BYTES, find_layout, read_delimited
from rampcap_plugins.readers.sheets.json_tables import read_document, sheet_of_document
from rampcap_plugins.readers.sheets.names import folded, without_brackets
from rampcap_plugins.readers.sheets.parquet import read_parquet
from rampcap_plugins.readers.sheets.sheet import Sheet, sheet_of_frame
from rampcap_plugins.readers.sheets.workbook import read_workbook, workbook_rows


def read_sheet(
    path: Path, encoding: str | None = None, title: str | None = None, expected: Sequence[str] = ()
) -> Sheet:
    match format_of(path):
        case "workbook":
            return read_workbook(unpacked(path), title, expected)
        case "parquet":
            return read_parquet(unpacked(path))
        case "json":
            return sheet_of_document(read_document(path, encoding))
        case "text":
            return read_delimited(as_utf8(unpacked(path), encoding), expected)
        case "xml":
            raise rampcap.InputError(
                "it is a web page, or XML other than Green Button, and not a table. Download the data again, as CSV."
            )


def read_rows(path: Path, encoding: str | None, title: str | None, first_cell: str) -> list[list[str]]:
    """The cells of a file that is more than one table. The separator is what follows the pattern `first_cell`."""
    if format_of(path) == "workbook":
        return workbook_rows(unpacked(path), title)[0]
    text = as_utf8(unpacked(path, limit=limits.MARKUP_BYTES), encoding).decode(errors="replace")
    found = re.search(rf"(?im)^[^\w\n]*{first_cell}[\"' ]*([,;\t|])", text[:SAMPLE_BYTES])
    limits.check_shape(text.count("\n"), 1)
    try:
        lines = csv.reader(io.StringIO(text), delimiter=found[1] if found else ",", skipinitialspace=True)
        rows = [[cell.strip().strip("\"'=") for cell in row] for row in lines]
    except csv.Error as error:
        raise rampcap.InputError(f"its rows cannot be cut into cells ({error}). Look for an unclosed quote.") from error
    margin = min((next(at for at, cell in enumerate(row) if cell) for row in rows if any(row)), default=0)
    return [row[margin:] for row in rows] if margin else rows


@attrs.frozen
class Glimpse:
    """The start of a file in lower case, and the names of its columns, or of a JSON document's keys."""

    text: str = ""
    names: tuple[str, ...] = ()

    def has(self, *names: str) -> bool:
        return set(map(folded, names)) <= {folded(without_brackets(name)) for name in self.names}


def glimpse(options: Mapping[str, Any]) -> Glimpse:
    """For `claims`. It is empty where the data cannot be read, and reading then says why."""
    try:
        if isinstance(path := options.get("path"), Path):
            encoding, title = (str(options.get(key) or "") or None for key in ("encoding", "sheet"))
            status = path.stat()
            return _glimpse(path, encoding, title, (status.st_mtime_ns, status.st_size))
        frame: Any = options.get("frame")
        return Glimpse(names=sheet_of_frame(frame.iloc[:0]).names)
    except (rampcap.InputError, OSError, AttributeError):
        return Glimpse()


@functools.lru_cache(maxsize=16)
def _glimpse(path: Path, encoding: str | None, title: str | None, _version: tuple[int, int]) -> Glimpse:
    """Every reader asks, for every source."""
    kind = format_of(path)
    if kind == "parquet":
        return Glimpse(names=read_parquet(unpacked(path), sample_only=True).names)
    if kind == "workbook":
        rows, header, _ = workbook_rows(unpacked(path), title, sample_only=True)
        return Glimpse("\n".join(map(",".join, rows[: header.body + 5])).lower(), header.names)
    start = as_utf8(unpacked(path, 2 * SAMPLE_BYTES), encoding)
    text = unicodedata.normalize("NFKC", start[:20_000].decode(errors="replace"))
    if kind == "json":
        return Glimpse(text.lower(), tuple(dict.fromkeys(re.findall(r'"([^"\n]{1,80})"\s*:', text))))
    if kind == "xml":
        return Glimpse(text.lower())
    try:
        return Glimpse(text.lower(), find_layout(start).header.names)
    except rampcap.InputError:
        return Glimpse(text.lower())
