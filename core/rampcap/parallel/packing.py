"""A format for finished parts that cannot carry code, since result folders are passed around.

It is one line of JSON and then arrays in NumPy's format. Reading it imports nothing and calls no constructor: it
only fills in the fields of attrs classes that rampcap or the study's plugins have already defined.
"""

import datetime
import functools
import io
import json
import sys
from collections.abc import Collection, Sequence
from typing import Any

import attrs
import numpy as np
import pandas as pd

from rampcap.config.document import Inherited

_SEQUENCES: dict[str, type] = {each.__name__: each for each in (list, tuple, set, frozenset)}
_DATES: dict[str, Any] = {each.__name__: each for each in (datetime.date, datetime.time)}


class UnpackableError(Exception):
    """A value or a file is outside the format."""


@attrs.frozen
class Format:
    """What a part may hold besides numbers, text, containers, arrays and DataFrames.

    Attributes:
        packages: The top-level packages whose attrs classes it may hold instances of.
        landmarks: Objects that the reader has too, written as their number. Instances of those that are attrs
            classes are allowed as well.
    """

    packages: Collection[str]
    landmarks: Sequence[object]

    def pack(self, value: object) -> bytes:
        writer = _Writer(self)
        try:
            tree = writer.node(value)
        except RecursionError:
            raise UnpackableError("a value that holds itself") from None
        return json.dumps([writer.count, tree]).encode() + b"\n" + writer.arrays.getvalue()

    def unpack(self, packed: bytes) -> Any:
        stream = io.BytesIO(packed)
        try:
            count, tree = json.loads(stream.readline())
            arrays = [np.lib.format.read_array(stream, allow_pickle=False) for _ in range(count)]
            return _Reader(self, arrays).value(tree)
        except Exception as error:
            raise UnpackableError(str(error)) from error

    def named_class(self, name: str) -> type:
        module, _, qualified = name.partition(":")
        found: Any = sys.modules.get(module) if module.partition(".")[0] in self.packages else None
        for step in qualified.split("."):
            found = getattr(found, "__dict__", {}).get(step)
        if not isinstance(found, type) or found.__module__ != module:
            raise UnpackableError(f"an instance of {name}")
        return found


class _Writer:
    def __init__(self, format: Format) -> None:
        self.format, self.arrays, self.count = format, io.BytesIO(), 0
        self._landmarks = {id(each): number for number, each in enumerate(format.landmarks)}
        self._written: dict[int, tuple[object, int]] = {}

    def node(self, value: Any) -> Any:
        kind = type(value)
        if value is None or kind in (bool, int, float, str, Inherited):
            return value
        if id(value) in self._landmarks:
            return ["landmark", self._landmarks[id(value)]]
        if kind in _SEQUENCES.values():
            return [kind.__name__, [self.node(item) for item in value]]
        if kind is dict:
            return ["dict", [[self.node(key), self.node(item)] for key, item in value.items()]]
        if kind in _DATES.values():
            return [kind.__name__, value.isoformat()]
        if isinstance(value, np.generic):
            return ["scalar", self.node(np.asarray(value))]
        if kind is np.ndarray:
            return self._array(value)
        if kind is pd.DataFrame and value.index.equals(pd.RangeIndex(len(value))) and value.columns.is_unique:
            columns = [[self.node(name), *self._column(column)] for name, column in value.items()]
            return ["frame", len(value), columns]
        return self._instance(value)

    def _array(self, array: Any) -> list[Any]:
        if array.dtype == object:
            return ["objects", array.shape, [self.node(item) for item in array.flat]]
        if array.dtype.hasobject:
            raise UnpackableError("an array of records")
        if id(array) not in self._written:
            np.lib.format.write_array(self.arrays, array, allow_pickle=False)
            self._written[id(array)] = array, self.count
            self.count += 1
        return ["array", self._written[id(array)][1]]

    def _column(self, column: pd.Series) -> list[Any]:
        if not isinstance(column.dtype, np.dtype) and str(column.dtype) != "str":
            raise UnpackableError(f"a column of {column.dtype}")
        return [str(column.dtype) == "str", self.node(column.to_numpy())]

    def _instance(self, value: Any) -> list[Any]:
        kind = type(value)
        name = f"{kind.__module__}:{kind.__qualname__}"
        if not attrs.has(kind) or (id(kind) not in self._landmarks and self.format.named_class(name) is not kind):
            raise UnpackableError(f"an instance of {name}")
        fields = attrs.fields_dict(kind)
        for extra in getattr(value, "__dict__", {}).keys() - fields.keys():
            if not isinstance(getattr(kind, extra, None), functools.cached_property):
                raise UnpackableError(f"an instance of {name} with more than its fields")
        state = {field: self.node(getattr(value, field)) for field in fields}
        return ["instance", self._landmarks.get(id(kind), name), state]


@attrs.frozen
class _Reader:
    format: Format
    arrays: list[Any]

    def value(self, node: Any) -> Any:
        match node:
            case None | bool() | int() | float() | str():
                return node
            case ["landmark", int(number)]:
                return self.format.landmarks[number]
            case ["dict", pairs]:
                return {self.value(key): self.value(item) for key, item in pairs}
            case ["scalar", array]:
                return self.value(array)[()]
            case ["array", int(number)]:
                return self.arrays[number]
            case ["objects", shape, items]:
                return np.fromiter(map(self.value, items), dtype=object, count=len(items)).reshape(shape)
            case ["frame", int(rows), columns]:
                cells = {self.value(name): self._column(is_str, self.value(own)) for name, is_str, own in columns}
                return pd.DataFrame(cells, index=pd.RangeIndex(rows))
            case ["instance", name, state]:
                return self._instance(name, state)
            case [str(kind), list(items)]:
                return _SEQUENCES[kind](map(self.value, items))
            case [str(kind), str(text)]:
                return _DATES[kind].fromisoformat(text)
        raise UnpackableError("an unknown kind of value")

    @staticmethod
    def _column(is_str: bool, cells: Any) -> pd.Series:
        return pd.Series(cells, dtype="str" if is_str else cells.dtype)

    def _instance(self, name: int | str, state: dict[str, Any]) -> object:
        kind: Any = self.format.landmarks[name] if isinstance(name, int) else self.format.named_class(name)
        if state.keys() != attrs.fields_dict(kind).keys():
            raise UnpackableError(f"other fields than {kind.__name__} has")
        instance = object.__new__(kind)
        for field, node in state.items():
            object.__setattr__(instance, field, self.value(node))
        return instance
