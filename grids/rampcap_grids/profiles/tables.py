"""Tables of series beside the grid file, with a column for each element."""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import rampcap
from rampcap_grids.profiles.options import ProfileOptions, ProfileTable
from rampcap_grids.profiles.series import Drive, Drives, Part, SeriesTable
from rampcap_grids.units import Unit, split_unit, unit_of
from rampcap_plugins.readers.clocks.columns import has_date, time_roles
from rampcap_plugins.readers.convention import Convention
from rampcap_plugins.readers.keys import SeriesKeys
from rampcap_plugins.readers.record_times import time_of, time_records
from rampcap_plugins.readers.sheets.names import words
from rampcap_plugins.readers.sheets.numbers import holds_numbers, read_numbers
from rampcap_plugins.readers.sheets.sheet import Sheet
from rampcap_plugins.readers.values.units import Unit as RecordUnit

_PARTS: dict[str, tuple[Part, ...]] = {"w": ("p",), "wh": ("p",), "var": ("q",), "varh": ("q",), "pu": ("p", "q")}
_DRAWING = ("motor", "ward", "xward")
_COUNTERS = ("column 1", "index", "step", "time step", "timestep", "row", "no", "t")


def drives_of_tables(elements: rampcap.Elements, options: ProfileOptions) -> Drives:
    drives: Drives = {}
    for written in options.tables:
        table = written if isinstance(written, ProfileTable) else ProfileTable(path=written)
        with rampcap.located(Path(table.path).name):
            for key, drive in _drives(elements, table, options.timezone):
                if (first := drives.setdefault(key, drive)) is not drive:
                    raise rampcap.InputError(
                        f"both '{first.columns[0][1]}' and '{drive.columns[0][1]}' give the {key[1].upper()} of "
                        f"{elements.label(key[0])}. Keep one."
                    )
    return drives


def _drives(
    elements: rampcap.Elements, table: ProfileTable, timezone: str | None
) -> Iterator[tuple[tuple[int, Part], Drive]]:
    shared = {key: getattr(table, key) for key in ("time", "stamp", "day_first", "decimal", "sheet", "encoding")}
    keys, request = (
        SeriesKeys(path=Path(table.path), timezone=timezone, **shared),
        rampcap.DataRequest(quantity="power"),
    )
    sheet, known = keys.open(request), _numbers_by_name(elements, table.table)
    named = [table.time] if isinstance(table.time, str) else table.time or ()
    aside = {*map(sheet.find, named), *(name for name in time_roles(sheet) if words(name) not in known)}
    names = [name for name in sheet.names if name not in aside and words(name) not in _COUNTERS and sheet.sample(name)]
    names = [name for name in names if holds_numbers(sheet, name) or words(split_unit(name)[0]) in known]  # not remarks
    if not names:
        raise rampcap.InputError("no column holds a series. Add one for each element, such as 'load 0 (kW)'.")
    if twice := [name for name in names if names.count(name) > 1]:
        raise rampcap.InputError(f"several columns are called '{twice[0]}'. Keep one, or add each one's unit.")
    driven = {name: _element_and_unit(elements, known, sheet, name, table) for name in names}
    frame = pd.DataFrame({name: _values(sheet, name, table.decimal) for name in names})
    valued, convention = frame.notna().any(axis=1).to_numpy(), Convention(column=names[0])
    hours: float | None = None
    warnings: tuple[str, ...] = ()
    if has_date(time_of(keys, sheet, convention)[0]):
        when = time_records(keys, request, sheet, convention, valued, None, RecordUnit("power", 1.0), readings=False)
        frame = frame.set_axis(when.timeline.starts)[when.timeline.starts.notna()]
        hours, warnings = when.step / pd.Timedelta(hours=1), when.warnings
    else:
        sheet.refuse_overfull(valued)
        frame = frame.iloc[: len(valued) - valued[::-1].argmax()]

    place = Path(table.path).name
    series = SeriesTable(place, frame, tuple(f"{place}: {warning}" for warning in warnings))
    for name, (number, unit) in driven.items():
        if (is_energy := unit.kind.endswith("h")) and hours is None:
            raise rampcap.InputError(f"'{name}' is an energy, and the rows have no times. Add them, or give a power.")
        draws = elements.kind[number] in ("loads", "storage") or elements.label(number).startswith(_DRAWING)
        saved_mva = {"p": elements.power_mva[number].real, "q": elements.power_mva[number].imag}
        for part in _PARTS[unit.kind]:
            factor = (
                saved_mva[part] if unit.kind == "pu" else (-1 if draws else 1) / (hours if hours and is_energy else 1)
            )
            yield (number, part), Drive(factor * unit.scale, ((series, name),))


def _numbers_by_name(elements: rampcap.Elements, table: str | None) -> dict[str, list[int]]:
    """An element goes by its table and index, or by its own name. Within one `table`, the index is enough."""
    columns = elements.columns
    if table is not None and table not in set(columns.table):
        raise rampcap.InputError(f"'table' is '{table}'. {rampcap.nearest(table, columns.table.unique())}")
    labels, names = defaultdict(list), defaultdict(list)
    for number, row in enumerate(columns.to_dict("records")):
        if table in (None, row["table"]):
            for label in {f"{row['table']}{gap}{row['index']}" for gap in (" ", "")}:
                labels[words(label)].append(number)
            if table:
                labels[words(str(row["index"]))].append(number)
            if pd.notna(name := row.get("name", row.get("gen_name"))):
                names[words(str(name))].append(number)
    # pandapower counts from 0 and people from 1, so "Load 1" may be the name of load 0.
    return {key: sorted({*labels[key], *names[key]}) for key in {*labels, *names} - {""}}


def _element_and_unit(
    elements: rampcap.Elements, known: dict[str, list[int]], sheet: Sheet, name: str, table: ProfileTable
) -> tuple[int, Unit]:
    stem, stated = split_unit(name)
    if words(name) in known and words(stem) != words(name):  # such as "Farm A", which is not in amperes
        stem, stated = name, ""
    key, variable = words(stem), ""
    if key not in known and (found := re.fullmatch(r"(.*) ([pq])", key) or re.fullmatch(r"([pq]) (.*)", key)):
        variable, key = sorted(found.groups(), key=lambda word: word not in ("p", "q"))
    if key not in known:
        alone = " If the columns are indices, say whose they are with 'table'." * (key.isdigit() and not table.table)
        hint = alone or f" {rampcap.nearest(stem, map(elements.label, range(len(elements))))}"
        raise rampcap.InputError(f"the column '{name}' names no element in service. Rename or remove it.{hint}")
    if len(known[key]) > 1:
        either = " or ".join(map(elements.label, known[key][:3]))
        raise rampcap.InputError(f"the column '{name}' could mean {either}. Head it by the index alone, with 'table'.")
    stated = stated or sheet.units.get(name) or table.unit or ""
    unit = unit_of(stated)
    if unit is None or unit.kind not in _PARTS or (variable and _PARTS[unit.kind] != (variable,)):
        cause = f"cannot be in '{stated}'" if stated else "states no unit"
        raise rampcap.InputError(
            f"the column '{name}' {cause}. Add kW or MW for P, kvar or Mvar for Q, or pu for both, as in "
            f"'{stem} (kW)', or give the table a 'unit'."
        )
    if unit.kind == "pu" and not elements.power_mva[known[key][0]]:
        raise rampcap.InputError(f"the column '{name}' scales the saved power, which is 0. Give it in kW or MW.")
    return known[key][0], unit


def _values(sheet: Sheet, name: str, decimal: str | None) -> rampcap.FloatArray:
    numbers = read_numbers(sheet, name, decimal)
    for row in np.flatnonzero(numbers.garbled)[:1]:
        raise sheet.fault(int(row), name, "is not a number. Correct it, or leave it blank.")
    return numbers.values
