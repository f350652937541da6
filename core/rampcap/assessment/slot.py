"""One slot, in the paper's steps."""

import time
from collections.abc import Mapping
from typing import Any

import attrs
from threadpoolctl import threadpool_limits

from rampcap.assessment.calibration import outlook_of
from rampcap.assessment.figures import Score, score
from rampcap.assessment.independence import JointEffect, joint_effect
from rampcap.assessment.responses import SlotExperiment, SlotSolver, reach, rsc, solve_design
from rampcap.assessment.sensitivity import Drivers, find_drivers
from rampcap.assessment.surrogate import Holdout, fit
from rampcap.assessment.verification import gather_evidence, solved_evidence
from rampcap.model.arrays import FloatArray
from rampcap.model.planning import Plan
from rampcap.model.problem import Status
from rampcap.model.slots import stream
from rampcap.operation.scoring import Trial
from rampcap.study.study import Study
from rampcap.uncertainty.sampling import Sample, SlotInputs


@attrs.frozen(eq=False, kw_only=True)
class Assessment:
    """All that is kept of one slot under one plan. Only the baseline has `drivers` and `joint`.

    Attributes:
        days: The fewest days that any group's record has; None without records.
        surrogate: The surrogate's own account of its model, and its error on solves that it has not seen.
        trained_on_zeros: The training scenarios that were infeasible or failed.
        deciding_mw: (sources,). The solved scenario that is nearest to the firm figure.
    """

    slot: str
    score: Score
    misses: tuple[float, ...]
    holdout: Holdout | None = None
    trained_on_zeros: int = 0
    days: int | None
    surrogate: Mapping[str, Any] = attrs.field(factory=dict)
    deciding_mw: FloatArray
    drivers: Drivers | None = None
    joint: JointEffect | None = None
    solves: int
    seconds: float


def assess(study: Study, slot: str, plan: Plan | Trial | None = None) -> Assessment:
    """The baseline of a slot, or with a plan the same scenarios again. It depends on nothing but its arguments."""
    if isinstance(plan, Trial):
        return _assess_trial(study, slot, plan)
    started, settings = time.perf_counter(), study.settings
    # One BLAS thread: its sums then do not depend on the machine's cores, and the matrices are small anyway.
    with threadpool_limits(1, "blas"):
        inputs, misses = outlook_of(study, slot)

        def inputs_for(purpose: str) -> SlotInputs:
            return inputs.with_stream(stream(settings.seed, slot, purpose))

        # Steps 1 to 3: solve a few scenarios, and fit the RSC and the export to them.
        solver = SlotSolver(study, plan or Plan())
        hold_at_mean = plan is None and study.sensitivity.traits.holds_at_mean
        experiment = SlotExperiment(inputs_for("training"), solver, rsc, hold_at_mean)
        of_rsc = fit(study.surrogate, experiment)
        of_reach = fit(study.surrogate, attrs.evolve(experiment, response=reach(study.microgrid.direction)))
        designs, holdout = list(experiment.designs.values()), None
        if not of_rsc.exact:
            count = settings.verification.holdout_samples
            designs.append(solve_design(inputs_for("holdout"), solver, count, hold_at_mean=hold_at_mean))
            holdout = Holdout.of(of_rsc, designs[-1], experiment)

        # Step 4: evaluate many scenarios, have the solver confirm those that matter, and read the figures.
        may_grow = settings.verification.tail and not (of_rsc.exact or study.solve_budget)
        sample = Sample(inputs_for("sample"), settings.samples * (8 if may_grow else 1))
        evidence, deciding_mw = gather_evidence(solver, sample, of_rsc, of_reach, designs, holdout, misses)
        figures = score(evidence, study.microgrid.problem, settings.confidences, misses)
        solves = solver.solves

        # Step 5: the sources that drive it. Step 6, the batteries, comes back here with a plan.
        drivers = joint = None
        if plan is None:
            drivers = find_drivers(study, of_rsc, inputs_for("sensitivity"), holdout.error if holdout else 0.0)
            joint = joint_effect(study, slot, solver, of_rsc, figures.headline["rsc_mw"])
    return Assessment(
        slot=slot,
        score=figures,
        misses=misses,
        holdout=holdout,
        trained_on_zeros=sum(int((each.solution.status != Status.OK).sum()) for each in experiment.designs.values()),
        days=inputs.days,
        surrogate={**of_rsc.details, "holdout_error": holdout.error if holdout else None},
        deciding_mw=deciding_mw,
        drivers=drivers,
        joint=joint,
        solves=solves,
        seconds=time.perf_counter() - started,
    )


def _assess_trial(study: Study, slot: str, trial: Trial) -> Assessment:
    started = time.perf_counter()
    inputs, misses = outlook_of(study, slot)
    evidence = solved_evidence(trial.operated.solve(study), study.microgrid.direction, trial.days, trial.complete)
    figures = score(evidence, study.microgrid.problem, study.settings.confidences, misses)
    return Assessment(
        slot=slot,
        score=figures,
        misses=misses,
        days=inputs.days,
        deciding_mw=trial.operated.power_mw[abs(evidence.rsc.values - figures.headline["rsc_mw"]).argmin()],
        solves=len(evidence.solution),
        seconds=time.perf_counter() - started,
    )
