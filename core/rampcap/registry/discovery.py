"""Finding plugins: those that are installed, and those that the caller hands in."""

import contextlib
import functools
import importlib
import inspect
import logging
import os
import re
import sys
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import entrypoints

from rampcap.model.errors import InputError, located, nearest
from rampcap.registry.boundary import Choice
from rampcap.registry.plugins import KINDS, Registry
from rampcap.registry.validation import Builder

_CURE = 'Under [project.entry-points.rampcap], write each as name = "package.module", with a name of its own'


def discover(extra: Iterable[object] = ()) -> Registry:
    """The plugins of the `rampcap` entry-point group, and those of `extra`: modules, their names, or objects."""
    registry = Registry()
    points, malformed = _entry_points()
    registry.set_aside |= malformed
    for point in points:
        package = f"{point.distro.name} {point.distro.version}"
        try:
            loaded = point.load()
            if point.object_name and not _has_callable_hooks(loaded):
                raise InputError(
                    f"its entry point names the object '{point.object_name}'. Name the module whose `register_*` "
                    f'functions have `@rampcap.hookimpl`, as in {point.name} = "{point.module_name}"'
                )
            registry.add(loaded, package)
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


def plugin_packages() -> set[str]:
    """rampcap itself, and the top-level packages that bring plugins."""
    return {"rampcap", *(point.module_name.partition(".")[0] for point in _entry_points()[0])}


def plugin(kind: str, name: str, **options: Any) -> Any:
    """An installed plugin with these options, checked as in a study, to use or to wrap.

    Args:
        kind: Such as "source", "solver", "sampler" or "surrogate". `rampcap plugins` lists the kinds and names.
    """
    if kind not in KINDS:
        raise InputError(f"there is no kind of plugin '{kind}'. {nearest(str(kind), KINDS)}")
    registry = discover()
    with located("rampcap.plugin"):
        if kind == "figure" and not options:
            return registry.find(kind, name).provided
        return choose(registry, kind, name, options).plugin


def choose(registry: Registry, kind: str, use: object, options: Mapping[str, Any]) -> Choice[Any]:
    """A plugin outside a study, where paths start from the working folder."""
    entry = registry.find(kind, use)
    return Choice(entry, Builder(_existing).build(entry.provided, options))


def _existing(written: str | Path) -> Path:
    if not (path := Path(written).expanduser()).is_file():
        raise InputError(f"there is no file {path}.")
    return path.resolve()


def _add_given(registry: Registry, given: object) -> None:
    module = importlib.import_module(given) if isinstance(given, str) else given
    if isinstance(module, type) and not _has_callable_hooks(module):
        raise InputError("it is a class. Give a plugin's class as 'use' in the study, and hooks on an instance")
    registry.add(module, _label(given))
    if _label(given) in registry.without_hooks():
        raise InputError("it implements no hook. Mark its `register_*` functions with `@rampcap.hookimpl`")


def _has_callable_hooks(owner: object) -> bool:
    hooks = [hook for _, hook in inspect.getmembers(owner, inspect.isroutine) if hasattr(hook, "rampcap_impl")]
    return bool(hooks) and not any("self" in inspect.signature(hook).parameters for hook in hooks)


def _label(given: object) -> str:
    """What stands for the package of a module that is not installed as a plugin."""
    if isinstance(given, str):
        return f"module {given}"
    return getattr(given, "__file__", None) or f"module {getattr(given, '__name__', type(given).__name__)}"


@functools.cache
def _entry_points() -> tuple[list[Any], dict[str, str]]:
    """The sound ones, and what is wrong with each of the others."""
    points: dict[tuple[str, str], Any] = {}
    malformed = {}
    for distro, line in _lines_of_our_group():
        name, _, target = (part.strip() for part in line.partition("="))
        try:
            point = entrypoints.EntryPoint.from_string(target, name, distro)
            why = "its name is given twice" if points.setdefault((name, distro.name), point) is not point else None
        except entrypoints.BadEntryPoint:
            why = "it names no module"
        if why:
            malformed[f"'{line}' from {distro.name} {distro.version}"] = f"{why}. {_CURE}"
    return sorted(points.values(), key=lambda point: (point.name, point.module_name)), malformed


def _lines_of_our_group() -> Iterator[tuple[Any, str]]:
    """`entrypoints` parses every group of every package, and stops at the first fault in any. So it gets only ours."""
    seen: set[str] = set()
    for folder in sys.path:
        if os.path.isfile(folder) or folder.endswith(".egg"):  # noqa: PTH113
            with contextlib.suppress(Exception):
                for config, distro in entrypoints.iter_files_distros([folder]):
                    own = config["rampcap"] if "rampcap" in config and distro.name not in seen else {}
                    yield from ((distro, f"{name} = {target}") for name, target in own.items())
                    seen.add(distro.name)
        for file in sorted(Path(folder).glob("*.*-info/entry_points.txt")):
            distro = entrypoints.Distribution.from_name_version(file.parent.stem)
            with contextlib.suppress(OSError):
                text = "" if distro.name in seen else file.read_text(encoding="utf-8-sig", errors="replace")
                for group in re.findall(r"(?ms)^\s*\[rampcap\](.*?)(?=^\s*\[|\Z)", text):
                    yield from ((distro, line.strip()) for line in re.findall(r"(?m)^[ \t]*[^\s#;].*", group))
            seen.add(distro.name)


def _reason(error: BaseException) -> str:
    return str(error) if isinstance(error, InputError) else f"loading it raised {type(error).__name__}: {error}"
