"""When each row of a measured series starts, and how long it lasts."""

import attrs
import numpy as np
import pandas as pd

import rampcap
from rampcap_plugins.readers.clocks import clock_warnings, timeline
from rampcap_plugins.readers.clocks.columns import Roles, find_time, has_date, named_time, time_roles
from rampcap_plugins.readers.clocks.periods import stamps_of_year
from rampcap_plugins.readers.clocks.row_stamps import read_stamps
from rampcap_plugins.readers.clocks.timeline import DAY, Timeline, step_in_words
from rampcap_plugins.readers.convention import Convention
from rampcap_plugins.readers.keys import SeriesKeys
from rampcap_plugins.readers.sheets.numbers import holds_numbers
from rampcap_plugins.readers.sheets.sheet import Sheet
from rampcap_plugins.readers.values.units import Unit


@attrs.frozen(eq=False, kw_only=True)
class RecordTimes:
    """The rows in time.

    Attributes:
        timed: The rows that have a stamp, whether or not the clock has such a time.
        standard_time: The stamps never move to summer time.
        centre: For readings at an instant, how long after the record's start that is.
    """

    timeline: Timeline
    step: pd.Timedelta
    timed: rampcap.BoolArray
    standard_time: bool
    warnings: tuple[str, ...]
    centre: pd.Timedelta | None = None


def time_records(
    keys: SeriesKeys,
    request: rampcap.DataRequest,
    sheet: Sheet,
    convention: Convention,
    valued: rampcap.BoolArray,
    registers: rampcap.IntArray | None,
    unit: Unit,
    *,
    readings: bool,
) -> RecordTimes:
    """`readings` are those of a running total: each is taken at its stamp, unless the study says otherwise."""
    roles, doubts = time_of(keys, sheet, convention)
    if not has_date(roles):
        return _year_without_stamps(keys, sheet, convention, valued, roles)
    day_first = convention.day_first if keys.day_first is None else keys.day_first
    stamps = read_stamps(sheet, roles, day_first, keys.wall_zone(request))
    timed = timeline.timed_rows(sheet, roles, stamps, valued)
    given = keys.stamp or convention.stamp or clock_warnings.known_stamp(sheet, convention.column)
    stamp, assumed = timeline.settle_stamp(given, roles, stamps)
    step, irregular = _step(timeline.spacings(stamps), unit, request.quantity, stamp == "end")
    if readings:
        # A step's gain is filed under its first reading. A row that marks its start is read a step later.
        late = keys.stamp == "start" or "period" in roles
        stamps, stamp, assumed = attrs.evolve(stamps, wall=stamps.wall + late * step.to_timedelta64()), "start", []
    elif stamp == "start" and not (given or assumed or "period" in roles):
        doubts += clock_warnings.stamp_warnings(sheet, roles, stamps, step)
    if {"day", "day of year"} & set(roles) and "year" not in roles:
        convention = attrs.evolve(convention, typical_year=True)
        doubts.append("No column gives the year, so it is read as a typical one. If one does, list it in `time`.")
    if not (convention.written_in or convention.stamp):  # a provider's clock is known
        doubts += clock_warnings.zone_warnings(sheet, roles, stamps, keys.timezone)
    when = timeline.build_timeline(stamps, step, stamp, convention, keys.timezone, valued, registers)
    warnings = (*doubts, *stamps.warnings, *irregular, *assumed, *when.warnings)
    times = RecordTimes(
        timeline=when, step=step, timed=timed, standard_time=convention.standard_time, warnings=warnings
    )
    if stamp != "instant":
        return times
    few = pd.DatetimeIndex(stamps.wall[timed][:100]).round("s")
    return attrs.evolve(times, centre=(few - timeline.record_starts(few, step, stamp)).median() + convention.lag)


def _year_without_stamps(
    keys: SeriesKeys, sheet: Sheet, convention: Convention, valued: rampcap.BoolArray, roles: Roles
) -> RecordTimes:
    """As planning tools write it: from 1 January 00:00, on standard time, in steps that the count of rows gives."""
    if keys.time and {"stamp", "date"} & set(time_roles(sheet).values()):
        raise rampcap.InputError("`time` names no date. List the date's column too, or leave `time` out.")
    others = [name for name in sheet.names if name != convention.column and name not in time_roles(sheet)]
    unread = [name for name in others if not holds_numbers(sheet, name) and len(set(sheet.sample(name))) > 20]
    stamps = stamps_of_year(sheet, valued)
    if stamps is None:
        if unread:
            raise sheet.fault(0, unread[0], "is not a date that can be read. Write it like 2024-06-30 13:00.")
        cure = f"Name them with `time`, from: {', '.join(others[:30])}" if others and not keys.time else "Add them"
        if not (len(sheet) + 1) % 8760:
            cure += ", or the one row that lacks. If the first value is a gap, put a header above it"
        raise rampcap.InputError(
            f"no column holds dates, and {len(sheet):,} rows are not a year (8,760, 17,520 or 35,040, or a leap "
            f"year's). {cure}."
            + ' For a profile of one day, set `use` to "quantiles" or "ensemble".'
            * (bool(roles) and bool(others))
        )
    timed = ~np.isnat(stamps.wall)
    sheet.refuse_overfull(timed)
    step = timeline.usual_step(timeline.spacings(stamps))
    convention = attrs.evolve(convention, typical_year=True, standard_time=True)
    when = timeline.build_timeline(stamps, step, "start", convention, keys.timezone, valued)
    warnings = [
        f"'{name}' is no date that can be read, so the rows are taken as a year from 1 January 00:00. "
        "If they are not, write it like 2024-06-30 13:00."
        for name in unread[:1]
    ]
    when = attrs.evolve(when, clock=f"{when.clock}, rows counted from 1 January")
    return RecordTimes(timeline=when, step=step, timed=timed, standard_time=True, warnings=tuple(warnings))


def time_of(keys: SeriesKeys, sheet: Sheet, convention: Convention) -> tuple[Roles, list[str]]:
    names = keys.time or convention.time
    return (named_time(sheet, names), []) if names else find_time(sheet)


def _step(
    seconds: rampcap.IntArray, unit: Unit, quantity: rampcap.Quantity, ends: bool
) -> tuple[pd.Timedelta, list[str]]:
    """The length of a record. An energy becomes a power by it, so there it must be beyond doubt."""
    if not len(seconds):
        raise rampcap.InputError(
            "all rows have the same time. If another column holds it, or the time of day, list it in `time`; "
            "else give a longer record."
        )
    step = timeline.usual_step(seconds)
    steps = seconds / step.total_seconds()
    run_ends = np.flatnonzero(np.diff(seconds, append=0))
    lengths = np.diff(run_ends, prepend=-1)
    others = np.repeat(lengths >= 8, lengths) & (np.abs(steps - 1) > 0.1) & (seconds < DAY.total_seconds())
    off_step = np.abs(steps - np.maximum(steps.round(), 1)) > 0.1
    effect = "Each record counts once"
    if (off_step & ~others).mean() > 0.1 or ((steps < 1.1) | others).mean() < 0.25:
        finding = "the stamps are not evenly spaced"
        cure = "If the rows are charging sessions, name their `start`, `end` and `energy` columns."
    elif others.any() and (ends or unit.is_energy):  # else the core weighs each record by how long it lasts
        other = step_in_words(pd.Timedelta(seconds=int(seconds[others.argmax()])))
        effect = f"Each record is taken to begin {step.total_seconds() / 60:g} min before its stamp"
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
    return step, [f"{effect}, though {finding}. {cure}"]
