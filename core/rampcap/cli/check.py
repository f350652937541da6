"""`rampcap check`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rampcap.cli.arguments import Assignments, Modules, StudyName, study_from
from rampcap.cli.run import show_groups
from rampcap.cli.terminal import say
from rampcap.model.errors import InputError, located
from rampcap.model.warnings import log_warnings

if TYPE_CHECKING:
    import pandas as pd

    from rampcap.study.study import Study


def check(
    study: StudyName,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="A folder to write inputs.csv in.")] = None,
    assignments: Assignments = None,
    modules: Modules = None,
) -> None:
    """Validate a study without solving a slot, and show what was read."""
    from rampcap.jobs.input_tables import data_table, inputs_table
    from rampcap.jobs.warnings import few_days
    from rampcap.jobs.what_if import what_if_warnings
    from rampcap.microgrid.power_flow import base_flow
    from rampcap.uncertainty.warnings import data_warnings

    loaded = study_from(study, assignments, modules)
    network, units, accept = loaded.microgrid.network, loaded.microgrid.problem.units, loaded.settings.accept
    say(f"Grid: {loaded.grid.name}, {len(network.node_of_bus)} buses, {len(network.branches)} branches.")
    say(f"Ramping units: {', '.join(units.name) or 'none, so `run` will refuse this study'}.")
    log_warnings([*loaded.warnings, *loaded.microgrid.warnings], accept)
    with located(loaded.name):
        facts, broken = base_flow(loaded.scenario_solver)
    say("Base flow, with every source off:")
    for fact in facts:
        say(f"  {fact}")
    log_warnings([*broken, *what_if_warnings(loaded)], accept)
    sources = loaded.microgrid.sources
    if sources and out is None and not any(source.data or source.forecast or source.has_profiles for source in sources):
        say("No source has data, so this study serves `rampcap solve` only.")
        return

    inputs = inputs_table(loaded)
    _show_data(data_table(loaded))
    show_groups([[loaded.source_names[n] for n in group.members] for group in loaded.uncertainty.groups])
    short = few_days(inputs.groupby("slot", as_index=False).days.min(), loaded.settings)
    log_warnings([*data_warnings(loaded.uncertainty), *short], accept)
    if out:
        _write_inputs(loaded, inputs, out)
    say(f"{study} can be run." + (f" Each slot's inputs are in {out / 'inputs.csv'}." if out else ""))


def _show_data(data: pd.DataFrame) -> None:
    described = [name for name in data if name not in ("source", "group")]
    for _, same in data.groupby(described, sort=False):
        row = same.iloc[0]
        say(
            f"{', '.join(same.source)}: {row.role} by the reader '{row.reader}'"
            + (f" from {row.file}" * bool(row.file))
        )
        facts = {name: row[name] for name in ("column", "unit", "clock", "period")} | {"values": row.value_range}
        if row.kept:
            facts["records"] = f"{row.kept} kept; left out: {row.left_out or 'none'}"
        for name, value in facts.items():
            if value:
                say(f"  {name:8}{value}")


def _write_inputs(study: Study, inputs: pd.DataFrame, out: Path) -> None:
    from rampcap.results.folder import claim
    from rampcap.results.spreadsheet import write_table

    with claim(out, inputs=study.files) as folder, folder.staging(replace=False) as staged:
        write_table(inputs, staged / "inputs.csv")
        earlier = out / "inputs.csv"
        if folder.held_kind() and not (
            earlier.is_file() and earlier.read_bytes() == (staged / "inputs.csv").read_bytes()
        ):
            raise InputError(f"{out} holds the results of a study with other inputs. Choose another folder.")
