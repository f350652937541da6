"""One column of time stamps, in any usual spelling."""

import datetime
import re
from typing import Any

import attrs
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

import rampcap
from rampcap_plugins.readers.clocks.dates import Times, is_date, parse_dates, swapped_back
from rampcap_plugins.readers.clocks.zones import offset_minutes
from rampcap_plugins.readers.sheets.sheet import Text

TYPICAL_YEAR = 2018
"""The calendar on which typical years are laid: no leap day, and today's rules for summer time."""
ANY_DAY = f"{TYPICAL_YEAR}-01-01"

_CLOCK = r"\d\d?:\d\d(?::\d\d)?(?: ?[AaPp][Mm])?"
_DATE = r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}"
_RESPELLINGS = (
    (r"[\x{a0}\x{202f}]", " "),
    (rf"^(.*?{_CLOCK})(?: [-–] | to |(?:\.0+)?/\d{{4}}-).*$", r"\1"),  # an interval goes by its start
    (rf"^({_CLOCK}),? ({_DATE})$", r"\2 \1"),
    (rf"^(\D+ \d\d?) ({_CLOCK}(?: [A-Z]+)?) (\d{{4}})$", r"\1 \3 \2"),
    (r"^(\d{8})[:T _-]?(\d\d)(\d\d)(\d\d)(\D.*)?$", r"\1 \2:\3:\4\5"),
    (rf"^(\d{{8}}|{_DATE})[:T _-](\d\d)(\d\d)(\D.*)?$", r"\1 \2:\3\4"),
    (r"^(\d{8})(\d\d:\d\d)$", r"\1 \2"),
    (r"^(\d\d?[A-Za-z]{3}\d{2,4}):", r"\1 "),
    (r"^(.*[ T]\d\d?)\.(\d\d)\.(\d\d)$", r"\1:\2:\3"),
    (r"^(.*\d,?[ T]\d\d?)(?:\.| ?h ?)(\d\d)$", r"\1:\2"),
    (rf"^((?:{_DATE}|\d{{8}}),?[ T]\d\d?)h?( ?[AaPp][Mm]|Z)?$", r"\1:00\2"),
)
_HEAD = re.compile(r"(.*?)[\sT_,-]+(\d\d?)")
_TAIL = re.compile(r"(\d\d?)(?::(\d\d?(?:[.,]\d+)?))?\s*(?:([ap])\.?\s?m\b\.?)?\s*(?:uhr|h\b|\*)?(.*)", re.I)


@attrs.frozen(eq=False, kw_only=True)
class Stamps:
    """The time of each row.

    Attributes:
        wall: The clock as written.
        offset: Minutes ahead of UTC, where the stamps say; NaN for a stamp that does not.
        zone: The site's zone, where the file names it.
        midnight_is_24: Whether days end at 24:00, and none starts at 00:00.
    """

    wall: Times
    offset: rampcap.FloatArray | None = None
    zone: datetime.tzinfo | None = None
    midnight_is_24: bool = False
    warnings: tuple[str, ...] = ()


def duration(seconds: NDArray[np.floating[Any]]) -> NDArray[np.timedelta64]:
    """To the millisecond; NaT for NaN."""
    return np.round(seconds * 1000).astype("timedelta64[ms]")


def stamps_of_times(column: pd.Series) -> Stamps:
    index = pd.DatetimeIndex(column)
    index = index.where((index.year >= 1800) & (index.year <= 2200)).as_unit("ns")
    wall = index.tz_localize(None).to_numpy()
    if index.tz is None:
        day_of, days = pd.factorize(wall.astype("datetime64[D]").astype(wall.dtype), use_na_sentinel=False)
        mended, warnings = swapped_back(days)
        return Stamps(wall=wall + (mended - days)[day_of], warnings=tuple(warnings))
    return Stamps(wall=wall, offset=(wall - index.tz_convert(None).to_numpy()) / np.timedelta64(1, "m"), zone=index.tz)


def stamps_of_numbers(numbers: rampcap.FloatArray) -> Stamps | None:
    """Compact dates, Unix time from seconds to nanoseconds, or a spreadsheet's count of days; else None."""
    if np.isnan(numbers).all():
        return None
    usual = float(np.nanmedian(numbers))
    for clock_digits in (0, 2, 4, 6):
        if 1900_00_00 <= usual / 10**clock_digits < 2100_00_00:
            date, clock = np.divmod(numbers, 10**clock_digits)
            clock = clock * 10 ** (6 - clock_digits)
            stamps = stamps_of_parts(
                date // 10_000, date // 100 % 100, date % 100, clock // 10_000, clock // 100 % 100, clock % 100
            )
            if np.isnat(stamps.wall[~np.isnan(numbers)]).mean() < 0.1:
                return stamps
    for per_second in (1, 1e3, 1e6, 1e9):
        if 3e8 < usual / per_second < 5e9:
            seconds = np.where((numbers > 0) & (numbers / per_second < 7e9), numbers / per_second, np.nan)
            return Stamps(wall=np.datetime64(0, "ns") + duration(seconds), offset=np.zeros(len(numbers)))
    if 20_000 < usual < 80_000:
        days = np.where((numbers > 10_000) & (numbers < 100_000), numbers, np.nan)
        seconds = days * 86_400
        minutes = np.round(seconds / 60) * 60  # five decimals of a day are good to a second
        seconds = minutes if np.nanmax(np.abs(seconds - minutes)) < 5 else np.round(seconds)
        return Stamps(wall=np.datetime64("1899-12-30", "ns") + duration(seconds))
    return None


def stamps_of_parts(*parts: rampcap.FloatArray) -> Stamps:
    """From year, month, day, hour, minute and second."""
    year, month, day, hour, minute, second = parts
    year = np.where(year < 100, year + np.where(year < 69, 2000, 1900), year)
    valid = (year >= 1800) & (year <= 2200) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)
    months = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype(np.int64).astype("datetime64[M]")
    dates = months.astype("datetime64[D]") + np.where(valid, day - 1, 0).astype(np.int64)
    valid &= dates.astype("datetime64[M]") == months
    valid &= (hour >= 0) & (hour < 25) & (minute >= 0) & (minute <= 60) & (second >= 0) & (second <= 60)
    seconds = np.where(valid, hour * 3600 + minute * 60 + second, np.nan)
    return Stamps(wall=dates.astype("datetime64[ns]") + duration(seconds), midnight_is_24=_ends_at_24(seconds))


def respelled(text: Text, sample: list[str]) -> Text:
    """Rare spellings as a date followed by hours, a colon and minutes. Only those in the sample are sought."""
    few = pa.array(sample, pa.string())
    for pattern, plain in _RESPELLINGS:
        if pc.any(pc.match_substring_regex(few, pattern)).as_py():
            few, text = (pc.replace_substring_regex(cells, pattern, plain) for cells in (few, text))
    return text


def date_and_hour(head: str) -> tuple[str, float]:
    """What stands before a stamp's first colon, the colon included. A date alone means midnight."""
    if not head.endswith(":"):
        return head, 0
    found = _HEAD.fullmatch(head[:-1])
    return (found[1], int(found[2])) if found else ("", np.nan)


def is_stamp(text: str) -> bool:
    return is_date(date_and_hour("".join(text.partition(":")[:2]))[0])


def stamps_of_text(text: Text, day_first: bool | None) -> Stamps:
    """Cut at the first colon, ten years of minutes have 87,672 heads and 60 tails. Each is parsed once."""
    if not len(text):
        return Stamps(wall=np.array([], dtype="datetime64[ns]"))
    has_clock = np.asarray(pc.match_substring(text, ":"))
    pieces = pc.split_pattern(text, ":", max_splits=1)
    first = np.asarray(pieces.offsets)[:-1]
    heads = pc.dictionary_encode(pieces.values.take(first))
    tails = pc.dictionary_encode(pieces.values.take(pa.array(first + 1, mask=~has_clock)).fill_null("00"))
    del pieces
    head_of, tail_of = np.asarray(heads.indices), np.asarray(tails.indices)
    timed = np.zeros(len(heads.dictionary), dtype=bool)
    timed[head_of[has_clock]] = True

    split = [
        date_and_hour(head + ":" * yes) for head, yes in zip(heads.dictionary.to_pylist(), timed.tolist(), strict=True)
    ]
    date_of, spellings = pd.factorize(np.array([date for date, _ in split], dtype=object))
    dates, warnings = parse_dates(list(spellings), day_first)
    hour = np.array([hour for _, hour in split], dtype=float)[head_of]

    past_hour, half, labels = zip(*map(_tail, tails.dictionary.to_pylist()), strict=True)
    if any(half):
        halves = np.array(half)[tail_of]
        hour = np.where((halves > 0) & (hour <= 12), hour % 12 + 12 * (halves - 1), hour)
    seconds = np.where(hour <= 24, hour * 3600 + np.array(past_hour)[tail_of], np.nan)
    distinct = set(labels)
    minutes = {label: offset_minutes(label, distinct) for label in distinct}
    offsets = np.array([minutes[label] for label in labels], dtype=float)
    return Stamps(
        wall=dates[date_of][head_of] + duration(seconds),
        offset=None if np.isnan(offsets).all() else offsets[tail_of],
        midnight_is_24=_ends_at_24(seconds[~np.isnat(dates)[date_of][head_of]]),
        warnings=tuple(warnings),
    )


def _tail(text: str) -> tuple[float, int, str]:
    """Seconds past the hour; 1 for AM and 2 for PM; the zone's label."""
    found = _TAIL.fullmatch(text)
    label = found[4].strip() if found else ""
    if not found or not (re.fullmatch(r"\(?[A-Za-z/_]{0,32}\)?", label) or abs(offset_minutes(label)) <= 900):
        return np.nan, 0, ""
    minute, second = int(found[1]), float((found[2] or "0").replace(",", "."))
    half = " ap".index((found[3] or " ").lower())
    return 60 * minute + second if minute < 60 and second < 61 else np.nan, half, label


def _ends_at_24(seconds: rampcap.FloatArray) -> bool:
    return bool((seconds >= 86_400).any() and not (seconds == 0).any())
