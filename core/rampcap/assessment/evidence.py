"""What the figures of a slot rest on: its sample, as far as it has been solved."""

from collections.abc import Callable, Sequence

import attrs
import numpy as np

from rampcap.assessment.outcomes import Outcomes
from rampcap.assessment.responses import SlotSolver
from rampcap.microgrid.solving import joined
from rampcap.model.arrays import BoolArray, FloatArray, IntArray
from rampcap.model.problem import Solution
from rampcap.uncertainty.sampling import BATCH, Sample

Predict = Callable[[FloatArray], FloatArray]


@attrs.frozen
class Reading:
    """One firm figure, before a calibrated level below 0 cuts it.

    Attributes:
        level: Where it stands among the sample's outcomes.
        size: How many points it was read from, which may be more than the sample's.
        variance: The noise that an audit leaves in that level.
    """

    figure_mw: float
    level: float
    size: int
    variance: float = 0.0


@attrs.frozen(eq=False)
class Estimate:
    """One response, with its figure for each confidence. An outcome is the solver's where known."""

    outcomes: Outcomes
    readings: Sequence[Reading]

    @classmethod
    def of(cls, outcomes: Outcomes, misses: Sequence[float]) -> "Estimate":
        levels = map(outcomes.level, misses)
        return cls(outcomes, [Reading(outcomes.quantile(level), level, len(outcomes.values)) for level in levels])


@attrs.frozen(eq=False, kw_only=True)
class Evidence:
    """Both responses, and the solves behind them.

    Attributes:
        rsc, reach: The RSC and `direction·export(τ*)`.
        solution: Scenarios that were really solved; with `weight` they stand for all.
        deciding_mw: (sources,). The one of them that is nearest to the first firm ramp.
        settled: No point that is left to the surrogate is thought to change a figure.
        error_mw: How far an unverified surrogate is off in the tail.
        sample, solved: The points behind the outcomes, if they were drawn for a slot, and which the solver answered.
    """

    rsc: Estimate
    reach: Estimate
    solution: Solution
    weight: FloatArray
    deciding_mw: FloatArray
    settled: bool
    error_mw: float = 0.0
    sample: Sample | None = None
    solved: BoolArray | bool = False

    @classmethod
    def of(
        cls,
        estimates: Sequence[Estimate],
        solution: Solution,
        weight: FloatArray | None,
        power_mw: Callable[[int], FloatArray],
        *,
        settled: bool,
    ) -> "Evidence":
        """`power_mw` gives the injections of a row of the solution."""
        rsc, reach = estimates
        deciding_mw = power_mw(int(np.abs(solution.rsc_mw - rsc.readings[0].figure_mw).argmin()))
        weight = np.ones(len(solution)) if weight is None else weight
        shares = weight / weight.sum()
        return cls(rsc=rsc, reach=reach, solution=solution, weight=shares, deciding_mw=deciding_mw, settled=settled)


class SolvedSample:
    """A sample whose points are solved as they are asked for. Each solve serves both responses.

    Attributes:
        values: (responses, points). NaN where a point is not solved.
        audit: The points that were solved whatever the surrogate said of them.
        chosen: Those that were asked for because of what it said.
    """

    def __init__(self, sample: Sample, solver: SlotSolver) -> None:
        self.sample, self.solver, self.responses = sample, solver, solver.responses
        self.values = np.full((len(self.responses), len(sample)), np.nan)
        self.audit, self.chosen = np.zeros((2, len(sample)), dtype=bool)
        self._points: list[IntArray] = []
        self._solutions: list[Solution] = []

    @property
    def known(self) -> BoolArray:
        return self.audit | self.chosen

    def solve(self, points: IntArray, *, audit: bool = False) -> None:
        new = points[~self.known[points]]
        for first in range(0, len(new), BATCH):
            self._points.append(part := new[first : first + BATCH])
            self._solutions.append(solution := self.solver(self.sample.power_mw(part)))
            self.values[:, part] = [response(solution) for response in self.responses]
        (self.audit if audit else self.chosen)[points] = True

    def outcomes(self, values: FloatArray) -> Outcomes:
        return Outcomes(values, self.sample.weight, self.sample.days, self.sample.complete)

    def standing(self) -> FloatArray:
        """The share of the sample that each solved point stands for. The audit speaks for all that are not solved."""
        size, known = len(self.sample), self.known
        weight = np.full(size, 1 / size) if self.sample.weight is None else self.sample.weight.copy()
        if (speakers := self.audit & ~self.chosen).any():
            weight[speakers] *= weight[~self.chosen].sum() / weight[speakers].sum()
        return weight * known

    def evidence(self, estimates: Sequence[Estimate], *, settled: bool) -> Evidence:
        points, solution = np.concatenate(self._points), joined(self._solutions)
        weight = self.standing()[points]
        made = Evidence.of(estimates, solution, weight, lambda n: self.sample.power_mw(points[[n]])[0], settled=settled)
        return attrs.evolve(made, sample=self.sample, solved=self.known)
