"""A table with a row for each day and a column for each interval, turned into one with a row for each record."""

import re

import attrs
import numpy as np
import pandas as pd
import pyarrow as pa

import rampcap
from rampcap_plugins.readers.clocks.columns import time_roles
from rampcap_plugins.readers.clocks.periods import periods_per_hour
from rampcap_plugins.readers.sheets import limits
from rampcap_plugins.readers.sheets.names import without_brackets, words
from rampcap_plugins.readers.sheets.sheet import Sheet
from rampcap_plugins.readers.values.units import parse_unit, unit_in_name

VALUES = "value"

_CLOCK = re.compile(r"(?i)(?<![\d:])(\d\d?)(?:[:.h](\d\d)(?::\d\d)?|(?= ?[ap]m)|(\d\d)$)(?: ?([ap])m)?")
_NUMBERED = re.compile(
    r"(?:(?:h[her]?|hour(?: ending)?|half ?hour|[stv]|[st]?p|qh?|period[eo]?|int(?:erval)?|val(?:ue)?|read(?:ing)?"
    r"|h?ora|heure|stunde|uur|[km]?wh?) ?)*(\d{1,3})(?: ?h| [km]?wh?)?"
)
"""Numbered columns count as periods only under such words: Feeder 1 to Feeder 24 are not hours."""


def one_row_a_record(sheet: Sheet, column: str | None) -> Sheet | None:
    """The long table, with its values in `VALUES`; None for any other layout."""
    if len(sheet.names) < 24:
        return None
    role, times = _intervals(sheet.names)
    kept = [name for name in sheet.names if name not in times]
    if not times or not {"date", "day", "day of year"} & {time_roles(sheet).get(name) for name in kept}:
        return None
    if column and (found := sheet.matches(column)):
        if role == "period" or found[0] not in times:
            return None
        raise rampcap.InputError(
            f"it has a row for each day and a column for each interval, and '{column}' is only one of those. "
            "Leave `column` out."
        )
    limits.check_shape(len(sheet) * len(times), len(kept) + 2)
    kept = [name for name in kept if name not in (role, VALUES) and time_roles(sheet).get(name) != "clock"]
    day, interval = np.divmod(np.arange(len(sheet) * len(times)), len(times))
    values = pa.concat_arrays([sheet.text(name) for name in times]).take(interval * len(sheet) + day)
    cells = sheet.cells.iloc[day, list(map(sheet.names.index, kept))].set_axis(range(len(kept)), axis=1)
    cells[len(kept)] = pd.arrays.ArrowExtensionArray(pa.array(times.values()).take(interval))
    cells[len(kept) + 1] = pd.arrays.ArrowExtensionArray(values)
    if role == "period":  # the last columns stand empty on days that are shorter than the longest
        filled = np.asarray(cells[len(kept) + 1] != "", dtype=bool).reshape(len(sheet), -1)
        later = np.logical_or.accumulate(filled[:, ::-1], axis=1)[:, ::-1].ravel()
        cells = cells[later | (interval < 23 * (periods_per_hour(len(times)) or 1))]
    units = {unit for name in times if parse_unit(unit := sheet.units.get(name) or _unit(name))}
    if len(units) > 1:
        raise rampcap.InputError(f"its intervals are in several units: {', '.join(sorted(units))}. Keep one.")
    return attrs.evolve(sheet, names=(*kept, role, VALUES), cells=cells, units={VALUES: min(units, default="")})


def _unit(name: str) -> str:
    return unit_in_name(re.sub(r"(?<=[A-Za-z])(?=\d)", " ", name))


def _intervals(names: tuple[str, ...]) -> tuple[str, dict[str, str]]:
    """ "time" and each column's time of day, or "period" and its number."""
    bare = {name: without_brackets(name) for name in names}
    numbers = {name: int(found[1]) for name in names if (found := _NUMBERED.fullmatch(words(bare[name])))}
    ordered = sorted(numbers.values())
    if periods_per_hour(len(ordered)) and ordered[0] <= 1 and (np.diff(ordered) == 1).all():
        return "period", {
            name: str(numbers[name] - ordered[0] + 1) for name in sorted(numbers, key=numbers.__getitem__)
        }
    clocks = {name: found for name in names if (found := _CLOCK.search(bare[name]))}
    minutes = {name: _minute(found) for name, found in clocks.items()}
    times = len(set(minutes.values()))
    plain = all(not re.search(r"(?i)[^\W\dapmh]", bare[name]) for name in clocks)  # these need not fill the day
    if not (periods_per_hour(times) or (plain and times >= 20)) or len(minutes) > 1.1 * times:
        return "", {}
    *earlier, last = minutes
    if minutes[last] == 0 and minutes[earlier[0]] < minutes[earlier[-1]]:  # the midnight that ends the day
        minutes[last] = 1440
    return "time", {name: f"{minute // 60:02}:{minute % 60:02}" for name, minute in minutes.items()}


def _minute(found: re.Match[str]) -> int:
    hour = int(found[1]) % 12 + 12 * (found[4].lower() == "p") if found[4] else int(found[1])
    return 60 * hour + int(found[2] or found[3] or 0)
