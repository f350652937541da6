"""The keys that readers of tables share, and the steps that need nothing else."""

import datetime
import itertools
import re
import unicodedata
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any, ClassVar, Literal

import attrs
import numpy as np
import pyarrow.compute as pc

import rampcap
from rampcap_plugins.readers.clocks.columns import has_date, time_roles
from rampcap_plugins.readers.clocks.periods import year_counter
from rampcap_plugins.readers.clocks.zones import named_zone
from rampcap_plugins.readers.convention import Convention, Stamp
from rampcap_plugins.readers.sheets.names import folded, without_brackets
from rampcap_plugins.readers.sheets.numbers import holds_numbers, read_numbers
from rampcap_plugins.readers.sheets.opening import read_sheet
from rampcap_plugins.readers.sheets.sheet import Sheet, sheet_of_frame
from rampcap_plugins.readers.values.units import parse_unit, unit_in_name

Names = str | tuple[str, ...]

_UNIT_WORDS = ("unit", "units", "uom", "unit of measure", "unite", "einheit", "eenheid", "unidad", "unita")
_IDENTIFIER = re.compile(r"lat(itude)?|lon(gitude)?|stn|(station|site|meter)?(id|no|number)|mpan|nmi|ean|expver")


def naming(path: Path | None) -> AbstractContextManager[None]:
    """Put the file's name in front of any input error."""
    return rampcap.located(path.name if path else "the frame")


@attrs.frozen(kw_only=True)
class TableKeys:
    """Where a table is, and how it is written.

    Attributes:
        path: The file: CSV or other text, .xlsx, Parquet or JSON, also compressed.
        frame: A DataFrame or Series in memory, in place of `path`.
        column: The column of values. Not needed if there is only one.
        unit: Their unit, such as "W/m2", "km/h" or "kWh". Not needed if the column's name gives it.
        stamp: What a record's time marks: its "start" (the default), its "end", or an "instant".
        timezone: The zone of the stamps, such as "Europe/Paris" or "UTC-05:00". Where the file states their
            zone, they are moved to this one.
        day_first: Whether 01/02/2024 is in February. Needed only where the dates do not tell.
        decimal: The decimal mark. Needed only where the numbers do not tell.
        missing: Further numbers or words that stand for a gap.
        where: Keeps the rows that hold these values, as in { station = "North" }. Rows that a list keeps
            are added up where they share a time.
        sheet: The sheet of a workbook that holds several tables.
        encoding: The text encoding, where the guess garbles the names.
    """

    thread_safe: ClassVar[bool] = True

    path: Path | None = None
    frame: Any = attrs.field(default=None, eq=False, repr=False)
    column: str | None = None
    unit: str | None = None
    stamp: Stamp | None = None
    timezone: str | None = None
    day_first: bool | None = None
    decimal: Literal[".", ","] | None = None
    missing: tuple[str | float, ...] = ()
    where: dict[str, str | float | tuple[str | float, ...]] | None = attrs.field(default=None, hash=False)
    sheet: str | None = None
    encoding: str | None = None

    def __attrs_post_init__(self) -> None:
        if (self.path is None) == (self.frame is None):
            raise rampcap.InputError("give `path`, or from Python a `frame`, but not both.")

    def parse(self, path: Path) -> Sheet:
        return read_sheet(path, self.encoding, self.sheet)

    def table_for(self, sheet: Sheet, quantity: rampcap.Quantity) -> Sheet:
        """What a reader of files with several tables overrides."""
        return sheet

    def wall_zone(self, request: rampcap.DataRequest) -> datetime.tzinfo | None:
        name = self.timezone or request.timezone
        return named_zone(name) if name else None

    def registers(self, sheet: Sheet) -> rampcap.IntArray | None:
        """Which of the values that `where` lists each row holds; None unless it lists several."""
        lists = {name: wanted for name, wanted in (self.where or {}).items() if len(listed(wanted)) > 1}
        found = np.zeros(len(sheet), dtype=np.int64)
        for name, wanted in lists.items():
            holding = [_holding(sheet, sheet.find(name), one) for one in listed(wanted)]
            found = found * len(holding) + np.argmax(holding, axis=0)
        return found if lists else None

    def open(self, request: rampcap.DataRequest) -> Sheet:
        """The rows that the study wants, of a file that is parsed once however many sources name it."""
        if self.path is None:
            sheet = sheet_of_frame(self.frame)
        else:
            key = (type(self).parse, self.path, self.encoding, self.sheet)
            if key not in request.cache:
                request.cache[key] = self.parse(self.path)
            sheet = self.table_for(request.cache[key], request.quantity)
        if not len(sheet):
            raise rampcap.InputError("there are no rows under the header. Export the data again.")
        for name, wanted in (self.where or {}).items():
            sheet = _rows_holding(sheet, sheet.find(name), wanted)
        return sheet


def listed(wanted: Any) -> tuple[Any, ...]:
    return tuple(wanted) if isinstance(wanted, tuple | list) else (wanted,)


def _holding(sheet: Sheet, name: str, wanted: str | float) -> rampcap.BoolArray:
    if isinstance(wanted, str):
        cells = pc.dictionary_encode(sheet.text(name))
        plain = pc.utf8_lower(pc.replace_substring_regex(pc.utf8_normalize(cells.dictionary, "NFKC"), r"\s+", " "))
        holding = np.asarray(pc.equal(plain, " ".join(unicodedata.normalize("NFKC", wanted).lower().split())))
        return np.asarray(holding[np.asarray(cells.indices)])
    return np.asarray(read_numbers(sheet, name).values == wanted)


def _rows_holding(sheet: Sheet, name: str, wanted: str | float | tuple[str | float, ...]) -> Sheet:
    if not listed(wanted):
        raise rampcap.InputError(f"`where` lists no value for '{name}'. Give one or more.")
    rows = np.zeros(len(sheet), dtype=bool)
    for one in listed(wanted):
        if not (own := _holding(sheet, name, one)).any():
            hint = rampcap.nearest(str(one), dict.fromkeys(sheet.sample(name)))
            raise rampcap.InputError(f"`where` keeps no row: '{name}' is never '{one}'. {hint}")
        rows |= own
    return sheet.only(rows)


@attrs.frozen(kw_only=True)
class SeriesKeys(TableKeys):
    """A table with one time a row.

    Attributes:
        time: The column of the time, or a list such as ["Date", "Hour"]. Not needed if it can be recognised.
    """

    time: Names | None = None

    def value_columns(self, sheet: Sheet) -> list[str]:
        """The columns of numbers that are neither the time nor a count of the rows."""
        named = [self.time] if isinstance(self.time, str) else self.time or ()
        taken = {*time_roles(sheet), *map(sheet.find, (*named, *(self.where or ())))}
        found = [name for name in sheet.names if name not in taken and holds_numbers(sheet, name)]
        if (
            not named
            and not has_date({role: name for name, role in time_roles(sheet).items()})
            and (counter := year_counter(sheet))
        ):
            return [name for name in found if name != counter[0]]
        unnamed = len(found) > 1 and found[0] == sheet.names[0] and found[0] in ("column 1", "index")
        return found[1:] if unnamed and len(set(sample := sheet.sample(found[0]))) > 0.9 * len(sample) else found

    def plain_convention(self, sheet: Sheet, *aside: str) -> Convention:
        """The column that the study names, or the only one, with the unit that the table gives it."""
        found = [self.column] if self.column else [c for c in self.value_columns(sheet) if c not in aside]
        found = [name for name in found if not _IDENTIFIER.fullmatch(folded(name))] or found
        if not found:
            raise rampcap.InputError(
                f"no column but the time holds numbers: {', '.join(sheet.names[:30])}. "
                "Export the values too. If most of their cells are a word for a gap, name their `column`."
            )
        if len(found) > 1:
            raise rampcap.InputError(f"say which `column` holds the values. There are: {', '.join(found[:30])}.")
        column = sheet.find(found[0])
        return Convention(column=column, unit=stated_unit(sheet, column))


def stated_unit(sheet: Sheet, column: str) -> str:
    """From a row of units, the column's name, a column that gives one unit to all rows, or the notes above."""
    under = sheet.units.get(column, "").strip("()[]")
    if unit := under if parse_unit(under) else unit_in_name(column) or under:
        return unit
    beside = [name for word in _UNIT_WORDS for name in sheet.matches(word)]
    units = set(pc.unique(sheet.text(beside[0])).to_pylist()) - {""} if beside else set()
    if len({parse_unit(unit) or unit for unit in units}) > 1:
        raise rampcap.InputError(
            f"'{beside[0]}' gives several units: {', '.join(sorted(units)[:5])}. Pick rows of one with `where`."
        )
    return min(units) if units else _unit_in_notes(sheet, column)


def _unit_in_notes(sheet: Sheet, column: str) -> str:
    """Under or beside the word "unit", or in a legend's line on the column, as in "FH = mean wind (in 0.1 m/s)"."""
    stated = set()
    for row, below in itertools.pairwise((*sheet.above, ())):
        for at, cell in enumerate(row):
            if folded(cell) in map(folded, _UNIT_WORDS):
                stated |= {*row[at + 1 : at + 2], *below[at : at + 1]}
        name = re.escape(without_brackets(column))
        if legend := re.search(rf"^[#\s]*{name}\s*[=:](.*)|\b{name}( in .*)", ",".join(row)):
            stated |= set(re.findall(r"\bin ((?:0\.0*1 )?[^\s,;()]+)", legend[1] or legend[2] or ""))
    stated = {unit for unit in stated if parse_unit(unit)}
    return stated.pop() if len(stated) == 1 else ""
