"""Records from any table, and the columns of a scenario file."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs
import numpy as np
import pandas as pd

import rampcap
from rampcap_plugins.readers.convention import Convention
from rampcap_plugins.readers.forecast_columns import level_families, member_families
from rampcap_plugins.readers.keys import SeriesKeys, naming
from rampcap_plugins.readers.records import read_records
from rampcap_plugins.readers.sheets.names import folded
from rampcap_plugins.readers.sheets.numbers import read_numbers
from rampcap_plugins.readers.sheets.opening import read_sheet
from rampcap_plugins.readers.sheets.sheet import Sheet
from rampcap_plugins.readers.values.units import parse_unit


@attrs.frozen(kw_only=True)
class Table(SeriesKeys):
    """A measured series from any table that has a time and a column of values."""

    @classmethod
    def claims(cls, options: Mapping[str, Any]) -> int:
        return int("path" in options or "frame" in options)

    def convention(self, sheet: Sheet, quantity: rampcap.Quantity) -> Convention:
        """What a provider's reader overrides."""
        convention = self.plain_convention(sheet)
        families = [*map(set, level_families(sheet.names).values()), *map(set, member_families(sheet.names).values())]
        if any(convention.column in family for family in families):
            doubt = f"'{convention.column}' is read as records, but looks like one column of a forecast."
            return attrs.evolve(convention, warnings=(doubt,))
        return convention

    def read(self, request: rampcap.DataRequest) -> rampcap.Records:
        with naming(self.path):
            sheet = self.open(request)
            return read_records(self, request, sheet, self.convention(sheet, request.quantity))

    @staticmethod
    def read_columns(path: Path, names: Sequence[str]) -> pd.DataFrame:
        """These columns as finite floats. Results are matched to rows by position, so none is ever dropped."""
        with naming(path):
            sheet = _without_notes(read_sheet(path, expected=names))
            sheet.refuse_overfull(np.ones(len(sheet), dtype=bool))
            if len(sheet.names) == 1 and (gaps := np.flatnonzero(np.diff(sheet.cells.index) > 1)).size:
                raise rampcap.InputError(f"the row after {sheet.place(gaps[0])} is blank. Fill it in or remove it.")
            found = [sheet.find(name) for name in names]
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
