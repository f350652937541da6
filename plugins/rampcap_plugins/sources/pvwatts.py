"""A tilted solar plant by NREL's PVWatts model (Dobos 2014, NREL/TP-6A20-62641), through pvlib."""

import re
from collections.abc import Mapping
from typing import ClassVar

import attrs
import numpy as np
import pandas as pd
from attrs.validators import ge, gt, le, lt, optional

from rampcap import FloatArray, InputError, Quantity, Records
from rampcap_plugins.sources.sun import check_clock, sky_components, sun_position

_NOT_HORIZONTAL = r"(?i)tilt|(?<![a-z])(poa|gti|dni|dhi)(?![a-z])|plane|\(i\)|direct|diffuse|beam"
_INVERTER_EFFICIENCY = 0.96
_MILD_C = 20.0


@attrs.frozen(kw_only=True)
class PvWatts:
    """A solar plant on fixed, open racks, whose input is a weather file's irradiance, temperature and wind.

    Attributes:
        rated_mw: The most that its inverters give.
        tilt_deg: Of the panels, from the horizontal.
        azimuth_deg: Where they face, clockwise from north: 180 is south.
        dc_ac_ratio: The panels' nameplate power over `rated_mw`.
        losses: The share lost to soiling, wiring and the like, before the inverters. The default is that of PVWatts.
        temperature_coefficient: The change in the panels' power for each °C, as a share.
        albedo: The share of light that the ground reflects.
        latitude: In degrees north, in place of the file's.
        longitude: In degrees east, in place of the file's.
        altitude_m: In place of the file's. Without either, 0.
        air_temperature_c: Where the data gives none. Without it, 20 with a warning.
        power_factor: It injects reactive power at this factor, or absorbs it if this is below 0.
    """

    quantity: ClassVar[Quantity] = "irradiance"
    input_columns: ClassVar[Mapping[str, Quantity]] = {
        "ghi": "irradiance",
        "dni": "irradiance",
        "dhi": "irradiance",
        "temp_air": "other",
        "wind_speed": "wind_speed",
    }
    optional_columns: ClassVar[tuple[str, ...]] = ("dni", "dhi", "temp_air", "wind_speed")
    thread_safe: ClassVar[bool] = True

    rated_mw: float = attrs.field(validator=gt(0))
    tilt_deg: float = attrs.field(validator=[ge(0), le(90)])
    azimuth_deg: float = attrs.field(validator=[ge(0), le(360)])
    dc_ac_ratio: float = attrs.field(default=1.0, validator=gt(0))
    losses: float = attrs.field(default=0.1408, validator=[ge(0), lt(1)])
    temperature_coefficient: float = attrs.field(default=-0.0037, validator=[ge(-0.01), le(0)])
    albedo: float = attrs.field(default=0.25, validator=[ge(0), le(1)])
    latitude: float | None = attrs.field(default=None, validator=optional([ge(-90), le(90)]))
    longitude: float | None = attrs.field(default=None, validator=optional([ge(-180), le(180)]))
    altitude_m: float | None = attrs.field(default=None, validator=optional([ge(-500), le(9000)]))
    air_temperature_c: float | None = attrs.field(default=None, validator=optional([ge(-70), le(60)]))
    power_factor: float = attrs.field(default=1.0, validator=[ge(-1), le(1)])

    def combine(self, records: Records) -> Records:
        """The irradiance that would give the same power at a cell temperature of 25 °C: G·(1 + γ·(T − 25))."""
        if re.search(_NOT_HORIZONTAL, records.reading.column):
            raise InputError(
                f"pvwatts starts from global horizontal irradiance, which '{records.reading.column}' is not. Name "
                'that `column`, or for irradiance in the panels\' own plane set `use = "pv"` on the source.'
            )
        weather = pd.DataFrame(records.inputs).reindex(columns=list(self.input_columns))
        lit = (weather["ghi"] > 0).to_numpy()
        warnings = self._air_warnings(weather["temp_air"][lit])
        mild_c = _MILD_C if self.air_temperature_c is None else self.air_temperature_c
        # A short gap takes the last value, so that no record depends on a later one.
        air = weather[["temp_air", "wind_speed"]].ffill(limit=3).fillna({"temp_air": mild_c, "wind_speed": 0.0})
        weather = weather.assign(**air)[lit]
        weather.index += records.step / 2 if records.centre is None else records.centre
        site = self._site(records)
        values = np.zeros(len(lit))
        if lit.any():
            sun = sun_position(weather.index, **site)
            warnings += check_clock(weather["ghi"], sun, site["latitude"], records.step)
            values[lit] = self._effective_w_m2(sky_components(weather, sun), sun)
        column = f"{', '.join(pd.DataFrame(records.inputs))}, on the panels at 25 °C"
        place = f"{records.reading.clock}, at latitude {site['latitude']:g}, longitude {site['longitude']:g}"
        warnings = [*records.reading.warnings, *warnings]
        reading = attrs.evolve(records.reading, column=column, clock=place, warnings=tuple(warnings))
        return attrs.evolve(records, values=pd.Series(values, records.values.index), reading=reading)

    def power_mw(self, effective_w_m2: FloatArray) -> FloatArray:
        import pvlib.inverter

        dc_mw = self.rated_mw * self.dc_ac_ratio * (1 - self.losses) * np.maximum(effective_w_m2, 0) / 1000
        most_dc_mw = self.rated_mw / _INVERTER_EFFICIENCY
        # The efficiency's fit turns negative far above the inverter's rating, where it clips anyway.
        return np.asarray(pvlib.inverter.pvwatts(np.minimum(dc_mw, 2 * most_dc_mw), most_dc_mw, _INVERTER_EFFICIENCY))

    def _effective_w_m2(self, weather: pd.DataFrame, sun: pd.DataFrame) -> FloatArray:
        """Perez's sky, the glass's reflection of the beam, and Sandia's cell temperature."""
        from pvlib import iam, irradiance, temperature

        angles = self.tilt_deg, self.azimuth_deg, sun["apparent_zenith"].to_numpy(), sun["azimuth"].to_numpy()
        dni, ghi, dhi, extra, air_c, wind = (
            weather[name].to_numpy() for name in ("dni", "ghi", "dhi", "dni_extra", "temp_air", "wind_speed")
        )
        with np.errstate(divide="ignore", invalid="ignore"):
            plane = irradiance.get_total_irradiance(*angles, dni, ghi, dhi, extra, albedo=self.albedo, model="perez")
        beam, diffuse = plane["poa_direct"], np.nan_to_num(plane["poa_sky_diffuse"]) + plane["poa_ground_diffuse"]
        rack = temperature.TEMPERATURE_MODEL_PARAMETERS["sapm"]["open_rack_glass_polymer"]
        cell_c = temperature.sapm_cell(beam + diffuse, air_c, wind, **rack)
        absorbed = beam * iam.physical(irradiance.aoi(*angles)) + diffuse
        return np.asarray(absorbed * (1 + self.temperature_coefficient * (cell_c - 25)))

    def _site(self, records: Records) -> dict[str, float]:
        own = {"latitude": self.latitude, "longitude": self.longitude, "altitude_m": self.altitude_m}
        stated = {"altitude_m": 0.0, **records.reading.site}
        site = {key: stated.get(key) if value is None else value for key, value in own.items()}
        if None in site.values():
            raise InputError("the data does not say where the site is. Add `latitude` and `longitude` to the source.")
        if records.values.index.tz is None:
            raise InputError(
                "the sun's position needs the zone of the stamps. Set the study's or the data's `timezone`."
            )
        return {key: value for key, value in site.items() if value is not None}

    def _air_warnings(self, air_c: pd.Series) -> list[str]:
        if self.air_temperature_c is not None or not air_c.isna().mean() > 0.05:
            return []
        return [
            f"{air_c.isna().mean():.0%} of the daylight has no air temperature, and is taken at {_MILD_C:g} °C. Each "
            f"10 °C more costs {-10 * self.temperature_coefficient:.1%} of the output. Set `air_temperature_c`."
        ]
