"""From a sheet and its convention to records: the steps that every reader of a measured series takes."""

import attrs
import numpy as np
import pandas as pd

import rampcap
from rampcap_plugins.readers.clocks import hints, timeline, zones
from rampcap_plugins.readers.clocks.columns import Roles, find_time, has_date, named_time
from rampcap_plugins.readers.clocks.joining import read_stamps
from rampcap_plugins.readers.clocks.timeline import DAY, step_in_words
from rampcap_plugins.readers.convention import Convention
from rampcap_plugins.readers.keys import SeriesKeys
from rampcap_plugins.readers.sheets.numbers import read_numbers
from rampcap_plugins.readers.sheets.sheet import Sheet
from rampcap_plugins.readers.values import plausibility
from rampcap_plugins.readers.values.gaps import night
from rampcap_plugins.readers.values.measurements import Measurements, screen
from rampcap_plugins.readers.values.repeats import without_repeats
from rampcap_plugins.readers.values.units import Unit, settle_unit


def read_records(
    keys: SeriesKeys, request: rampcap.DataRequest, sheet: Sheet, convention: Convention
) -> rampcap.Records:
    column, quantity = convention.column, request.quantity
    numbers = read_numbers(sheet, column, keys.decimal, keys.missing + convention.missing)
    unit_name, unit, warnings = settle_unit(quantity, keys.unit, numbers.unit or convention.unit, column)

    roles, doubts = time_of(keys, sheet, convention)
    if not has_date(roles):
        raise rampcap.InputError(
            f"no column holds dates. Name the time with `time`, from: {', '.join(sheet.names[:30])}. "
            'For a profile of one day, set `use` to "quantiles" or "ensemble".'
        )
    stamps = read_stamps(sheet, roles, convention.day_first if keys.day_first is None else keys.day_first)
    valued = ~np.isnan(numbers.values)
    timed = timeline.timed_rows(sheet, roles, stamps, valued)
    step, irregular = _step(timeline.spacings(stamps), unit, quantity)
    stamp, assumed = timeline.settle_stamp(keys.stamp or convention.stamp, roles, stamps)
    if {"day", "day of year"} & set(roles) and "year" not in roles:
        convention = attrs.evolve(convention, typical_year=True)
        doubts.append("No column gives the year, so it is read as a typical one. If one does, list it in `time`.")
    if stamp == "start" and not (keys.stamp or convention.stamp or assumed):
        doubts += hints.stamp_warnings(roles, stamps, step)
    if not (convention.written_in or convention.stamp):  # a provider's clock is known
        doubts += hints.zone_warnings(sheet, roles, stamps, keys.timezone)
    when = timeline.build_timeline(stamps, step, stamp, convention, keys.timezone)
    warnings += [*convention.warnings, *doubts, *stamps.warnings, *irregular, *assumed, *when.warnings]

    placed = np.asarray(when.starts.notna())
    measured = screen(sheet, column, numbers, placed, quantity, unit.factor(step))
    if quantity == "irradiance":
        darken_nights(measured, when.starts, step)
    usable = ~np.isnan(measured.values)
    counts = {reason: int(rows.sum()) for reason, rows in measured.gaps.items()}
    if not usable.any():
        raise sheet.fault(int(timed.argmax()), column, "is no measurement, nor is any other cell. Check `column`.")
    warnings += _gap_warnings(sheet, column, measured)
    series = pd.Series(measured.values[usable], when.starts[usable], name=column).sort_index(kind="stable")
    values, conflicts = without_repeats(series, step)
    counts["no time"] = int((valued & ~timed).sum())
    counts["leap day" if when.typical_year else "skipped by the clock"] = int((timed & ~placed).sum())
    counts["duplicate"] = len(series) - len(values)

    warnings += conflicts + _value_warnings(values, step, request, unit_name, convention)
    reading = rampcap.Reading(
        column=column,
        unit=unit_name,
        clock=when.clock,
        left_out={reason: count for reason, count in counts.items() if count},
        warnings=tuple(warnings),
    )
    return rampcap.Records(values=values, step=step, typical_year=when.typical_year, reading=reading)


def time_of(keys: SeriesKeys, sheet: Sheet, convention: Convention) -> tuple[Roles, list[str]]:
    names = keys.time or convention.time
    return (named_time(sheet, names), []) if names else find_time(sheet)


def darken_nights(measured: Measurements, starts: pd.DatetimeIndex, step: pd.Timedelta) -> None:
    """Blank irradiance at night is zero. A code such as −999 says that nobody knows, and stays a gap."""
    blank = measured.gaps["blank"]
    if blank.any():
        rows = np.flatnonzero(starts.notna())
        minutes = (starts[rows] + step / 2).as_unit("s").asi8 // 60
        dark = rows[night(minutes, step.total_seconds() / 60, measured.values[rows]) & blank[rows]]
        measured.values[dark], blank[dark] = 0.0, False


def _step(seconds: rampcap.IntArray, unit: Unit, quantity: rampcap.Quantity) -> tuple[pd.Timedelta, list[str]]:
    """The length of a record. An energy becomes a power by it, so there it must be beyond doubt."""
    if not len(seconds):
        raise rampcap.InputError("all rows have the same time. Check `time`, or give a longer record.")
    step = timeline.usual_step(seconds)
    steps = seconds / step.total_seconds()
    run_ends = np.flatnonzero(np.diff(seconds, append=0))
    long_runs = run_ends[np.diff(run_ends, prepend=-1) >= 8]
    others = long_runs[(np.abs(steps[long_runs] - 1) > 0.1) & (seconds[long_runs] < DAY.total_seconds())]
    if (np.abs(steps - np.maximum(steps.round(), 1)) > 0.1).mean() > 0.1 or (steps < 1.1).mean() < 0.25:
        finding = "the stamps are not evenly spaced"
        cure = "If the rows are charging sessions, name their `start`, `end` and `energy` columns."
    elif len(others):
        other = step_in_words(pd.Timedelta(seconds=int(seconds[others[0]])))
        finding = f"some records come every {step_in_words(step)} and others every {other}"
        cure = "Bring them to one step."
    elif step >= DAY and quantity == "irradiance":
        raise rampcap.InputError("daily records say nothing of the sun at each hour. Get hourly ones, or check `time`.")
    elif step >= DAY:
        return step, ["The records are a day or more apart, so all slots get the same values. Check `time`."]
    else:
        return step, []
    if unit.is_energy:
        raise rampcap.InputError(f"{finding}, so their energy cannot be turned into power. {cure}")
    return step, [f"Each record counts once, though {finding}. {cure}"]


def _gap_warnings(sheet: Sheet, column: str, measured: Measurements) -> list[str]:
    found = []
    if (words := measured.gaps["not a number"]).any():
        fault = sheet.fault(int(words.argmax()), column, "is not a number")
        found.append(f"At {fault}. {words.sum():,} such rows are left out; list the word in `missing` if it is a gap.")
    gaps = sum(int(rows.sum()) for rows in measured.gaps.values())
    share = gaps / (gaps + np.count_nonzero(~np.isnan(measured.values)))
    if share > 0.25:
        found.append(f"{share:.0%} of the rows have no value, and are left out. If a blank means zero, fill it in.")
    return found


def _value_warnings(
    values: pd.Series, step: pd.Timedelta, request: rampcap.DataRequest, unit: str, convention: Convention
) -> list[str]:
    numbers, index = values.to_numpy(), values.index
    found = plausibility.size_warnings(numbers, request.quantity, unit)
    found += plausibility.shape_warnings(numbers, request.quantity)
    found += plausibility.standstill_warnings(values, step, request.quantity)
    study_zone = zones.named_zone(request.timezone) if request.timezone else None
    if study_zone and index.tz is not None:
        index = index.tz_convert(study_zone)
    elif study_zone and convention.standard_time and np.ptp(zones.seasonal_offsets(study_zone, index[0].year)):
        found.append("The stamps stay on standard time, an hour off in summer. Give the data the site's `timezone`.")
    if request.quantity == "irradiance":
        middles = (index.tz_localize(None) + step / 2).as_unit("s").asi8 // 60 % 1440
        found += plausibility.clock_warnings(middles, numbers)
    return found
