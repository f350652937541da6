"""One slot, in the paper's steps."""

import time
from collections.abc import Mapping
from typing import Any

import attrs
from threadpoolctl import threadpool_limits

from rampcap.arrays import FloatArray
from rampcap.drivers import Drivers, find_drivers
from rampcap.fitting import Holdout, fit
from rampcap.forecast import outlook_of
from rampcap.independence import JointEffect, joint_effect
from rampcap.planning import Plan
from rampcap.responses import SlotExperiment, SlotSolver, reach, rsc, solve_design
from rampcap.sampling import Sample, SlotInputs
from rampcap.scoring import Score, score
from rampcap.slots import stream
from rampcap.study import Study
from rampcap.verification import gather_evidence


@attrs.frozen(eq=False, kw_only=True)
class Assessment:
    """All that is kept of one slot under one plan. Only the baseline has `drivers` and `joint`.

    Attributes:
        days: The fewest days that any group's record has; None without records.
        surrogate: The surrogate's own account of its model, and its error on solves that it has not seen.
        deciding_mw: (sources,). The solved scenario that is nearest to the firm figure.
    """

    slot: str
    score: Score
    misses: tuple[float, ...]
    holdout: Holdout | None
    days: int | None
    surrogate: Mapping[str, Any]
    deciding_mw: FloatArray
    drivers: Drivers | None
    joint: JointEffect | None
    solves: int
    seconds: float


def assess(study: Study, slot: str, plan: Plan | None = None) -> Assessment:
    """The baseline of a slot, or with a plan the same scenarios again. It depends on nothing but its arguments."""
    started, settings = time.perf_counter(), study.settings
    # One BLAS thread: its sums then do not depend on the machine's cores, and the matrices are small anyway.
    with threadpool_limits(1, "blas"):
        inputs, misses = outlook_of(study, slot)

        def inputs_for(purpose: str) -> SlotInputs:
            return inputs.with_stream(stream(settings.seed, slot, purpose))

        # Steps 1 to 3: solve a few scenarios, and fit the RSC and the export to them.
        solver = SlotSolver(study, plan or Plan())
        hold_at_mean = plan is None and getattr(study.sensitivity.plugin, "holds_at_mean", False)
        experiment = SlotExperiment(inputs_for("training"), solver, rsc, hold_at_mean)
        of_rsc = fit(study.surrogate, experiment)
        of_reach = fit(study.surrogate, attrs.evolve(experiment, response=reach(study.microgrid.direction)))
        designs, holdout = list(experiment.designs.values()), None
        if not of_rsc.exact:
            count = settings.verification.holdout_samples
            designs.append(solve_design(inputs_for("holdout"), solver, count, hold_at_mean=hold_at_mean))
            holdout = Holdout.of(of_rsc, designs[-1], experiment)

        # Step 4: evaluate many scenarios, have the solver confirm those that matter, and read the figures.
        sample = Sample(inputs_for("sample"))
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
        days=inputs.days,
        surrogate={**of_rsc.details, "holdout_error": holdout.error if holdout else None},
        deciding_mw=deciding_mw,
        drivers=drivers,
        joint=joint,
        solves=solves,
        seconds=time.perf_counter() - started,
    )
