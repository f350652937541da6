"""From a sheet and its convention to records: the steps that every reader of a measured series takes."""

import functools
from collections import Counter
from collections.abc import Mapping

import attrs
import numpy as np
import pandas as pd

import rampcap
from rampcap_plugins.readers.clocks import zones
from rampcap_plugins.readers.clocks.columns import time_roles
from rampcap_plugins.readers.convention import Convention
from rampcap_plugins.readers.inputs import beside, read_input
from rampcap_plugins.readers.keys import SeriesKeys
from rampcap_plugins.readers.record_times import time_records
from rampcap_plugins.readers.sheets.numbers import holds_numbers, read_numbers
from rampcap_plugins.readers.sheets.sheet import Sheet
from rampcap_plugins.readers.site import site_in_cells, site_of
from rampcap_plugins.readers.values import plausibility
from rampcap_plugins.readers.values.duplicates import summed, without_repeats
from rampcap_plugins.readers.values.gaps import night
from rampcap_plugins.readers.values.measurements import Measurements, screen
from rampcap_plugins.readers.values.running_totals import differences
from rampcap_plugins.readers.values.units import Unit, settle_unit
from rampcap_plugins.readers.values.wind import read_speed


@attrs.frozen(kw_only=True)
class RecordKeys(SeriesKeys):
    """A table of measurements.

    Attributes:
        cumulative: Whether the values are a meter's running total, whose differences are wanted.
        columns: For a source with several inputs, the column of each that is not found by its name, as in
            { dni = "Beam" }.
        units: The unit of each such input that the file does not state, as in { wind_speed = "km/h" }.
    """

    cumulative: bool = False
    columns: dict[str, str] | None = attrs.field(default=None, hash=False)
    units: dict[str, str] | None = attrs.field(default=None, hash=False)


def read_records(
    keys: RecordKeys,
    request: rampcap.DataRequest,
    sheet: Sheet,
    convention: Convention,
    further: Mapping[str, Convention] | None = None,
) -> rampcap.Records:
    """`further` are the conventions of the source's other inputs, by their names."""
    column, quantity, missing = convention.column, request.quantity, keys.missing + convention.missing
    if quantity == "wind_speed":
        label, numbers = read_speed(sheet, column, keys.decimal, missing)
    else:
        label, numbers = column, read_numbers(sheet, column, keys.decimal, missing)
    unit_name, unit, warnings = settle_unit(quantity, keys.unit, numbers.unit or convention.unit, column)
    if keys.cumulative and not unit.is_energy and quantity != "other":
        raise rampcap.InputError(
            f"a running total is an energy, and '{column}' is in {unit_name}. Remove `cumulative`."
        )

    valued, registers = ~np.isnan(numbers.values), keys.registers(sheet)
    when = time_records(keys, request, sheet, convention, valued, registers, unit, readings=keys.cumulative)
    starts, step = when.timeline.starts, when.step
    placed = np.asarray(starts.notna())
    measured = screen(sheet, column, numbers, placed, quantity, unit.factor(step))
    if quantity == "irradiance" and not keys.cumulative:
        darken_nights(measured, starts, step)
    usable = ~np.isnan(measured.values)
    if not usable.any():
        raise sheet.fault(int(when.timed.argmax()), column, "is no measurement, nor is any other cell. Check `column`.")
    warnings += [*convention.warnings, *when.warnings, *_gap_warnings(sheet, column, measured)]
    counts = Counter({reason: int(rows.sum()) for reason, rows in measured.gaps.items()})
    counts["no time"] = int((valued & ~when.timed).sum())
    counts["leap day" if when.timeline.typical_year else "skipped by the clock"] = int(
        (valued & when.timed & ~placed).sum()
    )

    parts = []
    groups = [usable]
    if registers is not None and quantity == "power":
        groups = [usable & (registers == each) for each in np.unique(registers[usable])]
    for rows in groups:
        series = pd.Series(measured.values[rows], starts[rows], name=label).sort_index(kind="stable")
        values, conflicts = without_repeats(series, step, functools.partial(_cure_of_repeats, sheet, starts, rows))
        counts["duplicate"] += len(series) - len(values)
        warnings += conflicts
        if keys.cumulative:
            values, lost = differences(values, step, unit.factor(step))
            counts.update(lost)
            if falls := lost["total falls"]:
                warnings.append(f"The total falls {falls:,} times without a reset, and those steps are left out.")
        parts.append(values)
    if len(parts) > 1:
        values, counts["a listed value is missing"] = summed(parts)

    warnings += _value_warnings(values, step, request, unit_name, unit, when.standard_time)
    reading = rampcap.Reading(
        column=label,
        unit=unit_name + ", running total" * keys.cumulative,
        clock=when.timeline.clock,
        left_out={reason: count for reason, count in counts.items() if count},
        warnings=tuple(dict.fromkeys(warnings)),
        site=(site_in_cells(convention.site) or site_of(sheet)) if request.inputs else {},
    )
    inputs = {}
    for name, own in (further or {}).items():
        alike = request.inputs[name] == quantity and own.unit in ("", convention.unit)
        own = attrs.evolve(own, unit=(keys.units or {}).get(name) or (unit_name if alike else own.unit))
        inputs[name] = read_input(keys, sheet, name, request.inputs[name], own, step, usable)[usable]
    return rampcap.Records(
        values=values,
        step=step,
        typical_year=when.timeline.typical_year,
        reading=reading,
        inputs=beside(values, pd.DataFrame(inputs, starts[usable])) if inputs else None,
        centre=when.centre,
    )


def _cure_of_repeats(sheet: Sheet, starts: pd.DatetimeIndex, rows: rampcap.BoolArray) -> str:
    """Name the column that tells apart the rows of one time, if there is one."""
    first = np.flatnonzero(rows)[:200_000]
    times, roles, telling = starts[first], time_roles(sheet), []
    for name in sheet.names[:100]:
        labels = pd.Series(sheet.text(name).take(first).to_pylist())
        apart = pd.DataFrame({"time": times, "label": labels}).duplicated().mean() < 0.01
        if apart and name in roles and roles[name] not in ("stamp", "date"):
            return f"If '{name}' is part of the time, list it in `time`."
        if apart and labels.nunique() <= max(4 * times.value_counts().max(), 2):
            telling.append((holds_numbers(sheet, name), name, list(labels.unique())))
    if not telling:
        return (
            "No column tells them apart. If one holds the time of day, list it in `time`; if the rows are charging "
            "sessions, name their `start`, `end` and `energy`."
        )
    counts, name, labels = min(telling, key=lambda found: found[0])
    return (
        f"They differ in '{name}', which is {', '.join(labels[:8])}. Pick one, as in "
        f'`where = {{ "{name}" = "{labels[0]}" }}`, or list those whose powers add up.'
        + " If it counts the periods of a day, list it in `time` after the date."
        * counts
    )


def darken_nights(measured: Measurements, starts: pd.DatetimeIndex, step: pd.Timedelta) -> None:
    """Blank irradiance at night is zero. A code such as −999 says that nobody knows, and stays a gap."""
    blank = measured.gaps["blank"]
    if blank.any():
        rows = np.flatnonzero(starts.notna())
        minutes = (starts[rows] + step / 2).as_unit("s").asi8 // 60
        dark = rows[night(minutes, step.total_seconds() / 60, measured.values[rows]) & blank[rows]]
        measured.values[dark], blank[dark] = 0.0, False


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
    values: pd.Series, step: pd.Timedelta, request: rampcap.DataRequest, unit_name: str, unit: Unit, standard_time: bool
) -> list[str]:
    numbers, index = values.to_numpy(), values.index
    found = plausibility.size_warnings(numbers, request.quantity, unit_name)
    found += plausibility.shape_warnings(numbers, request.quantity, unit.is_energy)
    found += plausibility.standstill_warnings(values, step, request.quantity)
    study_zone = zones.named_zone(request.timezone) if request.timezone else None
    if study_zone and index.tz is not None:
        index = index.tz_convert(study_zone)
    elif study_zone and standard_time and np.ptp(zones.seasonal_offsets(study_zone, index[0].year)):
        found.append("The stamps stay on standard time, an hour off in summer. Give the data the site's `timezone`.")
    if request.quantity == "irradiance":
        middles = (index.tz_localize(None) + step / 2).as_unit("s").asi8 // 60 % 1440
        found += plausibility.clock_warnings(middles, numbers)
    return found
