"""Warnings for values that can be read, but are probably not what the study takes them for."""

import numpy as np
import pandas as pd

import rampcap
from rampcap_plugins.readers.values.gaps import solar_noon
from rampcap_plugins.readers.values.units import PER_UNIT

_DAY = pd.Timedelta(days=1)
_LONGEST_STANDSTILL = {"irradiance": 3 * _DAY, "wind_speed": 3 * _DAY, "power": 7 * _DAY}


def size_warnings(values: rampcap.FloatArray, quantity: rampcap.Quantity, unit: str) -> list[str]:
    """`values` are converted already; `unit` is what they were read in. A voltage that is not in pu is refused."""
    high, mean = float(np.quantile(values, 0.99)), float(values.mean())
    many = len(values) >= 24
    if quantity == "voltage" and not 0.8 <= (usual := float(np.median(values))) <= 1.2:
        percent = ' If they are percent of it, set `unit = "%"`.' * (80 <= usual <= 120 and unit != "%")
        raise rampcap.InputError(
            f"read in {unit}, the voltage is about {usual:.4g} pu, so it is probably in V or kV. {PER_UNIT}{percent}"
        )
    if quantity == "voltage" and (far := np.count_nonzero(np.abs(values - 1) > 0.2)):
        return [f"{far:,} voltages lie over 20% from nominal, and are kept. If they are faults, leave them blank."]
    if quantity == "irradiance" and high > 1500:
        cause = "kJ/m2 in an hour" if high < 5000 else "J/m2, a sum over time or no irradiance at all"
        finding = f"irradiance reaches {high:,.0f} W/m², and sunlight seldom passes 1,400"
    elif quantity == "irradiance" and many and 0 < values.max() < 20:
        finding, cause = f"irradiance never passes {values.max():.3g} W/m²", "kW/m2, kWh/m2 or MJ/m2"
    elif quantity == "wind_speed" and ((many and mean > 12) or high > 45):
        finding, cause = f"the wind averages {mean:.1f} m/s and reaches {high:.0f}", "km/h, mph or knots"
    elif quantity == "wind_speed" and many and 0 < mean < 0.7:
        finding, cause = f"the wind averages only {mean:.2f} m/s", "a larger unit, such as m/s"
    elif quantity == "power" and high > 200_000:
        finding, cause = f"the power reaches {high:,.0f} MW", "W or kW"
    elif quantity == "power" and 0 < np.abs(values).max() < 1e-4:
        finding, cause = f"the power never passes {np.abs(values).max() * 1e6:.3g} W", "kW or MW"
    elif quantity == "factor" and high > 10:
        finding, cause = f"the factor reaches {high:.3g}", "%"
    else:
        return []
    return [f"Read in {unit or 'no unit'}, {finding}. The values may be {cause}: check `unit`."]


def shape_warnings(values: rampcap.FloatArray, quantity: rampcap.Quantity, is_energy: bool) -> list[str]:
    """For a series in order of time."""
    if len(values) < 24:
        return []
    if values.min() == values.max():
        return [f"Every value is {values[0]:g}. Check `column`."]
    found = []
    changes = np.diff(values)
    falls = changes < 0
    restarts = is_energy and falls.mean() < 0.05 and (values[1:][falls] < 0.1 * values[:-1][falls]).all()
    if quantity == "power" and (falls.mean() < 0.005 or restarts) and (changes > 0).mean() > 0.3:
        cure = "Set `cumulative = true`" + ("" if is_energy else ", with an energy as `unit`,")
        found.append(f"The values hardly ever fall, like a meter's running total. {cure} to take its differences.")
    if quantity == "power" and values.mean() < 0:
        found.append("The values are negative on average. Demand and output both count as positive: check the sign.")
    sizes = np.abs(values[values != 0])
    usual = float(np.quantile(sizes, 0.95, method="lower"))
    ceiling = {"irradiance": max(2000, 2 * usual), "wind_speed": max(75, 3 * usual)}.get(quantity, 20 * usual)
    if spikes := np.count_nonzero(sizes > ceiling):
        found.append(
            f"{spikes:,} values lie far beyond the rest, up to {sizes.max():,.6g} once converted, and are kept. "
            "If they are codes for a gap, list them in `missing`."
        )
    return found


def standstill_warnings(values: pd.Series, step: pd.Timedelta, quantity: rampcap.Quantity) -> list[str]:
    """An outage is often filled with zeros, or with the last reading. A power may well rest at another value."""
    if quantity not in _LONGEST_STANDSTILL:
        return []
    numbers, seconds = values.to_numpy(), values.index.as_unit("s").asi8
    changes = np.flatnonzero((np.diff(numbers) != 0) | (np.diff(seconds) > 2 * step.total_seconds())) + 1
    firsts = np.concatenate([[0], changes])
    lengths = np.diff(firsts, append=len(numbers))
    long = (lengths >= max(_LONGEST_STANDSTILL[quantity] / step, 7)) & ((numbers[firsts] == 0) | (quantity != "power"))
    if not long.any() or numbers.min() == numbers.max():
        return []
    first = firsts[long][lengths[long].argmax()]
    return [
        f"The values stand still on {lengths[long].sum() * (step / _DAY):.0f} days, longest at {numbers[first]:g} from "
        f"{values.index[first]:%Y-%m-%d}, and count as measured. If that is an outage, leave those cells blank."
    ]


def clock_warnings(minute_of_day: rampcap.IntArray, irradiance: rampcap.FloatArray) -> list[str]:
    """`minute_of_day` is the middle of each record, on the clock of the slots."""
    if irradiance.max() <= 0:
        return []
    midnight = (minute_of_day < 90) | (minute_of_day >= 1380)
    if not midnight.any():
        if minute_of_day.max() - minute_of_day.min() < 360:
            return []
        return ["There are no rows at night. If dark hours are left out, dawn and dusk look too sunny: add them."]
    noon = round(solar_noon(minute_of_day, irradiance))
    if irradiance[midnight].mean() > max(5, 0.1 * irradiance.mean()):
        finding = "The sun shines at midnight"
    elif not 10 * 60 + 30 <= noon <= 14 * 60 + 45:
        finding = f"The sunshine is centred on {noon // 60:02}:{noon % 60:02}"
    else:
        return []
    return [
        f"{finding}. The stamps are probably in UTC or another zone: give their zone as the data's `timezone`, "
        "and the site's as the study's `timezone`."
    ]
