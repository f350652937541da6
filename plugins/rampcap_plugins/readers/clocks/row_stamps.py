"""The stamps that the columns of the time give together, and their zone."""

import datetime
import re

import attrs
import numpy as np
import pyarrow.compute as pc

import rampcap
from rampcap_plugins.readers.clocks import periods
from rampcap_plugins.readers.clocks import stamps as parse
from rampcap_plugins.readers.clocks.columns import Roles, marks_end, says_utc, time_roles
from rampcap_plugins.readers.clocks.stamps import ANY_DAY, TYPICAL_YEAR, Stamps, duration
from rampcap_plugins.readers.clocks.zones import offset_minutes, zone_of_labels
from rampcap_plugins.readers.sheets.names import words
from rampcap_plugins.readers.sheets.numbers import holds_numbers, read_numbers
from rampcap_plugins.readers.sheets.sheet import Sheet, Text

_OFFSET_IN_NAME = re.compile(
    r"(?:(?<![A-Za-z])|(?<=[a-z])(?=[UG]))(?i:utc|gmt)(?:(?![A-Za-z])|(?=[A-Z][a-z]))( ?[-+−][\d:]+)?"
)


def read_stamps(sheet: Sheet, roles: Roles, day_first: bool | None, zone: datetime.tzinfo | None = None) -> Stamps:
    """The stamps, with whatever the file says of their zone. Times without a date fall on one day.

    `zone` tells at which hour the clocks change, where the periods of a day are numbered.
    """
    stated = re.search(r"(?i)\b(dd|mm)\W(?!\1)(dd|mm)\Wyy", " ".join(roles.values()))
    if day_first is None and stated:
        day_first = stated[1].lower() == "dd"
    key = ("stamps", *roles.items(), day_first, zone if {"period", "hour"} & set(roles) else None)
    if key not in sheet.parsed:
        sheet.parsed[key] = _with_zone(sheet, roles, _joined(sheet, roles, day_first, zone), day_first)
    stamps: Stamps = sheet.parsed[key]
    return stamps


def _joined(sheet: Sheet, roles: Roles, day_first: bool | None, zone: datetime.tzinfo | None) -> Stamps:
    def part(role: str, default: float) -> rampcap.FloatArray:
        return read_numbers(sheet, roles[role]).values if role in roles else np.full(len(sheet), default, float)

    if name := roles.get("stamp") or roles.get("date"):
        date = _whole(sheet, name, day_first)
    else:
        zero = np.zeros(len(sheet))
        date = parse.stamps_of_parts(part("year", TYPICAL_YEAR), part("month", 1), part("day", 1), zero, zero, zero)
        days = part("day of year", 1)
        date = Stamps(wall=date.wall + duration(np.where((days >= 1) & (days <= 366), days - 1, np.nan) * 86_400))
    if "clock" in roles:
        text = pc.binary_join_element_wise(ANY_DAY, _starts_of_ranges(sheet, roles["clock"]), " ")
        text = parse.respelled(text, [f"{ANY_DAY} {cell}" for cell in sheet.sample(roles["clock"])])
        clock = parse.stamps_of_text(text, None)
        clock.wall[np.asarray(pc.invert(pc.match_substring(text, ":")))] = np.datetime64("NaT")
    elif "period" in roles:
        hours = periods.period_starts(date.wall, part("period", 0), zone, roles["period"])
        clock = Stamps(wall=np.datetime64(ANY_DAY, "ns") + duration(hours * 3600))
    elif "hour" in roles:
        hour, minute = part("hour", 0), part("minute", 0)
        if (hour >= 100).mean() > 0.5:  # 1330 for 13:30
            hour, minute = np.divmod(hour, 100)
        elif (hour > 0).any() and not (hour > 1).any() and (hour % 1 > 0).any():  # a fraction of the day
            hour = np.round(hour * 1440) / 60
        elif (hour % 1 > 0).any() and np.nanmax(hour % 1) < 0.595 and np.isclose(hour % 1, 0.3).any():  # 13.30
            hour, minute = hour // 1, np.round(hour % 1 * 100)
        elif "minute" not in roles and np.isin(hour[~np.isnan(hour)], np.arange(1, 26)).all():
            hour = periods.on_wall_clock(date.wall, hour - 1, 1, zone) + 1
            hour[hour > 24] = np.nan
        one = np.ones(len(sheet))
        clock = parse.stamps_of_parts(one * TYPICAL_YEAR, one, one, hour, minute, part("second", 0))
    else:
        return date
    wall = date.wall + (clock.wall - np.datetime64(ANY_DAY, "ns"))
    return attrs.evolve(clock, wall=wall, zone=date.zone, warnings=date.warnings)


def _starts_of_ranges(sheet: Sheet, name: str) -> Text:
    """A cell such as 13:00-13:15 is a range, and no offset from UTC, if what follows the dash keeps changing."""
    ends = {found[1] for cell in sheet.sample(name) if (found := re.fullmatch(r"[\d:]+ ?[-–] ?([\d:]+)", cell))}
    return pc.replace_substring_regex(sheet.text(name), " ?[-–].*", "") if len(ends) > 2 else sheet.text(name)


def _whole(sheet: Sheet, name: str, day_first: bool | None) -> Stamps:
    if sheet.column(name).dtype.kind == "M":
        return parse.stamps_of_times(sheet.column(name))
    sample = sheet.sample(name)
    if holds_numbers(sheet, name) and (stamps := parse.stamps_of_numbers(read_numbers(sheet, name).values)):
        return stamps
    return parse.stamps_of_text(parse.respelled(sheet.text(name), sample), day_first)


def _with_zone(sheet: Sheet, roles: Roles, stamps: Stamps, day_first: bool | None) -> Stamps:
    """A zone may stand in the column's name, in a column of its own, or show against a column in UTC."""
    names = " ".join(roles.values())
    if stamps.offset is None and (said := _OFFSET_IN_NAME.search(names)):
        stamps = attrs.evolve(stamps, offset=np.full(len(sheet), offset_minutes(said[0]), float))
    elif stamps.offset is None and re.search(r"\bCET/CEST\b", names):
        stamps = attrs.evolve(stamps, zone=zone_of_labels({"CET", "CEST"}))
    timed = ~np.isnat(stamps.wall)
    zone_columns = [name for name in sheet.names if re.search(r"\b(time ?zone|tz)\b", words(name))]
    for name in sorted(zone_columns, key=lambda name: marks_end(name) != marks_end(names))[:1]:
        encoded = pc.dictionary_encode(sheet.text(name))
        labels, rows = encoded.dictionary.to_pylist(), np.asarray(encoded.indices)
        used = {labels[row] for row in np.unique(rows[timed])} - {""}
        if len(used) > 1 and all("/" in label for label in used):
            raise rampcap.InputError(
                f"'{name}' holds several zones: {', '.join(sorted(used)[:4])}. Pick one site with `where`."
            )
        offsets = np.array([offset_minutes(label, used) for label in labels], dtype=float)[rows]
        if stamps.offset is None and not np.isnan(offsets[timed]).any():
            stamps = attrs.evolve(stamps, offset=offsets)
        stamps = attrs.evolve(stamps, zone=zone_of_labels(used) or stamps.zone)
    if stamps.offset is not None and not np.isnan(stamps.offset[timed]).any():
        return stamps
    for name, role in time_roles(sheet).items():
        if role == "stamp" and says_utc(name) and marks_end(name) == marks_end(names):
            offsets = (stamps.wall - _whole(sheet, name, day_first).wall) / np.timedelta64(1, "m")
            if name not in roles.values() and ((offsets % 15 == 0) & (np.abs(offsets) <= 840))[timed].all():
                return attrs.evolve(stamps, offset=offsets)
    return stamps
