"""Records from any table, and the columns of a scenario file."""

import logging
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs
import numpy as np
import pandas as pd
import pyarrow.compute as pc

import rampcap
from rampcap_plugins.readers.convention import Convention
from rampcap_plugins.readers.day_rows import VALUES, one_row_a_record
from rampcap_plugins.readers.forecast_columns import level_families, member_families
from rampcap_plugins.readers.inputs import input_column
from rampcap_plugins.readers.keys import TableKeys, listed, naming, stated_unit
from rampcap_plugins.readers.records import RecordKeys, read_records
from rampcap_plugins.readers.sessions import Sessions
from rampcap_plugins.readers.sheets.names import folded, words
from rampcap_plugins.readers.sheets.numbers import read_numbers
from rampcap_plugins.readers.sheets.opening import read_sheet
from rampcap_plugins.readers.sheets.sheet import Sheet
from rampcap_plugins.readers.values.units import parse_unit, unit_in_name
from rampcap_plugins.readers.values.wind import component_pairs

_TOTAL = r"^((grand|sub)[ -]?)?(totals?|totale|totaal|sum|summe|somme|suma|gesamt(summe|ergebnis)?)\W*$"
_VOLTAGE = r"\b(v|vm|u|volt\w*|spannung|tension)\b"


@attrs.frozen(kw_only=True)
class Table(RecordKeys):
    """A measured series from any table that has a time and a column of values."""

    @classmethod
    def claims(cls, options: Mapping[str, Any]) -> int:
        return int("path" in options or "frame" in options)

    def convention(self, sheet: Sheet, quantity: rampcap.Quantity) -> Convention:
        """What a provider's reader overrides."""
        pairs = component_pairs(sheet.names) if quantity == "wind_speed" and not self.column else []
        if len(pairs) == 1 and not any(re.search(r"speed|spd|\bws", words(name)) for name in sheet.names):
            return Convention(column=pairs[0][0], unit=stated_unit(sheet, pairs[0][0]))
        voltages = [name for name in sheet.names if quantity == "voltage" and re.search(_VOLTAGE, words(name))]
        voltages = [name for name in voltages if unit_in_name(name).lower() in ("pu", "p.u.", "%")] or voltages
        convention = self.plain_convention(sheet, *(set(sheet.names) - set(voltages) if voltages else ()))
        families = [*map(set, level_families(sheet.names).values()), *map(set, member_families(sheet.names).values())]
        if any(convention.column in family for family in families):
            doubt = f"'{convention.column}' is read as records, but looks like one column of a forecast."
            return attrs.evolve(convention, warnings=(doubt,))
        return convention

    def read(self, request: rampcap.DataRequest) -> rampcap.Records:
        with naming(self.path):
            sheet = self.open(request)
            if (long := one_row_a_record(sheet, self.column)) is not None:
                if self.column not in (None, VALUES):
                    sheet.find(self.column)
                keys = attrs.evolve(self, column=VALUES, time=self.time and (*listed(self.time), long.names[-2]))
                return read_records(keys, request, long, keys.convention(long, request.quantity))
            if request.quantity == "power" and not (self.time or self.stamp or self.cumulative or request.inputs):
                sessions = Sessions(**{field.name: getattr(self, field.name) for field in attrs.fields(TableKeys)})
                if sessions.is_log(sheet):
                    return sessions.load(sheet, request)
            return self._records(request, sheet)

    def _records(self, request: rampcap.DataRequest, sheet: Sheet) -> rampcap.Records:
        """`column` and `unit` are those of a source's first input."""
        columns, units = self.columns or {}, self.units or {}
        for name in sorted({*columns, *units} - set(request.inputs)):
            taken = f"The source's are: {', '.join(request.inputs)}." if request.inputs else "Use `column` and `unit`."
            raise rampcap.InputError(f"`columns` or `units` names '{name}', which is no input of this source. {taken}")
        if not request.inputs:
            return read_records(self, request, sheet, self.convention(sheet, request.quantity))
        first, *others = request.inputs
        column = self.column or input_column(sheet, first, columns)
        if column is None and request.quantity == "other":
            raise rampcap.InputError(
                f"no column is called like the input '{first}'. Add `columns = {{ {first} = \"...\" }}` with one of: "
                f"{', '.join(sheet.names[:40])}."
            )
        keys = attrs.evolve(self, column=column, unit=self.unit or units.get(first))
        further = {
            name: attrs.evolve(self, column=own).convention(sheet, request.inputs[name])
            for name in others
            if (own := input_column(sheet, name, columns))
        }
        if further and (self.cumulative or (self.registers(sheet) is not None and request.quantity == "power")):
            raise rampcap.InputError("`cumulative` and a list in `where` work on one column, and not on several.")
        return read_records(keys, request, sheet, keys.convention(sheet, request.quantity), further)

    @staticmethod
    def read_columns(path: Path, names: Sequence[str]) -> pd.DataFrame:
        """These columns as finite floats. Results are matched to rows by position, so none is ever dropped."""
        with naming(path):
            sheet = _without_notes(read_sheet(path, expected=names))
            sheet.refuse_overfull(np.ones(len(sheet), dtype=bool))
            if len(sheet.names) == 1 and (gaps := np.flatnonzero(np.diff(sheet.cells.index) > 1)).size:
                raise rampcap.InputError(f"the row after {sheet.place(gaps[0])} is blank. Fill it in or remove it.")
            found = [sheet.find(name) for name in names]
            sheet = _without_total(sheet, found, path)
            for name, own in zip(names, found, strict=True):
                if found.count(own) > 1 and name != own:
                    raise rampcap.InputError(f"there is no column '{name}' besides '{own}'. Add it.")
            columns = {name: _numbers(sheet, own, name) for name, own in zip(names, found, strict=True)}
            return pd.DataFrame(columns, index=pd.RangeIndex(len(sheet)))

    @staticmethod
    def columns_among(path: Path, names: Sequence[str]) -> list[str]:
        with naming(path):
            sheet = read_sheet(path, expected=names)
        return [name for name in names if any(own == name or own not in names for own in sheet.matches(name))]


def _without_notes(sheet: Sheet) -> Sheet:
    """Text alone in a row below the table is a note if it stands apart, or is more than a label."""
    end = len(sheet)
    for position in range(len(sheet) - 1, max(len(sheet) - 30, 0), -1):
        first, *others = sheet.row(position)
        if not re.search(r"[^\W\deE]", first) or any(re.fullmatch(r"[-+\d.,eE]+", cell) for cell in others):
            break
        apart = sheet.cells.index[position] - sheet.cells.index[position - 1] > 1
        if apart or re.search(r":| \S+ ", first):
            end = position
    return sheet.only(np.arange(len(sheet)) < end)


def _without_total(sheet: Sheet, sources: Sequence[str], path: Path) -> Sheet:
    """A row called "Total" is no scenario. A last row that only adds up like one may be, so it stays."""
    totals = np.zeros(len(sheet), dtype=bool)
    for name in [name for name in sheet.names if name not in sources][:5]:
        totals |= np.asarray(pc.match_substring_regex(sheet.text(name), _TOTAL, ignore_case=True))
    log = logging.getLogger("rampcap")
    if totals.any():
        first = int(totals.argmax())
        if not first or not totals[first:].all():
            raise rampcap.InputError(f"{sheet.place(first)} is a total, and no scenario. Remove it, or rename it.")
        log.warning("%s: %s is a total, and no scenario. It is left out.", path.name, sheet.place(first))
        return sheet.only(~totals)
    values = np.column_stack([read_numbers(sheet, name).values for name in sources])
    if len(values) > 3 and values[-1].any() and np.allclose(values[:-1].sum(axis=0), values[-1], rtol=1e-3):
        log.warning("%s: %s is the sum of the rows above. If it is a total, remove it.", path.name, sheet.place(-1))
    return sheet


def _numbers(sheet: Sheet, name: str, source: str) -> rampcap.FloatArray:
    """In W/m², m/s or MW, if the file states another unit. The source's own name states none."""
    numbers = read_numbers(sheet, name)
    if (faulty := np.isnan(numbers.values)).any():
        raise sheet.fault(int(faulty.argmax()), name, "is not a number. Fill it in, or remove the row.")
    added = re.findall(r"[(\[（](.*?)[)\]）]", name) if folded(name) != folded(source) else []
    stated = numbers.unit or sheet.units.get(name) or next(iter(added), "-")
    unit = parse_unit(stated)
    if stated != "-" and (unit is None or unit.is_energy):
        raise rampcap.InputError(f"'{name}' is in '{stated}', which cannot be converted. Give W/m2, m/s or MW.")
    return numbers.values * (unit.scale if unit else 1)
