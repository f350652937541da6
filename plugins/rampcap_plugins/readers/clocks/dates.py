"""Calendar dates in any usual spelling. The order of day and month is settled for a whole column."""

import datetime
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import rampcap
from rampcap_plugins.readers.sheets.names import words

Times = NDArray[np.datetime64]
"""In nanoseconds, NaT where there is none."""

_MONTHS = (
    "jan|ene|gen", "feb|fev", "mar|mrz|maa|mrt", "apr|avr|abr", "may|mai|mag|mei", "jun|juin|giu",
    "jul|juil|lug", "aug|aou|ago", "sep|set", "oct|okt|ott|out", "nov", "dec|dez|dic",
)  # fmt: skip
_Parts = tuple[int, int, int]


def parse_dates(texts: Sequence[str], day_first: bool | None) -> tuple[Times, list[str]]:
    """The dates, in the file's order, and a warning if that of day and month had to be assumed or put right."""
    dates, warnings = _as_written(texts, day_first)
    mended, swaps = swapped_back(dates)
    return mended, warnings + swaps


def swapped_back(dates: Times) -> tuple[Times, list[str]]:
    """Undo what a spreadsheet does to another country's dates: it swaps day and month wherever it can.

    That strews the first twelve days of each month over the year. It is believed only if swapping back gives an
    almost unbroken run of days, and either puts the rows in order or closes every long gap.
    """
    index = pd.DatetimeIndex(dates)
    valid = np.asarray(index.notna())
    swappable = np.asarray((index.day <= 12) & (index.day != index.month))
    if swappable.sum() < 3 or (index.day > 12).sum() < 3:
        return dates, []
    year, month, day = (np.asarray(part[swappable], dtype=np.int64) for part in (index.year, index.day, index.month))
    swapped = dates.copy()
    swapped[swappable] = (12 * (year - 1970) + month - 1).astype("datetime64[M]").astype("datetime64[D]") + (day - 1)
    before, after = (pd.unique(each[valid].astype("datetime64[D]").astype(np.int64)) for each in (dates, swapped))
    gaps_before, gaps_after = (np.diff(np.sort(each)) for each in (before, after))
    in_order = 3 * np.abs(np.diff(after)).sum() < np.abs(np.diff(before)).sum()
    closed = (gaps_before > 7).sum() >= 3 and gaps_after.max() <= 7
    if gaps_after.mean() > min(2.5, 1.1 * gaps_before.mean()) or not (in_order or closed):
        return dates, []
    first = int(swappable.argmax())
    return swapped, [
        f"Day and month are swapped wherever the day is 12 or less, and are swapped back: {index[first]:%d %B %Y} "
        f"is read as {pd.Timestamp(swapped[first]):%d %B}. Correct the dates, or check the period that is read."
    ]


def _as_written(texts: Sequence[str], day_first: bool | None) -> tuple[Times, list[str]]:
    split = [_split(text) for text in texts]
    fixed = [parts if settled else None for parts, settled in split]
    loose = {at: parts for at, (parts, settled) in enumerate(split) if parts and not settled}

    def read(year: int, month: int, day: int) -> Times:
        ordered = fixed.copy()
        for at, parts in loose.items():
            ordered[at] = parts[year], parts[month], parts[day]
        return np.array([_date(parts) for parts in ordered], dtype="datetime64[ns]")

    by_day, by_month = read(2, 1, 0), read(2, 0, 1)
    if not loose:
        return by_day, []
    if day_first is not None:
        return by_day if day_first else by_month, []
    example = next((texts[at] for at, parts in loose.items() if parts[0] != parts[1]), texts[min(loose)])
    if all(parts[2] < 100 for parts in loose.values()):
        by_year = read(0, 1, 2)
        if _misfit(by_year) < min(_misfit(by_day), _misfit(by_month)):
            return by_year, [f"Dates such as '{example}' are read year first. If not, set `day_first`."]
    if (failures := _misfit(by_day)[0] - _misfit(by_month)[0]) or np.array_equal(by_day, by_month, True):
        return by_month if failures > 0 else by_day, []
    if "." in example:
        return by_day, [f"Dates such as '{example}' are read day first. Set `day_first` to confirm or change it."]
    raise rampcap.InputError(
        f"day and month cannot be told apart in dates such as '{example}'. "
        "Set `day_first = true` or `day_first = false`."
    )


def is_date(text: str) -> bool:
    parts, settled = _split(text)
    orders = [parts] if settled or not parts else [parts[::-1], (parts[2], parts[0], parts[1]), parts]
    return any(map(_date, orders))


def _misfit(dates: Times) -> tuple[int, int]:
    """How many dates are impossible, and how long a time the rest are strewn over."""
    valid = dates[~np.isnat(dates)]
    return len(dates) - len(valid), int(np.ptp(valid.astype(np.int64))) if len(valid) else 0


def _split(text: str) -> tuple[_Parts | None, bool]:
    """The three numbers, and whether they are known to be year, month and day."""
    tokens = re.findall(r"\d+|[^\W\d]+", words(re.sub(r"(?<=\d)(st|nd|rd|th|er)\b|[年月日]", " ", text)))
    numbers = [token for token in tokens if token.isdecimal()]
    names = [token for token in tokens if not token.isdecimal() and token not in ("at", "de", "of", "um")]
    if len(numbers) == 1 and len(numbers[0]) == 8 and not names:
        numbers = [numbers[0][:4], numbers[0][4:6], numbers[0][6:]]
    if any(len(number) > 4 for number in numbers):
        return None, True
    if len(numbers) == 3 and (not names or (len(names) == 1 and len(names[0]) <= 3) or "day" in names[0]):
        first, second, third = map(int, numbers)
        return (first, second, third), len(numbers[0]) == 4
    months = [at for name in names[-1:] for at, start in enumerate(_MONTHS, 1) if re.match(start, name)]
    if len(numbers) == 2 and months and len(names) <= 2:
        day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
        return (int(year), months[0], int(day)), True
    return None, True


def _date(parts: _Parts | None) -> datetime.date | None:
    if parts is None:
        return None
    year, month, day = parts
    if year < 100:
        year += 2000 if year < 69 else 1900
    try:
        return datetime.date(year, month, day) if 1800 <= year <= 2200 else None
    except ValueError:
        return None
