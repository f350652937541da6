"""What files of interval meters share: several meters and channels, and intervals whose length may change."""

import datetime
from typing import ClassVar

import attrs
import numpy as np
import pandas as pd

import rampcap
from rampcap_plugins.readers.clocks.timeline import step_in_words
from rampcap_plugins.readers.convention import Convention
from rampcap_plugins.readers.keys import naming
from rampcap_plugins.readers.records import RecordKeys, read_records
from rampcap_plugins.readers.sheets import limits
from rampcap_plugins.readers.sheets.numbers import read_numbers
from rampcap_plugins.readers.sheets.sheet import Sheet
from rampcap_plugins.readers.values.units import parse_unit

NAMES = ("start", "seconds", "meter", "channel", "unit", "value")
"""The columns that such a reader parses its file into. `start` carries its zone."""

_LONGEST_SECONDS = 3 * 3600


@attrs.frozen(kw_only=True)
class IntervalMeter(RecordKeys):
    """Readings by meter and channel.

    Attributes:
        column: The channel, where there are several.
        where: Picks a `meter` or a `channel`. Those in a list are added up.
    """

    channels: ClassVar[str] = ""
    """What the channels' names mean."""

    def read(self, request: rampcap.DataRequest) -> rampcap.Records:
        with naming(self.path):
            if self.path is None or request.quantity not in ("power", "other"):
                raise rampcap.InputError("a meter's file is given by `path`, to a source that takes a power.")
            where = (self.where or {}) | ({"channel": self.column} if self.column else {})
            keys = attrs.evolve(self, where=where, column=None)
            sheet, warnings = _without_long_readings(_active_power(keys.open(request)))
            sheet, unit, more = keys._on_one_step(keys._one_series(sheet))
            if sheet.column("start").dt.tz == datetime.UTC and not (self.timezone or request.timezone):
                warnings.append("The file names no zone, so the slots are in UTC. Set the study's `timezone`.")
            convention = Convention(column="value", unit=unit, time=("start",), stamp="start")
            records = read_records(keys, request, sheet, attrs.evolve(convention, warnings=(*warnings, *more)))
            label = " + ".join(sheet.column("channel").unique())
            return attrs.evolve(records, reading=attrs.evolve(records.reading, column=label))

    def _one_series(self, sheet: Sheet) -> Sheet:
        """A channel that never moves, such as the export of a site without a plant, needs no choice."""
        chosen = {sheet.find(name) for name in self.where or {}}
        if "channel" not in chosen:
            channel = sheet.column("channel")
            moving = channel[np.abs(read_numbers(sheet, "value", self.decimal).values) > 0].unique()
            sheet = sheet.only(channel.isin(moving).to_numpy()) if len(moving) else sheet
        for name, meaning in (("meter", ""), ("channel", self.channels)):
            if name not in chosen and len(found := list(sheet.column(name).unique())) > 1:
                raise rampcap.InputError(
                    f"it has the {name}s {', '.join(found[:12])}. {meaning}Pick one, as in "
                    f'`where = {{ {name} = "{found[0]}" }}`, or list those that add up.'
                )
        return sheet

    def _on_one_step(self, sheet: Sheet) -> tuple[Sheet, str, list[str]]:
        """In the first row's unit, with longer readings cut into equal parts of the shortest usual length."""
        numbers = read_numbers(sheet, "value", self.decimal, self.missing)
        if numbers.garbled.any():
            raise sheet.fault(int(numbers.garbled.argmax()), "value", "is not a number. Correct it.")
        seconds, written = sheet.column("seconds").to_numpy(), sheet.column("unit")
        units = {name: unit for name in written.unique() if (unit := parse_unit(name))}
        first = units[written.iloc[0]]
        if len({unit.is_energy for unit in units.values()}) > 1:
            raise rampcap.InputError(f"it mixes {' and '.join(units)}. Keep one, with `where`.")
        lengths, counts = np.unique(seconds, return_counts=True)
        step = int(np.gcd.reduce(lengths[counts >= min(8, counts.max())]))
        parts = np.ones_like(seconds) if self.cumulative else np.where(seconds % step, 0, seconds // step)
        limits.check_shape(int(parts.sum()), len(NAMES))
        values = numbers.values * written.map({name: unit.scale / first.scale for name, unit in units.items()})
        rows = np.repeat(np.arange(len(sheet)), parts)
        cells = sheet.cells.iloc[rows].copy()
        within = np.arange(len(rows)) - np.repeat(np.cumsum(parts) - parts, parts)
        cells[NAMES.index("start")] = pd.DatetimeIndex(cells.iloc[:, 0]) + pd.to_timedelta(within * step, "s")
        cells[NAMES.index("value")] = values.to_numpy(float)[rows] / (parts[rows] if first.is_energy else 1)
        warnings = []
        if (parts > 1).sum() >= 8:
            warnings.append(
                f"{(parts > 1).sum():,} readings are longer than {step_in_words(pd.Timedelta(seconds=step))}, and "
                "are spread evenly. They vary less than the power did."
            )
        if odd := int((parts == 0).sum()):
            warnings.append(f"{odd:,} readings do not fit the step of the others, and are left out.")
        return attrs.evolve(sheet, cells=cells), written.iloc[0], warnings


def _active_power(sheet: Sheet) -> Sheet:
    written = sheet.column("unit")
    active = [name for name in written.unique() if (unit := parse_unit(name)) and unit.quantity == "power"]
    if not active:
        found = ", ".join(map(repr, written.unique()[:5]))
        raise rampcap.InputError(f"its readings are in {found}, and none is an active electric power or energy.")
    return sheet.only(written.isin(active).to_numpy())


def _without_long_readings(sheet: Sheet) -> tuple[Sheet, list[str]]:
    seconds = sheet.column("seconds").to_numpy()
    short = (seconds > 0) & (seconds <= _LONGEST_SECONDS)
    if not short.any():
        raise rampcap.InputError("its readings are daily or monthly totals, or have no length. Get interval data.")
    long = np.count_nonzero(seconds > _LONGEST_SECONDS)
    return sheet.only(short), [f"{long:,} readings of over three hours are left out."] * bool(long)
