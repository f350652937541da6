"""A loaded study: every key checked, every plugin chosen, the grid built."""

import datetime
import functools
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import attrs

from rampcap.config.document import file_hash
from rampcap.config.settings import Settings
from rampcap.config.sweep import Sweep
from rampcap.microgrid.assembly import Microgrid
from rampcap.microgrid.derived import Availability
from rampcap.microgrid.solving import ScenarioSolver
from rampcap.microgrid.units import mean_headroom_mw
from rampcap.model.contracts import Enhancement, GridModel, Sampler, Sensitivity, Solver, Surrogate
from rampcap.model.errors import InputError, located
from rampcap.model.warnings import CodedWarning
from rampcap.registry.boundary import Choice
from rampcap.registry.discovery import choose
from rampcap.registry.options import as_written
from rampcap.registry.plugins import Registry
from rampcap.study.cache import SweepCache
from rampcap.uncertainty.outages import Outages
from rampcap.uncertainty.reading import read_feeds
from rampcap.uncertainty.scenarios import Uncertainty


@attrs.frozen(eq=False, kw_only=True, slots=False, repr=False)
class Study:
    """Made by `load_study`. Its records are read when first needed, and then travel with it.

    Attributes:
        name: The file or bundled name that it came from.
        hashes: Those of its own files and of the files that it names, as they were when it was loaded.
        paths: The file that each mention of a path in its documents means.
        bundled: The bundled study that a file comes with, for those that do.
        warnings: What loading it gave cause to say.
        sweep_cache: What it shares with the other variants of a sweep.
    """

    name: str
    settings: Settings
    microgrid: Microgrid
    grid: Choice[GridModel]
    solver: Choice[Solver]
    sampler: Choice[Sampler]
    surrogate: Choice[Surrogate]
    sensitivity: Choice[Sensitivity]
    enhancements: tuple[Choice[Enhancement], ...]
    registry: Registry
    hashes: Mapping[Path, str]
    paths: Mapping[tuple[str, str], Path]
    bundled: Mapping[Path, str]
    warnings: tuple[CodedWarning, ...] = ()
    sweep: Sweep | None = None
    sweep_cache: SweepCache | None = None

    def __repr__(self) -> str:
        return f"<Study {self.name}: {len(self.microgrid.sources)} sources on {self.grid.name}>"

    @functools.cached_property
    def uncertainty(self) -> Uncertainty:
        """The sources' data, in the groups in which they are drawn."""
        with located(self.name):
            if self.sweep_cache:
                data = self.sweep_cache.source_data(self.microgrid, self.settings, self._refuse_changed_files)
            else:
                data = read_feeds(self.microgrid.sources, self.microgrid.injections.scale_mw, self.settings)
                self._refuse_changed_files()
            sources = self.microgrid.sources
            chances = {n: own.chance for n, s in enumerate(sources) if isinstance(own := s.curve.plugin, Availability)}
            outages, power_mw = Outages(tuple(chances), tuple(chances.values())), self.microgrid.source_power_mw
            plain = self.sampler
            if plain.traits.couples:
                plain = choose(self.registry, "sampler", self.registry.default("sampler"), {})
            return Uncertainty(
                sources,
                data,
                self.settings,
                source_power_mw=power_mw,
                outages=outages,
                sampler=self.sampler,
                plain_sampler=plain,
            )

    @property
    def scenario_solver(self) -> ScenarioSolver:
        return ScenarioSolver(self.microgrid, self.solver)

    def with_equipment(self, microgrid: Microgrid) -> "Study":
        """The same sources among other equipment, without reading their data again."""
        changed = attrs.evolve(self, microgrid=microgrid)
        changed.__dict__["uncertainty"] = self.uncertainty
        return changed

    def with_mean_headrooms(self) -> "Study":
        """A source that ramps has its mean headroom as its share, so its data is read now. So is the PCC's voltage."""
        microgrid, means = self.microgrid, dict[tuple[str, int], float]()
        if all(source.data or source.forecast or source.given for source in microgrid.sources):
            for number, source in enumerate(microgrid.sources):
                if source.needs_share or source.sets_pcc_voltage:
                    inputs = self.uncertainty.data[number].typical_inputs(self.settings.date)
                    means |= mean_headroom_mw(source.name, microgrid.source_power_mw(number, inputs))
        return self.with_equipment(attrs.evolve(microgrid, mean_headroom_mw=means)) if means else self

    def on_date(self, date: datetime.date) -> "Study":
        """The study as it would have been on that date, without reading its data again."""
        dated = attrs.evolve(self, settings=attrs.evolve(self.settings, date=date))
        dated.__dict__["uncertainty"] = attrs.evolve(self.uncertainty, settings=dated.settings)
        return dated.with_mean_headrooms()

    def _refuse_changed_files(self) -> None:
        """Else `run.json` and the kept parts would put one file's figures under another's hash."""
        for path in dict.fromkeys(self.paths.values()):
            if path.is_file() and file_hash(path) != self.hashes[path]:
                raise InputError(f"{path} has changed since the study was loaded. Load the study again.")

    @property
    def files(self) -> tuple[Path, ...]:
        """Its own files, and those that it names."""
        return tuple(self.hashes)

    @property
    def choices(self) -> list[Choice[Any]]:
        """Every plugin that it uses."""
        sources = [source for source in self.microgrid.sources if not source.given]
        readers = [feed.reader for source in sources for feed in (source.data, source.forecast) if feed]
        steps: list[Choice[Any]] = [self.grid, self.solver, self.sampler, self.surrogate, self.sensitivity]
        return [*steps, *self.enhancements, *readers, *(source.curve for source in sources)]

    @property
    def source_names(self) -> tuple[str, ...]:
        return tuple(source.name for source in self.microgrid.sources)

    @property
    def is_enhanced(self) -> bool:
        return any(each.name not in self.registry.defaults("enhancement") for each in self.enhancements)

    @property
    def renew_days(self) -> int:
        """How long plans stand when past days are walked through."""
        return self.settings.calibration.renew_days or (90 if any(e.traits.tuned for e in self.enhancements) else 30)

    @property
    def solve_budget(self) -> int | None:
        """The most solves that checking one figure may take; None for no limit."""
        return self.settings.verification.max_solves or self.solver.traits.solve_budget

    def as_written(self) -> Mapping[str, Any]:
        """The study without its sweep and with every default filled in, in the form that `load_study` takes."""
        microgrid = self.microgrid
        return as_written(self.settings) | {
            "grid": self.grid.as_written() | as_written(microgrid.grid),
            "generator": [as_written(each) for each in microgrid.generators],
            "flexible_load": [as_written(each) for each in microgrid.flexible_loads],
            "battery": [as_written(each) for each in microgrid.batteries],
            "tap_changer": [as_written(each) for each in microgrid.tap_changers],
            "source": [source.as_written() for source in microgrid.sources if not source.given],
            "solver": self.solver.as_written(),
            "sampler": self.sampler.as_written(),
            "surrogate": self.surrogate.as_written(),
            "sensitivity": self.sensitivity.as_written(),
            "enhancement": [each.as_written() for each in self.enhancements],
        }


def refuse_unloaded(study: object) -> None:
    if not isinstance(study, Study):
        raise InputError(f"the study is a {type(study).__name__}. Load it first: rampcap.load_study(...).")
