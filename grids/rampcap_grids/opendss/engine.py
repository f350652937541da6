"""OpenDSS's engine, in a context of its own that can open nothing."""

import contextlib
import functools
from collections.abc import Iterator
from typing import Any

import numpy as np

import rampcap

Engine = Any


def new_engine() -> Engine:
    """Making a context would move the process to the folder in which the library was loaded, unless forbidden."""
    try:
        from dss import DSS
    except ImportError:
        raise rampcap.InputError(
            'reading a .dss file needs the OpenDSS engine. Install it with: pip install "rampcap[opendss]"'
        ) from None
    allowed, DSS.AllowChangeDir = DSS.AllowChangeDir, False
    try:
        return DSS.NewContext()
    finally:
        DSS.AllowChangeDir = allowed


@contextlib.contextmanager
def engine_errors() -> Iterator[None]:
    from dss import DSSException

    try:
        yield
    except DSSException as error:
        raise rampcap.InputError(f"OpenDSS says: {' '.join(str(error.args[-1]).split())[:400]}") from None


def complex_of(pairs: Any) -> rampcap.ComplexArray:
    """The engine gives real and imaginary parts in turn."""
    return np.asarray(pairs, dtype=float).view(complex)


@functools.cache
def vocabulary() -> dict[str, tuple[str, ...]]:
    """The engine's "commands", "options" and "classes", in the order in which it tries abbreviations."""
    engine = new_engine()
    executive = engine.Executive
    lists = {
        "commands": [executive.Command(number + 1) for number in range(executive.NumCommands)],
        "options": [executive.Option(number + 1) for number in range(executive.NumOptions)],
        "classes": engine.Classes,
    }
    return {what: tuple(name.lower() for name in names) for what, names in lists.items()}


@functools.cache
def properties_of(kind: str) -> tuple[str, ...]:
    engine = new_engine()
    engine.Text.Command = "new circuit.names"
    # A control complains that it controls nothing, but is made.
    with contextlib.suppress(rampcap.InputError), engine_errors():
        engine.Text.Command = f"new {kind}.names"
    return tuple(name.lower() for name in engine.ActiveCircuit.ActiveDSSElement.AllPropertyNames)
