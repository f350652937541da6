"""NREL's National Solar Radiation Database."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar

import attrs

import rampcap
from rampcap_plugins.readers.clocks.zones import fixed
from rampcap_plugins.readers.convention import Convention
from rampcap_plugins.readers.providers.provider import SIGNATURE, Provider, metadata, number_in_header
from rampcap_plugins.readers.sheets.names import folded
from rampcap_plugins.readers.sheets.opening import glimpse
from rampcap_plugins.readers.sheets.sheet import Sheet

_UNITS = {"ghi": "W/m2", "dni": "W/m2", "dhi": "W/m2", "windspeed": "m/s", "wspd": "m/s"}


@attrs.frozen(kw_only=True)
class Nsrdb(Provider):
    """A CSV file from the NSRDB: readings at their stamp, on standard time or UTC, of one year or a typical one."""

    usual: ClassVar[Mapping[str, Sequence[str]]] = {"irradiance": ["GHI"], "wind_speed": ["Wind Speed", "Wspd"]}

    @classmethod
    def claims(cls, options: Mapping[str, Any]) -> int:
        signature = r"(?m)^(?=.*\bsource\b)(?=.*location.id)(?=.*time.zone)"
        return SIGNATURE if re.search(signature, glimpse(options).text[:3000]) else 0

    def parse(self, path: Path) -> Sheet:
        return self.as_issued(path, "read_nsrdb_psm4", header_lines=2) or super().parse(path)

    def convention(self, sheet: Sheet, quantity: rampcap.Quantity) -> Convention:
        column = self.usual_column(sheet, quantity)
        about = metadata(sheet, "Time Zone")
        written = about.get("timezone", "")
        return Convention(
            column=column,
            unit=about.get(f"{folded(column)}units") or _UNITS.get(folded(column), ""),
            stamp="instant",
            written_in=fixed(60 * number_in_header(written, "time zone")),
            site_zone=fixed(60 * number_in_header(about.get("localtimezone") or written, "local time zone")),
        )
