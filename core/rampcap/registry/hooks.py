"""The hooks that a plugin module can implement. An implementation may leave out arguments that it does not need."""

# mypy: disable-error-code="empty-body"

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import pluggy

from rampcap.model.contracts import (
    BundledStudy,
    Enhancement,
    GridModel,
    Reader,
    Sampler,
    Sensitivity,
    Solver,
    Source,
    Surrogate,
)
from rampcap.model.views import ResultView, StudyView

API_VERSION = 1
"""A plugin module may set `RAMPCAP_API` to the version that it was written for."""

hookspec = pluggy.HookspecMarker("rampcap")
hookimpl = pluggy.HookimplMarker("rampcap")


@hookspec
def register_grids() -> Mapping[str, type[GridModel]]:
    """Grid models, by the name that `[grid] use` takes."""


@hookspec
def register_sources() -> Mapping[str, type[Source]]:
    """Sources, by the name that `[[source]] use` takes."""


@hookspec
def register_readers() -> Mapping[str, type[Reader]]:
    """Readers, by the name that `data.use` takes."""


@hookspec
def register_solvers() -> Mapping[str, type[Solver]]:
    """Solvers, by the name that `[solver] use` takes."""


@hookspec
def register_samplers() -> Mapping[str, type[Sampler]]:
    """Samplers, by the name that `[sampler] use` takes."""


@hookspec
def register_surrogates() -> Mapping[str, type[Surrogate]]:
    """Surrogates, by the name that `[surrogate] use` takes."""


@hookspec
def register_sensitivity_methods() -> Mapping[str, type[Sensitivity]]:
    """Sensitivity methods, by the name that `[sensitivity] use` takes."""


@hookspec
def register_enhancements() -> Mapping[str, type[Enhancement]]:
    """Enhancements, by the name that `[enhancement] use` takes."""


@hookspec
def register_studies() -> Mapping[str, type[BundledStudy]]:
    """Studies that run by name."""


@hookspec
def register_figures() -> Mapping[str, Callable[[Any, str | None], Any]]:
    """Functions of a result and a slot that draw a figure, by the name that `Result.figure` takes."""


@hookspec
def register_defaults(dependence: str) -> Mapping[str, str]:
    """The plugin to use where a study names none, by kind. Two packages must not disagree."""


@hookspec
def study_started(study: StudyView, slots: tuple[str, ...]) -> None:
    """A run, sweep, backtest or siting is about to solve these slots."""


@hookspec
def slot_finished(study: StudyView, slot: str, stage: str, figures: Mapping[str, Any]) -> None:
    """A slot's "baseline", "enhanced" or "backtest" stage is done, with these columns. Any slot may come first."""


@hookspec
def study_finished(result: ResultView) -> None:
    """The result is complete."""


@hookspec
def write_report(result: ResultView, folder: Path, figure_format: str | None) -> None:
    """A result is being saved or redrawn: add files to `folder`, with figures if a format is given."""
