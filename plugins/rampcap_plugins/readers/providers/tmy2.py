"""NREL's second typical meteorological year."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar

import attrs

import rampcap
from rampcap_plugins.readers.clocks.zones import fixed
from rampcap_plugins.readers.convention import Convention
from rampcap_plugins.readers.providers.provider import SIGNATURE, Provider, text_of
from rampcap_plugins.readers.sheets.header import Header
from rampcap_plugins.readers.sheets.opening import glimpse
from rampcap_plugins.readers.sheets.sheet import Sheet
from rampcap_plugins.readers.sheets.workbook import sheet_of_rows

# pvlib's reader takes neither a packed file nor a station with a space in its name.
_STATION = re.compile(r"(?im)^ *\d{5} .* (-?\d+) ([NS]) *(\d+) +(\d+) ([EW]) *(\d+) +(\d+) +(-?\d+)\s+\d{20}")
_FIELDS = {
    "year": (0, 2, ""),
    "month": (2, 4, ""),
    "day": (4, 6, ""),
    "hour": (6, 8, ""),
    "GHI": (16, 20, "Wh/m2"),
    "DNI": (22, 26, "Wh/m2"),
    "DHI": (28, 32, "Wh/m2"),
    "DryBulb": (66, 70, "0.1 °C"),
    "Wspd": (94, 97, "0.1 m/s"),
}
"""Where each starts and ends, after the line's leading space, and its unit."""
_LENGTH = 141


@attrs.frozen(kw_only=True)
class Tmy2(Provider):
    """A typical year in TMY2 form: hours that end at their stamp, on the header's standard time."""

    usual: ClassVar[Mapping[str, Sequence[str]]] = {"irradiance": ["GHI"], "wind_speed": ["Wspd"]}

    @classmethod
    def claims(cls, options: Mapping[str, Any]) -> int:
        return SIGNATURE if _STATION.search(glimpse(options).text[:1000]) else 0

    def parse(self, path: Path) -> Sheet:
        text = text_of(path, self.encoding)
        if not (station := _STATION.search(text[:1000])):
            raise rampcap.InputError("its first line names no station, so it is not a TMY2 file. Remove `use`.")
        body = text.count("\n", 0, station.end(8)) + 1
        lines = [line.strip() for line in text.split("\n")]
        for number, line in enumerate(lines[body:], body + 1):
            if line[:8].isdecimal() and len(line) != _LENGTH:
                raise rampcap.InputError(f"line {number} is not a whole TMY2 record. Download the file again.")
        rows = [[line[start:end].strip() for start, end, _ in _FIELDS.values()] for line in lines]
        units = {name: unit for name, (_, _, unit) in _FIELDS.items()}
        header = Header(row=0, body=body, names=tuple(_FIELDS), units=units, complete=True, values=0)
        zone, north, *latitude = station.groups()[:4]
        east, *longitude, altitude = station.groups()[4:]
        place = [
            str((int(degrees) + int(minutes) / 60) * (1 if side.upper() in "NE" else -1))
            for side, (degrees, minutes) in ((north, latitude), (east, longitude))
        ]
        above = ("Time zone", "Latitude", "Longitude", "Elevation"), (zone, *place, altitude)
        return attrs.evolve(sheet_of_rows(rows, header, "line"), above=above)

    def convention(self, sheet: Sheet, quantity: rampcap.Quantity) -> Convention:
        if not sheet.above:
            raise rampcap.InputError("a TMY2 file must be given by `path`, since its header holds the time zone.")
        column = self.usual_column(sheet, quantity)
        return Convention(
            column=column,
            unit=sheet.units[column],
            time=("year", "month", "day", "hour"),
            stamp="end",
            written_in=fixed(60 * int(sheet.above[1][0])),
            typical_year=True,
        )
