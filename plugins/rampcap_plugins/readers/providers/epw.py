"""EnergyPlus weather files."""

import csv
import datetime
import io
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar

import attrs

import rampcap
from rampcap_plugins.readers.clocks.zones import fixed
from rampcap_plugins.readers.convention import Convention
from rampcap_plugins.readers.providers.provider import SIGNATURE, Provider, number_in_header, text_of, through_pvlib
from rampcap_plugins.readers.sheets.opening import glimpse
from rampcap_plugins.readers.sheets.sheet import Sheet

_COLUMNS = {"wind_speed": ("m/s", 999), **dict.fromkeys(("ghi", "dni", "dhi"), ("Wh/m2", 9999))}
"""The unit, and the code for a gap."""
_FIELDS = 35
_LOCATION = re.compile(r'(?im)^[ "]*location[ "]*([,;\t])')


@attrs.frozen(kw_only=True)
class Epw(Provider):
    """An EnergyPlus weather file: hours that end at their stamp, on standard time. Columns have pvlib's names."""

    usual: ClassVar[Mapping[str, Sequence[str]]] = {"irradiance": ["ghi"], "wind_speed": ["wind_speed"]}

    @classmethod
    def claims(cls, options: Mapping[str, Any]) -> int:
        text = glimpse(options).text
        return SIGNATURE if _LOCATION.search(text[:500]) and "design conditions" in text else 0

    def parse(self, path: Path) -> Sheet:
        header, body = _header_and_body(text_of(path, self.encoding))
        if any(row[0].upper() == "DATA PERIODS" and row[2:3] != ["1"] for row in header):
            raise rampcap.InputError("it has several records an hour. Convert it to an hourly file, or to a table.")
        # pvlib wants eight lines of header, full rows and decimal points, whatever program saved the file last.
        place = [cell.replace(",", ".") for cell in header[0][-4:]]
        tidy = io.StringIO()
        csv.writer(tidy).writerows([["LOCATION"] * 6 + place, *[["-"]] * 6, range(_FIELDS)])
        csv.writer(tidy).writerows([cell.replace(",", ".") for cell in row[:_FIELDS]] for row in body)
        sheet = through_pvlib("read_epw", tidy.getvalue(), lambda read, file: read(file))
        if sheet is None:
            raise rampcap.InputError("its LOCATION line or a record's date is damaged. Download it again.")
        return attrs.evolve(sheet, above=tuple(map(tuple, header)))

    def convention(self, sheet: Sheet, quantity: rampcap.Quantity) -> Convention:
        column = self.usual_column(sheet, quantity)
        unit, code = _COLUMNS.get(column, ("", 999_999))
        if not sheet.above:
            raise rampcap.InputError("an EPW file must be given by `path`, since its header holds the time zone.")
        location = sheet.above[0]
        zone = fixed(60 * number_in_header(location[-2], "time zone"))
        remarks = " ".join(cell for row in sheet.above for cell in row)
        # PVGIS names the site's zone, yet leaves the hours in UTC.
        from_pvgis = location[1] == "unknown" and location[4].startswith("ECMWF/ERA")
        several_years = len(sheet) > 8784
        actual = sheet.column("year").nunique() == 1 and (
            len(sheet) == 8784 or re.search(r"\bAMY\b|(?i:\bactual)", remarks)
        )
        return Convention(
            column=column,
            unit=unit,
            time=("year", "month", "day", "hour"),
            stamp="end",
            written_in=datetime.UTC if from_pvgis else zone,
            site_zone=zone,
            typical_year=not (several_years or actual),
            missing=(code,),
            site=(*location[-4:-2], location[-1]),
        )


def _header_and_body(text: str) -> tuple[list[list[str]], list[list[str]]]:
    location = _LOCATION.search(text)
    if location is None:
        raise rampcap.InputError("it has no LOCATION line, so it is not an EPW file. Remove `use`.")
    header, body = [], []
    for line in text[location.start() :].split("\n"):
        row = [cell.strip() for cell in next(csv.reader([line[:100_000]], delimiter=location[1]), [])]
        if row and row[0].isdecimal():
            body.append(row)
        elif any(row) and not body:
            header.append(row[: max(at for at, cell in enumerate(row) if cell) + 1])
    if not header or len(header[0]) < 10 or not body:
        raise rampcap.InputError("its LOCATION line or its records are incomplete. Download it again.")
    return header, body
