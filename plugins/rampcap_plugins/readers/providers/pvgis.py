"""The European Commission's Photovoltaic Geographical Information System."""

import datetime
import io
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar

import attrs

import rampcap
from rampcap_plugins.readers.convention import Convention
from rampcap_plugins.readers.providers.provider import SIGNATURE, Provider, metadata, text_of, through_pvlib
from rampcap_plugins.readers.sheets.content import format_of
from rampcap_plugins.readers.sheets.numbers import read_numbers
from rampcap_plugins.readers.sheets.opening import glimpse
from rampcap_plugins.readers.sheets.sheet import Sheet

_COMPONENTS = ("Gb(i)", "Gd(i)", "Gr(i)")
_SUM = " + ".join(_COMPONENTS)
_HORIZONTAL = {"G(i)": "GHI", _SUM: "GHI", "Gd(i)": "DHI"}
_NOTES = ("latitude", "longitude", "elevation", "slope", "irradiance time offset")
_VALUE = r"""(?: \([a-z ]*\))?[":,;\s]+(?:\{\s*"value":\s*)?(-?\d+(?:[.,]\d+)?)"""
_STAMP = r"\b\d{8}:\d{4}\b"


@attrs.frozen(kw_only=True)
class Pvgis(Provider):
    """A typical year or an hourly series from PVGIS, as CSV or JSON: readings at their stamp, in UTC."""

    usual: ClassVar[Mapping[str, Sequence[str]]] = {
        "irradiance": ["G(i)", "G(h)", _SUM],
        "wind_speed": ["WS10m"],
        "power": ["P"],
    }

    @classmethod
    def claims(cls, options: Mapping[str, Any]) -> int:
        text = glimpse(options).text
        named = re.search(r"\bg[bd]?\([ih]\)", text) and ("ws10m" in text or "h_sun" in text)
        return SIGNATURE if named and re.search(rf"{_STAMP}|latitude \(decimal", text) else 0

    def parse(self, path: Path) -> Sheet:
        sheet = self._as_issued(path) or super().parse(path)
        text = glimpse({"path": path, "encoding": self.encoding, "sheet": self.sheet}).text[:3000]
        notes = {key: found[1] for key in _NOTES if (found := re.search(key.replace(" ", ".") + _VALUE, text))}
        sheet = attrs.evolve(sheet, above=(tuple(notes), tuple(notes.values())))
        added = {}
        if all(name in sheet.names for name in _COMPONENTS):
            added[_SUM] = sum(read_numbers(sheet, name, self.decimal).values for name in _COMPONENTS)
        if notes.get("slope") == "0":  # the plane is the horizontal
            own = {name: sheet.column(name) for name in sheet.names} | added
            added |= {new: own[old] for old, new in _HORIZONTAL.items() if old in own}
        cells = sheet.cells.copy(deep=False)
        for at, values in enumerate(added.values(), len(sheet.names)):
            cells[at] = values
        return attrs.evolve(sheet, names=(*sheet.names, *added), cells=cells)

    def _as_issued(self, path: Path) -> Sheet | None:
        form = {"text": "csv", "json": "json"}.get(format_of(path))
        if form is None:
            return None
        text = text_of(path, self.encoding)
        typical = "time(UTC)" in text

        def call(read: Any, file: Any) -> Any:
            if not typical:
                return read(file, pvgis_format=form, map_variables=False)
            return read(io.BytesIO(text.encode()), pvgis_format=form, map_variables=False)

        sheet = through_pvlib("read_pvgis_tmy" if typical else "read_pvgis_hourly", text, call)
        # pvlib stops at the first empty line.
        return sheet if sheet and len(sheet) == len(re.findall(_STAMP, text)) else None

    def convention(self, sheet: Sheet, quantity: rampcap.Quantity) -> Convention:
        column = self.usual_column(sheet, quantity)
        unit = "W/m2" if column.upper().startswith(("G", "DHI")) else {"WS10M": "m/s", "P": "W"}.get(column.upper(), "")
        typical = any(name.lower() == "g(h)" for name in sheet.names)
        offset = metadata(sheet, "irradiance time offset").get("irradiancetimeoffset", "0")
        lag = datetime.timedelta(hours=min(max(float(offset.replace(",", ".")), -1), 1) * typical)
        return Convention(
            column=column, unit=unit, stamp="instant", written_in=datetime.UTC, typical_year=typical, lag=lag
        )
