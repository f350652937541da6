"""Hashes of what is in memory, taken of its pickle, in which cloudpickle writes out the code of local plugins.

A pickle holds all that a worker would get, so equal hashes mean equal work. What differs from one process to the next
is evened out here; anything that is missed costs only a second computation.
"""

import contextlib
import dis
import hashlib
import os
import sys
import types
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np
import pandas as pd

from rampcap.parallel.installed import is_local

_NOTES = ("__slotnames__", "__firstlineno__", "__attrs_props__", "__attrs_types_resolved__")


class CodePickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Writes the classes and functions of local modules as their code and the globals that it uses.

    Attributes:
        packages, classes: The top-level packages that it has named, and the local classes that it has written.
    """

    def __init__(self, file: Any) -> None:
        super().__init__(file)
        self.packages, self.classes = set[str](), list[type]()
        self._registered = contextlib.ExitStack()

    def dump(self, value: object) -> None:
        with self._registered:
            super().dump(value)

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, type | types.FunctionType | types.ModuleType):
            name = value.__name__ if isinstance(value, types.ModuleType) else value.__module__ or "__main__"
            if not is_local(name):
                self.packages.add(name.partition(".")[0])
            elif name in sys.modules and name not in cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(sys.modules[name])
                self._registered.callback(cloudpickle.unregister_pickle_by_value, sys.modules[name])
        reduced = super().reducer_override(value)
        if isinstance(value, type) and reduced is not NotImplemented and len(reduced) > 2:
            self.classes.append(value)
        return reduced


class Hasher(CodePickler):
    """Hashes one value. A path in `files` counts by its name and that hash, so that a study may be moved.

    Sources that name the very same file or table share a draw, and those with equal ones do not. A pickle tells
    the two apart.

    Attributes:
        failure: Why the value could not be hashed, if so. The hash then equals no other.
    """

    def __init__(self, value: object, files: Mapping[Path, str] | None = None) -> None:
        digest = hashlib.sha256()
        super().__init__(types.SimpleNamespace(write=digest.update))
        self._files = {path: [path.name, content] for path, content in (files or {}).items()}
        self._texts: dict[str, str] = {}
        self.failure: str | None = None
        try:
            self.dump(value)
        except Exception as error:
            self.failure = str(error)
        self.hash = os.urandom(32).hex() if self.failure else digest.hexdigest()

    def persistent_id(self, value: object) -> object:
        if isinstance(value, str):
            return self._texts.setdefault(value, str(value))
        if isinstance(value, set | frozenset):
            return ["set", *sorted(value, key=repr)]
        return self._files.get(value) if isinstance(value, Path) else None

    def reducer_override(self, value: Any) -> Any:
        content: list[object]
        if isinstance(value, pd.Index):
            content = [list(value.names), str(value.dtype), np.asarray(value.values)]
        elif isinstance(value, pd.DataFrame | pd.Series):
            columns = [value] if isinstance(value, pd.Series) else [column for _, column in value.items()]
            content = [value.index, value.attrs, *((c.name, str(c.dtype), np.asarray(c.values)) for c in columns)]
        elif isinstance(value, types.CodeType):  # without its file and lines
            imports = (step.argval for step in dis.get_instructions(value) if step.opname == "IMPORT_NAME")
            self.packages.update(name.partition(".")[0] for name in imports if name)
            content = [value.co_code, value.co_exceptiontable, value.co_consts, value.co_names, value.co_varnames]
        elif isinstance(value, types.FunctionType) and value.__code__.co_filename.startswith("<attrs generated"):
            content = [value.__name__]  # it follows from the fields
        elif not isinstance(value, type | types.FunctionType) and "__wrapped__" in getattr(value, "__dict__", ()):
            content = [value.__wrapped__]  # a function behind a cache or a compiler pickles as its name alone
        elif (reduced := super().reducer_override(value)) is NotImplemented or len(reduced) == 2:
            return reduced
        elif isinstance(value, type):  # without cloudpickle's random number for it, and Python's own notes
            return tuple, (reduced[1][:-2],), {name: each for name, each in reduced[2][0].items() if name not in _NOTES}
        else:  # a function, without its module's file
            return tuple, ([value.__code__],), reduced[2]
        return tuple, ([type(value).__name__, *content],)
