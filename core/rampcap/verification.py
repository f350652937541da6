"""Evaluating a slot's sample: by the solver alone, by the surrogate alone, or by both."""

from collections.abc import Sequence

import numpy as np

from rampcap.arrays import FloatArray, IntArray
from rampcap.fitting import Fitted, Holdout
from rampcap.problem import Solution, Status
from rampcap.quantiles import firm
from rampcap.responses import Response, SlotSolver, Solved, reach, rsc
from rampcap.sampling import Sample
from rampcap.scoring import Evidence
from rampcap.solving import joined, taken
from rampcap.tail import Estimate, SolvedSample, TailCheck, predicted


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
    verify = study.settings.verification.tail

    def estimate(fitted: Fitted, response: Response) -> Estimate:
        if fitted.exact:
            return _exact(response(solved.at(np.arange(size))))
        if not verify:
            return Estimate(predicted(fitted.predict, sample, 0, size), np.zeros(size, dtype=bool))
        check = TailCheck(solved, response, fitted.predict, misses, study.solve_budget, sample.inputs.rng)
        return check.run(met_cliff=bool((random.status != Status.OK).any()))

    increase, export = estimate(of_rsc, rsc), estimate(of_reach, reach(study.microgrid.direction))
    figure_mw = firm(increase.values, increase.level(misses[0]))
    points = np.concatenate([np.flatnonzero(increase.chosen), increase.audit])
    if len(points):
        solution = solved.at(points)
        weight = np.where(increase.chosen[points], 1.0, increase.audit_weight)
        deciding_mw = sample.power_mw(points[[np.abs(solution.rsc_mw - figure_mw).argmin()]])[0]
    else:
        solution, weight = random, np.ones(len(random))
        power_mw = np.concatenate([design.power_mw[: design.drawn] for design in designs])
        deciding_mw = power_mw[np.abs(random.rsc_mw - figure_mw).argmin()]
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
