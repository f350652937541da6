"""`rampcap plugins` and `rampcap schema`."""

from __future__ import annotations

import json
import logging
import textwrap
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import typer

from rampcap.cli.arguments import Modules, plugin_modules
from rampcap.cli.terminal import say
from rampcap.model.errors import InputError, nearest

if TYPE_CHECKING:
    from rampcap.registry.options import Option
    from rampcap.registry.plugins import Entry, Registry

WIDTH = 80

# By the end of a key's name. The first that fits counts.
UNITS = {
    "w_m2": "W/m²",
    "m3_s": "m³/s",
    "m_s": "m/s",
    "mwh": "MWh",
    "kwh": "kWh",
    "mw": "MW",
    "kw": "kW",
    "mvar": "Mvar",
    "mva": "MVA",
    "kv": "kV",
    "ka": "kA",
    "pu": "pu",
    "percent": "%",
    "km": "km",
    "m": "m",
    "days": "days",
    "hours": "hours",
    "minutes": "minutes",
}
COMPARISONS = {">": "above", ">=": "at least", "<": "below", "<=": "at most"}


def plugins(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="Show this plugin's options in full.")] = None,
    modules: Modules = None,
) -> None:
    """List every plugin with its kind, package and options, or describe one."""
    from rampcap.registry.discovery import discover

    registry = discover(plugin_modules(modules))
    entries = [entry for entry in registry.entries if name in (None, entry.name)]
    if name is None:
        say("\n".join(_listing(registry)))
    elif entries:
        say("\n\n".join("\n".join(_description(entry)) for entry in entries))
    else:
        raise InputError(f"there is no plugin '{name}'. {nearest(name, (entry.name for entry in registry.entries))}")
    for kind, use in dict.fromkeys((entry.kind, entry.name) for entry in entries):
        try:
            registry.find(kind, use)
        except InputError as error:
            logging.getLogger("rampcap").warning("%s", error)


def schema(modules: Modules = None) -> None:
    """Print a JSON Schema for study files, with the installed plugins' options, for an editor to complete them."""
    from rampcap.config.schema import study_schema
    from rampcap.registry.discovery import discover

    print(json.dumps(study_schema(discover(plugin_modules(modules))), indent=1))


def _wrapped(text: str, start: str = "", indent: int | None = None) -> list[str]:
    hanging = " " * (len(start) if indent is None else indent)
    lines = textwrap.wrap(text, WIDTH, initial_indent=start, subsequent_indent=hanging, break_on_hyphens=False)
    return lines or [start.rstrip()]


def _options(entry: Entry) -> list[Option]:
    from rampcap.registry.options import options_of

    return options_of(entry.provided) if isinstance(entry.provided, type) and not entry.defect() else []


def _listing(registry: Registry) -> Iterator[str]:
    from rampcap.registry.plugins import KINDS

    width = min(max((len(entry.name) for entry in registry.entries), default=0), WIDTH // 3)
    for kind in KINDS:
        entries = [entry for entry in registry.entries if entry.kind == kind]
        for package in dict.fromkeys(entry.package for entry in entries):
            yield from _wrapped(f"{kind}, from {package}", indent=4)
            first_with: dict[str, str] = {}
            for entry in (entry for entry in entries if entry.package == package):
                keys = ", ".join(option.name for option in _options(entry))
                first = first_with.setdefault(keys, entry.name)
                repeats = first != entry.name and len(keys) > WIDTH - width - 4
                yield from _wrapped(f"as for {first}" if repeats else keys, f"  {entry.name:{width}}  ")
            yield ""
    yield "For types, units, defaults and help: rampcap plugins NAME"


def _description(entry: Entry) -> Iterator[str]:
    from rampcap.config.sources import SHARED_KEYS
    from rampcap.registry.options import summary_of

    yield from _wrapped(f"{entry.name} ({entry.kind}, from {entry.package})", indent=4)
    yield from _wrapped(summary_of(entry.provided) or "It has no description.")
    yield ""
    for option in _options(entry):
        yield from _wrapped(_facts(option), f"  {option.name}: ", indent=4)
        if option.help:
            yield from _wrapped(option.help, " " * 6)
    if not _options(entry):
        yield "  No options."
    if shared := SHARED_KEYS.get(entry.kind):
        yield ""
        yield from _wrapped(f"Every {entry.kind} also takes: {', '.join(shared)}.")


def _facts(option: Option) -> str:
    """Such as "a number in m/s, at least 0; default 3.0"."""
    from rampcap.registry.options import type_in_words

    unit = next((f" in {unit}" for end, unit in UNITS.items() if option.name.endswith(f"_{end}")), "")
    bounds = "".join(f", {COMPARISONS[sign]} {bound}" for sign, bound in option.bounds.items())
    if option.required or option.default is None:
        default = "required" if option.required else "optional"
    else:
        default = f"default {json.dumps(option.default, ensure_ascii=False, default=str)}"
    return f"{type_in_words(option.type)}{unit}{bounds}; {default}"
