"""The solver as one slot sees it, and the experiments that a surrogate may run on it."""

from collections.abc import Callable

import attrs
import numpy as np

from rampcap.microgrid.solving import NO_PLAN, ScenarioSolver, taken
from rampcap.model.arrays import FloatArray, IntArray
from rampcap.model.planning import Plan
from rampcap.model.problem import Solution
from rampcap.uncertainty.sampling import SlotInputs

Response = Callable[[Solution], FloatArray]
"""A quantity of which more is better, so that its firm figure is a low quantile."""
OFTEN_FAILING = 0.1
"""In training a unit fails so often, if there are few, since a model cannot learn what it has not seen."""


def rsc(solution: Solution) -> FloatArray:
    return solution.rsc_mw


def reach(direction: int) -> Response:
    return lambda solution: solution.reach_mw(direction)


def distinct(power_mw: FloatArray) -> tuple[FloatArray, IntArray]:
    """The scenarios that differ, and which of them each one is."""
    mark = np.einsum("ij,j", power_mw, np.sqrt(np.arange(power_mw.shape[1]) + np.pi))
    _, first, inverse = np.unique(mark, return_index=True, return_inverse=True)
    if len(first) < len(power_mw) and np.array_equal(power_mw[first][inverse], power_mw):
        return power_mw[first], inverse
    return power_mw, np.arange(len(power_mw))


@attrs.define(eq=False)
class SlotSolver:
    """Solves scenarios under one plan, each distinct one of a batch once, and counts the solves."""

    solver: ScenarioSolver
    plan: Plan = NO_PLAN
    solves: int = 0

    @property
    def responses(self) -> tuple[Response, Response]:
        return rsc, reach(self.solver.microgrid.direction)

    def __call__(self, power_mw: FloatArray) -> Solution:
        scenarios, inverse = distinct(power_mw)
        self.solves += len(scenarios)
        solution = self.solver.solve(scenarios, self.plan)
        return solution if scenarios is power_mw else taken(solution, inverse)


@attrs.frozen(eq=False)
class Solved:
    """Points with their solutions. The first `drawn` are random scenarios; the rest have sources held at their mean."""

    power_mw: FloatArray
    solution: Solution
    drawn: int


def solve_design(
    inputs: SlotInputs, solver: SlotSolver, count: int, *, hold_at_mean: bool, failing: float = 0
) -> Solved:
    """Solve `count` scenarios, and if asked as many again in which a random set of sources is held at its mean."""
    power_mw = inputs.draw(count)
    if failing and (units := [n for n in inputs.outages.columns if inputs.marginals[n][0] == 0]):
        power_mw[:, units] *= inputs.rng.random((count, len(units))) >= min(failing, 1 / len(units))
    if hold_at_mean:
        # Each point holds sources with a probability of its own, which weighs sets as Shapley values do.
        held = inputs.rng.random(power_mw.shape) < inputs.rng.random((count, 1))
        power_mw = np.concatenate([power_mw, np.where(held, inputs.mean_mw, inputs.draw(count))])
    return Solved(power_mw, solver(power_mw), count)


@attrs.frozen(eq=False)
class SlotExperiment:
    """The `Experiment` for one response. Responses that share `designs` are learnt from the same solves."""

    inputs: SlotInputs
    solver: SlotSolver
    response: Response
    hold_at_mean: bool
    designs: dict[int, Solved] = attrs.field(factory=dict)

    def training(self, count: int) -> tuple[FloatArray, FloatArray]:
        if count not in self.designs:
            self.designs[count] = solve_design(
                self.inputs, self.solver, count, hold_at_mean=self.hold_at_mean, failing=OFTEN_FAILING
            )
        return self.designs[count].power_mw.copy(), self.learnable(self.designs[count].solution)

    def solve(self, power_mw: FloatArray) -> FloatArray:
        return self.learnable(self.solver(np.asarray(power_mw, dtype=float)))

    def learnable(self, solution: Solution) -> FloatArray:
        values = self.response(solution)
        known = np.isfinite(values)
        return np.where(known, values, values[known].min() if known.any() else 0.0)
