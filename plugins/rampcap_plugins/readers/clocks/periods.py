"""Time that is counted: the numbered periods of a day, and the rows of a year that has no stamps."""

import datetime

import numpy as np
import pandas as pd

import rampcap
from rampcap_plugins.readers.clocks.dates import Times
from rampcap_plugins.readers.clocks.daylight_saving import change_hour, may_be_change_hour
from rampcap_plugins.readers.clocks.stamps import TYPICAL_YEAR, Stamps, duration
from rampcap_plugins.readers.sheets.numbers import holds_numbers, read_numbers
from rampcap_plugins.readers.sheets.sheet import Sheet

_PER_HOUR = (1, 2, 4, 6, 12)
_YEARS = {
    24 * days * rows: (year, rows) for days, year in ((365, TYPICAL_YEAR), (366, 2020)) for rows in (*_PER_HOUR, 3, 60)
}
"""By a year's count of rows: a year of that length, and the rows in an hour."""


def periods_per_hour(count: float) -> int | None:
    """For a day of so many periods, which may be an hour long or short."""
    return next((per_hour for per_hour in _PER_HOUR if count / per_hour in (23, 24, 25)), None)


def period_starts(
    dates: Times, number: rampcap.FloatArray, zone: datetime.tzinfo | None, name: str
) -> rampcap.FloatArray:
    """The hour on the wall clock at which each period starts. They count on from 0 or 1 at midnight."""
    number = np.where((number >= 0) & (number % 1 == 0) & ~np.isnat(dates), number, np.nan)
    passed = number - (0 if (number == 0).any() else 1)
    counts = pd.Series(passed + 1).groupby(dates).max()
    per_hour = periods_per_hour(counts.mode().max()) or periods_per_hour(counts.max())
    if per_hour is None:
        raise rampcap.InputError(
            f"'{name}' counts up to {counts.max():g} a day, and a whole day has 24, 48, 96, 144 or 288 periods. "
            "Give whole days, or add a column with the time of day."
        )
    hours = on_wall_clock(dates, passed / per_hour, 1 / per_hour, zone)
    return np.where(hours < 24, hours, np.nan)


def on_wall_clock(
    dates: Times, passed: rampcap.FloatArray, step: float, zone: datetime.tzinfo | None
) -> rampcap.FloatArray:
    """Hours since midnight as the clock shows them, on days that the file gives 23 or 25 hours.

    Where the zone is unknown, the clocks change at 02:00. A count that skips a number is on the wall clock already.
    """
    rows = pd.Series(passed).groupby(dates)
    days = pd.DataFrame({"hours": (rows.max() + step).round(6), "given": (rows.nunique() * step).round(6)})
    hours = passed.copy()
    for day, length, given in days[days.hours.isin((23, 25))].itertuples():
        if zone is not None:
            change = change_hour(day, zone)
        else:
            cut_short = length == 23 and (given != 23 or day == days.index[-1])
            change = 2 if may_be_change_hour(pd.DatetimeIndex([day]))[0] and not cut_short else None
        if change is not None:
            hours[(dates == day.to_datetime64()) & (passed >= change + (length == 25))] += 24 - length
    return hours


def year_counter(sheet: Sheet) -> tuple[str, rampcap.FloatArray] | None:
    """The column that counts a year's steps or hours from its start, and each row's place by it."""
    for name in sheet.names[:3] if len(sheet) > 4000 else ():
        if not holds_numbers(sheet, name) or len(set(sample := sheet.sample(name))) < 0.9 * len(sample):
            continue
        numbers = read_numbers(sheet, name).values
        ordered = np.unique(numbers[~np.isnan(numbers)])
        steps = np.diff(ordered)
        step = float(steps[steps < 1.5 * np.median(steps)].mean())
        places = (numbers - ordered[0]) / step
        even = np.nanmax(np.abs(places - places.round())) < 0.2
        if even and 0 <= ordered[0] <= max(1, step) and np.nanmax(places).round() + 1 in _YEARS:
            return name, places.round()
    return None


def stamps_of_year(sheet: Sheet, valued: rampcap.BoolArray) -> Stamps | None:
    """Starts from 1 January 00:00, if the rows make a year. Notes may follow it, and an empty line may be a gap."""
    if counter := year_counter(sheet):
        candidates = [counter[1]]
    else:
        rows, lines = np.arange(len(sheet), dtype=float), sheet.cells.index.to_numpy(float)
        noted = rows > len(sheet) - 1 - valued[::-1].argmax()
        candidates = [np.where(out, np.nan, each) for each in (rows, lines - lines[0]) for out in (rows < 0, noted)]
    for places in candidates:
        if found := _YEARS.get(int(np.nanmax(places)) + 1):
            year, per_hour = found
            return Stamps(wall=np.datetime64(f"{year}-01-01", "ns") + duration(places * 3600 / per_hour))
    return None
