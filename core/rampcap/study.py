"""A loaded study: every key checked, every plugin chosen, the grid built."""

import functools
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import attrs

from rampcap.choice import Choice
from rampcap.contracts import Enhancement, GridModel, Sensitivity, Solver, Surrogate
from rampcap.errors import located
from rampcap.microgrid import Microgrid
from rampcap.options import as_written
from rampcap.registry import Registry
from rampcap.settings import Settings
from rampcap.uncertainty import Uncertainty, read_uncertainty


@attrs.frozen(eq=False, kw_only=True, slots=False, repr=False)
class Study:
    """Made by `load_study`. Its records are read when first needed, and then travel with it.

    Attributes:
        name: The file or bundled name that it came from.
        files: Its own file, and those that it names.
    """

    name: str
    settings: Settings
    microgrid: Microgrid
    grid: Choice[GridModel]
    solver: Choice[Solver]
    surrogate: Choice[Surrogate]
    sensitivity: Choice[Sensitivity]
    enhancements: tuple[Choice[Enhancement], ...]
    files: tuple[Path, ...]
    registry: Registry

    def __repr__(self) -> str:
        return f"<Study {self.name}: {len(self.microgrid.sources)} sources on {self.grid.name}>"

    @functools.cached_property
    def uncertainty(self) -> Uncertainty:
        """The sources' data, in the groups in which they are drawn."""
        with located(self.name):
            return read_uncertainty(self.microgrid, self.settings)

    @property
    def source_names(self) -> tuple[str, ...]:
        return tuple(source.name for source in self.microgrid.sources)

    @property
    def solve_budget(self) -> int | None:
        """The most solves that checking one figure may take; None for no limit."""
        return self.settings.verification.max_solves or getattr(self.solver.plugin, "solve_budget", None)

    def as_written(self) -> Mapping[str, Any]:
        """The study with every default filled in, in the form that `load_study` takes."""
        microgrid = self.microgrid
        return as_written(self.settings) | {
            "grid": self.grid.as_written() | as_written(microgrid.grid),
            "generator": [as_written(each) for each in microgrid.generators],
            "flexible_load": [as_written(each) for each in microgrid.flexible_loads],
            "battery": [as_written(each) for each in microgrid.batteries],
            "source": [source.as_written() for source in microgrid.sources],
            "solver": self.solver.as_written(),
            "surrogate": self.surrogate.as_written(),
            "sensitivity": self.sensitivity.as_written(),
            "enhancement": [each.as_written() for each in self.enhancements],
        }
