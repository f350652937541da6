"""Finished parts as MessagePack, which cannot carry code, since result folders are passed around.

Reading imports nothing and calls no plugin: it only fills in the fields of attrs classes that rampcap or the study's
plugins have already defined. Both directions raise on whatever is outside the format.
"""

import datetime
import enum
import functools
import io
import sys
from collections.abc import Collection, Sequence
from typing import Any

import attrs
import msgpack
import numpy as np
import pandas as pd

from rampcap.model.warnings import CodedWarning

_COLLECTIONS: dict[str, type] = {each.__name__: each for each in (tuple, set, frozenset)}
_DATES: dict[str, Any] = {each.__name__: each for each in (datetime.date, datetime.time)}


@attrs.frozen
class Format:
    """What a part may hold besides numbers, text, dates, containers, arrays and DataFrames.

    Attributes:
        packages: The top-level packages whose attrs classes and enumerations it may hold instances of.
        shared: Objects that the reader has too, written as their number. It may hold instances of the classes.
    """

    packages: Collection[str]
    shared: Sequence[object]

    def pack(self, value: object) -> bytes:
        return bytes(msgpack.packb(value, strict_types=True, default=self._extension))

    def unpack(self, packed: bytes) -> Any:
        return msgpack.unpackb(packed, strict_map_key=False, ext_hook=lambda _, data: self._value(*self.unpack(data)))

    def _extension(self, value: object) -> Any:
        return msgpack.ExtType(0, self.pack(self._tagged(value)))

    def _tagged(self, value: Any) -> list[object]:
        kind = type(value)
        if numbers := [number for number, each in enumerate(self.shared) if each is value]:
            return ["shared", numbers[0]]
        if kind in _COLLECTIONS.values() or kind in _DATES.values():
            return [kind.__name__, value.isoformat() if kind in _DATES.values() else list(value)]
        if isinstance(value, enum.Enum):
            return ["member", [kind, value.name]]
        if isinstance(value, CodedWarning):
            return ["warning", [value.code, str(value), value.mw]]
        if isinstance(value, str):
            return ["text", str(value)]
        if kind is np.ndarray and value.dtype == object:
            return ["objects", [value.shape, list(value.flat)]]
        if kind is np.ndarray or isinstance(value, np.generic):
            np.save(file := io.BytesIO(), value, allow_pickle=False)
            return ["array" if kind is np.ndarray else "scalar", file.getvalue()]
        if kind is pd.DataFrame and value.index.equals(pd.RangeIndex(len(value))) and value.columns.is_unique:
            return ["frame", [len(value), {name: [own.to_numpy(), str(own.dtype)] for name, own in value.items()}]]
        if isinstance(value, type) and self._value("class", name := [value.__module__, value.__qualname__]) is value:
            return ["class", name]
        others = (getattr(kind, name, None) for name in getattr(value, "__dict__", ()) if name not in _fields(kind))
        if attrs.has(kind) and all(isinstance(each, functools.cached_property) for each in others):
            return ["instance", [kind, {name: getattr(value, name) for name in _fields(kind)}]]
        raise TypeError(f"a {kind.__name__}")

    def _value(self, tag: str, content: Any) -> Any:
        match tag, content:
            case "shared", int(number):
                return self.shared[number]
            case "member", [enum.EnumType() as kind, str(name)]:
                return kind[name]
            case "warning" | "text", _:
                return CodedWarning(*content) if tag == "warning" else content
            case "objects", [shape, items]:
                return np.fromiter(items, dtype=object, count=len(items)).reshape(shape)
            case "array" | "scalar", bytes():
                array = np.lib.format.read_array(io.BytesIO(content), allow_pickle=False)
                return array if tag == "array" else array[()]
            case "frame", [int(rows), dict(columns)]:
                cells = {name: pd.Series(own, dtype=str(dtype)) for name, (own, dtype) in columns.items()}
                return pd.DataFrame(cells, index=pd.RangeIndex(rows))
            case "class", [str(module), str(name)]:
                found: Any = sys.modules.get(module) if module.partition(".")[0] in self.packages else None
                found = functools.reduce(lambda owner, step: vars(owner or object).get(step), name.split("."), found)
                if isinstance(found, type) and found.__module__ == module:
                    return found
                raise TypeError(f"a {name} from {module}")
            case "instance", [type() as kind, dict(fields)] if attrs.has(kind) and fields.keys() == _fields(kind):
                instance: object = object.__new__(kind)
                for name, value in fields.items():
                    object.__setattr__(instance, name, value)
                return instance
        return _COLLECTIONS[tag](content) if tag in _COLLECTIONS else _DATES[tag].fromisoformat(content)


def _fields(kind: Any) -> Collection[str]:
    return attrs.fields_dict(kind).keys() if attrs.has(kind) else ()
