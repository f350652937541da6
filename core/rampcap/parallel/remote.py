"""Both ends of the trip to a worker. A subject travels once to each; a part then needs only its key."""

import io
import os
import pickle
import platform
import threading
import traceback
import weakref
from collections.abc import Mapping, Sequence
from typing import Any

import cloudpickle
from threadpoolctl import threadpool_limits

from rampcap.model.errors import InputError, PluginError, RampcapError
from rampcap.parallel.hashing import CodePickler
from rampcap.parallel.installed import EDITED, code_hash, versions
from rampcap.parallel.parts import Subject

SUBJECTS_A_WORKER = 4
_SENT: weakref.WeakValueDictionary[str, Subject] = weakref.WeakValueDictionary()
_RECEIVED: dict[str, Sequence[object]] = {}
# Plugins need not be thread-safe, so a worker's threads take turns.
_TURN = threading.Lock()


def send(subject: Subject) -> tuple[Mapping[str, str], Mapping[str, str], bytes]:
    """What a worker must have installed, in types that any version can read, and the subject itself."""
    if subject.doubt and subject.doubt.endswith(EDITED):
        raise RampcapError(f"{subject.doubt}, so workers would run other code. Restart Python.")
    _SENT[subject.key] = subject
    return _versions(), subject.code, dumps(subject.shared)


def perform(key: str, call: bytes, *sent: Any) -> bytes | None:
    """On a worker: call a function of the subject that `key` stands for. None asks for that subject."""
    worker = f"the worker {platform.node()} (process {os.getpid()})"
    with _TURN:
        if own := _SENT.get(key):  # a thread of the sender's own process
            shared = own.shared
        elif key in _RECEIVED or sent:
            shared = _RECEIVED[key] = _RECEIVED.pop(key, ()) or _receive(worker, *sent)
            if len(_RECEIVED) > SUBJECTS_A_WORKER:
                del _RECEIVED[next(iter(_RECEIVED))]
        else:
            return None
        try:
            function, arguments = loads(call, shared)
            with threadpool_limits(1, "blas"):
                return dumps(function(shared[0], *arguments), shared)
        except Exception as error:
            # Rebuilt from text: not every exception survives the trip, and none may pass for the executor's own.
            kind = next((kind for kind in (InputError, PluginError, RampcapError) if isinstance(error, kind)), None)
            failure = kind(str(error)) if kind else RampcapError(f"{worker} met {error!r}.")
            failure.add_note(traceback.format_exc())
        raise failure


def _versions() -> dict[str, str]:
    return versions() | {"python": ".".join(platform.python_version_tuple()[:2])}


def _receive(worker: str, wanted: Mapping[str, str], code: Mapping[str, str], packed: bytes) -> Any:
    cure = "Install on every worker what is installed here, and restart it."
    for name, version in wanted.items():
        if (own := _versions().get(name)) != version:
            raise RampcapError(f"{worker} has {name} {own}, and this run has {version}. {cure}")
    for package, sent in code.items():
        if (found := code_hash(package)) != (sent, False):
            what = "runs another version of the code of" if found[0] else "lacks the package"
            raise RampcapError(f"{worker} {what} {package}, which the study uses. {cure}")
    try:
        return pickle.loads(packed)
    except Exception as error:
        raise RampcapError(f"{worker} cannot load the study: {error!r}. {cure}") from None


def dumps(value: object, shared: Sequence[object] = ()) -> bytes:
    """What both ends have is written as its number. A class that came back as code would overwrite the original."""
    numbers = {id(each): number for number, each in enumerate(shared)}

    class Numbering(cloudpickle.Pickler):  # type: ignore[misc]
        def persistent_id(self, value: object) -> int | None:
            return numbers.get(id(value))

    try:
        (Numbering if shared else CodePickler)(file := io.BytesIO()).dump(value)
    except (pickle.PicklingError, TypeError, AttributeError, ValueError) as error:
        raise PluginError(f"a plugin holds something that does not pickle ({error}). Run without workers.") from error
    return file.getvalue()


def loads(packed: bytes, shared: Sequence[object]) -> Any:
    class Numbered(pickle.Unpickler):
        def persistent_load(self, number: int) -> object:
            return shared[number]

    return Numbered(io.BytesIO(packed)).load()
