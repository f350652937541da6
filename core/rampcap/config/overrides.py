"""Changing a study by dotted keys, as `--set` does."""

import contextlib
import functools
import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import attrs
import pandas as pd

from rampcap.config.document import Document
from rampcap.config.sources import FEEDS, SHARED_KEYS
from rampcap.config.sweep import with_flat_sweep
from rampcap.model.errors import InputError, located, nearest
from rampcap.registry.plugins import Registry

Defaults = Mapping[str, str]
"""The plugin that each table means if it has no `use`."""

STEPS = ("solver", "sampler", "surrogate", "sensitivity", "enhancement")
# The keys that stay when a table's plugin is replaced. The new reader is meant for the same file.
_KEPT_KEYS = SHARED_KEYS | {table: [*SHARED_KEYS["reader"], "path"] for table in FEEDS}


def parse_assignment(text: str) -> tuple[str, Any]:
    """`key=value`, with a TOML value, or else the value as text."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not equals or not key:
        raise InputError(f"--set {text}: write key=value, such as --set surrogate.training_samples=500.")
    try:
        return key, tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        if value.startswith("[") and value.endswith("]"):  # a shell has eaten the quotes
            return key, [parse_assignment(f"{key}={item}")[1] for item in value[1:-1].split(",")]
        return key, value


def overridden(document: Document, overrides: Mapping[str, Any], registry: Registry) -> Document:
    """Apply dotted keys. An entry of a list of tables goes by its name, or `*` for all; None removes a key."""
    tables: Any = document.tables
    defaults = defaults_of(tables, registry)
    # A new plugin first, so that it does not drop options that are meant for it.
    for key, value in sorted(overrides.items(), key=lambda item: not item[0].endswith(".use")):
        with located(f"'{key}'"):
            if key == "extends":
                raise InputError("this key cannot be changed from outside. Write it in the study.")
            tables = with_flat_sweep(_with_value(tables, _steps(key, tables), value, "", defaults))
    return attrs.evolve(document, tables=tables)


def from_working_folder(overrides: Mapping[str, Any], document: Document) -> dict[str, Any]:
    """A path that the user types may start from where they are, if it means nothing beside the study."""
    return {
        key: Path(value).absolute()
        for key, value in overrides.items()
        if key.endswith(".path") and isinstance(value, str)
        if not os.path.isfile(document.folder / value) and os.path.isfile(value)  # noqa: PTH113
    }


def defaults_of(tables: Mapping[str, Any], registry: Registry) -> Defaults:
    defaults = {}
    for kind in STEPS:
        with contextlib.suppress(InputError):  # loading reports it, if the study needs this default
            defaults[kind] = registry.default(kind, str(tables.get("dependence", "joint")))
    return defaults


def as_plugin_table(node: Any, table: str) -> Any:
    """The long form of `solver = "pypower"` and `data = "wind.csv"`."""
    if table in STEPS and isinstance(node, str | type):
        return {"use": node}
    if table in FEEDS and isinstance(node, pd.DataFrame | pd.Series):
        return {"frame": node}
    return {"path": node} if table in FEEDS and isinstance(node, str | Path) else node


def without_old_options(node: Mapping[str, Any], use: object, table: str, defaults: Defaults) -> Mapping[str, Any]:
    """What stays of a table whose plugin is to be `use`. A reader that was never named has no options of its own."""
    if node.get("use", use if table in FEEDS else defaults.get(table)) == use:
        return node
    return {name: kept for name, kept in node.items() if name in _KEPT_KEYS.get(table, ())}


def _steps(key: str, tables: Mapping[str, Any]) -> list[str]:
    """Inside a sweep, the rest of the key is itself one dotted key."""
    if key.startswith(("sweep.grid.", "sweep.reference.")):
        return key.split(".", 2)
    if key.startswith("sweep.variant.") and isinstance(sweep := tables.get("sweep"), Mapping):
        listed = sweep.get("variant")
        names = [each.get("name") for each in listed if isinstance(each, Mapping)] if isinstance(listed, list) else []
        for name in (*names, "*"):
            if key.startswith(start := f"sweep.variant.{name}."):
                return ["sweep", "variant", str(name), key.removeprefix(start)]
    return key.split(".")


def _with_value(node: Any, path: list[str], value: Any, table: str, defaults: Defaults) -> Any:
    """A copy of `node` with the value set. Nothing that the caller owns is changed."""
    if not path:
        changes = isinstance(value, functools.partial) and table in FEEDS
        return value(as_plugin_table(node, table)) if changes else value
    key, rest, node = path[0], path[1:], as_plugin_table(node, table)
    if isinstance(node, list | tuple) and all(isinstance(entry, Mapping) for entry in node):
        if table == "enhancement" and len(node) == 1 and key not in ("*", node[0].get("use")):
            return _with_value(node[0], path, value, table, defaults)  # a chain of one, as `run.json` has it
        if path == ["use"] and table == "enhancement":
            return {"use": value}
        return _with_entry(list(node), path, value, table, defaults)
    if not isinstance(node, Mapping):
        raise InputError(f"'{table}' is a single value, and has no key '{key}'.")
    if key == "*" and not node:
        return _with_entry([], path, value, table, defaults) or None
    if path == ["use"]:
        node = without_old_options(node, value, table, defaults)
    if value is None and rest and key not in node:
        return node
    changed = {**node, key: _with_value(node.get(key, {}), rest, value, key, defaults)}
    return {name: kept for name, kept in changed.items() if kept is not None}


def _with_entry(entries: list[Any], path: list[str], value: Any, table: str, defaults: Defaults) -> list[Any]:
    if not entries and value is not None:
        raise InputError(f"the study has no [[{table}]] to change. Check the key's spelling.")
    names = [str(entry.get("name", entry.get("use"))) for entry in entries]
    # A name may hold dots itself.
    length = next((n for n in range(len(path), 0, -1) if ".".join(path[:n]) in names), 1)
    wanted = ".".join(path[:length])
    if wanted != "*" and wanted not in names:
        raise InputError(f"no [[{table}]] is named '{wanted}'. {nearest(wanted, [*names, '*'])}")
    changed = [
        _with_value(entry, path[length:], value, table, defaults) if wanted in ("*", name) else entry
        for name, entry in zip(names, entries, strict=True)
    ]
    return [entry for entry in changed if entry is not None]
