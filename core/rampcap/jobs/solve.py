"""Solving a table of scenarios."""

from collections.abc import Mapping, Sequence

import attrs
import numpy as np
import pandas as pd

from rampcap.jobs.what_if import what_if_warnings
from rampcap.microgrid.derived import records_of_slot
from rampcap.microgrid.solving import BATCH, LIMIT_NAMES, STATUS_NAMES, element_labels, joined
from rampcap.microgrid.units import mean_headroom_mw
from rampcap.model.arrays import FloatArray
from rampcap.model.errors import InputError, located, nearest
from rampcap.model.problem import Status
from rampcap.model.warnings import CodedWarning, log_warnings
from rampcap.study.study import Study, refuse_unloaded


def solve(study: Study, scenarios: pd.DataFrame) -> pd.DataFrame:
    """The ramping support of each scenario.

    Args:
        scenarios: One row a scenario, and one column of inputs (W/m², m/s, MW, pu) for each source, by its name. A
            unit with an `availability` may have a column of 0 and 1, and answers without one. The file's profiles
            may have a column of summed MW for each kind, and without one stay at the middle record of the slots.

    Returns:
        `rsc_mw`, `base_export_mw`, `start_mw`, `status`, `limit` and `element`, with the index of `scenarios`.
    """
    refuse_unloaded(study)
    microgrid, solver = study.microgrid, study.scenario_solver
    defaults, notes = _defaults(study, scenarios.columns)
    inputs = _inputs(study.source_names, scenarios, defaults)
    with located("the scenarios"):
        means = dict(microgrid.mean_headroom_mw)
        for number, source in enumerate(microgrid.sources):
            if source.needs_share and not (source.data or source.forecast):  # the scenarios stand in for its data
                means |= mean_headroom_mw(source.name, microgrid.source_power_mw(number, inputs[:, number]))
        if means != microgrid.mean_headroom_mw:
            solver = attrs.evolve(solver, microgrid=attrs.evolve(microgrid, mean_headroom_mw=means))
        batches = (inputs[first : first + BATCH] for first in range(0, max(len(inputs), 1), BATCH))
        solution = joined([solver.solve(microgrid.power_mw(batch)) for batch in batches])
    warnings = [*microgrid.warnings, *notes, *what_if_warnings(study)]
    if study.is_enhanced:
        warnings.append(CodedWarning("left-out", "Given scenarios are solved without the study's enhancement."))
    for code, rows, what in (
        ("failed", solution.status == Status.FAILED, "could not be solved, and count as 0 MW"),
        ("violated-start", solution.start_mw, "start outside the limits, and are feasible only from start_mw on"),
    ):
        if count := np.count_nonzero(rows):
            warnings.append(CodedWarning(code, f"{count} of {len(solution)} scenarios {what}."))
    log_warnings(warnings, study.settings.accept)
    columns = {
        "rsc_mw": solution.rsc_mw,
        "base_export_mw": solution.base_export_mw,
        "start_mw": solution.start_mw,
        "status": STATUS_NAMES[solution.status],
        "limit": LIMIT_NAMES[solution.limit],
        "element": element_labels(microgrid.problem, solution.limit, solution.element),
    }
    series = {name: pd.Series(values, scenarios.index, values.dtype, copy=False) for name, values in columns.items()}
    return pd.DataFrame(series, copy=False)


def optional_columns(study: Study) -> list[str]:
    return [source.name for source in study.microgrid.sources if source.given]


def _defaults(study: Study, columns: pd.Index) -> tuple[dict[str, float], list[CodedWarning]]:
    """The values of the optional columns, and what the user should know of those that are taken."""
    injections, profiles = study.microgrid.injections, study.microgrid.network.profiles
    defaults, names = dict.fromkeys(optional_columns(study), 1.0), [study.source_names[n] for n in injections.profiles]
    if profiles is None or not (absent := [f'"{name}"' for name in names if name not in columns]):
        return defaults, []
    rows = [records_of_slot(profiles.series.index, slot, study.settings) for slot in study.settings.chosen_slots]
    row, values = injections.middle_record(np.unique(np.concatenate(rows)))
    text = (
        f"The scenarios have no column {' or '.join(absent)}. Those profiles stay at the middle record of the study's "
        f"slots, that of {profiles.series.index[row]:%Y-%m-%d %H:%M}. To vary them, add their summed injection in MW."
    )
    return defaults | dict(zip(names, values, strict=True)), [CodedWarning("left-out", text)]


def _inputs(names: Sequence[str], scenarios: pd.DataFrame, defaults: Mapping[str, float]) -> FloatArray:
    """(scenarios, sources), in the study's order."""
    inputs = np.empty((len(scenarios), len(names)), order="F")
    for number, name in enumerate(names):
        if (count := list(scenarios.columns).count(name)) != 1:
            if not count and name in defaults:
                inputs[:, number] = defaults[name]
                continue
            hint = "Keep one." if count else nearest(name, map(str, scenarios.columns))
            raise InputError(f"the scenarios have {count or 'no'} columns for the source '{name}'. {hint}")
        inputs[:, number] = pd.to_numeric(scenarios[name], errors="coerce").to_numpy(float, na_value=np.nan)
        if not np.isfinite(inputs[:, number]).all():
            row = int(np.isfinite(inputs[:, number]).argmin())
            raise InputError(
                f"scenario {scenarios.index[row]}, column '{name}': '{scenarios[name].iloc[row]}' is not a number. "
                "Fill it in, or remove the row."
            )
    return inputs
