"""The further columns of a source with several inputs, row by row beside its first."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

import rampcap
from rampcap_plugins.readers.convention import Convention
from rampcap_plugins.readers.keys import TableKeys
from rampcap_plugins.readers.sheets.names import folded, without_brackets
from rampcap_plugins.readers.sheets.numbers import read_numbers
from rampcap_plugins.readers.sheets.sheet import Sheet
from rampcap_plugins.readers.values.measurements import screen
from rampcap_plugins.readers.values.units import parse_unit, settle_unit
from rampcap_plugins.readers.values.wind import read_speed

_USUAL = {
    "ghi": "ghi|g h|global( horizontal)?( irradiance| radiation)?|shortwave radiation|"
    "allsky sfc sw dwn|solar radiation|ssrd",
    "dni": "dni|gb n|direct normal( irradiance| radiation)?|allsky sfc sw dni",
    "dhi": "dhi|gd h|diffuse( horizontal)?( irradiance| radiation)?|allsky sfc sw diff",
    "temp_air": "temp air|(air |ambient )?temp(erature)?( 2m)?|t2m|tamb|tdry|dry bulb( temperature)?",
    "wind_speed": "wind speed( 10m)?|wind|wspd|ws(10m|2m)?|u10",
}
"""The names that providers give to the weather, by pvlib's name for it."""
_UNIT_BEHIND = "(instant)?([kmg]?(wh?|j)c?m2|ms|kmh|mph|kn|(deg)?[cfk])?"


def input_column(sheet: Sheet, name: str, columns: Mapping[str, str]) -> str | None:
    """The column that the study names for this input, or else the one that goes by its name or a usual one."""
    if name in columns:
        return sheet.find(columns[name])
    if sheet.matches(name):
        return sheet.find(name)
    for usual in re.split(r"\|(?![^(]*\))", _USUAL[name].replace(" ", "")) if name in _USUAL else ():
        for plain in (folded, lambda own: folded(without_brackets(own))):
            if found := [own for own in sheet.names if re.fullmatch(usual + _UNIT_BEHIND, plain(own))]:
                return found[0]
    return None


def read_input(
    keys: TableKeys,
    sheet: Sheet,
    name: str,
    quantity: rampcap.Quantity,
    convention: Convention,
    step: pd.Timedelta,
    rows: rampcap.BoolArray,
) -> rampcap.FloatArray:
    """In the unit of `quantity`, or °C for "temp_air"; NaN in a gap and outside `rows`."""
    column, missing = convention.column, keys.missing + convention.missing
    if quantity == "wind_speed":
        _, numbers = read_speed(sheet, column, keys.decimal, missing)
    else:
        numbers = read_numbers(sheet, column, keys.decimal, missing)
    stated, cure = convention.unit or numbers.unit, f'Give it as in `units = {{ {name} = "..." }}`.'
    if name == "temp_air":
        values = screen(sheet, column, numbers, rows, "other", 1.0).values
        return _celsius(values, stated or column, f"'{column}' is no air temperature in °C. {cure}")
    unit = parse_unit(stated)
    if quantity in ("irradiance", "wind_speed", "power") and (unit is None or unit.quantity != quantity):
        raise rampcap.InputError(f"the unit of '{column}' is not stated, or is not one of {quantity}. {cure}")
    _, unit, _ = settle_unit(quantity, None, stated, column)
    return screen(sheet, column, numbers, rows, quantity, unit.factor(step)).values


def beside(values: pd.Series, inputs: pd.DataFrame) -> pd.DataFrame:
    """The row of each record. Of rows that share a time, the first; in the autumn hour, the first two."""

    def passings(index: pd.DatetimeIndex) -> pd.MultiIndex:
        return pd.MultiIndex.from_arrays([index, pd.Series(index).groupby(index).cumcount()])

    return inputs.set_axis(passings(inputs.index)).reindex(passings(values.index)).set_axis(values.index)


def _celsius(values: rampcap.FloatArray, unit: str, refusal: str) -> rampcap.FloatArray:
    """Without a unit, kelvins show by their size. Fahrenheit shows only on a warm day, by values over 60."""
    if np.isnan(values).all():
        return values
    values = values * (0.1 if unit.startswith("0.1") else 1)
    if re.search(r"(?i)(^|[^a-z]|deg)f\W*$|fahrenheit", unit):
        values = (values - 32) / 1.8
    elif np.nanmedian(values) > 200:
        values = values - 273.15
    known = values[~np.isnan(values) & (values != 99.9)]  # EPW's code for a gap
    if (np.abs(known + 5) > 65).sum() > 0.01 * len(known):
        raise rampcap.InputError(refusal)
    return np.where(np.abs(values + 5) > 65, np.nan, values)
