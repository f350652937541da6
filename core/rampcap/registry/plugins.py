"""The plugins at hand, by kind and name."""

import dataclasses
import inspect
import logging
from collections.abc import Iterable, Mapping
from typing import Any

import attrs
import pluggy

from rampcap.model.errors import InputError, PluginError, RampcapError, nearest
from rampcap.registry import hooks
from rampcap.registry.options import options_of

DEPENDENCES = ("joint", "independent")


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
    "sampler": Kind("register_samplers", ("sequence",)),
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
        if self.kind == "figure":
            return None if callable(self.provided) else "it is no function"
        if not isinstance(self.provided, type):
            return "it is an instance, where a class is needed"
        if not attrs.has(self.provided) and _takes_options(self.provided):
            return "its options are not attrs fields, so no study can set them; decorate it with `@attrs.frozen`"
        try:
            options_of(self.provided)
        except Exception as error:
            return f"reading the types and defaults of its options raised {type(error).__name__}: {error}"
        return None


def _takes_options(cls: type) -> bool:
    if dataclasses.is_dataclass(cls):
        return bool(dataclasses.fields(cls))
    try:
        inspect.signature(cls).bind()
    except TypeError:
        return True
    except ValueError:  # a compiled class may not tell its signature
        pass
    return False


class Registry:
    """The plugins at hand. A module that cannot be used is set aside with its reason, and harms no other."""

    def __init__(self) -> None:
        self._manager = pluggy.PluginManager("rampcap")
        self._manager.add_hookspecs(hooks)
        self._packages: dict[object, str] = {}
        self._defaults: list[tuple[str, str, str, str]] = []  # dependence, kind, name, package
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
        if package == getattr(module, "__file__", None) and package in self._packages.values():
            return  # one file, run twice
        name = f"{package} #{len(self._packages)}"
        try:
            self._manager.register(module, name)
            self._manager.check_pending()
            entries = [
                Entry(kind, use, package, provided)
                for kind, spec in KINDS.items()
                for use, provided in self._newly_offered(spec.hook)
            ]
            defaults = [
                (dependence, kind, use, package)
                for dependence in DEPENDENCES
                for kind, use in self._newly_offered("register_defaults", dependence=dependence)
            ]
        except BaseException:
            self._manager.unregister(name=name)
            raise
        # A module that hands on another's class under the same name is no second plugin.
        known = {(entry.kind, entry.name, id(entry.provided)) for entry in self.entries}
        self.entries += [entry for entry in entries if (entry.kind, entry.name, id(entry.provided)) not in known]
        self._defaults += defaults
        self._packages[module] = package

    def _newly_offered(self, hook: str, **arguments: object) -> Iterable[tuple[str, Any]]:
        """The names and values that the module being added answers a hook with."""
        for offered in self._manager.subset_hook_caller(hook, self._packages)(**arguments):
            if not isinstance(offered, Mapping) or not all(isinstance(name, str) for name in offered):
                raise InputError(f"its `{hook}` returned {offered!r}, where a dict with names as keys is needed")
            yield from offered.items()

    def without_hooks(self) -> dict[str, object]:
        """The modules that implement no hook, by package. A decorator has probably been forgotten."""
        return {package: own for own, package in self._packages.items() if not self._manager.get_hookcallers(own)}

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
        """Those that can be used. `find` tells what is wrong with any other."""
        return [entry for entry in self.entries if entry.kind == kind and not entry.defect()]

    def find(self, kind: str, use: object) -> Entry:
        """The plugin of that name. A class stands for itself, so that a notebook can pass one in."""
        if isinstance(use, type):
            found = [Entry(kind, use.__name__, f"module {use.__module__}", use)]
        elif isinstance(use, str):
            found = [entry for entry in self.entries if (entry.kind, entry.name) == (kind, use)]
        else:
            raise InputError(f"'use' must be a plugin's name (or, from Python, its class), not {use!r}.")
        if not found:
            names = [entry.name for entry in self.of_kind(kind)]
            aside = "".join(f" Set aside: {name}, as {why}." for name, why in self.set_aside.items())
            for package, module in self.without_hooks().items():
                aside += f" {getattr(module, '__name__', module)} from {package} has no `@rampcap.hookimpl`."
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
        for entry in (entry for entry in self.entries if entry.kind == "reader"):
            if defect := entry.defect():
                logging.getLogger("rampcap").warning("Passing over %s, as %s.", entry, defect)
                continue
            try:
                scored.append((int(entry.provided.claims(options)), entry))
            except InputError:
                raise
            except Exception as error:
                logging.getLogger("rampcap").warning("Passing over %s, whose `claims` raised %r.", entry, error)
        return sorted((pair for pair in scored if pair[0] > 0), key=lambda pair: -pair[0])

    def defaults(self, kind: str) -> set[str]:
        """The plugins that some study may get where it names none."""
        return {use for _, own_kind, use, _ in self._defaults if own_kind == kind}

    def default(self, kind: str, dependence: str = "joint") -> str:
        """The name of the plugin to use where a study names none."""
        offers = {use: package for *case, use, package in self._defaults if case == [dependence, kind]}
        if len(offers) != 1:
            offered = " and ".join(f"'{use}' (from {package})" for use, package in offers.items())
            raise InputError(f"the installed packages offer {offered or 'nothing'} as default {kind}. Name one.")
        return next(iter(offers))
