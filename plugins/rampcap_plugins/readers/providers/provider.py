"""What the readers of weather providers have in common."""

import csv
import io
import itertools
import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar

import attrs

import rampcap
from rampcap_plugins.readers.sheets import limits
from rampcap_plugins.readers.sheets.content import as_utf8, format_of, unpacked
from rampcap_plugins.readers.sheets.names import folded
from rampcap_plugins.readers.sheets.sheet import Sheet, sheet_of_frame
from rampcap_plugins.readers.table import Table

SIGNATURE = 8
"""The claim of a provider's reader. No file bears two providers' signatures, so they can share it."""


@attrs.frozen(kw_only=True)
class Provider(Table):
    """A table whose provider is known.

    Attributes:
        column: The column of values. By default, the provider's usual one for the kind of source.
        unit: Their unit, if not the provider's.
        stamp: What a record's time marks, if not what the provider says.
    """

    usual: ClassVar[Mapping[str, Sequence[str]]] = {}
    """The columns to look for, by quantity, best first."""

    def usual_column(self, sheet: Sheet, quantity: rampcap.Quantity) -> str:
        if self.column:
            return sheet.find(self.column)
        for name in self.usual.get(quantity, ()):
            if sheet.matches(name):
                return sheet.find(name)
        raise no_usual_column(quantity, sheet.names)

    def as_issued(self, path: Path, function: str, header_lines: int) -> Sheet | None:
        """The table from this reader of pvlib, unless the file was saved again in another way."""
        if format_of(path) != "text":
            return None
        text = text_of(path, self.encoding)
        sheet = through_pvlib(function, text, lambda read, file: read(file, map_variables=False))
        above = tuple(map(tuple, csv.reader(text.split("\n", header_lines)[:header_lines]))) if sheet else ()
        return sheet and attrs.evolve(sheet, above=above)


def no_usual_column(quantity: rampcap.Quantity, names: Sequence[str]) -> rampcap.InputError:
    return rampcap.InputError(
        f"it has none of this provider's usual columns for {quantity.replace('_', ' ')}. "
        f"Download one, or name a `column`: {', '.join(names[:40])}."
    )


def text_of(path: Path, encoding: str | None) -> str:
    return as_utf8(unpacked(path, limit=limits.MARKUP_BYTES), encoding).decode(errors="replace")


def through_pvlib(function: str, text: str, call: Callable[[Any, io.StringIO], Any]) -> Sheet | None:
    """What one of pvlib's readers makes of the text; None unless the file is just as its provider wrote it."""
    import pvlib.iotools

    try:
        with warnings.catch_warnings(action="ignore"):
            frame, _ = call(getattr(pvlib.iotools, function), io.StringIO(text))
    except (ValueError, LookupError, TypeError, AttributeError, StopIteration, OverflowError, OSError):
        return None
    return sheet_of_frame(frame, "record")


def number_in_header(cell: str, what: str) -> float:
    try:
        return float(cell.strip("\"' ").replace(",", ".").replace("−", "-"))
    except ValueError:
        raise rampcap.InputError(
            f"its header should give the {what}, but has '{cell}' there. Download it again, or set `use = \"table\"`."
        ) from None


def metadata(sheet: Sheet, key: str) -> dict[str, str]:
    """The row above the table that has `key`, paired with the row under it. Keys are folded."""
    for keys, values in itertools.pairwise(sheet.above):
        if folded(key) in map(folded, keys):
            return dict(zip(map(folded, keys), values, strict=False))
    return {}
