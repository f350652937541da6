"""NEM12, the Australian Energy Market Operator's file of interval meter data."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, ClassVar

import attrs
import numpy as np
import pandas as pd

import rampcap
from rampcap_plugins.readers.clocks.dates import parse_dates
from rampcap_plugins.readers.clocks.zones import fixed
from rampcap_plugins.readers.providers.interval_meter import NAMES, IntervalMeter
from rampcap_plugins.readers.providers.provider import SIGNATURE
from rampcap_plugins.readers.sheets import limits
from rampcap_plugins.readers.sheets.opening import glimpse, read_rows
from rampcap_plugins.readers.sheets.sheet import Sheet

_MARKET_TIME = fixed(600)
_HEADER = re.compile(r"(?im)^\W*100(\.0+)?\W+nem1[23]\b")
_CHANNEL = re.compile(r"(?im)^\W*200\W.*\W[km]?(wh?|varh?|vah?)\W+\d+\b.*\n\W*300\W+\d")
"""Retailers' portals often leave the header out."""


@attrs.define
class _Day:
    """A 300 record, with what its 200 record says."""

    line: int
    date: str
    meter: str
    channel: str
    unit: str
    values: list[str]
    updated: float


@attrs.frozen(kw_only=True)
class Nem12(IntervalMeter):
    """Australian interval meter data, on market time (UTC+10). A meter is an NMI, and a channel its suffix."""

    channels: ClassVar[str] = "E is what the site takes from the grid, and B what it sends. "

    @classmethod
    def claims(cls, options: Mapping[str, Any]) -> int:
        text = glimpse(options).text[:3000]
        return SIGNATURE if _HEADER.search(text) or _CHANNEL.search(text) else 0

    def parse(self, path: Path) -> Sheet:
        days = _days(read_rows(path, self.encoding, self.sheet, r"[123]00(?:\.0)?"))
        if not days:
            raise rampcap.InputError("it has no 300 record, and so no interval data. Download it again.")
        dates, _ = parse_dates([day.date.removesuffix(" 00:00:00") for day in days], self.day_first is not False)
        if np.isnat(dates).any():
            day = days[int(np.isnat(dates).argmax())]
            raise rampcap.InputError(f"line {day.line}: '{day.date}' is not a date. Write it like 20240630.")
        # A day that is sent again replaces the earlier one.
        revisions = sorted(zip(dates, days, strict=True), key=lambda pair: pair[1].updated)
        latest = {(date, day.meter, day.channel): day for date, day in revisions}
        days = list(latest.values())
        counts = np.array([len(day.values) for day in days])
        limits.check_shape(int(counts.sum()), len(NAMES))
        seconds = np.repeat(86_400 // counts, counts)
        within = np.concatenate([np.arange(count) for count in counts])
        dates, meters, channels = (np.repeat(part, counts) for part in zip(*latest, strict=True))
        starts = pd.DatetimeIndex(dates + (within * seconds).astype("timedelta64[s]")).tz_localize(_MARKET_TIME)
        units, values = np.repeat([day.unit for day in days], counts), [cell for day in days for cell in day.values]
        cells = pd.DataFrame(dict(enumerate((starts, seconds, meters, channels, units, values))))
        return Sheet(names=NAMES, cells=cells.set_axis(np.repeat([day.line for day in days], counts)))


def _days(rows: list[list[str]]) -> list[_Day]:
    """Intervals of quality N are written as zeros, and are gaps."""
    days: list[_Day] = []
    details: list[str] = []
    for line, written in enumerate(rows, 1):
        row = [cell.removesuffix(".0") if at < 2 or written[0][:1] != "3" else cell for at, cell in enumerate(written)]
        row += [""] * 9
        if row[0] == "250":
            raise rampcap.InputError("it is a NEM13 file, whose readings lie months apart. Ask for NEM12.")
        if row[0] == "200":
            details = row
            if not re.fullmatch("[1-9][0-9]?", row[8]) or 1440 % int(row[8]):
                raise rampcap.InputError(f"line {line}: '{row[8]}' is no interval length in minutes. Correct it.")
        elif row[0] == "300":
            if not details:
                raise rampcap.InputError(f"line {line} has no 200 record above it to give its unit. Download it again.")
            count = 1440 // int(details[8])
            flag = next((at for at in range(2, len(row)) if re.fullmatch(r"(?i)[AEFNSV](\d\d)?", row[at])), None)
            found = (flag or max(at for at, cell in enumerate(row) if cell) + 1) - 2
            if found != count:
                raise rampcap.InputError(
                    f"line {line} has {found} values, and intervals of {details[8]} minutes need {count}. "
                    "Download it again."
                )
            values = [""] * count if row[count + 2].upper() == "N" else row[2 : count + 2]
            updated = float(row[count + 5]) if re.fullmatch("[0-9]{12,14}", row[count + 5]) else 0.0
            days.append(_Day(line, row[1], details[1], details[4], details[7], values, updated))
        elif row[0] == "400" and row[3].upper() == "N" and days:
            values = days[-1].values
            if not (row[1].isdecimal() and row[2].isdecimal() and 1 <= float(row[1]) <= float(row[2]) <= len(values)):
                raise rampcap.InputError(f"line {line} names intervals that the day does not have. Correct it.")
            values[int(row[1]) - 1 : int(row[2])] = [""] * (int(row[2]) - int(row[1]) + 1)
    return days
