"""The arguments that several commands share."""

import importlib.util
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from rampcap.errors import InputError
from rampcap.loading import load_study
from rampcap.overrides import parse_assignment
from rampcap.study import Study

StudyName = Annotated[str, typer.Argument(metavar="STUDY", help="A study file, or a bundled name such as 'paper'.")]
OutFolder = Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder for the results.")]
Assignments = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a dotted key, such as source.PV1.bus=7. Repeatable."),
]
Modules = Annotated[
    list[str] | None,
    typer.Option("--plugin", metavar="MODULE", help="Also use the plugins of a module or .py file. Repeatable."),
]


def plugin_modules(names: Iterable[str] | None) -> list[object]:
    """Module names stay names; a file, or a module in the working folder, is run."""
    modules: list[object] = []
    for name in names or ():
        path = Path(name if name.endswith(".py") else f"{name}.py")
        modules.append(_run_file(path) if name.endswith(".py") or path.is_file() else name)
    return modules


def _run_file(path: Path) -> object:
    spec = importlib.util.spec_from_file_location(f"rampcap_local_{path.stem}", path)
    if not path.is_file() or spec is None or spec.loader is None:
        raise InputError(f"--plugin {path}: there is no such file.")
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    try:
        spec.loader.exec_module(module)
    except Exception as error:
        raise InputError(f"--plugin {path}: loading it raised {type(error).__name__}: {error}") from error
    return module


def study_from(
    name: str,
    assignments: Iterable[str] | None,
    modules: Iterable[str] | None,
    more: Mapping[str, Any] | None = None,
    observers: Iterable[object] = (),
) -> Study:
    overrides = dict(map(parse_assignment, assignments or ())) | dict(more or {})
    return load_study(name, overrides, plugins=[*plugin_modules(modules), *observers])
