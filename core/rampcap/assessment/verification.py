"""Evaluating a slot's sample: by the solver alone, by the surrogate alone, or by both."""

import math
from collections.abc import Callable, Sequence

import attrs
import numpy as np

from rampcap.assessment.budget import spend
from rampcap.assessment.calibration import Misses
from rampcap.assessment.evidence import Estimate, Evidence, SolvedSample
from rampcap.assessment.responses import SlotSolver, Solved, distinct
from rampcap.assessment.surrogate import Fitted, Holdout
from rampcap.assessment.tail import refine, settle
from rampcap.config.settings import Verification
from rampcap.microgrid.solving import joined, taken
from rampcap.model.problem import Status
from rampcap.uncertainty.sampling import Sample, SlotInputs

OUTRIGHT = 5
"""A slot with up to so many times `samples` combinations has them all solved, unless there is a budget."""


def gather_evidence(
    inputs: SlotInputs,
    solver: SlotSolver,
    of_rsc: Fitted,
    fit_reach: Callable[[], Fitted],
    designs: Sequence[Solved],
    holdout: Holdout | None,
    misses: Misses,
    settings: Verification,
) -> Evidence:
    """The export is fitted only where its surrogate has something to add."""
    each = settings.max_solves or solver.solver.solver.traits.solve_budget
    budget, levels = 2 * each if each else math.inf, (misses.rsc, misses.export)
    sample = Sample(inputs, inputs.samples * (OUTRIGHT if settings.tail and not each else 1))
    few = settings.tail and sample.complete and (not each or len(distinct(sample.power_mw())[0]) <= budget)
    if of_rsc.exact or few:
        solved = SolvedSample(sample, solver)
        solved.solve(np.arange(len(sample)))
        return solved.evidence(list(map(Estimate.of, map(solved.outcomes, solved.values), levels)), settled=True)

    solved = SolvedSample(Sample(inputs, 0) if sample.complete and settings.tail else sample, solver)
    models = [of_rsc.predict, fit_reach().predict]
    guesses = solved.sample.map(lambda power_mw: np.column_stack([model(power_mw) for model in models])).T
    if not settings.tail:
        evidence = _unverified(list(map(Estimate.of, map(solved.outcomes, guesses), levels)), inputs, designs)
        error_mw = holdout.tail_error_mw(misses.rsc[0]) if holdout else 0.0
        return attrs.evolve(evidence, error_mw=error_mw, sample=solved.sample)
    if estimates := settle(solved, guesses, levels, budget):
        return solved.evidence(refine(solved, estimates, guesses, models, budget), settled=True)
    jumps = any((design.solution.status != Status.OK).any() for design in designs)
    return solved.evidence(spend(solved, guesses, levels, int(budget), jumps=jumps), settled=False)


def _unverified(estimates: Sequence[Estimate], inputs: SlotInputs, designs: Sequence[Solved]) -> Evidence:
    """The paper's method. The random scenarios that trained and tested the surrogate are all that is solved."""
    solution = joined([taken(design.solution, np.arange(design.drawn)) for design in designs])
    power_mw = np.concatenate([design.power_mw[: design.drawn] for design in designs])
    weight = inputs.outages.weights(inputs.outages.answers(power_mw))
    # The export's surrogate knows nothing of scenarios that deliver none, so their share is taken off its level.
    lost = float(np.average(solution.status != Status.OK, weights=weight))
    rsc, reach = estimates
    readings = [
        attrs.evolve(each, figure_mw=reach.outcomes.quantile(each.level - lost) if lost < each.level else -math.inf)
        for each in reach.readings
    ]
    return Evidence.of([rsc, Estimate(reach.outcomes, readings)], solution, weight, power_mw.__getitem__, settled=False)
