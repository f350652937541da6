"""Finding plugins: those that are installed, and those that the caller hands in."""

import functools
import importlib
import logging
from collections.abc import Iterable
from typing import Any

import entrypoints

from rampcap.model.errors import InputError
from rampcap.registry.plugins import Registry


def discover(extra: Iterable[object] = ()) -> Registry:
    """The plugins of the `rampcap` entry-point group, and those of `extra`: modules, their names, or objects."""
    registry = Registry()
    for point, package in _entry_points():
        try:
            registry.add(point.load(), package)
        except (Exception, SystemExit) as error:
            registry.set_aside[f"{point.module_name} from {package}"] = _reason(error)
    # Said always: a study may rely on a reader or a report that it never names.
    for name, why in registry.set_aside.items():
        logging.getLogger("rampcap").warning("The plugin module %s is set aside, as %s.", name, why)
    for given in [extra] if isinstance(extra, str) else extra:
        try:
            _add_given(registry, given)
        except (Exception, SystemExit) as error:
            raise InputError(f"the plugins of {_label(given)} cannot be used, as {_reason(error)}.") from error
    return registry


def _add_given(registry: Registry, given: object) -> None:
    module = importlib.import_module(given) if isinstance(given, str) else given
    registry.add(module, _label(given))
    if _label(given) not in registry.without_hooks():
        return
    if isinstance(module, type):
        raise InputError("it implements no hook. Give a plugin's class as 'use' in the study")
    raise InputError("it implements no hook. Mark its `register_*` functions with `@rampcap.hookimpl`")


def _label(given: object) -> str:
    """What stands for the package of a module that is not installed as a plugin."""
    if isinstance(given, str):
        return f"module {given}"
    return getattr(given, "__file__", None) or f"module {getattr(given, '__name__', type(given).__name__)}"


@functools.cache
def _entry_points() -> list[tuple[Any, str]]:
    points = sorted(entrypoints.get_group_all("rampcap"), key=lambda point: (point.name, point.module_name))
    return [(p, f"{p.distro.name} {p.distro.version}" if p.distro else p.module_name) for p in points]


def _reason(error: BaseException) -> str:
    return str(error) if isinstance(error, InputError) else f"loading it raised {type(error).__name__}: {error}"
