"""The suite for solvers."""

import functools
from typing import Any

import attrs
import numpy as np
import pandas as pd

from rampcap.microgrid.solving import checked_solution, element_labels
from rampcap.model.contracts import Solver
from rampcap.model.elements import Elements
from rampcap.model.errors import InputError, PluginError
from rampcap.model.problem import Limit, RampProblem, Scenarios, Solution, Status
from rampcap.registry.options import as_written
from rampcap.study.loading import load_study
from rampcap.testing.comparing import require, require_close, require_same
from rampcap.testing.suite import Suite
from rampcap.testing.two_bus import LOAD_MVA, SOURCE_POWER_FACTOR, Case
from rampcap.testing.two_bus_cases import CASES, PLAIN

LOADS = Elements(
    columns=pd.DataFrame({"table": "load", "index": [0, 1]}),
    kind=("loads", "loads"),
    node=np.array([1, 1]),
    power_mva=np.array([-LOAD_MVA, 0]),
    parts=np.diag([1 + 1j] * 3)[:, [0, 2]],
    rated_mw=np.ones(2),
    rated_mva=np.ones(2),
    inverter=np.zeros(2, dtype=bool),
)


def check_solver(solver: Solver, *, tolerance_mw: float = 1e-3) -> None:
    """Check a solver against the closed forms of a two-bus network, for each way in which a ramp can end.

    Each of its `features` is tried too. A problem that its `check` refuses is passed over, but for the plainest one.

    Args:
        tolerance_mw: How far a power may be off. The ramps are mostly of 1 to 3 MW.
    """
    __tracebackhide__ = True
    _SolverSuite(solver, tolerance_mw).run()


@functools.cache
def _problem(case: Case) -> RampProblem:
    plant = {"use": "generation", "name": "plant", "bus": 2, "power_factor": SOURCE_POWER_FACTOR}
    tables = {"grid": case.grid_table(), "generator": [as_written(unit) for unit in case.units], "source": [plant]}
    problem = load_study(tables | {"direction": "up" if case.direction > 0 else "down"}).microgrid.problem
    return attrs.evolve(
        problem,
        network=attrs.evolve(problem.network, elements=LOADS, taps=(case.changer.taps,) if case.changer else ()),
        varies_pcc=case.scenarios[0].pcc_pu != 1,
        varied=(0, 1) if case.scenarios[0].load_mva else (),
        inverters=(case.inverter,) if case.inverter else (),
        tap_changers=(case.changer,) if case.changer else (),
    )


def _scenarios(case: Case) -> Scenarios:
    plant_mw, load_factor, pcc_pu, load_mva = map(np.array, zip(*case.scenarios, strict=True))
    return Scenarios(
        injection_mw=plant_mw[:, None],
        load_factor=load_factor,
        headroom_mw=np.tile(case.headroom_mw, (len(plant_mw), 1)),
        pcc_pu=pcc_pu if _problem(case).varies_pcc else None,
        element_mva=np.outer(load_mva, [-0.5, -0.5]) if _problem(case).varied else None,
    )


@attrs.frozen
class _SolverSuite(Suite[Solver]):
    kind = "solver"

    tolerance_mw: float

    def solve(self, solver: Solver, case: Case) -> Solution:
        scenarios = _scenarios(case)
        solution = checked_solution(self.at_boundary(solver), _problem(case), scenarios)
        require_same("the scenarios before and after", scenarios, _scenarios(case))
        return solution

    def accepts(self, case: Case) -> bool:
        if not _problem(case).features <= set(self.traits.features):
            return False
        try:
            if self.traits.check:
                self.traits.check(_problem(case))
        except InputError:
            if case is PLAIN:
                raise
            return False
        return True

    def answer(self, plugin: Solver) -> Solution:
        self.accepts(PLAIN)
        return self.solve(plugin, PLAIN)

    def must_match_the_closed_forms(self) -> None:
        """It must match the closed form of each two-bus problem that its `features` and its `check` admit."""
        misses = []
        for case in filter(self.accepts, CASES):
            try:
                self.compare(case, self.first_answer if case is PLAIN else self.solve(self.plugin, case))
                if case is PLAIN or _problem(case).features:
                    self.compare_flows(case)
            except PluginError as error:
                misses.append(f"in the case '{case.name}', {error}")
        require(not misses, ";\n  and ".join(misses))

    def compare(self, case: Case, found: Solution) -> None:
        labels = element_labels(_problem(case), found.limit, found.element)
        for row, scenario in enumerate(case.scenarios):
            known, status, limit = case.answer(scenario), Status(found.status[row]), Limit(found.limit[row])
            require(status == known.status, f"the status is {status.name}, where {known.status.name} is right")
            if status == Status.FAILED:
                require(not case.changer or found.element[row] == 0, "`element` does not name the changer that hunts")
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

    def compare_flows(self, case: Case) -> None:
        """Its `flow`, if it has one, at each scenario's own τ."""
        tau = np.array([0.3, 0.1][: len(case.scenarios)])
        known = [case.state(*each) for each in zip(case.scenarios, tau, strict=True)]
        if not self.traits.flow or np.isnan(known[0].export_mw):
            return
        flow = self.traits.flow(_problem(case), _scenarios(case), tau)
        self.candidate.checked("loading_percent", flow.loading_percent, (len(tau), 1), finite=False)
        expected: dict[str, Any] = {
            "vm_pu": [[each.pcc_pu, state.vm_pu] for each, state in zip(case.scenarios, known, strict=True)],
            "export_mw": [state.export_mw for state in known],
            "tap_position": case.changer and [[state.tap_position] for state in known],
            "inverter_mva": case.inverter and [[state.inverter_mva] for state in known],
        }
        for name, values in expected.items():
            if values:
                require(
                    np.shape(getattr(flow, name)) == np.shape(values), f"`{name}` is not of shape {np.shape(values)}"
                )
                tolerance = 0.05 if name == "tap_position" else self.tolerance_mw
                require_close(f"its flow's `{name}`", getattr(flow, name), values, tolerance)

    def must_keep_scenarios_apart(self) -> None:
        """A scenario's answer must not depend on the others in its batch."""
        whole = self.first_answer
        part = self.solve(self.plugin, attrs.evolve(PLAIN, scenarios=PLAIN.scenarios[1:]))
        require_close("`rsc_mw` in another batch", part.rsc_mw, whole.rsc_mw[1:])
