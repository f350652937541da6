"""Opening a table of any format: in full, or just far enough to tell who should read it."""

import functools
import re
import unicodedata
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs

import rampcap
from rampcap_plugins.readers.sheets.content import as_utf8, format_of, unpacked
from rampcap_plugins.readers.sheets.delimited import SAMPLE_BYTES, find_layout, read_delimited
from rampcap_plugins.readers.sheets.json_tables import read_document, sheet_of_document
from rampcap_plugins.readers.sheets.names import folded, without_brackets
from rampcap_plugins.readers.sheets.parquet import read_parquet
from rampcap_plugins.readers.sheets.sheet import Sheet, sheet_of_frame
from rampcap_plugins.readers.sheets.workbook import read_workbook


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
        sheet = read_workbook(unpacked(path), title, sample_only=True)
        return Glimpse("\n".join(map(",".join, (*sheet.above, sheet.names))).lower(), sheet.names)
    start = as_utf8(unpacked(path, 2 * SAMPLE_BYTES), encoding)
    text = unicodedata.normalize("NFKC", start[:20_000].decode(errors="replace"))
    if kind == "json":
        return Glimpse(text.lower(), tuple(dict.fromkeys(re.findall(r'"([^"\n]{1,80})"\s*:', text))))
    try:
        return Glimpse(text.lower(), find_layout(start).header.names)
    except rampcap.InputError:
        return Glimpse(text.lower())
