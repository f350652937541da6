"""Finding a table of buses or lines in a file, and its columns by the names that people give them."""

import contextlib
import io
import re
from collections.abc import Mapping
from pathlib import Path

import attrs
import numpy as np

import rampcap
from rampcap_grids.tables.model import TableFile
from rampcap_grids.units import Unit, split_unit, unit_of
from rampcap_grids.wording import listed
from rampcap_plugins.readers.sheets.content import format_of, unpacked
from rampcap_plugins.readers.sheets.names import folded
from rampcap_plugins.readers.sheets.numbers import holds_numbers, read_numbers
from rampcap_plugins.readers.sheets.opening import read_sheet
from rampcap_plugins.readers.sheets.sheet import Sheet

_BUS = r"(end)?(bus|node|busbar)?(no|nr|num|number|id|index)?"
_LOAD = r"(nominal|peak|base|total)?(load|demand)?"
_LINE = r"(line|branch|series)?"
_ROLES = {
    "bus": r"(bus|node|busbar)(no|nr|num|number|id|i|index)?",
    "row": r"(line|branch|section|br|sl?)?(no|nr|num|number|id|index|name)?|column1",
    "from": rf"(bus|node)?(from|fr|f|sending|send|start|source|se){_BUS}|(bus|node)(1|a)|i",
    "to": rf"(bus|node)?(to|t|receiving|receive|rec|recv|end|target|re){_BUS}|(bus|node)(2|b)|j",
    "P": rf"{_LOAD}(p|pd|pl|(active|real)(power)?)?{_LOAD}(at.*(bus|node|end))?",
    "Q": rf"{_LOAD}(q|qd|ql|reactive(power)?){_LOAD}(at.*(bus|node|end))?",
    "power factor": r"pf|powerfactor|cos(phi|φ|ϕ)",
    "R": rf"{_LINE}(r|rij|r1|resistance)(r|line)?",
    "X": rf"{_LINE}(x|xij|x1|reactance)(x|line)?",
    "B": rf"{_LINE}(b|bij|b1|susceptance|charging)",
    "length": rf"{_LINE}(l|len|length|distance)",
    "rating": rf"{_LINE}(max|rated|thermal)?(current|i|s|mva)?(rating|rate|ratea|ampacity|capacity|limit|max|nom|n)"
    r"|(max|maximum|rated)(current|i|s)",
    "status": rf"{_LINE}(switch)?(status|state|inservice|closed)",
}
_BY_UNIT = {"w": "P", "var": "Q", "a": "rating", "km": "length"}
_EXPECTED = ("bus", "node", "from", "to", "from bus", "to bus", "p", "q", "r", "x")


@attrs.frozen(eq=False)
class Table:
    """`columns` holds the name and the stated unit of each role that a column has."""

    sheet: Sheet
    columns: Mapping[str, tuple[str, str]]
    decimal: str | None

    def numbers(self, role: str, blank: float | None = None) -> rampcap.FloatArray:
        name = self.columns[role][0]
        numbers = read_numbers(self.sheet, name, self.decimal)
        self.refuse(np.isnan(numbers.values) & ~(numbers.blank & (blank is not None)), role, "is not a number")
        return np.where(numbers.blank, blank or 0.0, numbers.values)

    def unit(self, role: str, kinds: tuple[str, ...], example: str) -> Unit:
        name, stated = self.columns[role]
        stated = stated or read_numbers(self.sheet, name, self.decimal).unit
        if (unit := unit_of(stated)) is None or unit.kind not in kinds:
            cause = f"is in '{stated}', which is no known unit of {role}" if stated else "states no unit"
            raise rampcap.InputError(f"the column '{name}' {cause}. Head it like '{split_unit(name)[0]} ({example})'.")
        return unit

    def refuse(self, faulty: rampcap.BoolArray, role: str, cause: str, cure: str = "Correct it") -> None:
        if faulty.any():
            raise self.sheet.fault(int(faulty.argmax()), self.columns[role][0], f"{cause}. {cure}.")

    def unread(self) -> list[str]:
        """The columns of numbers that have no role."""
        taken = {name for name, _ in self.columns.values()}
        left = [name for name in self.sheet.names if name not in taken and _role(name, "") != "row"]
        return [name for name in left if holds_numbers(self.sheet, name)]


def table_of(file: TableFile, needed: Mapping[str, tuple[str, ...]]) -> Table:
    """`needed` gives, by a name for it, each column that it must have, as the roles that would do."""

    def lacking(table: Table) -> list[str]:
        return [name for name, roles in needed.items() if not set(roles) & set(table.columns)]

    path = Path(file.path)
    titles = _titles(path) if file.sheet is None and format_of(path) == "workbook" else []
    fitting = {}
    for title in titles if len(titles) > 1 else ():
        with contextlib.suppress(rampcap.InputError):
            fitting[title] = _table(attrs.evolve(file, sheet=title))
    fewest = min((len(lacking(table)) for table in fitting.values()), default=0)
    fitting = {title: table for title, table in fitting.items() if len(lacking(table)) == fewest}
    if len(fitting) > 1 and not fewest:
        raise rampcap.InputError(f"the sheets {listed(fitting)} could all be meant. Give {{ path = …, sheet = … }}.")
    table = next(iter(fitting.values())) if fitting else _table(file)
    for name in lacking(table)[:1]:
        raise rampcap.InputError(f"no column is headed like '{name}'. Rename one of: {listed(table.sheet.names, 20)}.")
    return table


def _titles(path: Path) -> list[str]:
    import openpyxl

    with contextlib.suppress(Exception):  # reading the sheet says what is wrong
        book = openpyxl.load_workbook(io.BytesIO(unpacked(path)), read_only=True)
        return [page.title for page in book.worksheets if page.sheet_state == "visible"]
    return []


def _table(file: TableFile) -> Table:
    sheet = read_sheet(Path(file.path), file.encoding, file.sheet, _EXPECTED)
    units = dict(sheet.units)
    if len(sheet) and any(map(unit_of, first := sheet.row(0))) and not any(re.match(r"[-+.\d]", it) for it in first):
        units |= dict(zip(sheet.names, first, strict=True))
    columns: dict[str, tuple[str, str]] = {}
    for name in sheet.names:
        stated = split_unit(name)[1] or units.get(name, "").strip("()[]- ")
        if (role := _role(name, stated)) in columns and role != "row":
            raise rampcap.InputError(f"both '{columns[role][0]}' and '{name}' seem to give {role}. Rename one.")
        if role:
            columns.setdefault(role, (name, stated))

    # Notes, totals and a row of units are no buses or lines.
    keys = [columns[role][0] for role in ("bus", "from", "to") if role in columns] or sheet.names[:1]
    numbered = np.any([np.isfinite(read_numbers(sheet, name, file.decimal).values) for name in keys], axis=0)
    for row in np.flatnonzero(~numbered).tolist():
        cells = list(filter(None, sheet.row(row)))
        is_total = bool(cells and re.match(r"(?i)\W*(total|sum|Σ|∑)", cells[0]))
        numbered[row] = not is_total and any(re.fullmatch(r"[-+]?[\d.,]*\d", cell) for cell in cells[1:])
    sheet.refuse_overfull(numbered)
    if not numbered.any():
        raise rampcap.InputError("the table has no rows. Give one for each bus or line.")
    return Table(sheet.only(numbered), columns, file.decimal)


def _role(name: str, stated: str) -> str | None:
    stem, own = split_unit(name)
    unit = unit_of(own or stated)
    by_unit = _BY_UNIT.get(unit.kind) if unit else None
    for key in (folded(name), folded(stem)):
        if role := next((role for role, pattern in _ROLES.items() if key and re.fullmatch(pattern, key)), None):
            vague = role == "P" and not re.search("p(?!eak)|active|real", key)
            return by_unit if by_unit and (vague or (key == "i" and by_unit == "rating")) else role
    return (by_unit if unit else "row") if not folded(stem) else None
