"""Both ends of the trip to a worker. A study travels once to each; a part then needs only its key."""

import io
import os
import pickle
import platform
import socket
import sys
import threading
import traceback
import uuid
import weakref
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import cloudpickle

from rampcap.model.errors import InputError, PluginError, RampcapError
from rampcap.parallel.installed import code_of, library_versions
from rampcap.study.fingerprint import Fingerprint

STUDIES_A_WORKER = 4


class Parcel:
    """A study as it is sent: with its grid, its records, and the code of its local plugins.

    Attributes:
        needs: What a worker must have, in types that any version can read.
    """

    def __init__(self, study: Fingerprint) -> None:
        for package, code in study.code.items():
            if code.edited:
                raise RampcapError(
                    f"{package} was edited after this Python started, so workers would run other code. Restart Python."
                )
        self.key, self.study = uuid.uuid4().hex, study
        self.needs = {"versions": _versions(), "code": {package: code.hash for package, code in study.code.items()}}
        self._packed: bytes | None = None
        _SENT[self.key] = self

    def packed(self) -> bytes:
        if self._packed is None:
            names = self.study.local_modules - cloudpickle.list_registry_pickle_by_value()
            modules = [sys.modules[name] for name in names if name in sys.modules]
            try:
                for module in modules:
                    cloudpickle.register_pickle_by_value(module)
                self._packed = _dumps(self.study.landmarks, (), "the study cannot be sent to workers")
            finally:
                for module in modules:
                    cloudpickle.unregister_pickle_by_value(module)
        return self._packed

    def pack(self, call: object) -> bytes:
        return _dumps(call, self.study.landmarks, "a part cannot be sent to workers")

    def unpack(self, answer: bytes) -> Any:
        return _Unpickler(answer, self.study.landmarks).load()


@attrs.frozen
class Lacking:
    """The answer of a worker that does not have the study yet."""

    worker: str


_SENT: weakref.WeakValueDictionary[str, Parcel] = weakref.WeakValueDictionary()
_RECEIVED: dict[str, tuple[object, ...]] = {}
_CHECKED: set[tuple[str, str]] = set()
# Thread limits and warning filters belong to the process, so its threads take turns.
_TURN = threading.Lock()


def perform(key: str, call: bytes, needs: Mapping[str, Any] | None, packed: bytes | None) -> bytes | Lacking:
    """On a worker: call a function of the study that `key` stands for."""
    worker = f"{socket.gethostname()} (process {os.getpid()})"
    with _TURN:
        if parcel := _SENT.get(key):  # a thread of the sender's own process
            landmarks = parcel.study.landmarks
        elif key in _RECEIVED:
            landmarks = _RECEIVED[key] = _RECEIVED.pop(key)
        elif needs is None or packed is None:
            return Lacking(worker)
        else:
            landmarks = _RECEIVED[key] = _received(needs, packed, worker)
            if len(_RECEIVED) > STUDIES_A_WORKER:
                del _RECEIVED[next(iter(_RECEIVED))]
        try:
            function, arguments = _Unpickler(call, landmarks).load()
            return _dumps(function(landmarks[0], *arguments), landmarks, "a part cannot be sent back from its worker")
        except Exception as error:
            # Rebuilt from text: not every exception survives the trip, and none may pass for the executor's own.
            kind = next((kind for kind in (InputError, PluginError, RampcapError) if isinstance(error, kind)), None)
            failure = kind(str(error)) if kind else RampcapError(f"the worker {worker} met {error!r}.")
            failure.add_note("".join(traceback.format_exception(error)))
        raise failure


def _versions() -> dict[str, str]:
    return {"Python": ".".join(platform.python_version_tuple()[:2]), **library_versions()}


def _received(needs: Mapping[str, Any], packed: bytes, worker: str) -> tuple[object, ...]:
    cure = "Install on every worker what is installed here, and restart it."
    for name, version in needs["versions"].items():
        if (own := _versions().get(name)) != version:
            raise RampcapError(f"the worker {worker} has {name} {own}, and this run has {version}. {cure}")
    for package, wanted in needs["code"].items():
        if (package, wanted) not in _CHECKED:
            if (code := code_of(package)) is None:
                raise RampcapError(f"the worker {worker} lacks the package {package}, which the study uses. {cure}")
            if code.hash != wanted or code.edited:
                raise RampcapError(f"the worker {worker} runs another version of the code of {package}. {cure}")
            _CHECKED.add((package, wanted))
    try:
        return tuple(pickle.loads(packed))
    except Exception as error:
        raise RampcapError(f"the worker {worker} cannot load the study: {error!r}. {cure}") from None


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Writes what both ends have as its number. A class that came back as code would overwrite the original."""

    def __init__(self, file: io.BytesIO, landmarks: Sequence[object]) -> None:
        super().__init__(file)
        self._numbers = {id(each): number for number, each in enumerate(landmarks)}

    def persistent_id(self, value: object) -> int | None:
        return self._numbers.get(id(value))


class _Unpickler(pickle.Unpickler):
    def __init__(self, packed: bytes, landmarks: Sequence[object]) -> None:
        super().__init__(io.BytesIO(packed))
        self._landmarks = landmarks

    def persistent_load(self, number: int) -> object:
        return self._landmarks[number]


def _dumps(value: object, landmarks: Sequence[object], failing: str) -> bytes:
    file = io.BytesIO()
    try:
        _Pickler(file, landmarks).dump(value)
    except (pickle.PicklingError, TypeError, AttributeError, ValueError) as error:
        raise PluginError(
            f"{failing}, as a plugin holds something that does not pickle ({error}). Run it without workers."
        ) from error
    return file.getvalue()
