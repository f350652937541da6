"""The suite for solvers."""

import functools
from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np

from rampcap.microgrid.solving import element_labels
from rampcap.model.arrays import FloatArray
from rampcap.model.contracts import Solver
from rampcap.model.errors import InputError, PluginError
from rampcap.model.problem import Limit, RampProblem, Scenarios, Solution, Status
from rampcap.registry.options import as_written
from rampcap.study.loading import load_study
from rampcap.study.study import Study
from rampcap.testing.comparing import require, require_close, require_same
from rampcap.testing.suite import Suite
from rampcap.testing.two_bus import CASES, PLAIN, SOURCE_POWER_FACTOR, Case


def check_solver(solver: Solver, *, tolerance_mw: float = 1e-3) -> None:
    """Check a solver against the closed forms of a two-bus network, for each way in which a ramp can end.

    A problem that its `check` refuses is passed over, but for the plainest one.

    Args:
        tolerance_mw: How far a power may be off. The ramps are mostly of 1 to 3 MW.
    """
    __tracebackhide__ = True
    _SolverSuite(solver, tolerance_mw).run()


@attrs.frozen
class _Unused:
    """Stands in as the solver while a case loads."""

    def solve(self, problem: RampProblem, scenarios: Scenarios) -> Solution:
        raise NotImplementedError


@functools.cache
def _study(case: Case) -> Study:
    return load_study(
        {
            "direction": "up" if case.direction > 0 else "down",
            "grid": case.grid_table(),
            "generator": [as_written(unit) for unit in case.units],
            "source": [{"use": "generation", "name": "plant", "bus": 2, "power_factor": SOURCE_POWER_FACTOR}],
            "solver": _Unused,
        }
    )


def _scenarios(case: Case) -> Scenarios:
    plant_mw, load_factor = np.array(case.scenarios).T.copy()
    headroom_mw = np.tile(case.headroom_mw, (len(plant_mw), 1))
    return Scenarios(injection_mw=plant_mw[:, None], load_factor=load_factor, headroom_mw=headroom_mw)


@attrs.frozen
class _SolverSuite(Suite[Solver]):
    kind = "solver"

    tolerance_mw: float

    def solve(self, solver: Solver, case: Case) -> Solution:
        study, scenarios = attrs.evolve(_study(case), solver=self.at_boundary(solver)), _scenarios(case)
        solution = study.scenario_solver.solve_scenarios(study.microgrid.problem, scenarios)
        require_same("the scenarios before and after", scenarios, _scenarios(case))
        return solution

    def accepts(self, case: Case) -> bool:
        try:
            getattr(self.plugin, "check", lambda problem: None)(_study(case).microgrid.problem)
        except InputError:
            if case is PLAIN:
                raise
            return False
        return True

    def answer(self, plugin: Solver) -> Solution:
        self.accepts(PLAIN)
        return self.solve(plugin, PLAIN)

    def must_match_the_closed_forms(self) -> None:
        """It must match the closed form of each two-bus problem that its `check` does not refuse."""
        misses = list(self.misses())
        require(not misses, ";\n  and ".join(misses))

    def misses(self) -> Iterator[str]:
        for case in filter(self.accepts, CASES):
            try:
                self.compare(case, self.first_answer if case is PLAIN else self.solve(self.plugin, case))
            except PluginError as error:
                yield f"in the case '{case.name}', {error}"

    def compare(self, case: Case, found: Solution) -> None:
        labels = element_labels(_study(case).microgrid.problem, found.limit, found.element)
        for row, scenario in enumerate(case.scenarios):
            known, status, limit = case.answer(scenario), Status(found.status[row]), Limit(found.limit[row])
            require(status == known.status, f"the status is {status.name}, where {known.status.name} is right")
            if status == Status.FAILED:
                continue
            for name in ("base_export_mw", "rsc_mw", "start_mw"):
                require_close(f"`{name}`", getattr(found, name)[row], getattr(known, name), self.tolerance_mw)
            require(known.start_mw or not found.start_mw[row], "`start_mw` is not exactly 0 at a feasible start")
            require(limit == known.limit, f"the limit is {limit.name}, where {known.limit.name} is right")
            gain_mw = case.gain_mw(scenario, found.tau[row])
            require_close("the change in export at its `tau`", gain_mw, known.rsc_mw, self.tolerance_mw)
            bus = "bus 1" if case.pcc_is_load else "bus 2"
            named = {
                Limit.VMAX: bus,
                Limit.VMIN: bus,
                Limit.THERMAL: "line 1-2",
                Limit.GENERATOR_P: case.units[-1].name,
            }
            label = named.get(limit, "")
            require(labels[row] == label, f"`element` stands for '{labels[row]}', where '{label}' is right")

    def must_keep_scenarios_apart(self) -> None:
        """A scenario's answer must not depend on the others in its batch."""
        whole = self.first_answer
        part = self.solve(self.plugin, attrs.evolve(PLAIN, scenarios=PLAIN.scenarios[1:]))
        require_close("`rsc_mw` in another batch", part.rsc_mw, whole.rsc_mw[1:])

    def must_give_true_flows(self) -> None:
        """Its `flow`, if it has one, must match the closed form at each scenario's own τ."""
        solver: Any = self.plugin
        if not hasattr(solver, "flow"):
            return
        tau: FloatArray = np.array([0.3, 0.1])
        flow = solver.flow(_study(PLAIN).microgrid.problem, _scenarios(PLAIN), tau)
        known = [PLAIN.state(*each) for each in zip(PLAIN.scenarios, tau, strict=True)]
        self.candidate.checked("loading_percent", flow.loading_percent, (2, 1), finite=False)
        vm_pu = self.candidate.checked("vm_pu", flow.vm_pu, (2, 2))
        export_mw = self.candidate.checked("export_mw", flow.export_mw, (2,))
        require_close("`vm_pu`", vm_pu, [[1, state.vm_pu] for state in known], self.tolerance_mw)
        require_close("`export_mw`", export_mw, [state.export_mw for state in known], self.tolerance_mw)
