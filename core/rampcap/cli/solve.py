"""`rampcap solve`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rampcap.cli.arguments import Assignments, Modules, StudyName, study_from
from rampcap.cli.terminal import say
from rampcap.model.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from rampcap.study.study import Study


def solve(
    study: StudyName,
    scenarios: Annotated[Path, typer.Argument(help="A table with one column for each source, one row a scenario.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The CSV file for the answers.")],
    assignments: Assignments = None,
    modules: Modules = None,
) -> None:
    """Solve given scenarios. The study needs no data."""
    from rampcap.jobs import solve as solving
    from rampcap.results.folder import replacing
    from rampcap.results.spreadsheet import write_table

    loaded = study_from(study, assignments, modules, {"source.*.data": None, "source.*.forecast": None, "sweep": False})
    if out.resolve() in (scenarios.resolve(), *loaded.files):
        raise InputError(f"--out {out} is one of the inputs. Name another file.")
    answers = solving.solve(loaded, _read_scenarios(loaded, scenarios))
    with replacing(out) as scratch:
        write_table(answers, scratch)
    counts = ", ".join(f"{count} {status}" for status, count in answers.status.value_counts().items())
    say(f"Solved {len(answers)} scenarios ({counts}). The answers are in {out}.")


def _read_scenarios(study: Study, path: Path) -> pd.DataFrame:
    from rampcap.jobs.solve import optional_columns

    if not path.is_file():
        raise InputError(f"there is no file {path}.")
    readers = [entry.provided for entry in study.registry.of_kind("reader") if hasattr(entry.provided, "read_columns")]
    if not readers:
        raise InputError(f"no installed reader can read the scenarios in {path}.")
    reader = max(readers, key=lambda reader: reader.claims({"path": path}))
    absent = set(optional_columns(study))
    if absent and hasattr(reader, "columns_among"):
        absent -= set(reader.columns_among(path, study.source_names))
    else:
        absent.clear()
    return reader.read_columns(path, [name for name in study.source_names if name not in absent])
