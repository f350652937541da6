"""Time zones: by name, by abbreviation, and from the offsets that a file's stamps carry."""

import datetime
import difflib
import re
import zoneinfo
from collections.abc import Iterable

import numpy as np
import pandas as pd

import rampcap
from rampcap_plugins.readers.clocks.dates import Times

_SEASONAL = {
    "America/New_York": ("EST", "EDT", -300),
    "America/Chicago": ("CST", "CDT", -360),
    "America/Denver": ("MST", "MDT", -420),
    "America/Los_Angeles": ("PST", "PDT", -480),
    "America/Anchorage": ("AKST", "AKDT", -540),
    "America/Halifax": ("AST", "ADT", -240),
    "America/St_Johns": ("NST", "NDT", -210),
    "Europe/London": ("GMT", "BST", 0),
    "Europe/Lisbon": ("WET", "WEST", 0),
    "Europe/Berlin": ("CET", "CEST", 60),
    "Europe/Vienna": ("MEZ", "MESZ", 60),
    "Europe/Athens": ("EET", "EEST", 120),
    "Australia/Sydney": ("AEST", "AEDT", 600),
    "Australia/Adelaide": ("ACST", "ACDT", 570),
    "Pacific/Auckland": ("NZST", "NZDT", 720),
}
_OFFSETS = (
    {"Z": 0, "UTC": 0, "HST": -600, "JST": 540, "KST": 540, "AWST": 480, "SAST": 120}
    | {winter: minutes for winter, _, minutes in _SEASONAL.values()}
    | {summer: minutes + 60 for _, summer, minutes in _SEASONAL.values()}
)
_ALSO_ASIAN = {"CST": "CDT", "AST": "ADT"}


def fixed(minutes: float) -> datetime.tzinfo:
    if not abs(minutes) <= 15 * 60:
        raise rampcap.InputError(f"no time zone is {minutes / 60:g} hours from UTC. Correct the file's header.")
    return datetime.timezone(datetime.timedelta(minutes=round(minutes))) if minutes else datetime.UTC


def offset_minutes(label: str, beside: Iterable[str] = ()) -> float:
    """The offset that "+02:00", "UTC-5" or "EDT" means; NaN if it is not certain. `beside` are the other labels."""
    label = label.strip(" ()").upper().replace("−", "-")
    label = re.sub(r"^[A-Z]{2,5} ?(?=[-+]\d\d:?\d\d$)", "", label)  # in CEST+0200, the number is the surer
    if written := re.fullmatch(r"(?:UTC|GMT)? ?([-+])(\d\d?):?(\d\d)?(?: ?[(\[A-Z].*)?", label):
        return (-1 if written[1] == "-" else 1) * (60 * int(written[2]) + int(written[3] or 0))
    if label in _ALSO_ASIAN and _ALSO_ASIAN[label] not in beside:
        return np.nan
    return _OFFSETS.get(label, np.nan)


def named_zone(name: str) -> datetime.tzinfo:
    """The zone called "Europe/Paris", "UTC" or "UTC-05:00"."""
    known = name.upper() in ("UTC", "GMT", "Z") or re.match(r"(?i)(utc|gmt)? ?[-+−]", name)
    if known and not np.isnan(minutes := offset_minutes(name)):
        return fixed(minutes)
    try:
        return zoneinfo.ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        names = {zone.lower(): zone for zone in zoneinfo.available_timezones()}
    if name.lower() in names:
        return zoneinfo.ZoneInfo(names[name.lower()])
    close = "".join(f"Did you mean '{names[n]}'? " for n in difflib.get_close_matches(name.lower(), names, 1))
    raise rampcap.InputError(f'unknown time zone \'{name}\'. {close}Write one like "Europe/Paris" or "UTC-05:00".')


def zone_of_labels(labels: set[str]) -> datetime.tzinfo | None:
    """The one zone that a column of names or abbreviations stands for."""
    for zone, (winter, summer, _) in _SEASONAL.items():
        if labels == {winter, summer}:
            return zoneinfo.ZoneInfo(zone)
    if len(labels) != 1:
        return None
    (label,) = labels
    if not np.isnan(minutes := offset_minutes(label)):
        return fixed(minutes)
    return named_zone(label) if re.fullmatch(r"[A-Za-z]{2,}/[A-Za-z_/]{3,}", label) else None


def zone_with_summer_time(standard_minutes: float) -> datetime.tzinfo | None:
    return next((zoneinfo.ZoneInfo(zone) for zone, (*_, own) in _SEASONAL.items() if own == standard_minutes), None)


def zone_of_offsets(utc: Times, minutes: rampcap.FloatArray) -> datetime.tzinfo | None:
    """A zone whose clock shows these offsets at these moments. Any such zone gives the same wall clock."""
    if (minutes == minutes[0]).all():
        return fixed(minutes[0])
    order = np.argsort(utc, kind="stable")
    changes = np.flatnonzero(np.diff(minutes[order]))[:200]
    spread = np.linspace(0, len(order) - 1, 100).astype(int)
    rows = order[np.concatenate([changes, changes + 1, spread])]
    moments = pd.DatetimeIndex(utc[rows], tz="UTC").floor("s").to_pydatetime()
    offsets = [datetime.timedelta(minutes=offset) for offset in minutes[rows]]
    for names in (lambda: _SEASONAL, lambda: sorted(zoneinfo.available_timezones())):
        for zone in map(zoneinfo.ZoneInfo, names()):
            if all(at.astimezone(zone).utcoffset() == own for at, own in zip(moments, offsets, strict=True)):
                return zone
    return None


def seasonal_offsets(zone: datetime.tzinfo, year: int) -> list[float]:
    """The zone's offsets in January and July, in minutes. The smaller is its standard time."""
    offsets = (pd.Timestamp(year, month, 15, 12).tz_localize(zone).utcoffset() for month in (1, 7))
    return sorted(offset.total_seconds() / 60 for offset in offsets)


def on_zone(wall: Times, zone: datetime.tzinfo, series: rampcap.IntArray | None = None) -> pd.DatetimeIndex:
    """Wall-clock times as moments; NaT in the hour that spring skips.

    A time that autumn repeats is its first passing when a series first shows it, and its second after that.
    """
    index = pd.DatetimeIndex(wall)
    one, other = (
        index.tz_localize(zone, ambiguous=np.full(len(wall), flag), nonexistent="NaT") for flag in (True, False)
    )
    twice = np.flatnonzero((one != other) & one.notna())
    if not len(twice):
        return one
    rows = pd.DataFrame({"wall": wall[twice], "series": 0 if series is None else series[twice]})
    newest_first = np.count_nonzero(wall[1:] < wall[:-1]) > len(wall) / 2
    second = np.zeros(len(wall), dtype=bool)
    second[twice] = rows.duplicated(keep="last" if newest_first else "first")
    return one.where((one <= other) != second, other)
