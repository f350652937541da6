"""From the series that drive a grid's elements to the network's profiles."""

from collections.abc import Callable, Hashable, Sequence

import attrs
import numpy as np
import pandas as pd
import scipy.sparse

import rampcap
from rampcap_grids.profiles.options import AskedProfiles, ProfileOptions, options_of
from rampcap_grids.profiles.series import Drives, SeriesTable


def with_profiles(
    network: rampcap.Network,
    asked: AskedProfiles,
    own: Callable[[ProfileOptions, Drives], Drives] = lambda _, given: given,
) -> rampcap.Network:
    """`own` adds the grid file's series to those of the tables. Its faults are errors only if the study asks."""
    options, given = options_of(asked), {}
    try:
        with rampcap.located("'profiles'"):
            if options.tables and network.elements:
                from rampcap_grids.profiles.tables import drives_of_tables

                given = drives_of_tables(network.elements, options)
            drives = own(options, given)
            if drives and network.elements:
                profiles, warnings = _profiles(network.elements, drives, options, used=bool(asked))
                return attrs.evolve(network, profiles=profiles, warnings=(*network.warnings, *warnings * bool(asked)))
            if asked:
                raise rampcap.InputError(
                    'the grid holds no series for its elements. Name a table of them, as in profiles = "loads.csv".'
                )
    except rampcap.InputError as error:
        if asked:
            raise
        unread = f"The grid's elements stay as saved, although it holds series for them. These would fail as {error}"
        return attrs.evolve(network, warnings=(*network.warnings, unread))
    return network


def _profiles(
    elements: rampcap.Elements, drives: Drives, options: ProfileOptions, *, used: bool
) -> tuple[rampcap.Profiles, list[str]]:
    products = {columns: at for at, columns in enumerate(dict.fromkeys(drive.columns for drive in drives.values()))}
    tables = list(dict.fromkeys(table for columns in products for table, _ in columns))
    times = _times(tables, options, used=used)
    step = _common_step(tables, times)
    index, rows = _shared_rows(tables, times)
    values = np.ones((len(index), len(products)), order="F")
    for columns, at in products.items():
        for table, name in columns:
            values[:, at] *= _numbers(table, name)[rows[table]]
    names = [" × ".join(str(name) for _, name in columns) for columns in products]

    warnings = [warning for table in tables for warning in table.warnings]
    if len(index) < (most := max(map(len, times))):
        warnings.append(f"Only the {len(index):,} records that all profiles share are used, of up to {most:,}.")
    if not (whole := np.isfinite(values).all(axis=1)).all():
        worst = names[np.isfinite(values).sum(axis=0).argmin()]
        if not whole.any():
            raise rampcap.InputError(f"no record has a value in every series. Fill in '{worst}' first.")
        warnings.append(f"{(~whole).sum():,} records of the profiles are left out for blanks, most in '{worst}'.")
        values, index = values[whole], index[whole] if step else pd.RangeIndex(whole.sum())

    numbers, reactive = np.array([(number, part == "q") for number, part in drives]).T
    factors = np.array([drive.factor for drive in drives.values()]) * np.where(reactive, 1j, 1)
    entries = (numbers, [products[drive.columns] for drive in drives.values()])
    steady_mva = elements.power_mva.copy()
    steady_mva.real[numbers[reactive == 0]] = steady_mva.imag[numbers[reactive == 1]] = 0
    profiles = rampcap.Profiles(
        series=pd.DataFrame(values, index, names, copy=False),
        step=step,
        mva=scipy.sparse.csr_array((factors, entries), shape=(len(elements), len(products))),
        steady_mva=steady_mva,
        used=used,
    )
    return profiles, warnings


def _numbers(table: SeriesTable, name: Hashable) -> rampcap.FloatArray:
    column = table.frame[name]
    if column.ndim != 1:
        raise rampcap.InputError(f"{table.place} has several columns '{name}'. Keep one.")
    numbers = pd.to_numeric(column, errors="coerce")
    for row in np.flatnonzero(numbers.isna() & column.notna())[:1]:
        raise rampcap.InputError(
            f"{table.place}, row {row + 1}, column '{name}': '{column.iloc[row]!s:.60}' is not a number. Correct it."
        )
    return np.asarray(numbers.to_numpy(float, na_value=np.nan))


def _times(tables: Sequence[SeriesTable], options: ProfileOptions, *, used: bool) -> list[pd.Index]:
    """Each table's own times, or the study's. Where one has none, all go by the number of the row."""
    untimed = [table for table in tables if not isinstance(table.frame.index, pd.DatetimeIndex)]
    if options.start is not None:
        if not untimed:
            raise rampcap.InputError("the series have times of their own. Remove 'start' and 'step_minutes'.")
        return [
            _counted_times(options, len(table.frame)) if table in untimed else table.frame.index for table in tables
        ]
    if untimed and used:
        raise rampcap.InputError(
            f"the {len(untimed[0].frame):,} rows of {untimed[0].place} have no times. Say when they are, as in "
            "profiles = { start = 2024-01-01T00:00:00, step_minutes = 60 }."
        )
    return [pd.RangeIndex(len(table.frame)) if untimed else table.frame.index for table in tables]


def _counted_times(options: ProfileOptions, count: int) -> pd.DatetimeIndex:
    try:
        first = pd.Timestamp(options.start)
        if options.timezone:
            first = first.tz_convert(options.timezone) if first.tz else first.tz_localize(options.timezone)
        return pd.date_range(first, periods=count, freq=pd.Timedelta(minutes=options.step_minutes), unit="ns")
    except Exception as error:  # pandas and the zone libraries each have errors of their own
        raise rampcap.InputError(f"no records can start at {options.start} ({error}). Change 'start'.") from None


def _common_step(tables: Sequence[SeriesTable], times: Sequence[pd.Index]) -> pd.Timedelta | None:
    if not isinstance(times[0], pd.DatetimeIndex):
        return None
    steps = {}
    for table, index in zip(tables, times, strict=True):
        if not len(gaps := index.unique().sort_values().diff().dropna()):
            raise rampcap.InputError(f"{table.place} has fewer than two records. Give a longer series.")
        # Without a zone, the hour that the clocks go back in comes twice.
        excused = (index.tz is None) & (index.hour <= 3) & (index.to_series().groupby(level=0).cumcount() < 2)
        for time in index[index.duplicated() & ~excused.to_numpy()][:1]:
            raise rampcap.InputError(f"{table.place} has several records at {time}. Keep one.")
        steps[gaps.value_counts().idxmax()] = table
    if len(steps) > 1:
        each = " and ".join(f"{table.place} every {step.total_seconds() / 60:g}" for step, table in steps.items())
        raise rampcap.InputError(f"the records of {each} minutes cannot be drawn together. Bring them to one step.")
    return next(iter(steps))


def _shared_rows(
    tables: Sequence[SeriesTable], times: Sequence[pd.Index]
) -> tuple[pd.Index, dict[SeriesTable, rampcap.IntArray]]:
    """The records that all tables have, in order, and their rows in each. Without a zone, an hour may come twice."""
    if len({getattr(index, "tz", None) is None for index in times}) > 1:
        times = [index.tz_localize(None) for index in times]
    if all(index.equals(times[0]) for index in times):
        order = times[0].argsort(kind="stable")
        shared, rows = times[0][order], dict.fromkeys(tables, order)
    else:
        zone = getattr(times[0], "tz", None)
        moments = [index.tz_convert(zone) if zone else index for index in times]
        keys = [pd.MultiIndex.from_arrays([each, each.to_series().groupby(level=0).cumcount()]) for each in moments]
        common = keys[0]
        for own in keys[1:]:
            common = common.intersection(own)
        common = common.sort_values()
        shared = common.get_level_values(0)
        rows = {table: own.get_indexer(common) for table, own in zip(tables, keys, strict=True)}
    if not len(shared):
        places = " and ".join(table.place for table in tables[:4])
        raise rampcap.InputError(f"there is no record that {places} all have. Give them the same period.")
    return shared.rename(None), rows
