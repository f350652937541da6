"""Newton's method for the power flow at a fixed τ."""

from math import inf

from rampcap_plugins.solvers.continuation.grid import Grid
from rampcap_plugins.solvers.continuation.kernels.changers import follow_set_points
from rampcap_plugins.solvers.continuation.kernels.corners import follow_curves
from rampcap_plugins.solvers.continuation.kernels.elimination import eliminate, substitute
from rampcap_plugins.solvers.continuation.kernels.equations import assemble, shift, surplus_along
from rampcap_plugins.solvers.continuation.kernels.layers import in_layer
from rampcap_plugins.solvers.continuation.kernels.sums import multiply_taps
from rampcap_plugins.solvers.continuation.ramp import Ramp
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
from rampcap_plugins.solvers.continuation.workspace import TRUE_FLOW, Work

# In pu of voltage. A correction this small is still applied, which leaves an error of about its square.
TOLERANCE = 1e-5

_LONGEST_CORRECTION = 0.5
_MOST_ITERATIONS = 30
_CHANGING_TOGETHER = 10
_LEAPING_FROM, _LEAPING_EVERY = 40, 13
_NEARLY_SOLVED = 1e-3


@inlined
def linearise(grid: Grid, ramp: Ramp, work: Work, layer: int) -> Mask:
    """Find a layer's `correction` and `drift`, after layer 0's. Returns where the determinant is negative."""
    if ramp.pcc_load and layer == 1:
        _lend_unit_q(grid, ramp, work)
    assemble(grid, ramp, work, layer)
    negative = eliminate(grid, ramp, work, layer)
    substitute(grid, ramp, work, layer)
    return negative


@kernel
def _lend_unit_q(grid: Grid, ramp: Ramp, work: Work) -> None:
    """In the earlier rounds the voltage unit gives the reactive power that it gives in the true flow."""
    multiply_taps(grid, work, TRUE_FLOW, work.correction)
    multiply_taps(grid, work, TRUE_FLOW, work.drift)
    absorbed, change = surplus_along(grid, ramp, work, TRUE_FLOW, ramp.voltage_node, work.correction, reals(0.0))
    rate = surplus_along(grid, ramp, work, TRUE_FLOW, ramp.voltage_node, work.drift, reals(1.0))[1]
    work.unit_q = where(work.pcc_free, -(absorbed + change).imag, work.unit_q)
    work.unit_q_rate = -rate.imag


@kernel
def _follow(grid: Grid, ramp: Ramp, work: Work, layers: int, lanes: Mask, solved: Mask, singly: Mask) -> Mask:
    """Let the controls that are part of the flow answer to the voltages. Returns where one changed its state."""
    changed = mask(0)
    for layer in range(layers):
        present = lanes & in_layer(work, layer)
        changed |= follow_curves(grid, ramp, work, layer, present, mask(0), singly)
        multiply_taps(grid, work, layer, work.tangent)
        changed |= follow_set_points(grid, ramp.changers, work, layer, present & ~(singly & changed), solved)
    return changed


@kernel
def solve_flow(grid: Grid, ramp: Ramp, work: Work, layers: int, lanes: Mask) -> Mask:
    """Solve the first layers from their present voltages, and set their tangents to dV/dτ. Returns the solved."""
    controls = ramp.inverters.count + ramp.changers.count
    solved, unchanged = mask(0), reals(0.0)
    work.tau_slope = where(lanes, 1.0, work.tau_slope)
    if controls:
        _follow(grid, ramp, work, layers, lanes, ~work.starting, mask(0))
    for iteration in range(_MOST_ITERATIONS * (1 + 3 * controls)):
        size, negative = _iterate(grid, ramp, work, layers, lanes)
        unchanged += 1.0
        if controls:
            # States that keep changing together may be going round in a circle.
            near, singly = size < _NEARLY_SOLVED, mask(-1 if iteration >= _CHANGING_TOGETHER else 0)
            changed = _follow(grid, ramp, work, layers, lanes & (near | ~singly), near, singly)
            # A piece on which an inverter drives its own voltage on turns it back from both ends. Leap over it.
            leaping = changed & mask(-1 if iteration >= _LEAPING_FROM and iteration % _LEAPING_EVERY < 3 else 0)
            for _ in range(ramp.inverters.first_piece[ramp.inverters.count] if some(leaping) else 0):
                leaping = _follow(grid, ramp, work, layers, leaping, mask(0), singly)
            size, unchanged = where(changed, inf, size), where(changed, 0.0, unchanged)
        converged = lanes & (size < TOLERANCE)
        # In rectangular form the determinant is positive at no load. A negative one is beyond a fold.
        solved |= converged if ramp.polar else converged & ~negative
        lanes &= (size >= TOLERANCE) & (unchanged < _MOST_ITERATIONS)
        if not some(lanes):
            break
    return solved


@kernel
def _iterate(grid: Grid, ramp: Ramp, work: Work, layers: int, lanes: Mask) -> tuple[Reals, Mask]:
    """One iteration. Returns the size of its correction, and where the determinant is negative."""
    negative, largest, total = mask(0), reals(0.0), reals(0.0)
    for layer in range(layers):
        negative = linearise(grid, ramp, work, layer)
        present = in_layer(work, layer)
        for row in range(layer * grid.nodes, layer * grid.nodes + grid.pcc + 1):
            square = where(present, dot(work.correction[row], work.correction[row]), 0.0)
            largest = larger(square, largest)
            total += square
    size = sqrt(smaller(largest, total))  # the sum only passes on any NaN
    damping = smaller(1.0, _LONGEST_CORRECTION / size)
    for layer in range(layers):
        for row in range(layer * grid.nodes, layer * grid.nodes + grid.pcc + 1):
            work.tangent[row] = where(lanes, work.drift[row], work.tangent[row])
            shift(ramp, work, row, work.correction[row] * damping, lanes)
    return size, negative
