"""Where the sun stands in each record, and how its light divides into the beam and the sky."""

import numpy as np
import pandas as pd

from rampcap import InputError


def sun_position(moments: pd.DatetimeIndex, latitude: float, longitude: float, altitude_m: float) -> pd.DataFrame:
    """pvlib's angles in degrees, a row for each moment. The members of a forecast share theirs."""
    import pvlib.solarposition

    rows, distinct = moments.factorize()
    return pvlib.solarposition.get_solarposition(distinct, latitude, longitude, altitude_m).iloc[rows]


def sky_components(weather: pd.DataFrame, sun: pd.DataFrame) -> pd.DataFrame:
    """With `dni` and `dhi` in every row: from GHI = DNI·cos(zenith) + DHI if one is known, or else by Erbs's model."""
    import pvlib.irradiance

    ghi, dni, dhi = (weather[name].to_numpy() for name in ("ghi", "dni", "dhi"))
    zenith, days = sun["zenith"].to_numpy(), weather.index.dayofyear.to_numpy()
    height, extra = np.cos(np.radians(zenith)).clip(0), pvlib.irradiance.get_extra_radiation(days)
    dhi = np.where(np.isnan(dhi), np.maximum(ghi - dni * height, 0), dhi)
    dhi = np.where(np.isnan(dhi), pvlib.irradiance.erbs(ghi, zenith, days)["dhi"], dhi)
    # Near the horizon the division would make a beam of any error in the clock.
    beam = np.where(zenith > 87, 0, (ghi - dhi) / np.maximum(height, 0.01)).clip(0, extra)
    dni = np.where(np.isnan(dni), beam, dni)
    if abs((share := (dni * height + dhi).sum() / ghi.sum()) - 1) > 0.2 and len(ghi) > 24:
        raise InputError(
            f"the direct and the diffuse irradiance add up to {share:.0%} of the global. Check their `columns` and "
            "`units`: the direct one is that on a plane facing the sun."
        )
    return weather.assign(dni=dni, dhi=dhi, dni_extra=extra)


def check_clock(ghi: pd.Series, sun: pd.DataFrame, latitude: float, step: pd.Timedelta) -> list[str]:
    """Light must come while the sun is up, and be centred on solar noon. Else the site or the clock is wrong."""
    cure = "Check `latitude` and `longitude` (west is negative), and the data's `timezone` and `stamp`."
    light, zenith, azimuth = ghi.to_numpy(), np.radians(sun["zenith"].to_numpy()), np.radians(sun["azimuth"].to_numpy())
    if (dark := light[zenith > np.radians(96)].sum() / light.sum()) > 0.1 and light.max() > 50:
        raise InputError(f"{dark:.0%} of the light comes while the sun is down. {cure}")
    found = ["The records are over an hour long, and the sun moves far in one."] * (step > pd.Timedelta(hours=1))
    west, north = -np.sin(zenith) * np.sin(azimuth), np.sin(zenith) * np.cos(azimuth)
    noon = np.cos(zenith) * np.cos(np.radians(latitude)) - north * np.sin(np.radians(latitude))
    minutes = 4 * np.degrees(np.arctan2(light @ west, light @ noon))  # the mean hour angle
    if abs(minutes) > 35 and ghi.index.normalize().nunique() >= 7:
        side = "after" if minutes > 0 else "before"
        found.append(f"The light is centred {abs(minutes):.0f} minutes {side} solar noon. {cure}")
    return found
