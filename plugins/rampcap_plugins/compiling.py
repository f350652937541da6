"""Compiling a function with numba, and keeping the result between runs."""

import contextlib
import logging
import pickle
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numba.core.entrypoints

Function = TypeVar("Function", bound=Callable[..., Any])


def floats(dimensions: int) -> Any:
    """The type of a contiguous array of floats that is only read."""
    return numba.types.Array(numba.float64, dimensions, "C", readonly=True)


def integers(dimensions: int) -> Any:
    """The type of a contiguous array of integers that is only read."""
    return numba.types.Array(numba.int64, dimensions, "C", readonly=True)


def compiled(*arguments: Any, reorder_sums: bool = False) -> Callable[[Function], Function]:
    """Compile a function for arguments of these types. It releases the GIL.

    numba renews its cache only when the function's own file changes, so what it calls must stand in that file.
    `reorder_sums` lets sums run in SIMD registers, so that their last digits depend on the processor.
    """

    def compile_it(function: Function) -> Function:
        freedom = {"reassoc", "contract"} if reorder_sums else False
        dispatcher = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, fastmath=freedom)(function)
        compile_or_load(dispatcher, arguments)
        return cast(Function, dispatcher)

    return compile_it


def compile_or_load(dispatcher: Any, signature: object) -> None:
    """Give numba's dispatcher its one compiled form, whether the cache has it, is damaged or cannot be written."""
    # numba looks for extensions once, and raises if any installed package has unreadable metadata. We need none.
    with contextlib.suppress(ValueError, TypeError):
        numba.core.entrypoints.init_all()
    try:
        dispatcher.enable_caching()
    except RuntimeError:
        _warn_of_no_cache(dispatcher)
    try:
        try:
            dispatcher.compile(signature)
        except (EOFError, pickle.UnpicklingError):
            # A cache file was cut short. Recompiling with no signature yet only empties the cache's index.
            dispatcher.recompile()
            dispatcher.compile(signature)
    except OSError:
        # A full disk stops the saving, which comes after the compiling.
        if not dispatcher.signatures:
            raise
        _warn_of_no_cache(dispatcher)
    dispatcher.disable_compile()


_WARNED: set[str] = set()


def _warn_of_no_cache(dispatcher: Any) -> None:
    if (package := dispatcher.py_func.__module__.partition(".")[0]) not in _WARNED:
        _WARNED.add(package)
        logging.getLogger("rampcap").warning(
            "Compiled code cannot be kept, so every run compiles it again. "
            "Set NUMBA_CACHE_DIR to a folder that you can write to."
        )
