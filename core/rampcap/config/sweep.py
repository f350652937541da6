"""The `[sweep]` table, and the variants of a study that it stands for."""

import itertools
import math
from collections import Counter
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from rampcap.config.document import Document
from rampcap.model.errors import InputError, located, nearest
from rampcap.registry.validation import as_table

MAX_VARIANTS = 1000
KEYS = ("grid", "variant", "reference")


@attrs.frozen(eq=False)
class Variant:
    """The study with some keys changed, as `--set` would change them."""

    name: str
    changes: Mapping[str, Any]


@attrs.frozen(eq=False, kw_only=True)
class Sweep:
    """Variants of one study.

    Attributes:
        document: The study that they change, without its `[sweep]`.
        table: The `[sweep]` as written.
        reference: The name of the variant that the others are compared with.
    """

    document: Document
    table: Mapping[str, Any]
    variants: tuple[Variant, ...]
    reference: str | None

    @property
    def keys(self) -> list[str]:
        return list(dict.fromkeys(key for variant in self.variants for key in variant.changes))


def with_flat_sweep(tables: Mapping[str, Any]) -> Mapping[str, Any]:
    """TOML reads `a.b = 1` as a table and `"a.b" = 1` as one key. In a sweep both mean the latter."""
    if not isinstance(sweep := tables.get("sweep"), Mapping):
        return tables

    def flat(value: object) -> object:
        if isinstance(value, list | tuple):
            return [flat(entry) for entry in value]
        return _dotted(value) if isinstance(value, Mapping) else value

    with located("[sweep]"):
        return {**tables, "sweep": {key: flat(value) if key in KEYS else value for key, value in sweep.items()}}


def _dotted(table: Mapping[str, Any]) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in table.items():
        inner = _dotted(value) if isinstance(value, Mapping) and value else None
        for dotted, leaf in ({f"{key}.{k}": v for k, v in inner.items()} if inner else {str(key): value}).items():
            if dotted in flat:
                raise InputError(f"'{dotted}' is written twice. Keep one.")
            flat[dotted] = leaf
    return flat


def split_sweep(document: Document) -> tuple[Document, Sweep | None]:
    """The study without its `[sweep]`, and the sweep if it has one."""
    tables = dict(with_flat_sweep(document.tables))
    written = tables.pop("sweep", False)
    document = attrs.evolve(document, tables=tables)
    if written is False or written == {}:
        return document, None
    with located("[sweep]"):
        table = as_table(written)
        for key in table:
            if key not in KEYS:
                raise InputError(
                    f"unknown key '{key}'. {nearest(str(key), KEYS)} "
                    "The keys to vary go under [sweep.grid], or in a [[sweep.variant]]."
                )
        variants = _crossed(_listed(table.get("variant", [])), _axes(table.get("grid", {})))
        reference = _reference(table.get("reference"), variants)
        if reference and reference not in variants:
            variants.insert(0, reference)
        for name, count in Counter(variant.name for variant in variants).items():
            if count > 1:
                raise InputError(f"{count} variants are named '{name}'. Remove the repeat, or give each a 'name'.")
        sweep = Sweep(
            document=document, table=table, variants=tuple(variants), reference=reference.name if reference else None
        )
        for key in sweep.keys:
            if key.partition(".")[0] in ("sweep", "extends"):
                raise InputError(f"'{key}' cannot be swept. Vary the study's own keys.")
    return document, sweep


def _axes(written: object) -> dict[str, list[Any]]:
    with located("'grid'"):
        axes = as_table(written)
        for key, values in axes.items():
            if not isinstance(values, list | tuple | range | np.ndarray) or not len(values):
                raise InputError(f"'{key}' must be a list of the values to try, such as [1, 2, 3].")
    return axes


def _listed(written: object) -> list[Variant]:
    if not isinstance(written, list | tuple):
        raise InputError("[sweep.variant] must be written [[sweep.variant]], with double brackets, once for each.")
    variants = []
    for number, entry in enumerate(written, 1):
        with located(f"variant number {number}"):
            changes = as_table(entry)
            name = changes.pop("name", _name_of(changes) or "base")
            if not isinstance(name, str) or not name.strip() or not name.isprintable():
                raise InputError(f"'name' must be printable text, not {name!r}.")
        variants.append(Variant(str(name), changes))
    return variants


def _crossed(listed: list[Variant], axes: Mapping[str, list[Any]]) -> list[Variant]:
    """Each listed variant at each point of the grid."""
    if not listed and not axes:
        raise InputError("it varies nothing. Add a [sweep.grid] or a [[sweep.variant]].")
    if (count := max(len(listed), 1) * math.prod(map(len, axes.values()))) > MAX_VARIANTS:
        raise InputError(f"it has {count:,} variants, and may have {MAX_VARIANTS:,} at most. Split it up.")
    for variant in listed:
        for key in variant.changes.keys() & axes.keys():
            raise InputError(f"both the grid and the variant '{variant.name}' set '{key}'. Keep one.")
    values = [each.tolist() if isinstance(each, np.ndarray) else each for each in axes.values()]
    points = [dict(zip(axes, point, strict=True)) for point in itertools.product(*values)]
    return [
        Variant(", ".join(filter(None, [variant.name, _name_of(point)])), {**variant.changes, **point})
        for variant in listed or [Variant("", {})]
        for point in points
    ]


def _reference(written: object, variants: list[Variant]) -> Variant | None:
    """By its name, or by its keys. Keys that no variant has make one more."""
    if written is None:
        return None
    if isinstance(written, Mapping):
        wanted = {key: label(value) for key, value in written.items()}
        same = (each for each in variants if {key: label(value) for key, value in each.changes.items()} == wanted)
        return next(same, Variant("reference", written))
    by_name = {variant.name: variant for variant in variants}
    if not isinstance(written, str) or written not in by_name:
        raise InputError(f"'reference' is {written!r}, which names no variant. {nearest(str(written), by_name)}")
    return by_name[written]


def _name_of(changes: Mapping[str, Any]) -> str:
    return ", ".join(f"{key}={label(value)}" for key, value in changes.items())


def label(value: object) -> str:
    """A swept value in a few characters."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, type):
        return value.__name__
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(label, value))}]"
    if type(value) is dict:
        return f"{{{_name_of(value)}}}"
    return f"<{type(value).__name__}>" if hasattr(value, "__len__") and not isinstance(value, str) else str(value)
