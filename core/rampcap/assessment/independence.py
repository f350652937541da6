"""What it costs to draw sources apart, where their records move together."""

import math
from collections.abc import Iterable

import attrs
import numpy as np

from rampcap.assessment.calibration import Misses, missed
from rampcap.assessment.figures import Score
from rampcap.assessment.outcomes import Outcomes
from rampcap.assessment.responses import SlotSolver
from rampcap.uncertainty.sampling import Sample, SlotInputs

STRONG_CORRELATION = 0.5
SAMPLES = 4096


@attrs.frozen
class JointEffect:
    """The firm figures under joint draws, and how often those draws miss the study's own."""

    rsc_mw: float
    miss_share: float
    firm_export_mw: float
    export_miss_share: float


def joint_effect(
    inputs: SlotInputs,
    closer: Iterable[SlotInputs],
    solver: SlotSolver,
    score: Score,
    misses: Misses,
    budget: int | None,
) -> JointEffect | None:
    """The first of the `closer` ways to draw a slot that shows a strong correlation, or misses a figure too often.

    Too often is by a fifth, and by two standard errors of a share among the record's days.
    """
    direction, levels = solver.solver.microgrid.direction, (misses.rsc[0], misses.export[0])
    figures_mw = score.headline["rsc_mw"], direction * score.headline["firm_export_mw"]
    miss = max(1 - score.headline["confidence"], levels[0])
    for joint in closer:
        sample = Sample(attrs.evolve(joint, samples=min(SAMPLES, budget or SAMPLES)))
        solution = solver(sample.power_mw())
        rsc, reach = (Outcomes(response(solution), sample.weight, sample.days) for response in solver.responses)
        shares = [each.mean(missed(each.values, mw)) for each, mw in zip((rsc, reach), figures_mw, strict=True)]
        error = math.sqrt(miss * (1 - miss) / min(joint.days or math.inf, joint.samples, budget or SAMPLES))
        if max(shares) > miss + max(0.2 * miss, 2 * error) or strongly_correlated(inputs, joint):
            export_mw = direction * reach.quantile(reach.level(levels[1]))
            return JointEffect(rsc.firm(levels[0]), shares[0], export_mw, shares[1])
    return None


def strongly_correlated(inputs: SlotInputs, joint: SlotInputs) -> bool:
    """Whether two sources that are drawn apart in `inputs` correlate strongly in `joint`."""
    own_pool = {number: place for place, pool in enumerate(inputs.pools) for number in pool.members}
    for pool in joint.varying:
        varies = np.ptp(pool.power_mw, axis=0) > 0
        places = np.array([own_pool[number] for number in pool.members])[varies]
        apart = places[:, None] != places
        if apart.any() and np.abs(np.corrcoef(pool.power_mw[:, varies].T) * apart).max() >= STRONG_CORRELATION:
            return True
    return False
