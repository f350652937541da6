"""Hashes of what is in memory: settings, tables, and classes that no installed package holds.

A pickle's bytes will not do. They differ from process to process, and they name a class without showing its code.
"""

import copyreg
import dis
import hashlib
import os
import sys
import types
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rampcap.parallel.installed import is_local

_PLAIN = (type(None), bool, int, float, complex, str, bytes)
_HEAP_TYPE = 1 << 9
# What Python and attrs note on a class for their own use, some of it only once the class has been used.
_BOOKKEEPING = {"_abc_impl", "__slotnames__", "__firstlineno__", "__attrs_props__", "__attrs_types_resolved__"}


class Digester:
    """Hashes values by their content, and notes the code that they lead to.

    Attributes:
        packages: The top-level packages that were met, and hashed by name only.
        modules, classes: The local ones that were met, and hashed by their code and the globals that it uses.
        opaque: The types of values whose content could not be seen. With any, a hash proves nothing.
    """

    def __init__(self, file_hashes: Mapping[Path, str] | None = None) -> None:
        self.packages: set[str] = set()
        self.modules: set[str] = set()
        self.classes: list[type] = []
        self.opaque: set[str] = set()
        self._file_hashes = file_hashes or {}
        self._seen: dict[int, tuple[object, str]] = {}
        self._frames = 0

    def __call__(self, value: object) -> str:
        if type(value) in _PLAIN:
            return repr(value)
        if isinstance(value, str):
            return repr(str(value))
        if id(value) not in self._seen:
            self._seen[id(value)] = value, "itself"  # holding the value keeps its id its own
            try:
                text = ",".join(map(self, self._contents(value)))
            except Exception:
                self.opaque.add(type(value).__name__)
                text = os.urandom(16).hex()
            self._seen[id(value)] = value, hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()
        return self._seen[id(value)][1]

    def _contents(self, value: Any) -> list[object]:
        if type(value) in (list, tuple):
            return [type(value).__name__, *value]
        if type(value) in (set, frozenset):
            return ["set", *sorted(map(self, value))]
        if type(value) in (dict, types.MappingProxyType):
            return ["dict", *value, *value.values()]
        if isinstance(value, Path):
            return [value.name, self._file_hashes[value]] if value in self._file_hashes else ["path", str(value)]
        if type(value) is np.ndarray:
            cells = value.tolist() if value.dtype.hasobject else hashlib.sha256(value.tobytes()).digest()
            return [str(value.dtype), value.shape, cells]
        if isinstance(value, pd.DataFrame | pd.Series | pd.Index):
            return self._table(value)
        return self._code(value) or self._state(value)

    def _table(self, value: Any) -> list[object]:
        if isinstance(value, pd.Index):
            return [list(value.names), str(value.dtype), np.asarray(value.values)]
        # Sources that are given the very same table share a draw, and those given equal tables do not.
        self._frames += 1
        columns = [value] if isinstance(value, pd.Series) else [column for _, column in value.items()]
        cells = [(column.name, str(column.dtype), np.asarray(column.values)) for column in columns]
        return [type(value).__name__, self._frames, value.index, value.attrs, *cells]

    def _code(self, value: Any) -> list[object]:
        """Empty for a value that is not code."""
        if isinstance(value, types.ModuleType):
            own = {name: each for name, each in vars(value).items() if not name.startswith("__")}
            return [value.__name__, own if self._meet(value.__name__) else None]
        if isinstance(value, type):
            local = self._meet(value.__module__)
            if not local and (_importable(value) or not value.__flags__ & _HEAP_TYPE):
                return [value.__module__, value.__qualname__]
            self.classes.append(value)
            own = {name: each for name, each in vars(value).items() if name not in _BOOKKEEPING}
            return [value.__qualname__, value.__bases__, own]
        if isinstance(value, types.FunctionType):
            return self._function(value)
        if isinstance(value, types.CodeType):
            return [value.co_code, value.co_exceptiontable, value.co_consts, value.co_names, value.co_varnames]
        if isinstance(value, types.MemberDescriptorType | types.GetSetDescriptorType):
            return [value.__name__]
        if isinstance(value, property):
            return [value.fget]
        # A static or class method, a cached property, or a function behind a cache or a compiler.
        inner = getattr(value, "__func__", None) if isinstance(value, staticmethod | classmethod) else None
        inner = inner or (value.func if type(value).__name__ == "cached_property" else None)
        inner = inner or getattr(value, "__dict__", {}).get("__wrapped__")
        return [type(value), inner] if inner else []

    def _function(self, function: types.FunctionType) -> list[object]:
        code = function.__code__
        if code.co_filename.startswith("<attrs generated"):
            return [function.__name__]  # it follows from the fields
        module = function.__globals__.get("__name__") or "__main__"
        local = self._meet(module)
        if not local and _importable(function):
            return [function.__module__, function.__qualname__]
        used = {}
        for step in _instructions(code) if local else ():
            if step.opname in ("LOAD_GLOBAL", "LOAD_NAME") and step.argval in function.__globals__:
                used[step.argval] = function.__globals__[step.argval]
            elif step.opname == "IMPORT_NAME":
                self.packages.add((step.argval or module).partition(".")[0])
        closure = [cell.cell_contents for cell in function.__closure__ or ()]
        return [code, function.__defaults__, function.__kwdefaults__, closure, used]

    def _state(self, value: Any) -> list[object]:
        """What pickle would keep of it."""
        reducer = copyreg.dispatch_table.get(type(value))
        reduced = reducer(value) if reducer else value.__reduce_ex__(4)
        if isinstance(reduced, str):
            return [type(value), getattr(value, "__module__", None), reduced]
        return [list(part) if isinstance(part, Iterator) else part for part in reduced]

    def _meet(self, module: str) -> bool:
        """Take note of a module, and tell whether it is local."""
        if local := is_local(module):
            self.modules.add(module)
        else:
            self.packages.add(module.partition(".")[0])
        return local


def _importable(value: Any) -> bool:
    found: object = sys.modules.get(value.__module__)
    for name in value.__qualname__.split("."):
        found = getattr(found, name, None)
    return found is value


def _instructions(code: types.CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _instructions(constant)
