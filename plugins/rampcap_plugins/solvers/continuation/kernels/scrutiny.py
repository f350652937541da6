"""Whether anything may have happened between the two ends of a step.

Values and slopes at both ends define a cubic. It lies between the least and the greatest of its four Bézier
control values, which leave it more room the more it curves.
"""

from math import inf

from rampcap_plugins.solvers.continuation.grid import Grid
from rampcap_plugins.solvers.continuation.job import Job
from rampcap_plugins.solvers.continuation.kernels.layers import in_layer, layers_in_use
from rampcap_plugins.solvers.continuation.kernels.margins import ON_THE_LIMIT, broken, limit_count, margin_count
from rampcap_plugins.solvers.continuation.kernels.newton import TOLERANCE
from rampcap_plugins.solvers.continuation.simd.compiling import inlined, kernel
from rampcap_plugins.solvers.continuation.simd.lanes import (
    Mask,
    Reals,
    dot,
    larger,
    mask,
    reals,
    smaller,
    some,
    sqrt,
    where,
)
from rampcap_plugins.solvers.continuation.workspace import Work

# Over less than this length, differences between the ends are mostly rounding.
_TOO_SHORT_TO_TELL = 1e-4


@kernel
def curvature(grid: Grid, work: Work, length: Reals) -> Reals:
    """How far the path is from straight: the largest change in a voltage's tangent, which starts at up to 1.

    A chord that does not match the mean of the tangents counts tenfold. That is the sign of an S-bend, or of a
    jump to another branch of solutions.
    """
    largest, per_length = reals(0.0), where(length > _TOO_SHORT_TO_TELL, 10.0 / length, 0.0)
    for layer in range(layers_in_use(work, work.running)):
        present = in_layer(work, layer)
        for row in range(layer * grid.nodes, layer * grid.nodes + grid.pcc + 1):
            before, after = work.origin_tangent[row], work.tangent[row]
            chord = work.voltage[row] - work.origin_voltage[row]
            turn, miss = after - before, (chord - (before + after) * (0.5 * length)) * per_length
            largest = larger(where(present, larger(dot(turn, turn), dot(miss, miss)), 0.0), largest)
    return sqrt(largest)


@kernel
def no_event_missed(job: Job, length: Reals, kinked: Mask) -> Mask:
    """Where the step was feasible all the way or, while seeking, infeasible all the way, and nothing switched.

    Where it has passed a corner, the tangents are followed for half the step. That takes in the point where they meet.
    """
    work, limits, arm = job.work, limit_count(job), length * where(kinked, 1 / 2, 1 / 3)
    feasible, infeasible, same_rounds = mask(-1), mask(0), mask(-1)
    for row in range(margin_count(job)):
        first, first_slope = work.origin_margin[row], work.origin_slope[row]
        last, last_slope = work.margin[row], work.slope[row]
        second, next_to_last = first + arm * first_slope, last - arm * last_slope
        slack = 2 * TOLERANCE * abs(last_slope)
        clear = (second >= -2 * ON_THE_LIMIT * abs(first_slope)) & (smaller(next_to_last, last) >= -slack)
        if row >= limits:
            same_rounds &= clear
            continue
        feasible &= clear
        if some(work.seeking):
            infeasible |= broken(first, first_slope) & (second < 0.0) & (larger(next_to_last, last) <= slack)
    return same_rounds & ((feasible & ~work.seeking) | (infeasible & work.seeking))


@kernel
def distance_to_turn(job: Job, length: Reals) -> tuple[Reals, Mask]:
    """How far ahead export or τ stops rising, by the secant: negative if behind, infinite if not in sight.

    Also returns where neither can have dipped in between.
    """
    work, direction = job.work, job.ramp.direction
    fold, onward = _turn(work.tau - work.origin_tau, work.origin_tau_slope, work.tau_slope, length)
    if job.flow_only:
        return fold, onward
    before, after = direction * work.origin_export_slope, direction * work.export_slope
    peak, steady = _turn(direction * (work.export - work.origin_export), before, after, length)
    return smaller(peak, fold), steady & onward


@inlined
def _turn(gain: Reals, before: Reals, after: Reals, length: Reals) -> tuple[Reals, Mask]:
    distance = where(after < 0.5 * before, length * after / (before - after), inf)
    return distance, (3.0 * gain >= length * (before + after)) | (length < _TOO_SHORT_TO_TELL)
