"""A log of charging sessions, as the load that they put on the grid."""

import re
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np
import pandas as pd

import rampcap
from rampcap_plugins.readers.clocks import timeline
from rampcap_plugins.readers.clocks.columns import Roles, has_date, named_time, time_roles
from rampcap_plugins.readers.clocks.row_stamps import read_stamps
from rampcap_plugins.readers.clocks.timeline import DAY, HOUR
from rampcap_plugins.readers.convention import Convention
from rampcap_plugins.readers.keys import Names, TableKeys, naming, stated_unit
from rampcap_plugins.readers.sheets.names import words
from rampcap_plugins.readers.sheets.numbers import read_numbers
from rampcap_plugins.readers.sheets.sheet import Sheet
from rampcap_plugins.readers.values.measurements import screen
from rampcap_plugins.readers.values.units import parse_unit, settle_unit, unit_in_name

STEP = pd.Timedelta(minutes=15)

Periods = tuple[pd.DatetimeIndex, pd.DatetimeIndex, rampcap.Reading]

_START = r"\b(start|begin|connect|plug ?in|arriv)"
_END = r"\b(end|stop|finish|disconnect|unplug|plug ?out|depart)"
_MINUTE = re.compile(r"\d:(\d\d)")


def spread_energy(
    start: rampcap.FloatArray, end: rampcap.FloatArray, energy: rampcap.FloatArray, steps: int
) -> rampcap.FloatArray:
    """The energy in each step, with each session's spread evenly. Times count in steps, from 0 to under `steps`."""
    first, last = start.astype(np.int64), end.astype(np.int64)
    within = first == last
    total = np.zeros(steps)
    np.add.at(total, first[within], energy[within])
    start, end, energy, first, last = (each[~within] for each in (start, end, energy, first, last))
    rate = energy / (end - start)
    np.add.at(total, first, rate * (first + 1 - start))
    np.add.at(total, last, rate * (end - last))

    def in_whole_steps(weights: rampcap.FloatArray) -> rampcap.FloatArray:
        counted = weights * (last > first + 1)
        return np.cumsum(np.bincount(first + 1, counted, steps) - np.bincount(last, counted, steps))

    # A running sum leaves rounding dust, and an idle station must draw exactly nothing.
    return total + np.where(in_whole_steps(np.sign(rate)) > 0, in_whole_steps(rate), 0)


@attrs.frozen(kw_only=True)
class Sessions(TableKeys):
    """Charging sessions, each spread evenly from its start to its end, as a load in steps of 15 minutes.

    Attributes:
        start: The column in which a session starts, or a list such as ["Date", "Start time"].
        end: The column in which it ends, or such a list.
        energy: The column of its energy.
        column: Another name for `energy`.
        stamp: Only "start": a session has both its ends written down.
    """

    start: Names | None = None
    end: Names | None = None
    energy: str | None = None

    @classmethod
    def claims(cls, options: Mapping[str, Any]) -> int:
        return 6 if {"start", "end", "energy"} & set(options) else 0

    def read(self, request: rampcap.DataRequest) -> rampcap.Records:
        with naming(self.path):
            if request.quantity != "power":
                raise rampcap.InputError("charging sessions give a power, which this source does not take.")
            if self.stamp not in (None, "start"):
                raise rampcap.InputError("`stamp` does not apply to sessions, which have both ends. Remove it.")
            return self.load(self.open(request), request)

    def energy_column(self, sheet: Sheet) -> str:
        if self.energy and self.column and self.energy != self.column:
            raise rampcap.InputError("`column` and `energy` name different columns. Keep `energy`.")
        units = {name: parse_unit(unit_in_name(name)) for name in sheet.names}
        energies = [name for name, unit in units.items() if unit and unit.is_energy]
        energies = energies or [name for name in sheet.names if re.search(r"\benerg", words(name))]
        return sheet.find(self.energy or self.column or _only(energies, "energy", sheet))

    def is_log(self, sheet: Sheet) -> bool:
        """Whether the rows are sessions. A meter's rows have two ends too, but one length, and follow one another."""
        columns = [_times_called(sheet, pattern) for pattern in (_START, _END)]
        unit = parse_unit(self.unit or (unit_in_name(self.column) if self.column else "") or "kWh")
        if not all(columns) or not (unit and unit.is_energy):
            return False
        try:
            start, end, _ = self.periods(sheet, np.zeros(len(sheet), dtype=bool))
        except rampcap.InputError:  # reading it as a log says what is wrong, if cars and not a meter set the times
            minutes = [
                found[1] for name in columns[0] for cell in sheet.sample(name) if (found := _MINUTE.search(cell))
            ]
            return sum(int(minute) % 5 > 0 for minute in minutes) > len(minutes) / 2 and len(set(minutes)) > 3
        lengths = pd.Series(end - start).dt.round("min").value_counts()
        if not len(lengths) or lengths.index[0] <= pd.Timedelta(0):
            return False
        known = start.notna() & end.notna()
        start, end = start[known], end[known]
        followed = max((end + pd.Timedelta(seconds=short)).isin(start).mean() for short in (0, 1, 60))
        in_steps = lengths.iloc[:3].sum() > 0.9 * lengths.sum()
        return len(start) > 2 and not (
            in_steps and (followed >= 0.5 or (len(lengths) == 1 and lengths.index[0] <= HOUR))
        )

    def periods(self, sheet: Sheet, valued: rampcap.BoolArray) -> Periods:
        """When each session draws power, NaT where the log does not say, and how its times were read."""
        starts = named_time(sheet, self.start or _time_called(sheet, _START, "start"))
        ends = named_time(sheet, self.end or _time_called(sheet, _END, "end"))
        if not has_date(starts):
            raise rampcap.InputError('`start` has no date. List both columns, as in ["Date", "Start time"].')
        if not has_date(ends):
            if "date" not in starts or re.search(r"duration|length|charg\w+ time", words(" ".join(ends.values()))):
                raise rampcap.InputError("`end` must give the date and time at which a session ends.")
            ends = {"date": starts["date"], **ends}
        for key, roles in (("start", starts), ("end", ends)):
            if _lacks_time_of_day(sheet, roles):
                raise rampcap.InputError(
                    f"'{roles['date']}' has no time of day, which would put every session's {key} at midnight. "
                    f'List both columns in `{key}`, as in ["{roles["date"]}", "{key.title()} time"].'
                )
        start, clock, warnings = self.moments(sheet, starts, valued)
        end, _, more = self.moments(sheet, ends, valued)
        if (start.tz is None) != (end.tz is None):
            raise rampcap.InputError("only one of `start` and `end` states its zone. Give the site's `timezone`.")
        if start.tz is not None:
            end = end.tz_convert(start.tz)
            in_autumn_hour = (end + HOUR).tz_localize(None) == end.tz_localize(None)
            end = end.where(~(in_autumn_hour & (end < start)), end + HOUR)
        if "date" in ends and ends["date"] == starts.get("date"):
            end = end.where(~(end < start), end + DAY)
        return start, end, rampcap.Reading(clock=clock, warnings=warnings or more)

    def moments(
        self, sheet: Sheet, roles: Roles, valued: rampcap.BoolArray
    ) -> tuple[pd.DatetimeIndex, str, tuple[str, ...]]:
        stamps = read_stamps(sheet, roles, self.day_first)
        timeline.timed_rows(sheet, roles, stamps, valued)
        index, clock = timeline.moments(stamps, Convention(column=""), self.timezone, np.arange(len(sheet)))
        return index, clock, stamps.warnings

    def load(self, sheet: Sheet, request: rampcap.DataRequest) -> rampcap.Records:
        column = self.energy_column(sheet)
        numbers = read_numbers(sheet, column, self.decimal, self.missing)
        unit_name, unit, warnings = settle_unit("power", self.unit, numbers.unit or stated_unit(sheet, column), column)
        if not unit.is_energy:
            raise rampcap.InputError(f"'{column}' is in {unit_name}, and a session needs an energy such as kWh.")
        valued = ~np.isnan(numbers.values)
        start, end, times = self.periods(sheet, valued)
        warnings += times.warnings
        measured = screen(sheet, column, numbers, np.asarray(start.notna()), "power", unit.scale)
        mwh, known = measured.values, ~np.isnan(measured.values)
        reasons = measured.gaps | {
            "no start": valued & start.isna(),
            "no end": known & end.isna(),
            "ends before it starts": known & (end < start),
            "negative": mwh < 0,
            # With three columns, two cars can look alike. With more, the same row twice is the same session.
            "duplicate": known & sheet.cells.astype(str).duplicated().to_numpy() & (len(sheet.names) > 3),
        }
        kept, left_out = np.ones(len(sheet), dtype=bool), {}
        for reason, rows in reasons.items():
            if count := int((rows & kept).sum()):
                left_out[reason], kept = count, kept & ~rows
        kept &= known
        if not kept.any():
            raise rampcap.InputError("no row has a start, a later end and an energy. Check those three keys.")
        if lost := sum(left_out.values()) - left_out.get("duplicate", 0):
            warnings.append(f"{lost:,} of {lost + kept.sum():,} sessions are left out, so the load is too low.")
        sheet, start, end, mwh = sheet.only(kept), start[kept], end[kept], mwh[kept]
        warnings += _time_warnings(sheet, start, end) + _energy_warnings(mwh, unit_name)
        if str(start.tz) == "UTC" and not (self.timezone or request.timezone):
            warnings.append("The sessions are in UTC, and so are the slots. Set the study's `timezone`.")

        origin = start.min() - (start.min().tz_localize(None) - start.min().tz_localize(None).floor("h"))
        # An end on the hour opens no new hour, unless its session starts there too.
        hours = max(int(np.ceil((end.max() - origin) / HOUR)), int((start.max() - origin) / HOUR) + 1)
        steps = hours * int(HOUR / STEP)
        starts, ends = np.asarray((start - origin) / STEP), np.asarray((end - origin) / STEP)
        energy = spread_energy(starts, ends, mwh, steps + 1)[:steps]
        index = pd.date_range(origin, periods=steps, freq=STEP, unit="ns")
        clock = f"{times.clock}, {len(mwh):,} sessions spread over steps of {timeline.step_in_words(STEP)}"
        reading = rampcap.Reading(
            column=column, unit=unit_name, clock=clock, left_out=left_out, warnings=tuple(warnings)
        )
        return rampcap.Records(values=pd.Series(energy / (STEP / HOUR), index, name=column), step=STEP, reading=reading)


def _times_called(sheet: Sheet, pattern: str) -> list[str]:
    roles = time_roles(sheet)
    return [name for name in roles if re.search(pattern, words(name)) and roles[name] in ("stamp", "date", "clock")]


def _time_called(sheet: Sheet, pattern: str, key: str) -> Names:
    """One column, or a date and a time of day. A start with no date of its own takes the table's only one."""
    found, roles = _times_called(sheet, pattern), time_roles(sheet)
    kinds = sorted(roles[name] for name in found)
    dates = [name for name in roles if roles[name] == "date"]
    if kinds == ["clock"] and key == "start" and len(dates) == 1:
        return (*dates, *found)
    return tuple(found) if kinds == ["clock", "date"] else _only(found, key, sheet)


def _lacks_time_of_day(sheet: Sheet, roles: Roles) -> bool:
    """Midnight that is written out is believed, unless another column holds times of day."""
    if set(roles) != {"date"}:
        return False
    return "clock" in time_roles(sheet).values() or not any(":" in cell for cell in sheet.sample(roles["date"]))


def _only(found: list[str], key: str, sheet: Sheet) -> str:
    if len(found) != 1:
        raise rampcap.InputError(f"say which column is the sessions' `{key}`: {', '.join(sheet.names[:30])}.")
    return found[0]


def _time_warnings(sheet: Sheet, start: pd.DatetimeIndex, end: pd.DatetimeIndex) -> list[str]:
    """Between sessions the load is zero, so one wrong date would bury the real days under idle ones."""
    order = start.argsort()
    idle, length = start[order][1:] - start[order][:-1], end - start
    if length.max() > 90 * DAY:
        place = sheet.place(int(length.argmax()))
        raise rampcap.InputError(f"the session at {place} lasts {length.max().days:,} days. Correct or remove it.")
    if not len(idle) or idle.max() / DAY < min(366, max(7, 20 * (idle.median() / DAY))):
        return []
    before, after = (sheet.place(order[idle.argmax() + side]) for side in (0, 1))
    finding = f"no session starts in the {idle.max().days:,} days between those at {before} and {after}"
    if idle.max() > 366 * DAY:
        raise rampcap.InputError(f"{finding}. Correct the date, or keep only one side of the gap.")
    return [f"The load counts as zero where {finding}. If the log has a gap there, it is too low."]


def _energy_warnings(mwh: rampcap.FloatArray, unit: str) -> list[str]:
    if not mwh.any():
        return ["No session has any energy. Check `energy`."]
    usual_kwh = 1000 * float(np.median(mwh[mwh > 0]))
    if not 0.2 < usual_kwh < 1000:
        return [f"Read in {unit}, a usual session takes {usual_kwh:,.4g} kWh, unlike any vehicle. Check `unit`."]
    if mwh.max() > max(1, usual_kwh / 10):
        return [f"One session takes {1000 * mwh.max():,.0f} kWh. If that is a code for a gap, list it in `missing`."]
    return []
