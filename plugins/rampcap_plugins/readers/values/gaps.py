"""Cells without a measurement: codes that stand for one, and blanks that stand for darkness."""

import numpy as np
import pandas as pd

import rampcap

_LOW_CODES = (-99, -99.9, -99.99, -999, -999.9, -999.99, -6999, -7999, -8888, -9900, -9999, -9999.9, -32767)
_CODES = (*_LOW_CODES, -32768, -99999, -999999, 9999, 9999.9, 32767, 65535, 99999, 999999, 9999999)
_WIND_CODES = (99, 99.9, 99.99, 999, 999.9)

_TWILIGHT = 0.05
"""The share of full sun up to which a blank may be taken for darkness."""
_NEARBY_DAYS = 15
_DAY_MINUTES = 1440


def sentinels(values: rampcap.FloatArray, quantity: rampcap.Quantity) -> rampcap.BoolArray:
    """Where a usual code such as −999 stands apart from the measurements. A load may well be 9999 W."""
    suspect = np.isin(values, _CODES + (_WIND_CODES if quantity == "wind_speed" else ()))
    suspect |= np.abs(values) > 1e19  # fill values of NetCDF and GRIB
    if not suspect.any():
        return suspect
    measured = values[~suspect & ~np.isnan(values)]
    low, high = np.quantile(measured, [0.001, 0.999]) if len(measured) else (0, 0)
    found: rampcap.BoolArray = suspect & ((values < 1.5 * min(low, 0)) | (values > 1.5 * max(high, 0)))
    for code in np.unique(values[suspect & ~found]):
        # Inside the range of the measurements, a code gives itself away by outnumbering its neighbours.
        same = values == code
        if same.sum() >= 3 and same.sum() > np.count_nonzero(np.abs(measured - code) < 0.05 * abs(code)):
            found |= same
    return found


def solar_noon(minute_of_day: rampcap.IntArray, irradiance: rampcap.FloatArray) -> float:
    """The minute of the day on which the light is centred."""
    light = np.bincount(minute_of_day, np.nan_to_num(irradiance).clip(0), _DAY_MINUTES)
    centre = light @ np.exp(2j * np.pi * np.arange(_DAY_MINUTES) / _DAY_MINUTES)
    return float(np.angle(centre) / (2 * np.pi) % 1 * _DAY_MINUTES)


def night(minutes: rampcap.IntArray, step_minutes: float, irradiance: rampcap.FloatArray) -> rampcap.BoolArray:
    """Which records lie in darkness, going by the record itself, since few files say where they were taken.

    A time is dark if the days around saw no more than twilight then, it is not near noon, and it does not lie
    between two lit records of its own day. `minutes` count on from any midnight, on a clock that never changes.
    """
    if not (irradiance > 0).any():
        return np.zeros(len(minutes), dtype=bool)
    noon = solar_noon(minutes % _DAY_MINUTES, irradiance)
    day, minute = np.divmod(minutes - round(noon) + _DAY_MINUTES // 2, _DAY_MINUTES)
    day -= day.min()
    period = minute // int(max(step_minutes, 15))
    bright = irradiance > _TWILIGHT * np.quantile(irradiance[irradiance > 0], 0.95)
    lit = np.zeros((day.max() + 1, period.max() + 1), dtype=bool)
    lit[day[bright], period[bright]] = True

    def nearby(flags: rampcap.BoolArray) -> rampcap.FloatArray:
        window = pd.DataFrame(flags.astype(float)).rolling(_NEARBY_DAYS, min_periods=1, center=True)
        return np.asarray(window.sum())

    # Where the days around are missing too, only the whole record can tell.
    daylight = np.where(nearby(np.asarray(lit.any(axis=1))) >= 3, nearby(lit) > 0, lit.any(axis=0))
    daylight |= np.logical_or.accumulate(lit, axis=1) & np.logical_or.accumulate(lit[:, ::-1], axis=1)[:, ::-1]
    dark: rampcap.BoolArray = ~daylight[day, period] & (np.abs(minute - _DAY_MINUTES // 2) > 150)
    return dark
