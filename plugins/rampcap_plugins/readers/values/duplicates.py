"""Records that share a stamp."""

from collections.abc import Callable

import numpy as np
import pandas as pd

import rampcap
from rampcap_plugins.readers.clocks.daylight_saving import may_be_change_hour


def without_repeats(values: pd.Series, step: pd.Timedelta, cure: Callable[[], str]) -> tuple[pd.Series, list[str]]:
    """A sorted series with one record a stamp, except in the autumn hour of a clock without a zone."""
    moments = values.index.asi8
    again = np.concatenate([[False], moments[1:] == moments[:-1]])
    if again.any() and values.index.tz is None:
        again &= ~_second_passing(values.index, again, step)
    if not again.any():
        return values, []
    firsts = np.flatnonzero(~again)
    numbers = values.to_numpy()
    differ = ~np.isclose(np.minimum.reduceat(numbers, firsts), np.maximum.reduceat(numbers, firsts), atol=0)
    kept = values.iloc[firsts]
    if not differ.any():
        return kept, []
    example = f"{kept.index[differ.argmax()]:%Y-%m-%d %H:%M}"
    sizes = np.diff(firsts, append=len(numbers))
    if (sizes[differ] - 1).sum() > max(3, 0.05 * len(firsts)):
        raise rampcap.InputError(
            f"{differ.sum():,} times, such as {example}, have several rows with different values. {cure()}"
        )
    means = np.add.reduceat(numbers, firsts) / sizes
    warning = f"Rows with the same time disagree, {differ.sum():,} times from {example} on. Their mean is used."
    return kept.where(~differ, means), [warning]


def summed(parts: list[pd.Series]) -> tuple[pd.Series, int]:
    """Registers that add up, and how many times lack one that is usually there.

    Day and night registers take turns, so there a time with only one of them is whole.
    """
    table = pd.concat([part.set_axis([part.index, part.index.duplicated()]) for part in parts], axis=1).sort_index()
    present = table.count(axis=1)
    whole = present >= present.mode().max()
    return table[whole].sum(axis=1).droplevel(1).rename(parts[0].name), int((~whole).sum())


def _second_passing(wall: pd.DatetimeIndex, again: rampcap.BoolArray, step: pd.Timedelta) -> rampcap.BoolArray:
    """Repeats on a night when clocks go back, if that night repeats no more than an hour."""
    repeated = wall[again]
    nights = pd.Series((repeated + pd.Timedelta(hours=1)).normalize())
    one_hour = nights.map(nights.value_counts()).to_numpy() <= pd.Timedelta(hours=1) / step
    found = np.zeros(len(wall), dtype=bool)
    found[again] = one_hour & may_be_change_hour(repeated)
    return found
