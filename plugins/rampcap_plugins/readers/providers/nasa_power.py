"""NASA's Prediction of Worldwide Energy Resources."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar

import attrs
import pandas as pd

import rampcap
from rampcap_plugins.readers.clocks.zones import fixed
from rampcap_plugins.readers.convention import Convention
from rampcap_plugins.readers.providers.provider import SIGNATURE, Provider, number_in_header
from rampcap_plugins.readers.sheets.content import format_of
from rampcap_plugins.readers.sheets.json_tables import read_document
from rampcap_plugins.readers.sheets.names import words
from rampcap_plugins.readers.sheets.opening import glimpse
from rampcap_plugins.readers.sheets.sheet import Sheet, sheet_of_frame


@attrs.frozen(kw_only=True)
class NasaPower(Provider):
    """Hourly data from NASA POWER, as CSV or JSON: hours that start at their stamp, in UTC or local solar time."""

    usual: ClassVar[Mapping[str, Sequence[str]]] = {
        "irradiance": ["ALLSKY_SFC_SW_DWN"],
        "wind_speed": ["WS10M", "WS50M", "WS2M"],
    }

    @classmethod
    def claims(cls, options: Mapping[str, Any]) -> int:
        seen = glimpse(options)
        return SIGNATURE if "nasa/power" in seen.text or seen.has("geometry", "properties", "parameter") else 0

    def parse(self, path: Path) -> Sheet:
        if format_of(path) != "json":
            return super().parse(path)
        document = read_document(path, self.encoding)
        try:
            frame = pd.DataFrame(document["properties"]["parameter"]).rename_axis("time")
            units = {name: about["units"] for name, about in document["parameters"].items()}
            place, header = document["geometry"]["coordinates"], document["header"]
            named = zip(("Longitude", "Latitude", "Elevation"), place, strict=False)
            above = (
                (" ".join(f"{key} {value}" for key, value in named),),
                (f"Dates in {header.get('time_standard', '')}",),
            )
        except (KeyError, IndexError, TypeError, ValueError, AttributeError) as error:
            raise rampcap.InputError(f"it is not a whole answer of NASA POWER ({error!r}). Fetch it again.") from error
        return attrs.evolve(sheet_of_frame(frame, "record"), units=units, above=above)

    def convention(self, sheet: Sheet, quantity: rampcap.Quantity) -> Convention:
        column = self.usual_column(sheet, quantity)
        header = "\n".join(",".join(row).strip(",") for row in sheet.above)
        described = re.search(rf"(?im)^{words(column).replace(' ', '_')}\s.*\((.+)\)\W*$", header)
        unit = sheet.units.get(column) or (described[1] if described else "")
        standard = re.search(r"\bin (UTC|LST)\b", header)
        longitude = re.search(r"(?i)longitude\s+(-?[\d.,]*\d)", header)
        zone, warnings = None, []
        if standard and standard[1] == "UTC":
            zone = fixed(0)
        elif longitude:  # local solar time, the default, goes by bands of 15 degrees and not by the civil zone
            zone = fixed(60 * round(number_in_header(longitude[1], "longitude") / 15))
        elif not self.timezone:
            warnings.append('Without its header, the file does not say its clock. Give it as `timezone`, like "UTC".')
        unit = "MJ/m2" if unit == "MJ/hr" else unit
        return Convention(
            column=column, unit=unit, stamp="start", written_in=zone, missing=(-999,), warnings=tuple(warnings)
        )
