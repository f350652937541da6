"""NREL's third typical meteorological year."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar

import attrs
import numpy as np

import rampcap
from rampcap_plugins.readers.clocks.row_stamps import read_stamps
from rampcap_plugins.readers.clocks.zones import fixed
from rampcap_plugins.readers.convention import Convention
from rampcap_plugins.readers.keys import stated_unit
from rampcap_plugins.readers.providers.provider import SIGNATURE, Provider, number_in_header
from rampcap_plugins.readers.sheets.opening import glimpse
from rampcap_plugins.readers.sheets.sheet import Sheet

_TIME = ("Date (MM/DD/YYYY)", "Time (HH:MM)")


@attrs.frozen(kw_only=True)
class Tmy3(Provider):
    """A typical or measured year in TMY3 form: hours that end at their stamp, on the header's standard time."""

    usual: ClassVar[Mapping[str, Sequence[str]]] = {"irradiance": ["GHI"], "wind_speed": ["Wspd"]}

    @classmethod
    def claims(cls, options: Mapping[str, Any]) -> int:
        text = glimpse(options).text
        return SIGNATURE if all(name.lower() in text for name in (*_TIME, "ETRN")) else 0

    def parse(self, path: Path) -> Sheet:
        return self.as_issued(path, "read_tmy3", header_lines=1) or super().parse(path)

    def convention(self, sheet: Sheet, quantity: rampcap.Quantity) -> Convention:
        column = self.usual_column(sheet, quantity)
        station = [row for row in sheet.above if len(row) >= 7 and row[0].isdecimal()]
        return Convention(
            column=column,
            unit=stated_unit(sheet, column),
            time=_TIME,
            stamp="end",
            day_first=False,
            written_in=fixed(60 * number_in_header(station[-1][3], "time zone")) if station else None,
            standard_time=True,
            typical_year=_is_typical(sheet),
            missing=(-9900,),
            site=station[-1][4:7] if station else (),
        )


def _is_typical(sheet: Sheet) -> bool:
    """A typical year takes each month from another year. Measured months follow one another."""
    remarks = " ".join(cell for row in sheet.above for cell in row)
    if re.search(r"(?i)time ?series", remarks):
        return False
    dates = read_stamps(sheet, {"date": sheet.find(_TIME[0])}, False).wall
    steps = np.diff(np.unique(dates[~np.isnat(dates)].astype("datetime64[M]")).astype(np.int64))
    measured = len(steps) >= 3 and (steps == 1).mean() > 0.8
    return not measured or bool(re.search(r"(?i)typical|average|\bT[MGD]Y", remarks))
