"""Environment and Climate Change Canada's hourly station data."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import attrs

import rampcap
from rampcap_plugins.readers.convention import Convention
from rampcap_plugins.readers.keys import stated_unit
from rampcap_plugins.readers.providers.provider import SIGNATURE, Provider
from rampcap_plugins.readers.sheets.opening import glimpse
from rampcap_plugins.readers.sheets.sheet import Sheet

_SIGNATURES = (("Date/Time", "Wind Spd"), ("Date/Heure", "Vit. du vent"), ("LOCAL_DATE", "CLIMATE_IDENTIFIER"))


@attrs.frozen(kw_only=True)
class Eccc(Provider):
    """Hourly data from Environment and Climate Change Canada, in English or French, on standard time or UTC."""

    usual: ClassVar[Mapping[str, Sequence[str]]] = {"wind_speed": ["Wind Spd", "Vit. du vent", "WIND_SPEED"]}

    @classmethod
    def claims(cls, options: Mapping[str, Any]) -> int:
        seen = glimpse(options)
        return SIGNATURE if any(seen.has(*names) for names in _SIGNATURES) else 0

    def convention(self, sheet: Sheet, quantity: rampcap.Quantity) -> Convention:
        column = self.usual_column(sheet, quantity)
        time = [name for first, _ in _SIGNATURES for name in sheet.matches(first)][:1]
        return Convention(
            column=column,
            unit=stated_unit(sheet, column) or ("km/h" if column.upper() == "WIND_SPEED" else ""),
            time=tuple(time),
            stamp="instant",
            standard_time="UTC" not in "".join(time).upper(),
        )
