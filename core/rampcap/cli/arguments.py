"""The arguments that several commands share."""

from __future__ import annotations

import sys
import types
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rampcap.model.errors import InputError

if TYPE_CHECKING:
    from rampcap.study.study import Study

StudyName = Annotated[
    str, typer.Argument(metavar="STUDY", help="A study file, a bundled name such as 'paper', or a result's run.json.")
]
OutFolder = Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder for the results.")]
Assignments = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a dotted key, such as source.PV1.bus=7. Repeatable."),
]
Modules = Annotated[
    list[str] | None,
    typer.Option("--plugin", metavar="MODULE", help="Also use the plugins of a module or .py file. Repeatable."),
]
WorkerCount = Annotated[
    int | None, typer.Option("--workers", metavar="N", min=1, help="Share the work among N processes on this machine.")
]
Scheduler = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Share the work among a Dask cluster's workers.")
]


def plugin_modules(names: Iterable[str] | None) -> list[object]:
    """Module names stay names; a file, or a module in the working folder, is run."""
    modules: list[object] = []
    for name in names or ():
        path = Path(name if name.endswith(".py") else f"{name}.py")
        modules.append(_run_file(path) if name.endswith(".py") or path.is_file() else name)
    return modules


def _run_file(path: Path) -> object:
    if not path.is_file():
        raise InputError(f"--plugin {path}: there is no such file.")
    name = f"rampcap_local_{path.stem.replace('.', '_')}"
    module = sys.modules[name] = types.ModuleType(name)
    module.__file__ = str(path.absolute())
    try:
        # Not through the import system, whose cache misses an edit of the same size within the same second.
        exec(compile(path.read_bytes(), module.__file__, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise InputError(f"--plugin {path}: loading it raised {type(error).__name__}: {error}") from error
    return module


def study_from(
    name: str,
    assignments: Iterable[str] | None,
    modules: Iterable[str] | None,
    more: Mapping[str, Any] | None = None,
    observers: Iterable[object] = (),
) -> Study:
    from rampcap.config.overrides import parse_assignment
    from rampcap.study.loading import load_study

    overrides = dict(map(parse_assignment, assignments or ())) | dict(more or {})
    return load_study(name, overrides, plugins=[*plugin_modules(modules), *observers])
