"""One slot, in the steps of Du and Wang (arXiv:2302.12864)."""

from collections.abc import Mapping, Sequence
from types import SimpleNamespace
from typing import Any

import attrs
import numpy as np

from rampcap.assessment.calibration import Misses
from rampcap.assessment.evidence import Estimate, Evidence
from rampcap.assessment.figures import Score, score
from rampcap.assessment.independence import JointEffect
from rampcap.assessment.outcomes import Outcomes
from rampcap.assessment.responses import SlotExperiment, SlotSolver, reach, rsc, solve_design
from rampcap.assessment.sensitivity import Drivers, find_drivers
from rampcap.assessment.surrogate import Holdout, fit
from rampcap.assessment.verification import gather_evidence
from rampcap.config.settings import Settings
from rampcap.model.arrays import FloatArray, IntArray
from rampcap.model.contracts import Model, Sensitivity, Surrogate
from rampcap.model.problem import RampProblem, Solution, Status
from rampcap.model.slots import stream
from rampcap.registry.boundary import Choice
from rampcap.uncertainty.sampling import SlotInputs


@attrs.frozen(eq=False)
class Workings:
    """What a slot's figures came from. It is too large to keep for a whole day."""

    inputs: SlotInputs
    model: Model
    evidence: Evidence


@attrs.frozen(eq=False, kw_only=True)
class Assessment:
    """All that is kept of one slot under one plan. Only the baseline has `drivers` and `joint`.

    Attributes:
        days: The fewest days that any group's record has; None without records.
        surrogate: The surrogate's own account of its model, and its error on solves that it has not seen.
        trained_on_zeros: The training scenarios that were infeasible or failed.
        deciding_mw: (sources,). The solved scenario that is nearest to the firm figure.
    """

    score: Score
    misses: Misses
    deciding_mw: FloatArray
    solves: int
    days: int | None = None
    holdout: Holdout | None = None
    trained_on_zeros: int = 0
    surrogate: Mapping[str, Any] = attrs.field(factory=dict)
    drivers: Drivers | None = None
    joint: JointEffect | None = None
    seconds: float = 0.0
    workings: Workings | None = None


def assess(
    slot: str,
    inputs: SlotInputs,
    solver: SlotSolver,
    surrogate: Choice[Surrogate],
    sensitivity: Choice[Sensitivity] | None,
    settings: Settings,
    misses: Misses,
    *,
    keep: bool = False,
) -> Assessment:
    """Step 6, the enhancement, comes back here with its plan in the solver, and gets the same scenarios."""

    def inputs_for(purpose: str, most: int | None = None, level: float | None = None) -> SlotInputs:
        return inputs.with_stream(stream(settings.seed, slot, purpose), most and min(most, inputs.samples), level)

    # Steps 1 and 2: solve a few scenarios, and fit the RSC and the export to them.
    hold_at_mean = bool(sensitivity and sensitivity.traits.holds_at_mean)
    experiment = SlotExperiment(inputs_for("training", inputs.most_points), solver, rsc, hold_at_mean)
    of_rsc, of_reach = fit(surrogate, experiment), attrs.evolve(experiment, response=solver.responses[1])

    # Step 3: measure the fit on solves that it has not seen.
    designs, holdout = list(experiment.designs.values()), None
    if not of_rsc.exact:
        count = min(settings.verification.holdout_samples, inputs.most_points)
        designs.append(solve_design(inputs_for("holdout"), solver, count, hold_at_mean=hold_at_mean))
        holdout = Holdout.of(of_rsc, designs[-1], experiment)

    # Step 4: evaluate many scenarios, have the solver confirm those that matter, and read the figures.
    evidence = gather_evidence(
        inputs_for("sample"),
        solver,
        of_rsc,
        lambda: fit(surrogate, of_reach),
        designs,
        holdout,
        misses,
        settings.verification,
    )
    figures, solves = score(evidence, solver.solver.microgrid.problem, settings.confidences, misses), solver.solves

    # Step 5: share the variance out among the sources.
    drivers = None
    if sensitivity:
        spread_mw = float(np.ptp((designs[0].solution if designs else evidence.solution).rsc_mw))
        spread_mw = min(spread_mw, float(np.ptp(evidence.solution.rsc_mw)))
        own = inputs_for("sensitivity", inputs.most_points, evidence.rsc.readings[0].level)
        model = of_rsc.model
        budget = settings.verification.max_solves or solver.solver.solver.traits.solve_budget
        if exact := sensitivity.traits.measures_gain and settings.verification.tail and not budget:
            model = SimpleNamespace(predict=experiment.solve, exact=True)  # a gain is no surer than the model's tail
        drivers = find_drivers(sensitivity, model, own, spread_mw, None if exact else holdout, settings.dominant_share)
    return Assessment(
        score=figures,
        misses=misses,
        deciding_mw=evidence.deciding_mw,
        solves=solves,
        days=inputs.days,
        holdout=holdout,
        trained_on_zeros=sum(int((each.solution.status != Status.OK).sum()) for each in experiment.designs.values()),
        surrogate={**of_rsc.details, "holdout_error": holdout.error if holdout else None},
        drivers=drivers,
        workings=Workings(inputs, of_rsc.model, evidence) if keep else None,
    )


def assess_solved(
    power_mw: FloatArray,
    solution: Solution,
    weight: FloatArray | None,
    days: Sequence[IntArray],
    problem: RampProblem,
    confidences: Sequence[float],
    misses: Misses,
    *,
    complete: bool,
) -> Assessment:
    """The figures of scenarios that have all been solved. `weight`, `days` and `complete` are as in `Outcomes`."""
    outcomes = [Outcomes(response(solution), weight, days, complete) for response in (rsc, reach(problem.direction))]
    estimates = list(map(Estimate.of, outcomes, (misses.rsc, misses.export)))
    evidence = Evidence.of(estimates, solution, weight, power_mw.__getitem__, settled=True)
    figures = score(evidence, problem, confidences, misses)
    return Assessment(score=figures, misses=misses, deciding_mw=evidence.deciding_mw, solves=len(solution))
