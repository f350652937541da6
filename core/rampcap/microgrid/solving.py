"""Calling the solver: under a plan, in bounded memory, and with its answer checked."""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from rampcap.microgrid.assembly import Microgrid
from rampcap.model.arrays import FloatArray, IntArray
from rampcap.model.contracts import Solver
from rampcap.model.errors import InputError
from rampcap.model.planning import Plan
from rampcap.model.problem import Flow, Limit, RampProblem, Scenarios, Solution, Status
from rampcap.registry.boundary import Choice

BATCH = 65_536
BATCH_VALUES = 2**22
"""A call of the solver has at most BATCH scenarios, and at most so many powers of devices, units and elements."""

STATUS_NAMES = np.array([status.name.lower() for status in Status], dtype=object)
LIMIT_NAMES = np.array([limit.name.lower() if limit else "" for limit in Limit], dtype=object)
NO_PLAN = Plan()


@attrs.frozen(eq=False)
class ScenarioSolver:
    """A microgrid with the solver that answers for it. Scenarios are the sources' values, (scenarios, sources)."""

    microgrid: Microgrid
    solver: Choice[Solver]

    def check(self) -> None:
        """Refuse a problem that the solver does not model."""
        if lacking := sorted(self.microgrid.problem.features - set(self.solver.traits.features)):
            raise InputError(
                f"the study needs a solver that models {' and '.join(lacking)}, and this one does not list that in "
                "its `features`. Use the default solver."
            )
        if self.solver.traits.check:
            with self.solver.blamed():
                self.solver.traits.check(self.microgrid.problem)

    def solve(
        self,
        power_mw: FloatArray,
        plan: Plan = NO_PLAN,
        soc: FloatArray | None = None,
        battery_mw: FloatArray | None = None,
    ) -> Solution:
        """Solve under a plan. The batteries are at `soc`, and follow the plan unless `battery_mw` is given."""
        microgrid, problem, parts = self.microgrid, self.problem(plan), []
        if battery_mw is None and plan.battery_mw:
            soc = np.tile(microgrid.storage.soc, (len(power_mw), 1)) if soc is None else soc
            battery_mw = microgrid.storage.clip(plan.battery_mw(power_mw, soc), soc, microgrid.hours)
        if plan.cap_mw is not None:
            power_mw = np.minimum(power_mw, plan.cap_mw)
        size = max(min(BATCH, BATCH_VALUES // (len(problem.devices) + len(problem.units) + len(problem.varied) + 1)), 1)
        for first in range(0, len(power_mw), size):
            rows = slice(first, first + size)
            own_mw, own_soc = (None if each is None else each[rows] for each in (battery_mw, soc))
            scenarios = microgrid.scenarios(power_mw[rows], own_mw, own_soc, problem.units.q_per_p)
            parts.append(self.solve_scenarios(problem, scenarios))
        return joined(parts)

    def problem(self, plan: Plan) -> RampProblem:
        """With the plan's shares, and its reactive power as far as the units allow."""
        problem = self.microgrid.problem
        if plan.share is not None:
            problem = attrs.evolve(problem, units=attrs.evolve(problem.units, share=plan.share))
        if plan.q_per_p is not None:
            ratios, of_devices = np.clip(plan.q_per_p, *self.microgrid.q_per_p_bounds), problem.devices.q_per_p.copy()
            for unit, ratio in zip(self.microgrid.units, ratios, strict=True):
                if unit.device >= 0:
                    of_devices[unit.device] = ratio
            units, devices = (
                attrs.evolve(problem.units, q_per_p=ratios),
                attrs.evolve(problem.devices, q_per_p=of_devices),
            )
            problem = attrs.evolve(problem, units=units, devices=devices)
        return problem

    def solve_scenarios(self, problem: RampProblem, scenarios: Scenarios) -> Solution:
        """One call of the solver. A unit that a reactive bound has filled is said to be at that bound."""
        solution = checked_solution(self.solver, problem, scenarios)
        by_p, by_q = self.microgrid.room_mw(problem.units.q_per_p)
        if not (by_q < by_p).any():
            return solution
        full = (solution.limit == Limit.GENERATOR_P) & np.isin(solution.element, np.flatnonzero(by_q < by_p))
        return attrs.evolve(solution, limit=np.where(full, Limit.GENERATOR_Q, solution.limit))

    def flows(self, power_mw: FloatArray, tau: FloatArray) -> Flow | None:
        """One scenario, (sources,), at each τ. None if the solver offers no single flows."""
        solver, microgrid = self.solver, self.microgrid
        if solver.traits.flow is None:
            return None
        with solver.blamed():
            flow = solver.traits.flow(microgrid.problem, microgrid.scenarios(np.tile(power_mw, (len(tau), 1))), tau)
            solver.checked("vm_pu", flow.vm_pu, (len(tau), len(microgrid.network.nodes)), finite=False)
        return flow


def checked_solution(solver: Choice[Solver], problem: RampProblem, scenarios: Scenarios) -> Solution:
    """The solver's answer, held to the contract."""
    shape = (len(scenarios),)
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
    named[Limit.NONE] = tuple(changer.name for changer in problem.tap_changers)
    return [named.get(limit, ()) for limit in Limit]
