"""Compiling the kernels, once for each version of their source."""

import hashlib
import logging
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from rampcap_plugins.compiling import compile_or_load

Function = TypeVar("Function", bound=Callable[..., Any])

_KERNEL_OPTIONS = {"error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_LOG = logging.getLogger("rampcap")


def kernel(function: Function) -> Function:
    """Mark a function that only other kernels call."""
    return cast(Function, numba.njit(**_KERNEL_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """Mark a kernel that is so short and so often called that the call would cost more than the work."""
    return cast(Function, numba.njit(forceinline=True, **_KERNEL_OPTIONS)(function))


def entry_point(function: Callable[[int], None], sources: Path) -> Callable[[int], None]:
    """The compiled form of a function of one address, from the cache if it is there. It releases the GIL.

    numba renews its cache when the function's own file changes, but not when a callee's does. So the name under
    which it is kept holds a digest of all the files under `sources`.
    """
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sorted(sources.rglob("*.py"))))
    function.__qualname__ = f"{function.__name__}_{digest.hexdigest()[:16]}"
    compiled = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function)
    with event.install_listener("numba:compile", _Announcer(compiled)):
        compile_or_load(compiled, "void(int64)")
    return cast(Callable[[int], None], compiled)


class _Announcer(event.Listener):  # type: ignore[misc]
    """Explains the wait. numba reports a compilation only after a miss in its cache."""

    def __init__(self, dispatcher: object) -> None:
        self._dispatcher, self._started = dispatcher, 0.0

    def on_start(self, happening: Any) -> None:
        if happening.data["dispatcher"] is self._dispatcher:
            self._started = time.perf_counter()
            _LOG.info("Compiling the solver for this computer. It takes about a minute, this once.")

    def on_end(self, happening: Any) -> None:
        if happening.data["dispatcher"] is self._dispatcher:
            _LOG.info("Compiled the solver in %.0f s.", time.perf_counter() - self._started)
