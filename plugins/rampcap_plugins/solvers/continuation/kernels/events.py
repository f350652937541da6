"""What happens next along the path, predicted from the margins at the present point."""

from math import inf

from rampcap_plugins.solvers.continuation.job import Job
from rampcap_plugins.solvers.continuation.kernels.margins import broken, limit_count, margin_count
from rampcap_plugins.solvers.continuation.simd.compiling import kernel
from rampcap_plugins.solvers.continuation.simd.lanes import Mask, Reals, larger, reals, some, sqrt, where
from rampcap_plugins.solvers.continuation.workspace import Work

# An event is the number of the margin that reaches zero, or one of these.
OUT_OF_REACH = -1.0
UNIT_FILLS = -2.0
LIMITS_MET = -3.0
NOSE = -4.0
FAILURE = -5.0


@kernel
def next_event(job: Job, travelled: Reals, reach: Reals, lanes: Mask) -> tuple[Reals, Reals]:
    """The distance to the first event of this step, negative if it has been passed, and the event."""
    work = job.work
    distance, event = reach - travelled, reals(OUT_OF_REACH)
    to_fill = (work.next_fill - work.tau) / work.tau_slope
    sooner = (work.tau_slope > 0.0) & (to_fill < distance)
    distance, event = where(sooner, to_fill, distance), where(sooner, UNIT_FILLS, event)
    limits = limit_count(job)
    if some(lanes & work.seeking):
        to_cure = _distance_to_cure(work, limits, lanes & work.seeking)
        sooner = work.seeking & (to_cure < distance)
        distance, event = where(sooner, to_cure, distance), where(sooner, LIMITS_MET, event)
    for row in range(margin_count(job)):
        margin, slope, bend = work.margin[row], work.slope[row], work.bend[row]
        watching = lanes & ~work.seeking if row < limits else lanes
        crossing = watching & (margin + distance * (slope + distance * bend) < 0.0)
        if some(crossing):
            fall = sqrt(larger(slope * slope - 4.0 * bend * margin, 0.0)) - slope
            to_zero = 2.0 * margin / fall
            sooner = crossing & (fall > 0.0) & (to_zero < distance)
            distance, event = where(sooner, to_zero, distance), where(sooner, row, event)
    return larger(-travelled, distance), event


@kernel
def _distance_to_cure(work: Work, limits: int, lanes: Mask) -> Reals:
    """How far it is until the last of the limits that were broken at the origin is met."""
    distance = reals(-inf)
    for row in range(limits):
        curing = lanes & broken(work.origin_margin[row], work.origin_slope[row])
        if some(curing):
            margin, slope = work.margin[row], work.slope[row]
            rise = slope + sqrt(slope * slope - 4.0 * work.bend[row] * margin)
            to_zero = where(rise > 0.0, -2.0 * margin / rise, where(margin < 0.0, inf, -inf))
            distance = where(curing, larger(to_zero, distance), distance)
    return distance
