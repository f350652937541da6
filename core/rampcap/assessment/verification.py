"""Evaluating a slot's sample: by the solver alone, by the surrogate alone, or by both."""

from collections.abc import Sequence

import numpy as np

from rampcap.assessment.figures import Evidence
from rampcap.assessment.quantiles import firm
from rampcap.assessment.responses import Response, SlotSolver, Solved, reach, rsc
from rampcap.assessment.surrogate import Fitted, Holdout
from rampcap.assessment.tail import Estimate, SolvedSample, TailCheck, predicted
from rampcap.microgrid.solving import joined, taken
from rampcap.model.arrays import FloatArray, IntArray
from rampcap.model.problem import Solution, Status
from rampcap.uncertainty.sampling import Sample


def gather_evidence(
    solver: SlotSolver,
    sample: Sample,
    of_rsc: Fitted,
    of_reach: Fitted,
    designs: Sequence[Solved],
    holdout: Holdout | None,
    misses: Sequence[float],
) -> tuple[Evidence, FloatArray]:
    """The evidence for the figures, and the injections of the solved scenario that is nearest to the first."""
    study, size = solver.study, sample.first_size
    misses = [max(miss, 1e-9) for miss in misses]
    solved = SolvedSample(sample, solver)
    random = joined([taken(design.solution, np.arange(design.drawn)) for design in designs])
    random_mw = np.concatenate([np.zeros((0, len(study.source_names))), *(d.power_mw[: d.drawn] for d in designs)])
    verify = study.settings.verification.tail

    def estimate(fitted: Fitted, response: Response, least_scale: float) -> Estimate:
        if fitted.exact:
            return _exact(response(solved.at(np.arange(size))))
        if not verify:
            return Estimate(predicted(fitted.predict, sample, 0, size), np.zeros(size, dtype=bool))
        check = TailCheck(solved, response, fitted.predict, misses, study.solve_budget, sample.inputs.rng)
        if (random.status != Status.OK).any():
            check.watch_for_jumps(random, fitted.predict(random_mw))
        return check.run(least_scale)

    # An export near 0 is no small quantity, only a balance, so it is not refined as a small ramp is.
    increase, export = estimate(of_rsc, rsc, 0.2), estimate(of_reach, reach(study.microgrid.direction), 1.0)
    figure_mw = firm(increase.values, increase.level(misses[0]))
    points = np.concatenate([np.flatnonzero(increase.chosen), increase.audit])
    if len(points):
        solution = solved.at(points)
        weight = np.where(increase.chosen[points], 1.0, increase.audit_weight)
        deciding_mw = sample.power_mw(points[[np.abs(solution.rsc_mw - figure_mw).argmin()]])[0]
    else:
        solution, weight = random, np.ones(len(random))
        deciding_mw = random_mw[np.abs(random.rsc_mw - figure_mw).argmin()]
    evidence = Evidence(
        rsc=increase,
        reach=export,
        days=sample.days(len(increase.values)),
        complete=sample.complete,
        solution=solution,
        weight=weight,
        error_mw=holdout.tail_error_mw(misses[0]) if holdout and not verify else 0.0,
    )
    return evidence, deciding_mw


def solved_evidence(solution: Solution, direction: int, days: Sequence[IntArray], complete: bool) -> Evidence:
    """The evidence of scenarios that were all solved."""
    increase, export = _exact(rsc(solution)), _exact(reach(direction)(solution))
    weight = np.ones(len(solution))
    return Evidence(rsc=increase, reach=export, days=days, complete=complete, solution=solution, weight=weight)


def _exact(values: FloatArray) -> Estimate:
    return Estimate(values, np.ones(len(values), dtype=bool), settled=True)
