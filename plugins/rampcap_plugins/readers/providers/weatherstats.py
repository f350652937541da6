"""weatherstats.ca, which republishes Environment and Climate Change Canada's observations."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import attrs

import rampcap
from rampcap_plugins.readers.convention import Convention, Stamp
from rampcap_plugins.readers.providers.provider import SIGNATURE, Provider
from rampcap_plugins.readers.sheets.names import folded
from rampcap_plugins.readers.sheets.opening import glimpse
from rampcap_plugins.readers.sheets.sheet import Sheet

_COLUMNS: dict[str, tuple[str, Stamp]] = {
    "solarradiation": ("kJ/m2", "end"),
    "windspeed": ("km/h", "instant"),
    "temperature": ("°C", "instant"),
    "windgust": ("km/h", "instant"),
}


@attrs.frozen(kw_only=True)
class Weatherstats(Provider):
    """Hourly data from weatherstats.ca: radiation in kJ/m² over the hour before the stamp, wind in km/h."""

    usual: ClassVar[Mapping[str, Sequence[str]]] = {"irradiance": ["solar_radiation"], "wind_speed": ["wind_speed"]}

    @classmethod
    def claims(cls, options: Mapping[str, Any]) -> int:
        return SIGNATURE if glimpse(options).has("date_time_local", "unixtime") else 0

    def convention(self, sheet: Sheet, quantity: rampcap.Quantity) -> Convention:
        column = self.usual_column(sheet, quantity)
        unit, stamp = _COLUMNS.get(folded(column), ("", "instant"))
        return Convention(column=column, unit=unit, stamp=stamp, time=("date_time_local",))
