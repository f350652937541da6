"""One step along the path: predict from the tangent, then correct by Newton's method with a border."""

from math import inf, nan

from rampcap_plugins.solvers.continuation.grid import Grid
from rampcap_plugins.solvers.continuation.job import Job
from rampcap_plugins.solvers.continuation.kernels.corners import copy_inverters, follow_curves, open_windows
from rampcap_plugins.solvers.continuation.kernels.equations import shift
from rampcap_plugins.solvers.continuation.kernels.events import OUT_OF_REACH, next_event
from rampcap_plugins.solvers.continuation.kernels.layers import in_layer, layers_in_use
from rampcap_plugins.solvers.continuation.kernels.margins import margin_count, measure, worst_limit
from rampcap_plugins.solvers.continuation.kernels.newton import TOLERANCE, linearise
from rampcap_plugins.solvers.continuation.ramp import Ramp
from rampcap_plugins.solvers.continuation.simd.compiling import kernel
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

# The path to the next filling unit counts as at least this long, even if no voltage moves along it.
_SHORTEST_SPAN = 0.01

_SHORTEST_LEAP = 1e-3
_MOST_ITERATIONS = 8
_DIVERGING = 0.3


@kernel
def set_origin(job: Job) -> Reals:
    """Start a step at the present point. Returns the most broken limit's margin, or -1 if none is broken."""
    work = job.work
    _scale_tangents(job.grid, work)
    for layer in range(layers_in_use(work, work.running) if job.ramp.inverters.count else 0):
        open_windows(job.grid, job.ramp.inverters, work, layer)
    measure(job)
    work.origin_tau, work.origin_tau_slope = work.tau, work.tau_slope
    work.origin_export, work.origin_export_slope = work.export, work.export_slope
    for row in range(margin_count(job)):
        work.origin_margin[row], work.origin_slope[row] = work.margin[row], work.slope[row]
    return worst_limit(job)


@kernel
def _scale_tangents(grid: Grid, work: Work) -> None:
    """Define this step's path length: the advance along the origin's tangent, in pu of the fastest voltage."""
    per_tau = where(work.next_fill < inf, _SHORTEST_SPAN / (work.next_fill - work.tau), 1e-30)
    fastest = total = per_tau * work.tau_slope * (per_tau * work.tau_slope)
    layers = layers_in_use(work, work.running)
    for layer in range(layers):
        present = in_layer(work, layer)
        for row in range(layer * grid.nodes, layer * grid.nodes + grid.pcc + 1):
            square = where(present, dot(work.tangent[row], work.tangent[row]), 0.0)
            fastest = larger(square, fastest)
            total += square
    scale = 1.0 / sqrt(fastest)
    for layer in range(layers):
        for row in range(layer * grid.nodes, layer * grid.nodes + grid.pcc + 1):
            work.tangent[row] = work.origin_tangent[row] = work.tangent[row] * scale
            work.origin_voltage[row] = work.voltage[row]
    work.tau_slope *= scale
    work.tau_weight = per_tau * per_tau * work.tau_slope
    work.norm = total / fastest


@kernel
def return_to_origin(grid: Grid, ramp: Ramp, work: Work, lanes: Mask) -> None:
    """Take the step back."""
    for layer in range(layers_in_use(work, work.running)):
        for row in range(layer * grid.nodes, layer * grid.nodes + grid.pcc + 1):
            work.voltage[row] = where(lanes, work.origin_voltage[row], work.voltage[row])
            work.tangent[row] = where(lanes, work.origin_tangent[row], work.tangent[row])
        copy_inverters(ramp.inverters, work, grid.layers + layer, layer, lanes)
    work.tau = where(lanes, work.origin_tau, work.tau)
    work.tau_slope = where(lanes, work.origin_tau_slope, work.tau_slope)


@kernel
def predict(grid: Grid, ramp: Ramp, work: Work, distance: Reals, lanes: Mask) -> None:
    """Move along the tangent."""
    for layer in range(layers_in_use(work, work.running)):
        for row in range(layer * grid.nodes, layer * grid.nodes + grid.pcc + 1):
            shift(ramp, work, row, work.tangent[row] * distance, lanes)
    work.tau = where(lanes, work.tau + work.tau_slope * distance, work.tau)


@kernel
def _correct(grid: Grid, ramp: Ramp, work: Work, length: Reals, lanes: Mask) -> Reals:
    """One Newton iteration for voltages and τ together, at that path length. Returns the correction's size.

    Bordering by the path length keeps the system regular at a fold, where τ turns back.
    """
    layers = layers_in_use(work, work.running)
    advance, advance_per_tau = work.tau_weight * (work.tau - work.origin_tau), work.tau_weight
    for layer in range(layers):
        linearise(grid, ramp, work, layer)
        present = in_layer(work, layer)
        for row in range(layer * grid.nodes, layer * grid.nodes + grid.pcc + 1):
            moved = work.voltage[row] - work.origin_voltage[row] + work.correction[row]
            advance += where(present, dot(work.origin_tangent[row], moved), 0.0)
            advance_per_tau += where(present, dot(work.origin_tangent[row], work.drift[row]), 0.0)
    tau_change, tau_slope = (length * work.norm - advance) / advance_per_tau, work.norm / advance_per_tau

    largest = reals(0.0)
    for layer in range(layers):
        present = in_layer(work, layer)
        for row in range(layer * grid.nodes, layer * grid.nodes + grid.pcc + 1):
            change = work.correction[row] + work.drift[row] * tau_change
            work.tangent[row] = where(lanes, work.drift[row] * tau_slope, work.tangent[row])
            shift(ramp, work, row, change, lanes)
            largest = larger(largest, where(present, dot(change, change), 0.0))
    work.tau = where(lanes, work.tau + tau_change, work.tau)
    work.tau_slope = where(lanes, tau_slope, work.tau_slope)
    # Any NaN above has reached τ, by way of the sums.
    return where(abs(tau_change) < inf, sqrt(largest), nan)


@kernel
def _pass_corners(grid: Grid, ramp: Ramp, work: Work, lanes: Mask) -> Mask:
    """Let the inverters follow their voltages, unless the step is exact. Returns where one changed its state."""
    changed, lanes = mask(0), lanes & ~work.exact
    for layer in range(layers_in_use(work, lanes) if ramp.inverters.count else 0):
        changed |= follow_curves(grid, ramp, work, layer, lanes & in_layer(work, layer), mask(-1), mask(0))
    return changed


@kernel
def step_to_event(job: Job) -> tuple[Mask, Reals, Reals, Reals]:
    """Solve for the point of the first event, which is chosen anew from all margins at every iteration.

    Returns where that converged, the length travelled, the tiny rest of the way to the event, and the event.
    """
    grid, ramp, work = job.grid, job.ramp, job.work
    lanes, converged, reach = work.running, mask(0), work.reach
    length, rest, event, size = reals(0.0), reals(0.0), reals(OUT_OF_REACH), reals(_DIVERGING)
    for iteration in range(_MOST_ITERATIONS + 1):
        distance, coming = next_event(job, length, reach, lanes)
        if iteration == 0 and ramp.inverters.count:
            # A corner may put the event further off, but scrutiny follows the first tangent for half the step.
            reach = smaller(reach, 1.9 * distance + _SHORTEST_LEAP)
        rest, event = where(lanes, distance, rest), where(lanes, coming, event)
        converged |= lanes & (size < TOLERANCE) & (abs(distance) < TOLERANCE)
        lanes &= ~converged & (size <= _DIVERGING)
        if not some(lanes) or iteration == _MOST_ITERATIONS:
            break
        length = where(lanes, length + distance, length)
        predict(grid, ramp, work, distance, lanes)
        _pass_corners(grid, ramp, work, lanes)
        size = _correct(grid, ramp, work, length, lanes)
        size = where(_pass_corners(grid, ramp, work, lanes), larger(TOLERANCE, size), size)
        measure(job)
    return converged, length, rest, event
