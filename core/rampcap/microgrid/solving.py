"""Calling the solver: in bounded memory, with its answer checked, and from a table of scenarios."""

import logging
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rampcap.model.arrays import FloatArray, IntArray
from rampcap.model.errors import InputError, nearest
from rampcap.model.problem import Limit, RampProblem, Scenarios, Solution, Status
from rampcap.study.study import Study, refuse_unloaded

BATCH = 65_536

STATUS_NAMES = np.array([status.name.lower() for status in Status], dtype=object)
LIMIT_NAMES = np.array([limit.name.lower() if limit else "" for limit in Limit], dtype=object)


def solve(study: Study, scenarios: pd.DataFrame) -> pd.DataFrame:
    """The ramping support of each scenario.

    Args:
        scenarios: One row a scenario, and one column of inputs (W/m², m/s, MW) for each source, by its name.

    Returns:
        `rsc_mw`, `base_export_mw`, `start_mw`, `status`, `limit` and `element`, with the index of `scenarios`.
    """
    refuse_unloaded(study)
    inputs = scenario_inputs(study, scenarios)
    parts = [
        solve_power(study, study.microgrid.power_mw(inputs[first : first + BATCH]))
        for first in range(0, max(len(inputs), 1), BATCH)
    ]
    solution = joined(parts)
    for warning in study.microgrid.warnings:
        logging.getLogger("rampcap").warning(warning)
    if study.is_enhanced:
        logging.getLogger("rampcap").warning("Given scenarios are solved without the study's enhancement.")
    for count, what in (
        (np.count_nonzero(solution.status == Status.FAILED), "could not be solved, and count as 0 MW"),
        (np.count_nonzero(solution.start_mw), "start outside the limits, and are feasible only from start_mw on"),
    ):
        if count:
            logging.getLogger("rampcap").warning("%d of %d scenarios %s.", count, len(solution), what)
    columns = {
        "rsc_mw": solution.rsc_mw,
        "base_export_mw": solution.base_export_mw,
        "start_mw": solution.start_mw,
        "status": STATUS_NAMES[solution.status],
        "limit": LIMIT_NAMES[solution.limit],
        "element": element_labels(study.microgrid.problem, solution.limit, solution.element),
    }
    series = {name: pd.Series(values, scenarios.index, values.dtype, copy=False) for name, values in columns.items()}
    return pd.DataFrame(series, copy=False)


def scenario_inputs(study: Study, scenarios: pd.DataFrame) -> FloatArray:
    """(scenarios, sources), in the study's order."""
    inputs = np.empty((len(scenarios), len(study.source_names)), order="F")
    for number, name in enumerate(study.source_names):
        if (count := list(scenarios.columns).count(name)) != 1:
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


def solve_power(
    study: Study,
    power_mw: FloatArray,
    battery_mw: FloatArray | None = None,
    share: FloatArray | None = None,
    soc: FloatArray | None = None,
) -> Solution:
    """Solve for these injections of the sources, powers and states of the batteries, and shares of the units."""
    problem = study.microgrid.problem
    if share is not None:
        problem = attrs.evolve(problem, units=attrs.evolve(problem.units, share=share))
    parts = []
    for first in range(0, len(power_mw), BATCH):
        rows = slice(first, first + BATCH)
        scenarios = study.microgrid.scenarios(
            power_mw[rows], *(None if each is None else each[rows] for each in (battery_mw, soc))
        )
        parts.append(solve_scenarios(study, problem, scenarios))
    return joined(parts)


def solve_scenarios(study: Study, problem: RampProblem, scenarios: Scenarios) -> Solution:
    """One call of the study's solver, with its answer held to the contract."""
    solver, shape = study.solver, (len(scenarios),)
    with solver.blamed():
        answer = solver.plugin.solve(problem, scenarios)
    if not isinstance(answer, Solution):
        raise solver.fault(f"returned {type(answer).__name__}, where a rampcap.Solution is needed")
    status, limit, element = (np.asarray(codes) for codes in (answer.status, answer.limit, answer.element))
    if any(codes.shape != shape or codes.dtype.kind not in "iu" for codes in (status, limit, element)):
        raise solver.fault(f"did not return status, limit and element as integer arrays of shape {shape}")
    if status.min() < 0 or status.max() >= len(Status) or limit.min() < 0 or limit.max() >= len(Limit):
        raise solver.fault("returned a status or a limit that rampcap does not have")
    if ((element < -1) | (element >= _element_counts(problem)[limit])).any():
        raise solver.fault("returned an element that the problem does not have")
    rsc_mw = solver.checked("rsc_mw", answer.rsc_mw, shape)
    base_export_mw = solver.checked("base_export_mw", answer.base_export_mw, shape, finite=False)
    if (~np.isfinite(base_export_mw) & (status != Status.FAILED)).any():
        raise solver.fault("returned NaN or infinity in base_export_mw for a scenario that did not fail")
    if rsc_mw.min() < -1e-6:
        raise solver.fault("returned a negative rsc_mw")
    if rsc_mw[status != Status.OK].any():
        raise solver.fault("returned an rsc_mw other than 0 for a scenario that is infeasible or failed")
    if (stopped_by_q := study.microgrid.stopped_by_q).any():
        full = (limit == Limit.GENERATOR_P) & np.isin(element, np.flatnonzero(stopped_by_q))
        limit = np.where(full, Limit.GENERATOR_Q, limit)
    return Solution(
        rsc_mw=rsc_mw,
        base_export_mw=base_export_mw,
        start_mw=solver.checked("start_mw", answer.start_mw, shape),
        tau=solver.checked("tau", answer.tau, shape),
        status=status,
        limit=limit,
        element=element,
    )


def joined(parts: Sequence[Solution]) -> Solution:
    if len(parts) == 1:
        return parts[0]
    names = attrs.fields_dict(Solution)
    empty: NDArray[Any] = np.zeros(0, dtype=np.int64)
    return Solution(**{name: np.concatenate([empty, *(getattr(part, name) for part in parts)]) for name in names})


def taken(solution: Solution, rows: IntArray) -> Solution:
    return Solution(**{name: getattr(solution, name)[rows] for name in attrs.fields_dict(Solution)})


def element_labels(problem: RampProblem, limit: IntArray, element: IntArray) -> NDArray[np.object_]:
    """The user's name for each binding element; empty where there is none."""
    names = _element_names(problem)
    table = np.array([label for each in names for label in ("", *each)], dtype=object)
    first = np.cumsum([0, *(len(each) + 1 for each in names)])
    labels: NDArray[np.object_] = table[first[limit] + element + 1]
    return labels


def _element_counts(problem: RampProblem) -> IntArray:
    return np.array([len(each) for each in _element_names(problem)])


def _element_names(problem: RampProblem) -> list[tuple[str, ...]]:
    """What `Solution.element` counts through, for each limit."""
    nodes, branches, units = problem.network.nodes.label, problem.network.branches.label, problem.units.name
    named = {Limit.VMAX: nodes, Limit.VMIN: nodes, Limit.THERMAL: branches}
    named |= {Limit.GENERATOR_P: units, Limit.GENERATOR_Q: units}
    return [named.get(limit, ()) for limit in Limit]
