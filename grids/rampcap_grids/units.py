"""The units of a grid's tables, as people write them in a column's name."""

import re
import unicodedata

import attrs


@attrs.frozen
class Unit:
    """`scale` gives MW, Mvar, MWh, Mvarh, MVA, ohms, siemens, kA, km or pu, and those per km if `per_length`."""

    kind: str
    scale: float
    per_length: bool = False


_KM = {"km": 1.0, "m": 1e-3, "mi": 1.609344, "mile": 1.609344, "ft": 3.048e-4, "feet": 3.048e-4, "kft": 0.3048}
_KM |= {"miles": _KM["mi"], "1000ft": _KM["kft"]}
_OF_LINES = {
    **{name: Unit("ohm", 1.0) for name in ("ohm", "ohms")},
    **{"mohm": Unit("ohm", 1e-3), "s": Unit("s", 1.0), "ms": Unit("s", 1e-3), "us": Unit("s", 1e-6)},
}
_UNITS = {
    **{
        prefix + kind: Unit(kind, scale)
        for kind in ("w", "var", "va", "wh", "varh")
        for prefix, scale in (("", 1e-6), ("k", 1e-3), ("m", 1.0))
    },
    **_OF_LINES,
    **{
        f"{name}/{per}": Unit(unit.kind, unit.scale / km, True)
        for name, unit in _OF_LINES.items()
        for per, km in _KM.items()
    },
    **{name: Unit("km", km) for name, km in _KM.items()},
    **dict.fromkeys(("a", "amp", "amps"), Unit("a", 1e-3)),
    **{"ka": Unit("a", 1.0), "pu": Unit("pu", 1.0), "perunit": Unit("pu", 1.0), "%": Unit("pu", 0.01)},
}


def unit_of(text: str) -> Unit | None:
    text = unicodedata.normalize("NFKC", text).lower().replace("ω", "ohm").replace("μ", "u")
    return _UNITS.get(re.sub(r"[\s._()\[\]]", "", re.sub(r"(?<=\w)[\s_]per[\s_]", "/", text)))


def split_unit(name: str) -> tuple[str, str]:
    """Such as ("R", "ohm/km") of "R (ohm/km)" or "R_ohm_per_km". What stands in brackets may be no known unit."""
    if found := re.fullmatch(r"(.*?)\s*[(\[](?:in )?([^()\[\]]*)[)\]]\s*", unicodedata.normalize("NFKC", name)):
        return found[1], found[2]
    for gap in re.finditer(r"^|(?:[\s_,/]+in)?[\s_,/]+", name):
        if unit_of(name[gap.end() :]):
            return name[: gap.start()], name[gap.end() :]
    return name, ""
