"""Days, counted from 1970: their place in the year, and which recorded days stand for which."""

import datetime

import numpy as np

from rampcap.model.arrays import IntArray
from rampcap.model.errors import InputError

NEAR_DAYS = 7
"""Days that are no further apart than this are of one season."""


def day_number(date: datetime.date) -> int:
    return (date - datetime.date(1970, 1, 1)).days


def day_date(day: int) -> datetime.date:
    return datetime.date(1970, 1, 1) + datetime.timedelta(int(day))


def calendar_day(day: IntArray) -> IntArray:
    """0 to 364, the same for a date in every year. 29 February counts as the 28th."""
    date = day.astype("datetime64[D]")
    year = date.astype("datetime64[Y]")
    leap = (year + 1).astype(date.dtype) - year == np.timedelta64(366, "D")
    place: IntArray = (date - year).astype(np.int64)
    return np.where(leap & (place >= 59), place - 1, place)


def days_before(days: IntArray, date: datetime.date, fewest: int) -> IntArray:
    """Those of the days that lie before the date, if they are enough for a forecast."""
    earlier: IntArray = np.unique(days[days < day_number(date)])
    if len(earlier) < fewest:
        raise InputError(
            f"there are records on {len(earlier)} days before {date}, and a forecast needs {fewest}. Add records, "
            "choose a later date, or lower 'calibration.min_days'."
        )
    return earlier


def rows_for(wanted: IntArray, recorded: IntArray) -> tuple[IntArray, IntArray]:
    """For each wanted day, the range of rows that stands for it in a record whose rows have these rising days.

    That is the day itself, else the week before it, else its season in the latest earlier year that has one. Later
    years serve only the days before the record begins. The range is empty where the record lacks the season.
    """
    first, end = np.zeros((2, len(wanted)), dtype=np.int64)
    years = int(max(recorded[-1] - wanted.min(), wanted.max() - recorded[0])) // 365 + 2
    shifts = [round(365.2425 * year) for year in (*range(-1, -years, -1), *range(1, years))]
    for low, high in [(0, 0), (-NEAR_DAYS, 0), *((shift - NEAR_DAYS, shift + NEAR_DAYS) for shift in shifts)]:
        unmatched = (first == end) & ((wanted < recorded[0]) | (high <= 0))
        first[unmatched] = np.searchsorted(recorded, wanted[unmatched] + low)
        end[unmatched] = np.searchsorted(recorded, wanted[unmatched] + high, side="right")
    return first, end


def rows_standing_for(wanted: IntArray, recorded: IntArray) -> tuple[IntArray, IntArray]:
    """As `rows_for`, but never empty: without the season it takes all earlier rows, and without those all rows."""
    (first, end), earlier = rows_for(wanted, recorded), np.searchsorted(recorded, wanted)
    return np.where(first < end, first, 0), np.where(first < end, end, np.where(earlier, earlier, len(recorded)))
