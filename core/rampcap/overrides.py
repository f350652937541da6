"""Changing a study by dotted keys, as `--set` does."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import attrs

from rampcap.document import Document
from rampcap.errors import InputError, located, nearest
from rampcap.options import keys_of
from rampcap.settings import GridSettings
from rampcap.sources import FeedSettings, SourceSettings

# The keys that stay when a table's plugin is replaced, since they are not that plugin's options.
_SHARED_KEYS = {
    "grid": keys_of(GridSettings),
    "source": [*keys_of(SourceSettings), "data", "forecast"],
    "data": [*keys_of(FeedSettings), "path"],
    "forecast": [*keys_of(FeedSettings), "path"],
}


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


def overridden(document: Document, overrides: Mapping[str, Any]) -> Document:
    """Apply dotted keys. An entry of a list of tables goes by its name, or `*` for all; None removes a key."""
    tables: Any = document.tables
    # A new plugin first, so that it does not drop options that are meant for it.
    for key, value in sorted(overrides.items(), key=lambda item: not item[0].endswith(".use")):
        if key.endswith(".path") and isinstance(value, str) and not (document.folder / value).is_file():
            value = Path(value).absolute() if Path(value).is_file() else value
        with located(f"override '{key}'"):
            tables = _with_value(tables, key.split("."), value, "")
    return attrs.evolve(document, tables=tables)


def _with_value(node: Any, path: list[str], value: Any, table: str) -> Any:
    """A copy of `node` with the value set. Nothing that the caller owns is changed."""
    if not path:
        return value
    key, rest = path[0], path[1:]
    if isinstance(node, list | tuple) and all(isinstance(entry, Mapping) for entry in node):
        if path == ["use"]:
            return {"use": value}
        return _with_entry(list(node), path, value, table)
    if key == "*" and node == {}:
        return None  # the study has no such tables
    if not isinstance(node, Mapping):
        raise InputError(f"'{table}' is a single value, and has no key '{key}'.")
    if path == ["use"] and node.get("use") not in (value, None if table in ("data", "forecast") else value):
        node = {name: kept for name, kept in node.items() if name in _SHARED_KEYS.get(table, ())}
    changed = {**node, key: _with_value(node.get(key, {}), rest, value, key)}
    return {name: kept for name, kept in changed.items() if kept is not None}


def _with_entry(entries: list[Any], path: list[str], value: Any, table: str) -> list[Any]:
    names = [str(entry.get("name", entry.get("use"))) for entry in entries]
    # A name may hold dots itself.
    length = next((n for n in range(len(path), 0, -1) if ".".join(path[:n]) in names), 1)
    wanted = ".".join(path[:length])
    if wanted != "*" and wanted not in names:
        raise InputError(f"no [[{table}]] is named '{wanted}'. {nearest(wanted, [*names, '*'])}")
    changed = [
        _with_value(entry, path[length:], value, table) if wanted in ("*", name) else entry
        for name, entry in zip(names, entries, strict=True)
    ]
    return [entry for entry in changed if entry is not None]
