"""Units: reading one, finding one in a column's name, and converting it."""

import re
import unicodedata

import attrs
import pandas as pd

import rampcap

_KIND_WORDS = {"irradiance": "irradiance", "wind_speed": "speed", "power": "power", "factor": "a factor"}
_EXAMPLES = {
    "irradiance": "W/m2, kW/m2, Wh/m2, kWh/m2, J/m2, kJ/m2, MJ/m2 or J/cm2",
    "wind_speed": "m/s, km/h, mph or knots",
    "power": "W, kW, MW, GW, Wh, kWh, MWh or GWh",
    "factor": "pu or %",
}
PER_UNIT = "Divide the values by the nominal voltage of the bus at which they were measured."


@attrs.frozen
class Unit:
    """`scale` gives W/m², m/s, MW, pu or a factor; for an energy, that times one hour."""

    quantity: str
    scale: float
    is_energy: bool = False

    def factor(self, step: pd.Timedelta) -> float:
        return float(self.scale / (step / pd.Timedelta(hours=1))) if self.is_energy else self.scale


def _known_units() -> dict[str, Unit]:
    units = {}
    for prefix, size in {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9}.items():
        for symbol, watts, is_energy in (("w", size, False), ("wh", size, True), ("j", size / 3600, True)):
            for area, per_m2 in (("m2", 1.0), ("cm2", 1e4)):
                units[f"{prefix}{symbol}/{area}"] = Unit("irradiance", watts * per_m2, is_energy)
            if symbol != "j":
                units[prefix + symbol] = Unit("power", watts / 1e6, is_energy)
    units["mw/cm2"] = Unit("irradiance", 10.0)  # here the m is milli
    units |= {f"{name}/h": Unit(unit.quantity, unit.scale) for name, unit in units.items() if unit.is_energy}
    speeds = {
        "m/s ms mps m/sec": 1.0,
        "km/h kmh kph kmph": 1 / 3.6,
        "mph mi/h mp/h": 0.44704,
        "kn kt kts knot knots": 1852 / 3600,
        "ft/s": 0.3048,
    }
    units |= {name: Unit("wind_speed", scale) for names, scale in speeds.items() for name in names.split()}
    factors = {"pu": 1.0, "factor": 1.0, "%": 0.01, "percent": 0.01, "pct": 0.01}
    units |= {name: Unit("factor", scale) for name, scale in factors.items()}
    return units | dict.fromkeys(("°c", "°f", "hpa", "kpa", "kvar", "mvar", "kv"), Unit("other", 1.0))


_UNITS = _known_units() | {"wm2": Unit("irradiance", 1.0)}
_SPELLINGS = (
    (r"[\^*·⋅.{}]|(?<=w)-(?=h)", ""),
    (r"[\s_]*\bper\b[\s_]*|_per_", "/"),
    (r"kilo", "k"),
    (r"mega", "m"),
    (r"watts?", "w"),
    (r"met(er|re)s?", "m"),
    (r"miles?", "mi"),
    (r"seconds?", "s"),
    (r"hours?|hr", "h"),
    (r"sq(uare)?\s*m", "m2"),
    (r"\s", ""),
    (r"(cm|m)[-−]2", r"/\g<1>2"),
    (r"([sh])[-−]1", r"/\1"),
)


def parse_unit(text: str) -> Unit | None:
    """The unit, also with a multiplier as in "0.1 m/s"; None if it is unknown."""
    text = unicodedata.normalize("NFKC", text).strip(" ()[]")
    if len(text) > 40 or re.match(r"mW(h?$|/m)", text):  # milliwatts, or a slip for MW
        return None
    multiplier = 1.0
    if scaled := re.fullmatch(r"(0[.,]0*1|10+) +(.+)", text):
        multiplier, text = float(scaled[1].replace(",", ".")), scaled[2]
    text = text.lower()
    for pattern, plain in _SPELLINGS:
        text = re.sub(pattern, plain, text)
    unit = _UNITS.get(text)
    return unit and attrs.evolve(unit, scale=unit.scale * multiplier)


def unit_in_name(name: str) -> str:
    """The unit that a column's name states, as in "Load [kW]", "ghi_w_m2" or "kWhDelivered"; else ""."""
    name = unicodedata.normalize("NFKC", name)
    bracketed = [text.strip() for text in re.findall(r"[(\[]([^()\[\]]*)[)\]]", name)]
    for text in bracketed:
        if parse_unit(text):
            return str(text)
    if re.search(r"(?i)(?<![a-z\d])(x ?10+|0[.,]\d+|1000s?|'?000s?|thousands?|tenths?)(?![a-z\d])", name):
        return ""  # a multiplier that might belong to the unit
    name = re.sub(r"(?<=[a-z]{2})(?=(?:[MG]|k)W)|(?<=Wh)(?=[A-Z])", " ", name)
    name = re.sub(r"(?i)^([kmg]) ?wh(?=[a-z])|^([kmg]) wh\b", r"\1\2Wh ", name)
    parts = re.findall(r"[^\s_,;:()\[\]]+", name)
    for length in (4, 3, 2, 1):
        ending = parts[-length:]
        for text in ("/".join(ending), " ".join(ending)):
            if len(ending) == length and parse_unit(text) and parts[-length - 1 : -length] != ["per"]:
                return text
    inside = [part for part in parts if re.fullmatch(r"(?i)[kmg]wh?|.+/.+", part) and parse_unit(part)]
    qualified = re.search(r"(?i)(?<![a-z])(per|c?m2|kwp|day)(?![a-z])|\s/", name)
    return inside[0] if len(inside) == 1 and not qualified else ""


def settle_unit(quantity: rampcap.Quantity, given: str | None, stated: str, column: str) -> tuple[str, Unit, list[str]]:
    """The unit's name, the unit and any warning, from the study's `unit` and what the file states."""
    name = given or stated
    if quantity == "voltage":
        return _voltage_unit(name, stated, column)
    if quantity == "other" or (quantity == "factor" and name in ("", "1", "-")):
        return name, Unit(quantity, 1.0), []
    choices = _EXAMPLES[quantity]
    if not name:
        raise rampcap.InputError(f"the unit of '{column}' is not stated. Add `unit`: {choices}.")
    unit = parse_unit(name)
    if unit is None:
        raise rampcap.InputError(f"unknown unit '{name}' for '{column}'. Set `unit` to {choices}.")
    if unit.quantity != quantity:
        kind = _KIND_WORDS.get(unit.quantity, "something else")
        raise rampcap.InputError(
            f"'{column}' is in {name}, a unit of {kind}, but this source takes {_KIND_WORDS[quantity]}. "
            f"Name another `column`, or set `unit` to {choices}."
        )
    if given and parse_unit(stated) not in (None, unit):
        return name, unit, [f"'{column}' is read in {given}, as `unit` says, but the file gives it in {stated}."]
    return name, unit, []


def _voltage_unit(name: str, stated: str, column: str) -> tuple[str, Unit, list[str]]:
    """Volts would need a base voltage, which a reader does not know. Without a unit, the values must show pu."""
    for said in (stated, name):
        if re.fullmatch(r"(?i)k? ?v(olts?)?", said):
            raise rampcap.InputError(f"'{column}' is in {said}, and the source takes pu. {PER_UNIT}")
    unit = parse_unit("pu" if name in ("", "1", "-") else name)
    if unit is None or unit.quantity != "factor":
        raise rampcap.InputError(f"'{column}' is in {name}, and a voltage is in pu or %. Check `column` and `unit`.")
    return name or "pu", Unit("voltage", unit.scale), []
