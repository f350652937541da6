"""One column's usable values, and the reason for each that is not."""

import attrs
import numpy as np

import rampcap
from rampcap_plugins.readers.sheets.numbers import Numbers
from rampcap_plugins.readers.sheets.sheet import Sheet
from rampcap_plugins.readers.values.gaps import sentinels

_SENSOR_OFFSET_W_M2 = 50
"""A pyranometer reads a little below zero at night."""


@attrs.frozen(eq=False)
class Measurements:
    """Converted values, NaN in each row that `gaps` gives a reason for."""

    values: rampcap.FloatArray
    gaps: dict[str, rampcap.BoolArray]


def screen(
    sheet: Sheet, name: str, numbers: Numbers, rows: rampcap.BoolArray, quantity: rampcap.Quantity, factor: float
) -> Measurements:
    """`rows` are those that count; `factor` converts the file's unit."""
    if (garbled := numbers.garbled & rows).any():
        raise sheet.fault(
            int(garbled.argmax()), name, "is not a number. Correct it, check `decimal`, or list it in `missing`."
        )
    values = np.where(rows, numbers.values, np.nan)
    coded = sentinels(values, quantity) | numbers.marked
    values = np.where(coded, np.nan, values * factor)
    gaps = {
        "blank": numbers.blank,
        "missing-value code": coded,
        "not a number": np.isnan(numbers.values) & ~numbers.blank & ~numbers.marked,
    }
    if quantity in ("irradiance", "wind_speed"):
        gaps["negative"] = values < (-_SENSOR_OFFSET_W_M2 if quantity == "irradiance" else 0)
        values = np.where(gaps["negative"], np.nan, np.maximum(values, 0))
    elif quantity == "voltage":
        gaps["no supply"] = values <= 0
        values = np.where(gaps["no supply"], np.nan, values)
    return Measurements(values, {reason: found & rows for reason, found in gaps.items()})
