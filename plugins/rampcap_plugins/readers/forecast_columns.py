"""Recognising the columns of a forecast by their names: quantile levels and ensemble members."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import TypeVar

import rampcap
from rampcap_plugins.readers.sheets.names import folded, without_brackets, words

T = TypeVar("T")

LEVEL_COLUMNS = ("quantile", "quantiles", "percentile", "quantile level", "quantil")
MEMBER_COLUMNS = ("member", "ensemble member", "member id", "realization", "realisation", "scenario")

_NUMBER = r"\d+(?:[.,]\d+)?"
_LEVEL = re.compile(
    rf"(?<![a-z\d])(?:(?P<letter>p|q|quantile|percentile|pct)[ _=-]?(?P<number>{_NUMBER})%?"
    rf"|(?P<percent>{_NUMBER}) ?(?:%|(?:th|st|nd|rd)?[ _]percentile)|(?P<median>median))(?![a-z\d])"
    r"|(?:^|(?<=[ _]))(?P<fraction>0?[.,]\d+)$",
    re.IGNORECASE,
)
_MEMBER = re.compile(r"(?i)(?<![a-z])(?:ensemble[ _]?)?(?:member|ensemble|ens|reali[sz]ation|scenario)[ _#-]?(\d+)")


def levels_of(labels: Iterable[str]) -> dict[str, dict[str, float]]:
    """The level of each label such as p10, q0.9 or wind_10%, by the variable that the rest of it names."""
    written: dict[str, dict[str, re.Match[str]]] = defaultdict(dict)
    labels = list(labels)
    for label in labels:
        if found := _LEVEL.search(bare := without_brackets(label)) or _LEVEL.search(bare := label):
            written[words(bare[: found.start()] + " " + bare[found.end() :])][label] = found
    families = {variable: _scaled(found) for variable, found in written.items()}
    if any(found["fraction"] for found in written.get("", {}).values()):
        families[""] |= {label: float(label) for label in labels if re.fullmatch(r"[01](\.0+)?", label)}
    return families


def _scaled(found: Mapping[str, re.Match[str]]) -> dict[str, float]:
    numbers = {
        label: float((match["number"] or match["percent"] or match["fraction"] or "0").replace(",", "."))
        for label, match in found.items()
    }
    in_percent = max(numbers.values()) > 1
    return {
        label: 0.5 if match["median"] else numbers[label] / (100 if in_percent or match["percent"] else 1)
        for label, match in found.items()
    }


def level_families(names: Iterable[str]) -> dict[str, dict[str, float]]:
    """The variables that have columns of levels. P1, P2 and P3 are plants or phases, not percentiles."""
    families = {}
    for variable, levels in levels_of(names).items():
        percents = sorted(round(level * 100, 6) for level in levels.values())
        counting = percents[-1] - percents[0] == len(percents) - 1 and len(percents) < 99
        if len(set(percents)) > 1 and 25 <= percents[-1] <= 100 and not counting:
            families[variable] = levels
    return families


def member_families(names: Iterable[str]) -> dict[str, dict[str, str]]:
    """The member in each column such as wind_member01, by variable. The variable's own column is member 0."""
    names = list(names)
    families: dict[str, dict[str, str]] = defaultdict(dict)
    for name in names:
        if found := _MEMBER.search(bare := without_brackets(name)):
            families[words(bare[: found.start()] + " " + bare[found.end() :])][name] = str(int(found[1]))
    for name in names:
        variable = words(without_brackets(name))
        if variable and variable in families and "0" not in families[variable].values():
            families[variable] = {name: "0"} | families[variable]
    return {variable: members for variable, members in families.items() if len(members) > 1}


def concerns(families: Mapping[str, Mapping[str, object]], column: object, names: Iterable[str]) -> bool:
    """Whether a table with such families is a forecast, rather than records in some other `column`."""
    own = {folded(name) for family in families.values() for name in family} | set(map(folded, families))
    others = {folded(form) for name in names if folded(name) not in own for form in (name, without_brackets(name))}
    return bool(families) and (not column or folded(str(column)) not in others - own)


def chosen_family(families: Mapping[str, Mapping[str, T]], column: str | None) -> tuple[str, Mapping[str, T]]:
    """The variable that `column` names, or the only one."""
    if column is None and len(families) == 1:
        return next(iter(families.items()))
    for variable, family in families.items():
        if column is not None and folded(variable) == folded(without_brackets(column)):
            return variable, family
    variables = ", ".join(variable.replace(" ", "_") for variable in families if variable)
    cure = f"Set `column` to one of: {variables}." if variables else "Leave `column` out."
    raise rampcap.InputError(
        f'this is a forecast with several columns a variable. {cure} To read one as records, set `use = "table"`.'
    )
