"""Building a `Study` from the tables of one document, refusing what is wrong with a message that names the place."""

import functools
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import attrs
import pandas as pd

from rampcap.config.document import Document, file_hash
from rampcap.config.equipment import Battery, FlexibleLoad, Generator, TapChangerSettings
from rampcap.config.settings import MAX_SOURCES, GridSettings, Settings
from rampcap.config.sources import SHARED_KEYS, Feed, FeedSettings, PlacedSource, SourceSettings
from rampcap.microgrid.assembly import Microgrid
from rampcap.microgrid.derived import availabilities, profile_sources
from rampcap.microgrid.elements import selected
from rampcap.microgrid.placement import node_of
from rampcap.model.contracts import Enhancement, GridModel
from rampcap.model.errors import InputError, located
from rampcap.model.network import Network
from rampcap.registry.boundary import Choice
from rampcap.registry.options import keys_of
from rampcap.registry.plugins import Registry
from rampcap.registry.validation import Builder, as_table, refuse_unknown_keys
from rampcap.study.cache import SweepCache
from rampcap.study.study import Study
from rampcap.uncertainty.scenarios import refuse_coupled_days

T = TypeVar("T")
TABLES = (
    "grid",
    "generator",
    "flexible_load",
    "battery",
    "tap_changer",
    "source",
    "solver",
    "sampler",
    "surrogate",
    "sensitivity",
    "enhancement",
)
_YIELDING_KEYS = {*keys_of(SourceSettings), "profile_sets"} - {"name", "bus", "group"}


def build_study(document: Document, registry: Registry, sweep_cache: SweepCache | None) -> Study:
    study = _Tables(document, registry, sweep_cache).study()
    _refuse_bad_pairs(study)
    _refuse_bad_sampler(study)
    return study.with_mean_headrooms()


class _Tables:
    """Reads the tables of one document, and keeps note of the files that they name."""

    def __init__(self, document: Document, registry: Registry, sweep_cache: SweepCache | None) -> None:
        self.document, self.registry, self.sweep_cache = document, registry, sweep_cache
        self.paths: dict[tuple[str, str], Path] = {}
        self.bundled: dict[Path, str] = {}
        self.build = Builder(self.find_file).build

    def find_file(self, written: str | Path) -> Path:
        path = self.paths[self.document.mention(written)] = self.document.find_file(written)
        if name := self.document.author_of(written).bundled.get(str(written)):
            self.bundled[path] = name
        return path

    def shared(self, kind: str, recipe: object, make: Callable[[], T]) -> T:
        return self.sweep_cache.get(kind, recipe, make) if self.sweep_cache else make()

    def hashes(self) -> dict[Path, str]:
        known = self.sweep_cache.file_hashes if self.sweep_cache else {}
        documents = [each.path for each in (self.document, *self.document.ancestors) if each.path]
        files = dict.fromkeys([*documents, *self.paths.values(), *self.grid[2].files])
        try:
            known |= {path: file_hash(path) for path in files if path not in known}
        except OSError as error:
            raise InputError(f"{error.filename} cannot be read: {error.strerror}.") from None
        return {path: known[path] for path in files}

    def study(self) -> Study:
        with located("top level"):
            settings = self.build(Settings, self.document.tables, [*TABLES, "extends", "sweep"])
        grid, grid_settings, network = self.grid
        sources = self.entries("source", self.source)
        generators = self.entries("generator", lambda table: self.build(Generator, table))
        flexible_loads = self.entries("flexible_load", lambda table: self.build(FlexibleLoad, table))
        batteries = self.entries("battery", lambda table: self.build(Battery, table))
        changers = self.entries("tap_changer", lambda table: self.build(TapChangerSettings, table))
        _refuse_bad_names([*sources, *generators, *flexible_loads, *batteries, *changers])
        solver, sampler, surrogate = (self.step(kind, settings) for kind in ("solver", "sampler", "surrogate"))
        tied = attrs.evolve(settings, dependence="joint") if sampler.traits.couples else settings
        sensitivity = self.step("sensitivity", tied)
        enhancements = self.enhancements(settings)
        if network.profiles and network.profiles.used:
            sources += tuple(profile_sources(network, grid_settings.profile_sets or {}, sources))
        elif grid_settings.profile_sets:
            raise InputError("[grid]: 'profile_sets' ranks the file's profiles, and none are used. Set 'profiles'.")
        sources += tuple(availabilities([*generators, *flexible_loads, *batteries, *sources]))
        _refuse_bad_names(sources)
        microgrid = Microgrid(
            network=network,
            grid=grid_settings,
            sources=sources,
            generators=generators,
            flexible_loads=flexible_loads,
            batteries=batteries,
            tap_changers=changers,
            direction=1 if settings.direction == "up" else -1,
            hours=settings.slot_minutes / 60,
            duration_hours=(settings.duration_minutes or settings.slot_minutes) / 60,
        )
        return Study(
            name=self.document.name,
            settings=settings,
            microgrid=microgrid,
            grid=grid,
            solver=solver,
            sampler=sampler,
            surrogate=surrogate,
            sensitivity=sensitivity,
            enhancements=enhancements,
            registry=self.registry,
            hashes=self.hashes(),
            paths=self.paths,
            bundled=self.bundled,
            sweep_cache=self.sweep_cache,
        )

    def choose(self, kind: str, table: Mapping[str, Any]) -> Choice[Any]:
        if "use" not in table:
            names = ", ".join(sorted(entry.name for entry in self.registry.of_kind(kind)))
            raise InputError(f"the key 'use' is missing. Set it to one of: {names}.")
        entry = self.registry.find(kind, table["use"])
        return Choice(entry, self.build(entry.provided, table, ["use", *SHARED_KEYS.get(kind, ())]))

    def step(self, kind: str, settings: Settings, table: object = None) -> Choice[Any]:
        with located(f"[{kind}]"):
            table = self.document.tables.get(kind, {}) if table is None else table
            keys = {"use": table} if isinstance(table, str | type) else as_table(table)
            if "use" not in keys:
                keys["use"] = self.registry.default(kind, settings.dependence)
            return self.choose(kind, keys)

    def enhancements(self, settings: Settings) -> tuple[Choice[Enhancement], ...]:
        """A chain is a list of tables, or one table whose `use` is a list and whose options go where they fit."""
        written = self.document.tables.get("enhancement", {})
        if isinstance(written, Mapping) and isinstance(written.get("use"), list | tuple):
            with located("[enhancement]"):
                keys = {use: keys_of(self.registry.find("enhancement", use).provided) for use in written["use"]}
                refuse_unknown_keys(written, ["use", *(key for own in keys.values() for key in own)])
            written = [{"use": use} | {k: written[k] for k in own if k in written} for use, own in keys.items()]
        chain = written if isinstance(written, list | tuple) else [written]
        return tuple(self.step("enhancement", settings, table) for table in chain)

    def entries(self, name: str, build: Callable[[dict[str, Any]], T]) -> tuple[T, ...]:
        written = self.document.tables.get(name, [])
        if not isinstance(written, list | tuple):
            raise InputError(f"[{name}] must be written [[{name}]], with double brackets, once for each.")
        if len(written) > MAX_SOURCES:
            raise InputError(f"[[{name}]]: a study may have {MAX_SOURCES} at most, not {len(written)}. Merge some.")
        built = []
        for number, table in enumerate(written, 1):
            named = isinstance(table, Mapping) and "name" in table
            with located(f"[[{name}]] '{table['name']}'" if named else f"[[{name}]] number {number}"):
                built.append(build(as_table(table)))
        return tuple(built)

    @functools.cached_property
    def grid(self) -> tuple[Choice[GridModel], GridSettings, Network]:
        with located("[grid]"):
            table = as_table(self.document.tables.get("grid", {}))
            model = self.choose("grid", table)
            settings = self.shared_keys(GridSettings, model, table)
            with model.blamed():
                network = self.shared(
                    "network", (model.plugin, settings.pcc), lambda: model.plugin.network(settings.pcc)
                )
        if defect := network.defect() if isinstance(network, Network) else "is no rampcap.Network":
            raise model.fault(f"returned a network that {defect}")
        return model, settings, network

    def shared_keys(self, cls: type[T], choice: Choice[Any], table: Mapping[str, Any]) -> T:
        """The keys that all plugins of a kind share. One that came after the plugin's own option yields to it."""
        own = set(keys_of(type(choice.plugin))) & _YIELDING_KEYS
        return self.build(cls, {key: value for key, value in table.items() if key not in own}, table)

    def source(self, table: dict[str, Any]) -> PlacedSource:
        if isinstance(table.get("elements"), Mapping) and "use" in table and "rated_mw" not in table:
            keys, network = keys_of(self.registry.find("source", table["use"]).provided), self.grid[2]
            if "rated_mw" in keys and "elements" not in keys:
                with located("'elements'"):
                    numbers = selected(network, table["elements"])
                    if not network.elements or not (rated_mw := float(network.elements.rated_mw[numbers].sum())):
                        raise InputError("the grid file gives them no size. Rate them there.")
                table["rated_mw"] = rated_mw
        curve = self.choose("source", table)
        source = PlacedSource(
            **attrs.asdict(self.shared_keys(SourceSettings, curve, table), recurse=False),
            curve=curve,
            data=self.feed(table, "data"),
            forecast=self.feed(table, "forecast"),
        )
        source.check()
        return source

    def feed(self, source: Mapping[str, Any], key: str) -> Feed | None:
        if (written := source.get(key)) is None:
            return None
        with located(key):
            if isinstance(written, pd.DataFrame | pd.Series):
                written = {"frame": written}
            table = {"path": written} if isinstance(written, str | Path) else as_table(written)
            if isinstance(table.get("path"), str | Path):
                table["path"] = self.find_file(table["path"])
            if "use" not in table:
                table["use"] = self.shared("reader", table, lambda: self.best_reader(table))
            reader = self.choose("reader", table)
            return Feed(reader=reader, peak_mw=self.build(FeedSettings, table, table).peak_mw)

    def best_reader(self, table: Mapping[str, Any]) -> str:
        readers = self.registry.readers_for(table)
        if not readers:
            known = [key for entry in self.registry.of_kind("reader") for key in keys_of(entry.provided)]
            refuse_unknown_keys(table, [*known, *SHARED_KEYS["reader"]])
            raise InputError("no reader knows what to do with this. Give a file as 'path', or a reader as 'use'.")
        if len(readers) > 1 and readers[0][0] == readers[1][0]:
            raise InputError(f"both {readers[0][1]} and {readers[1][1]} claim it. Choose one with 'use'.")
        return readers[0][1].name


def _refuse_bad_names(named: Iterable[Any]) -> None:
    for name, count in Counter(each.name for each in named).items():
        if count > 1:
            raise InputError(f"the name '{name}' is used {count} times. Give each device its own 'name'.")
        seen = name.replace("\u200c", "").replace("\u200d", "")  # joiners are part of Persian and Indic spelling
        if not seen or seen != seen.strip() or not seen.isprintable():
            raise InputError(f"the name {name!r} is empty, padded or not printable. Change that 'name'.")


def _refuse_bad_sampler(study: Study) -> None:
    sampler, microgrid = study.sampler, study.microgrid
    with located(f"[sampler] '{sampler.name}'"), sampler.blamed():
        if sampler.traits.check:
            sampler.traits.check(tuple(source.name for source in microgrid.sources if not source.given))
    if not sampler.traits.couples:
        return
    if microgrid.network.profiles and microgrid.network.profiles.used:
        raise InputError(
            f"[sampler]: the grid's 'profiles' are drawn at one moment, which '{sampler.name}' would undo."
        )
    if study.sensitivity.traits.needs_independence:
        raise InputError(
            f"[sensitivity]: '{study.sensitivity.name}' needs independent inputs, and '{sampler.name}' ties them "
            f"together. Use '{study.registry.default('sensitivity')}'."
        )
    if study.settings.offer or any(each.traits.carry_charge for each in study.enhancements):
        refuse_coupled_days(sampler)
    if study.settings.date and study.uncertainty.is_calibrated:
        study.uncertainty.refuse_coupled_walk()


def _refuse_bad_pairs(study: Study) -> None:
    profiles = study.microgrid.network.profiles
    if study.settings.dependence == "independent" and profiles and profiles.used:
        raise InputError("[grid]: 'profiles' are drawn at one moment, so 'dependence' must be \"joint\".")
    if study.settings.dependence == "joint" and study.sensitivity.traits.needs_independence:
        raise InputError(
            f"[sensitivity]: '{study.sensitivity.name}' needs independent inputs, and 'dependence' is \"joint\". "
            f"Use '{study.registry.default('sensitivity')}', or set dependence = \"independent\"."
        )
    with located("[site] 'buses'"):
        for bus in study.settings.site.buses or ():
            node_of(study.microgrid.network, bus)
    with located(f"[solver] '{study.solver.name}'"):
        study.scenario_solver.check()
    for choice in study.enhancements:
        with located(f"[enhancement] '{choice.name}'"), choice.blamed():
            if choice.traits.check:
                choice.traits.check(study)
