"""A JSON Schema for study files, made from the classes that load them.

It states keys, types, choices and bounds. What depends on several keys, on the grid or on a file is left to loading.
"""

import datetime
import json
import typing
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import attrs

from rampcap.config.equipment import Battery, FlexibleLoad, Generator, TapChangerSettings
from rampcap.config.settings import MAX_SOURCES, GridSettings, Settings
from rampcap.config.sources import FEEDS, FeedSettings, SourceSettings
from rampcap.registry.options import Option, choices_of, is_list, is_table, is_union, options_of, summary_of
from rampcap.registry.plugins import Entry, Registry
from rampcap.registry.traits import traits_of

Schema = dict[str, Any]

_SCALARS: dict[object, Schema] = {
    bool: {"type": "boolean"},
    int: {"type": "integer"},
    float: {"type": "number"},
    str: {"type": "string"},
    Path: {"type": "string"},
    datetime.date: {"type": "string", "format": "date"},
    datetime.time: {"type": "string"},
}
_BOUNDS = {">": "exclusiveMinimum", ">=": "minimum", "<": "exclusiveMaximum", "<=": "maximum"}
# TOML reads an unquoted dotted key as nested tables.
_AXES = {
    "type": "object",
    "additionalProperties": {"anyOf": [{"type": "array", "minItems": 1}, {"$ref": "#/definitions/axes"}]},
}
_SWEEP = {
    "type": "object",
    "description": "Variants of this study, to be run and compared.",
    "properties": {
        "grid": _AXES | {"description": "The values to try, by dotted key. Every combination is a variant."},
        "variant": {
            "type": "array",
            "description": "Variants one by one: the dotted keys that each changes, and perhaps its name.",
            "items": {"type": "object", "properties": {"name": {"type": "string"}}},
        },
        "reference": {
            "type": ["string", "object"],
            "description": "The variant that the others are compared with, by its name or by its keys.",
        },
    },
    "additionalProperties": False,
}


def study_schema(registry: Registry) -> Schema:
    """For the plugins at hand. A study that extends another may leave out any key."""
    partial, whole = _Writer(registry, whole=False), _Writer(registry, whole=True)
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "rampcap study",
        **partial.study(),
        "if": {"not": {"required": ["extends"]}},
        "then": whole.study(),
        "definitions": {"axes": _AXES, **{writer.feed_name: writer.feed() for writer in (partial, whole)}},
    }


@attrs.frozen
class _Writer:
    """Writes the schema of a study that must be `whole`, or of one that may lack required keys."""

    registry: Registry
    whole: bool

    @property
    def feed_name(self) -> str:
        return "whole-data" if self.whole else "data"

    def study(self) -> Schema:
        tables = {
            "extends": {"type": "string", "description": "A study to start from: its path, or a bundled name."},
            "grid": self.plugin_table("grid", options_of(GridSettings)),
            "generator": _entries(self.value(Generator)),
            "flexible_load": _entries(self.value(FlexibleLoad)),
            "battery": _entries(self.value(Battery)),
            "tap_changer": _entries(self.value(TapChangerSettings)),
            "source": _entries({"anyOf": [self.source(entry) for entry in self.registry.of_kind("source")]}),
            **{kind: self.step(kind) for kind in ("solver", "sampler", "surrogate", "sensitivity")},
            "enhancement": self.enhancements(),
            "sweep": _SWEEP,
        }
        return self.table(options_of(Settings), tables, required=["grid"])

    def table(self, options: Iterable[Option], more: Mapping[str, Schema], required: Iterable[str] = ()) -> Schema:
        by_name = {option.name: option for option in options}
        needed = [*required, *(name for name, option in by_name.items() if option.required)]
        return {
            "type": "object",
            "properties": {**{name: self.option(option) for name, option in by_name.items()}, **more},
            "additionalProperties": False,
            **({"required": list(dict.fromkeys(needed))} if needed and self.whole else {}),
        }

    def option(self, option: Option) -> Schema:
        schema = self.value(option.type) | {_BOUNDS[sign]: bound for sign, bound in option.bounds.items()}
        if option.help:
            schema["description"] = option.help
        if option.default is not None and _is_json(option.default):
            schema["default"] = option.default
        return schema

    def value(self, annotation: Any) -> Schema:
        arguments = [each for each in typing.get_args(annotation) if each is not type(None)]
        if is_union(annotation):
            members = [self.value(member) for member in arguments]
            return members[0] if len(members) == 1 else {"anyOf": members}
        if choices := choices_of(annotation):
            return {"enum": choices}
        if typing.get_origin(annotation) is tuple and arguments and ... not in arguments:
            items = [self.value(each) for each in arguments]
            return {"type": "array", "items": items, "minItems": len(items), "maxItems": len(items)}
        if is_list(annotation):
            return {"type": "array", "items": self.value(arguments[0] if arguments else Any)}
        if is_table(annotation):
            return {"type": "object", "additionalProperties": self.value(arguments[1] if arguments else Any)}
        if attrs.has(annotation):
            return self.table(options_of(annotation), {}) | {"description": summary_of(annotation)}
        return dict(_SCALARS.get(annotation, {}))

    def plugin(
        self, entry: Entry, shared: Iterable[Option], more: Mapping[str, Schema], required: Iterable[str]
    ) -> Schema:
        use = {"const": entry.name, "description": summary_of(entry.provided)}
        table = self.table([*shared, *options_of(entry.provided)], {"use": use, **more}, required)
        return {"title": entry.name} | table

    def plugin_table(self, kind: str, shared: list[Option], implied: Iterable[str] = ()) -> Schema:
        """The table of any plugin of a kind. Those that are `implied` can be meant without `use`."""
        entries = self.registry.of_kind(kind)
        return {"anyOf": [self.plugin(each, shared, {}, [] if each.name in implied else ["use"]) for each in entries]}

    def names(self, kind: str) -> Schema:
        return {"enum": sorted({entry.name for entry in self.registry.of_kind(kind)})}

    def step(self, kind: str) -> Schema:
        return {"anyOf": [self.names(kind), *self.plugin_table(kind, [], self.registry.defaults(kind))["anyOf"]]}

    def enhancements(self) -> Schema:
        """One step, a list of steps, or one table whose `use` is a list."""
        step, entries = self.step("enhancement"), self.registry.of_kind("enhancement")
        options: dict[str, list[Schema]] = {}
        for option in (option for entry in entries for option in options_of(entry.provided)):
            options.setdefault(option.name, []).append(self.option(option))
        keys = {"use": {"type": "array", "items": self.names("enhancement")}}
        chain = self.table([], {name: {"anyOf": own} for name, own in options.items()} | keys) | {"required": ["use"]}
        return {"anyOf": [*step["anyOf"], {"type": "array", "items": step}, chain]}

    def source(self, entry: Entry) -> Schema:
        """A source with `elements` needs neither a bus nor a rating."""
        traits = traits_of(entry.provided, "source")  # neither True nor False where one is an option
        busless = traits.scales_loads is True or traits.sets_pcc_voltage is True
        shared = [option for option in options_of(SourceSettings) if option.name != "bus" or not busless]
        feeds = {key: {"$ref": f"#/definitions/{self.feed_name}"} for key in FEEDS}
        schema = self.plugin(entry, shared, feeds, ["use"])
        if self.whole and traits.scales_loads is False and traits.sets_pcc_voltage is False:
            sized = [key for key in schema["required"] if key == "rated_mw"]
            schema["required"] = [key for key in schema["required"] if key not in sized]
            schema["anyOf"] = [{"required": ["bus", *sized]}, {"required": ["elements"]}]
        return schema

    def feed(self) -> Schema:
        readers = [entry.name for entry in self.registry.of_kind("reader")]
        return {"anyOf": [{"type": "string"}, *self.plugin_table("reader", options_of(FeedSettings), readers)["anyOf"]]}


def _entries(table: Schema) -> Schema:
    return {"type": "array", "items": table, "maxItems": MAX_SOURCES}


def _is_json(value: object) -> bool:
    try:
        json.dumps(value, allow_nan=False)
    except (TypeError, ValueError):
        return False
    return True
