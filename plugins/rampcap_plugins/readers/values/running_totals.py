"""A meter's running total, as the energy of each step."""

import numpy as np
import pandas as pd

import rampcap


def differences(totals: pd.Series, step: pd.Timedelta, unit_size: float) -> tuple[pd.Series, dict[str, int]]:
    """What the total gains in each step, indexed by the earlier reading, and the steps left out by reason.

    A total that starts again from zero has gained its new reading. One that rolls over has also gained what it
    lacked of a power of ten, counted in `unit_size`. After any other fall, the gain is unknown.
    """
    totals = totals.iloc[_in_order_of_reading(totals.index)]
    readings = totals.to_numpy()
    rises = np.diff(readings)[np.diff(readings) > 0]
    falls = np.diff(readings) < 0
    resets = readings[1:] <= 2 * rises.max(initial=0)
    if not len(rises) or falls.sum() > len(rises) / 1.5 or (falls & ~resets).sum() > max(2, 0.02 * len(readings)):
        raise rampcap.InputError("the values do not keep rising, as a running total does. Remove `cumulative`.")
    stray = _strays(readings, float(np.quantile(rises, 0.9, method="lower")))
    totals, readings = totals[~stray], readings[~stray]
    before, after, gains = readings[:-1], readings[1:], np.diff(readings)
    lengths = np.asarray((totals.index[1:] - totals.index[:-1]) / step)
    next_step = (lengths > 0.5) & (lengths < 1.5)
    most = 2 * np.quantile(gains[gains > 0], 0.999, method="lower") if (gains > 0).any() else 0.0

    lacking = unit_size * 10 ** np.ceil(np.log10(np.maximum(before / unit_size, 1))) - before
    rolled = (before > 100 * most) & (lacking + after <= most)
    restarted = (after >= 0) & (after <= most) & (after < 0.9 * before)
    gains = np.where(gains >= 0, gains, np.where(restarted, after + lacking * rolled, np.nan))
    known = next_step & ~np.isnan(gains)
    if not known.any():
        raise rampcap.InputError("no two readings of the running total are one step apart. Give a longer record.")
    counts = {"stray reading": int(stray.sum()), "no next reading": int((~next_step).sum())}
    counts["total falls"] = int((next_step & ~known).sum())
    values = pd.Series(gains[known] / lengths[known], totals.index[:-1][known], name=totals.name)
    return values.sort_index(kind="stable"), counts


def _in_order_of_reading(index: pd.DatetimeIndex) -> rampcap.IntArray:
    """Sorting by the wall clock has shuffled the two passings of the autumn hour into one another."""
    second = index.duplicated()
    moments = index.asi8.copy()
    if second.any():
        nights = (index[second] + pd.Timedelta(hours=1)).normalize()
        moments[second] = pd.Series(moments[second]).groupby(nights).transform("max") + 1
    return np.argsort(moments, kind="stable")


def _strays(readings: rampcap.FloatArray, usual_gain: float) -> rampcap.BoolArray:
    """Readings far off a total that then goes on as before, such as the zeros of a logger that is offline."""
    firsts = np.flatnonzero(np.diff(readings, prepend=np.nan) != 0)
    levels = readings[firsts]
    before, own, after = levels[:-2], levels[1:-1], levels[2:]
    off = (own < before - 10 * usual_gain) | (own > after + 10 * usual_gain)
    stray = np.zeros(len(levels), dtype=bool)
    stray[1:-1] = off & (after >= before) & (before > 10 * usual_gain)
    if len(levels) > 2:  # a logger that starts offline
        stray[0] = levels[0] == 0 and levels[1] > 100 * usual_gain and levels[2] >= levels[1]
    return np.repeat(stray, np.diff(firsts, append=len(readings)))
