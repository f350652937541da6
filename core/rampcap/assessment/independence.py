"""What it costs to assume independence, where the data says otherwise."""

import attrs
import numpy as np

from rampcap.assessment.calibration import is_calibrated
from rampcap.assessment.quantiles import firm
from rampcap.assessment.responses import SlotSolver
from rampcap.assessment.surrogate import Fitted
from rampcap.model.errors import InputError
from rampcap.model.slots import stream
from rampcap.study.study import Study
from rampcap.uncertainty.sampling import PowerPool, Sample, slot_inputs

STRONG_CORRELATION = 0.5
SAMPLES = 4096


@attrs.frozen
class JointEffect:
    """The firm figure under joint draws, and how often they miss the figure that assumed independence."""

    rsc_mw: float
    miss_share: float


def joint_effect(study: Study, slot: str, solver: SlotSolver, fitted: Fitted, figure_mw: float) -> JointEffect | None:
    """None unless the study says independent and two sources' injections are strongly correlated in this slot."""
    settings, uncertainty, budget = study.settings, study.uncertainty, study.solve_budget
    if settings.dependence != "independent" or (settings.date and is_calibrated(study)):  # calibration makes up for it
        return None
    try:
        pools = uncertainty.pools(slot, [uncertainty.group(members) for members in uncertainty.joint_partition])
    except InputError:
        return None  # the records cannot be drawn jointly, so they show no correlation
    count = min(SAMPLES, settings.samples, budget or SAMPLES) if fitted.exact else SAMPLES
    inputs = slot_inputs(study.microgrid, pools, count, stream(settings.seed, slot, "joint"))
    if not any(_strongly_correlated(pool) for pool in inputs.varying):
        return None
    sample = Sample(inputs)
    power_mw = sample.power_mw(np.arange(sample.first_size))
    values = fitted.predict(power_mw).clip(min=0) if budget else solver(power_mw).rsc_mw
    return JointEffect(firm(values, 1 - settings.confidences[0]), float(np.mean(values < figure_mw)))


def _strongly_correlated(pool: PowerPool) -> bool:
    varying = pool.power_mw[:, np.ptp(pool.power_mw, axis=0) > 0]
    return varying.shape[1] > 1 and float(np.abs(np.triu(np.corrcoef(varying.T), 1)).max()) >= STRONG_CORRELATION
