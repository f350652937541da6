"""A study that `extends` another: the other's tables, with its own laid over them."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import attrs

from rampcap.config.document import Document, open_document
from rampcap.config.feeds import inherited_feed
from rampcap.config.overrides import Defaults, as_plugin_table, defaults_of, without_old_options
from rampcap.config.sources import FEEDS
from rampcap.config.sweep import with_flat_sweep
from rampcap.model.errors import InputError, located
from rampcap.registry.plugins import Registry

MAX_DEPTH = 32


def extended(document: Document, registry: Registry, children: tuple[Path | str, ...] = ()) -> Document:
    """The document with all that it inherits."""
    with located(document.name):
        own = dict(with_flat_sweep(document.tables))
        if "extends" not in own:
            return attrs.evolve(document, tables=own)
        if not isinstance(written := own.pop("extends"), str | Path):
            raise InputError(f"'extends' must be one study file or bundled name, not {written!r}.")
        with located("'extends'"):
            line = (*children, document.path or document.name)
            parent = open_document(written, registry, beside=document)
            if (parent.path or parent.name) in line:
                raise InputError(f"{parent.name} would extend itself. Remove one 'extends' of the circle.")
            if len(line) >= MAX_DEPTH:
                raise InputError(f"at most {MAX_DEPTH} studies may extend each other in a line. Merge some.")
            parent = extended(parent, registry, line)
        inherited = parent.anchored()
        tables = _merged(inherited, own, "", defaults_of(inherited, registry), registry)
    return attrs.evolve(document, tables=tables, ancestors=(parent, *parent.ancestors))


def _merged(old: Any, new: Any, table: str, defaults: Defaults, registry: Registry) -> Any:
    if type(new) is dict or (isinstance(new, Mapping) and not isinstance(new, dict)):  # a pandapower net is a dict too
        old = as_plugin_table(old, table)
        if isinstance(old, list | tuple) and old and "use" not in new:
            raise InputError(f"[{table}] is a list of tables in the study that it extends. Write [[{table}]].")
        if not isinstance(old, Mapping) or table == "elements":  # two selections merged would pick what neither does
            return new
        if table in FEEDS:
            old = inherited_feed(old, new, registry, whole=True)
        if "use" in new:
            old = without_old_options(old, new["use"], table, defaults)
        merged = {key: _merged(old[key], value, key, defaults, registry) for key, value in new.items() if key in old}
        return {key: value for key, value in {**old, **new, **merged}.items() if value is not None}
    if _are_tables(old) and _are_tables(new) and all("name" in entry for entry in old):
        names = [entry.get("name") for entry in new]
        for number, name in enumerate(names, 1):
            if not isinstance(name, str) or names.count(name) > 1:
                raise InputError(f"[[{table}]] number {number} needs a 'name' of its own, by which it is merged.")
        changes, known = dict(zip(names, new, strict=True)), [entry["name"] for entry in old]
        changed = [_merged(entry, changes.get(str(entry["name"]), {}), table, defaults, registry) for entry in old]
        return changed + [entry for entry in new if entry["name"] not in known]
    return new


def _are_tables(value: object) -> bool:
    return isinstance(value, list | tuple) and bool(value) and all(isinstance(entry, Mapping) for entry in value)
