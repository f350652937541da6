"""Which columns hold the time, and which part of it."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from rampcap_plugins.readers.clocks import stamps as parse
from rampcap_plugins.readers.clocks.periods import periods_per_hour
from rampcap_plugins.readers.sheets.names import speaks_of_time, without_brackets, words
from rampcap_plugins.readers.sheets.numbers import holds_numbers, read_numbers
from rampcap_plugins.readers.sheets.sheet import Sheet
from rampcap_plugins.readers.values.units import unit_in_name

Roles = dict[str, str]
"""The column for each part of the time: "stamp", "date", "clock", "period", or a key of `_PARTS`."""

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
_PERIOD = re.compile(
    r"((\w+ )?(settlement|sett|trading|delivery|dispatch) ?)?"
    r"(period[eo]?|interval|sp|tp|ptu|isp|half ?hour|quarter( ?hour)?|viertelstunde)( ?(id|no|nr|num|number|index))?"
)
_ENDS = re.compile(r"\b(end|ending|ended|ende|to|until|bis|fin|he|stop)\b|(?<=hour)end|\bend(?=time|date)")
_ASIDE = re.compile(r"\b(issue|creat|updat|modif|publi|export|download|init|sunrise|sunset|run\b|referen)")
_UTC = re.compile(r"\b(utc|gmt|unix\w*|epoch)\b")
_CLOCK_ALONE = r"(?i)\d\d?(:\d\d.*|h\d\d| ?[ap]m)"


def marks_end(name: str) -> bool:
    return bool(_ENDS.search(words(name)))


def says_utc(name: str) -> bool:
    return bool(_UTC.search(words(name)))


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
        if _PERIOD.fullmatch(label) or label == "hh":
            counts = {int(cell.partition(".")[0]) for cell in sample if re.fullmatch(r"\d{1,3}(\.0)?", cell)}
            if len(counts) > 12 and (25 if label == "hh" else 12) < max(counts) <= 300:
                return "period"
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
            role = "minute" if "hour" in roles else "period" if _counts_periods(sheet, name) else "hour"
        if role is None or role in roles:
            raise sheet.fault(0, name, "is not a date or time that fits here. Write it like 2024-06-30 13:00.")
        roles[role] = name
    return roles


def _counts_periods(sheet: Sheet, name: str) -> bool:
    highest = np.nanmax(read_numbers(sheet, name).values)
    return bool(highest > 25 and periods_per_hour(highest))


def find_time(sheet: Sheet) -> tuple[Roles, list[str]]:
    """The columns that give the fullest time, and a warning if others might have been meant."""
    roles = time_roles(sheet)

    def having(role: str) -> list[str]:
        def merit(name: str) -> tuple[bool, ...]:
            label = words(name)
            varies = len(set(sheet.sample(name))) > 1
            aside, in_utc = bool(_ASIDE.search(label)), says_utc(name)
            return aside, not varies, marks_end(name), in_utc, holds_numbers(sheet, name), "local" not in label

        return sorted((name for name in roles if roles[name] == role), key=merit)

    stamps = [name for name in having("stamp") if not _ASIDE.search(words(name))]
    if having("date") and having("clock") + having("hour") + having(
        "period"
    ):  # a number may only happen to look like a time
        stamps = [name for name in stamps if not holds_numbers(sheet, name) or says_utc(name)]
    if stamps:
        first, *rest = stamps
        rivals = [name for name in rest if not marks_end(name) and not says_utc(name)]
        if "local" in words(first):
            rivals = [name for name in rivals if "local" in words(name)]
        rivals = [name for name in rivals if sheet.sample(name) != sheet.sample(first)]
        doubts = [f"The time is read from '{first}', not '{name}'. Set `time` to choose." for name in rivals[:1]]
        return {"stamp": first}, doubts
    best = {role: found[0] for role in ("date", "clock", "period", *_PARTS) if (found := having(role))}
    date = next((parts for parts in (["date"], ["month", "day"], ["day of year"]) if set(parts) <= set(best)), [])
    clock = ["clock"] if "clock" in best else ["hour", "minute", "second"] if "hour" in best else []
    if "period" in best and "clock" not in best and "minute" not in best:
        clock = ["period"]
    parts = ["year"] * (date not in ([], ["date"])) + date + clock
    if not parts and having("stamp"):
        return {"stamp": having("stamp")[0]}, []
    return {part: best[part] for part in parts if part in best}, []


def has_date(roles: Roles) -> bool:
    return bool({"stamp", "date", "day", "day of year"} & set(roles))
