"""The days on which the clocks change: the hour that spring skips, and the one that autumn repeats."""

import datetime

import numpy as np
import pandas as pd

import rampcap


def may_be_change_hour(wall: pd.DatetimeIndex) -> rampcap.BoolArray:
    """Whether some zone, north or south, changes its clocks around these times."""
    evening = wall + pd.Timedelta(hours=1)
    return np.asarray(evening.month.isin([3, 4, 9, 10, 11]) & (evening.day_of_week == 6) & (evening.hour < 5))


def is_skipped(wall: pd.DatetimeIndex, zone: datetime.tzinfo) -> rampcap.BoolArray:
    return np.asarray(wall.tz_localize(zone, ambiguous=np.ones(len(wall), dtype=bool), nonexistent="NaT").isna())


def change_hour(day: pd.Timestamp, zone: datetime.tzinfo) -> int | None:
    """The hour of that day which the zone skips or repeats, if there is one."""
    unsure = pd.date_range(day, periods=24, freq="h").tz_localize(zone, ambiguous="NaT", nonexistent="NaT").isna()
    return int(unsure.argmax()) if unsure.any() else None
