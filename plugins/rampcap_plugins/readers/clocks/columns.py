"""Which columns hold the time, and the stamps that they give together."""

import re
from collections.abc import Sequence

import attrs
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

import rampcap
from rampcap_plugins.readers.clocks import stamps as parse
from rampcap_plugins.readers.clocks.stamps import ANY_DAY, TYPICAL_YEAR, Stamps, duration
from rampcap_plugins.readers.clocks.zones import offset_minutes, zone_of_labels
from rampcap_plugins.readers.sheets.names import speaks_of_time, without_brackets, words
from rampcap_plugins.readers.sheets.numbers import holds_numbers, read_numbers
from rampcap_plugins.readers.sheets.sheet import Sheet, Text
from rampcap_plugins.readers.values.units import unit_in_name

Roles = dict[str, str]
"""The column for each part of the time: "stamp", "date", "clock", or a key of `_PARTS`."""

_PARTS = {
    "year": "year|yr|yy|yyyy|jahr|annee|ano|anno|jaar",
    "month": "month|m|mo|mon|monat|mois|mes|mese|maand",
    "day": "day|d|dy|dd|tag|jour|dia|giorno|dag|day of month",
    "day of year": "doy|day of year|julian day|jday",
    "hour": "(hours?|hr|hh|hh24|he|h|stunde|heure|hora|ora|uur|hhmm|time|slot)"
    "( ?(end|ending|beginning|of day|utc|lst))?",
    "minute": "minutes?|min|mi|mn|minuto",
    "second": "seconds?|sec|ss",
}
_ENDS = re.compile(r"\b(end|ending|ended|ende|to|until|bis|fin|he|stop)\b|(?<=hour)end|\bend(?=time|date)")
_ASIDE = re.compile(r"\b(issue|creat|updat|modif|publi|export|download|init|sunrise|sunset|run\b|referen)")
_UTC = re.compile(r"\b(utc|gmt|unix\w*|epoch)\b")
_OFFSET_IN_NAME = re.compile(
    r"(?:(?<![A-Za-z])|(?<=[a-z])(?=[UG]))(?i:utc|gmt)(?:(?![A-Za-z])|(?=[A-Z][a-z]))( ?[-+−][\d:]+)?"
)
_CLOCK_ALONE = r"(?i)\d\d?(:\d\d.*|h\d\d| ?[ap]m)"


def marks_end(name: str) -> bool:
    return bool(_ENDS.search(words(name)))


def role_of(sheet: Sheet, name: str, *, chosen: bool = False) -> str | None:
    """The part of the time that a column holds. Numbers count only under a fitting name, or if `chosen`."""
    sample = sheet.sample(name)[:: 1 if len(sheet) < 100 else 3]
    if not sample:
        return None
    if holds_numbers(sheet, name) and not any(re.match(r"\d{8} ", cell) for cell in sample):
        if chosen or name in ("index", "column 1", "t") or (speaks_of_time(name) and not unit_in_name(name)):
            numbers = np.array([float(c.replace(",", ".")) for c in sample if re.fullmatch(r"\d+([.,]\d+)?", c)])
            if len(numbers) and (stamps := parse.stamps_of_numbers(numbers)):
                return "date" if (stamps.wall == stamps.wall.astype("datetime64[D]")).all() else "stamp"
        if name == "MM" or name == "mm":
            return "month" if name == "MM" else "minute"
        if re.fullmatch("[ECMP]ST", name) and all(re.fullmatch(r"\d{1,4}", cell) for cell in sample):
            return "hour"
        label = words(without_brackets(name))
        if label == "min" and (sheet.matches("max") or not all(re.fullmatch(r"\d\d?(\.0)?", c) for c in sample)):
            return None
        return next((part for part, names in _PARTS.items() if re.fullmatch(names, label)), None)
    cells = parse.respelled(pa.array(sample), sample).to_pylist()
    if sum(map(parse.is_stamp, cells)) >= len(cells) / 2:
        timed = any(re.search(r"(?i)[ T_-](?!0?0:00(?!:\d?[1-9])|12:00(:00)? ?am)\d\d?:", c[:30]) for c in cells)
        return "stamp" if timed else "date"
    if sum(bool(re.fullmatch(_CLOCK_ALONE, cell)) for cell in cells) >= len(cells) / 2:
        return "clock"
    return None


def time_roles(sheet: Sheet) -> dict[str, str]:
    """The role of each column that looks like part of a time."""
    if "roles" not in sheet.parsed:
        sheet.parsed["roles"] = {name: role for name in sheet.names[:100] if (role := role_of(sheet, name))}
    return dict(sheet.parsed["roles"])


def named_time(sheet: Sheet, names: str | Sequence[str]) -> Roles:
    """The roles of the columns that the study names. Unknown names go by their order, from the year down."""
    found = [sheet.find(name) for name in ([names] if isinstance(names, str) else names)]
    roles: Roles = {}
    for position, name in enumerate(found):
        role = role_of(sheet, name, chosen=True)
        if len(found) >= 4 and position < 6 and holds_numbers(sheet, name) and role in (None, *roles):
            role = ("year", "month", "day", "hour", "minute", "second")[position]
        elif role is None and holds_numbers(sheet, name) and (len(found) == 1 or "date" in roles):
            role = "minute" if "hour" in roles else "hour"
        if role is None or role in roles:
            raise sheet.fault(0, name, "is not a date or time that fits here. Write it like 2024-06-30 13:00.")
        roles[role] = name
    return roles


def find_time(sheet: Sheet) -> tuple[Roles, list[str]]:
    """The columns that give the fullest time, and a warning if others might have been meant."""
    roles = time_roles(sheet)

    def having(role: str) -> list[str]:
        def merit(name: str) -> tuple[bool, ...]:
            label = words(name)
            varies = len(set(sheet.sample(name))) > 1
            aside, in_utc = bool(_ASIDE.search(label)), bool(_UTC.search(label))
            return aside, not varies, marks_end(name), in_utc, holds_numbers(sheet, name), "local" not in label

        return sorted((name for name in roles if roles[name] == role), key=merit)

    stamps = [name for name in having("stamp") if not _ASIDE.search(words(name))]
    if having("date") and having("clock") + having("hour"):  # a number may only happen to look like a time
        stamps = [name for name in stamps if not holds_numbers(sheet, name) or _UTC.search(words(name))]
    if stamps:
        first, *rest = stamps
        rivals = [name for name in rest if not marks_end(name) and not _UTC.search(words(name))]
        doubts = [f"The time is read from '{first}', not '{name}'. Set `time` to choose." for name in rivals[:1]]
        return {"stamp": first}, doubts
    best = {role: found[0] for role in ("date", "clock", *_PARTS) if (found := having(role))}
    date = next((parts for parts in (["date"], ["month", "day"], ["day of year"]) if set(parts) <= set(best)), [])
    clock = ["clock"] if "clock" in best else ["hour", "minute", "second"] if "hour" in best else []
    parts = ["year"] * (date not in ([], ["date"])) + date + clock
    if not parts and having("stamp"):
        return {"stamp": having("stamp")[0]}, []
    return {part: best[part] for part in parts if part in best}, []


def has_date(roles: Roles) -> bool:
    return bool({"stamp", "date", "day", "day of year"} & set(roles))


def read_stamps(sheet: Sheet, roles: Roles, day_first: bool | None) -> Stamps:
    """The stamps, with whatever the file says of their zone. Times without a date fall on one day."""
    stated = re.search(r"(?i)\b(dd|mm)\W(?!\1)(dd|mm)\Wyy", " ".join(roles.values()))
    if day_first is None and stated:
        day_first = stated[1].lower() == "dd"
    key = ("stamps", *roles.items(), day_first)
    if key not in sheet.parsed:
        sheet.parsed[key] = _with_zone(sheet, roles, _joined(sheet, roles, day_first), day_first)
    stamps: Stamps = sheet.parsed[key]
    return stamps


def _joined(sheet: Sheet, roles: Roles, day_first: bool | None) -> Stamps:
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
    elif "hour" in roles:
        hour, minute = part("hour", 0), part("minute", 0)
        if (hour >= 100).mean() > 0.5:  # 1330 for 13:30
            hour, minute = np.divmod(hour, 100)
        elif (hour > 0).any() and not (hour > 1).any() and (hour % 1 > 0).any():  # a fraction of the day
            hour = np.round(hour * 1440) / 60
        elif (hour % 1 > 0).any() and np.nanmax(hour % 1) < 0.595 and np.isclose(hour % 1, 0.3).any():  # 13.30
            hour, minute = hour // 1, np.round(hour % 1 * 100)
        one = np.ones(len(sheet))
        clock = parse.stamps_of_parts(one * TYPICAL_YEAR, one, one, hour, minute, part("second", 0))
    else:
        return date
    wall = date.wall + (clock.wall - np.datetime64(ANY_DAY, "ns"))
    return attrs.evolve(clock, wall=wall, zone=date.zone, warnings=date.warnings)


def _starts_of_ranges(sheet: Sheet, name: str) -> Text:
    """ "13:00-13:15" is a range, and no offset from UTC, if what follows the dash keeps changing."""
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
        if role == "stamp" and _UTC.search(words(name)) and marks_end(name) == marks_end(names):
            offsets = (stamps.wall - _whole(sheet, name, day_first).wall) / np.timedelta64(1, "m")
            if name not in roles.values() and ((offsets % 15 == 0) & (np.abs(offsets) <= 840))[timed].all():
                return attrs.evolve(stamps, offset=offsets)
    return stamps
