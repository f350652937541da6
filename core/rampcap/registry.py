"""Finding plugins, and looking them up by kind and name."""

import functools
import importlib
import logging
from collections.abc import Iterable, Mapping
from typing import Any

import attrs
import entrypoints
import pluggy

from rampcap import hooks
from rampcap.errors import InputError, PluginError, RampcapError, nearest


@attrs.frozen
class Kind:
    """A kind of plugin: the hook that registers it and the methods that it must have."""

    hook: str
    methods: tuple[str, ...]


KINDS = {
    "grid": Kind("register_grids", ("network",)),
    "source": Kind("register_sources", ("power_mw",)),
    "reader": Kind("register_readers", ("claims", "read")),
    "solver": Kind("register_solvers", ("solve",)),
    "surrogate": Kind("register_surrogates", ("fit",)),
    "sensitivity": Kind("register_sensitivity_methods", ("analyse",)),
    "enhancement": Kind("register_enhancements", ("plan",)),
    "study": Kind("register_studies", ("files",)),
    "figure": Kind("register_figures", ()),
}


@attrs.frozen
class Entry:
    """One registered plugin. `provided` is its class, or a figure's function."""

    kind: str
    name: str
    package: str
    provided: Any

    def __str__(self) -> str:
        return f"the {self.kind} plugin '{self.name}' from {self.package}"

    def defect(self) -> str | None:
        """What keeps it from being a plugin of its kind, if anything."""
        missing = [name for name in KINDS[self.kind].methods if not callable(getattr(self.provided, name, None))]
        if missing:
            return f"it has no method `{missing[0]}`"
        if self.kind != "figure" and not isinstance(self.provided, type):
            return "it is an instance, where a class is needed"
        return None


class Registry:
    """The plugins at hand. A module that cannot be used is set aside with its reason, and harms no other."""

    def __init__(self) -> None:
        self._manager = pluggy.PluginManager("rampcap")
        self._manager.add_hookspecs(hooks)
        self._packages: dict[object, str] = {}
        self.entries: list[Entry] = []
        self.set_aside: dict[str, str] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        # A worker needs only the plugins that a study has chosen, and those travel with the study.
        return Registry, ()

    def add(self, module: object, package: str) -> None:
        """Register a module's hooks, or raise without a trace of it."""
        wanted = getattr(module, "RAMPCAP_API", hooks.API_VERSION)
        if wanted != hooks.API_VERSION:
            raise InputError(f"it targets plugin API {wanted}, and this rampcap has API {hooks.API_VERSION}")
        if self._manager.is_registered(module):
            return
        name = f"{package} #{len(self._packages)}"
        try:
            self._manager.register(module, name)
            self._manager.check_pending()
            self.entries += list(self._entries_of(module, package))
        except Exception:
            self._manager.unregister(name=name)
            raise
        self._packages[module] = package

    def _entries_of(self, module: object, package: str) -> Iterable[Entry]:
        for kind, spec in KINDS.items():
            for offered in self._manager.subset_hook_caller(spec.hook, self._packages)():
                for name, provided in offered.items():
                    yield Entry(kind, name, package, provided)

    def notify(self, event: str, **arguments: object) -> None:
        """Call an observer hook, naming the package of any observer that fails."""
        for module, package in self._packages.items():
            others = [other for other in self._packages if other is not module]
            try:
                self._manager.subset_hook_caller(event, others)(**arguments)
            except RampcapError:
                raise
            except Exception as error:
                raise PluginError(f"the hook `{event}` of {package} raised {error!r}.") from error

    def of_kind(self, kind: str) -> list[Entry]:
        return [entry for entry in self.entries if entry.kind == kind]

    def find(self, kind: str, use: object) -> Entry:
        """The plugin of that name. A class stands for itself, so that a notebook can pass one in."""
        if isinstance(use, type):
            found = [Entry(kind, use.__name__, f"module {use.__module__}", use)]
        elif isinstance(use, str):
            found = [entry for entry in self.of_kind(kind) if entry.name == use]
        else:
            raise InputError(f"'use' must be a plugin's name (or, from Python, its class), not {use!r}.")
        if not found:
            names = [entry.name for entry in self.of_kind(kind)]
            aside = "".join(f" Set aside: {name}, as {why}." for name, why in self.set_aside.items())
            raise InputError(f"there is no {kind} plugin '{use}'. {nearest(str(use), names)}{aside}")
        if len(found) > 1:
            packages = " and ".join(entry.package for entry in found)
            raise InputError(f"the {kind} plugin '{use}' comes from both {packages}. Uninstall or rename one.")
        if defect := found[0].defect():
            raise InputError(f"{found[0]} cannot be used: {defect}.")
        return found[0]

    def readers_for(self, options: Mapping[str, Any]) -> list[tuple[int, Entry]]:
        """The readers that claim a table, with their scores, best first."""
        scored = []
        for entry in self.of_kind("reader"):
            try:
                scored.append((int(entry.provided.claims(options)), entry))
            except InputError:
                raise
            except Exception as error:
                logging.getLogger("rampcap").warning("Passing over %s, whose `claims` raised %r.", entry, error)
        return sorted((pair for pair in scored if pair[0] > 0), key=lambda pair: -pair[0])

    def default(self, kind: str, dependence: str = "joint") -> str:
        """The name of the plugin to use where a study names none."""
        offers: list[Mapping[str, str]] = self._manager.hook.register_defaults(dependence=dependence)
        names = sorted({offer[kind] for offer in offers if kind in offer})
        if len(names) != 1:
            raise InputError(f"the installed packages offer {names or 'nothing'} as default {kind}. Name one.")
        return names[0]


def discover(extra: Iterable[object] = ()) -> Registry:
    """The plugins of the `rampcap` entry-point group, and those of `extra`: modules, their names, or objects."""
    registry = Registry()
    for point, package in _entry_points():
        try:
            registry.add(point.load(), package)
        except (Exception, SystemExit) as error:
            registry.set_aside[f"{point.module_name} from {package}"] = _reason(error)
    for module in extra:
        name = module if isinstance(module, str) else getattr(module, "__name__", type(module).__name__)
        try:
            registry.add(importlib.import_module(module) if isinstance(module, str) else module, f"module {name}")
        except Exception as error:
            raise InputError(f"the plugin module '{name}' cannot be used, as {_reason(error)}.") from error
    return registry


@functools.cache
def _entry_points() -> list[tuple[Any, str]]:
    points = sorted(entrypoints.get_group_all("rampcap"), key=lambda point: (point.name, point.module_name))
    return [(p, f"{p.distro.name} {p.distro.version}" if p.distro else p.module_name) for p in points]


def _reason(error: BaseException) -> str:
    return str(error) if isinstance(error, InputError) else f"loading it raised {type(error).__name__}: {error}"
