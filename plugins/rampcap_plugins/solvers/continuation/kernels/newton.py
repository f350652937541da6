"""Newton's method for the power flow at a fixed τ."""

from rampcap_plugins.solvers.continuation.grid import Grid
from rampcap_plugins.solvers.continuation.kernels.elimination import eliminate, substitute
from rampcap_plugins.solvers.continuation.kernels.equations import assemble, shift, surplus_along
from rampcap_plugins.solvers.continuation.kernels.layers import in_layer
from rampcap_plugins.solvers.continuation.ramp import Ramp
from rampcap_plugins.solvers.continuation.simd.compiling import inlined, kernel
from rampcap_plugins.solvers.continuation.simd.lanes import Mask, dot, larger, mask, reals, smaller, some, sqrt, where
from rampcap_plugins.solvers.continuation.workspace import TRUE_FLOW, Work

# In pu of voltage. A correction this small is still applied, which leaves an error of about its square.
TOLERANCE = 1e-5

_LONGEST_CORRECTION = 0.5
_MOST_ITERATIONS = 30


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
    absorbed, change = surplus_along(grid, ramp, work, TRUE_FLOW, ramp.voltage_node, work.correction, reals(0.0))
    rate = surplus_along(grid, ramp, work, TRUE_FLOW, ramp.voltage_node, work.drift, reals(1.0))[1]
    work.unit_q = where(work.pcc_free, -(absorbed + change).imag, work.unit_q)
    work.unit_q_rate = -rate.imag


@kernel
def solve_flow(grid: Grid, ramp: Ramp, work: Work, layers: int, lanes: Mask) -> Mask:
    """Solve the first layers from their present voltages, and set their tangents to dV/dτ. Returns the solved."""
    solved = mask(0)
    work.tau_slope = where(lanes, 1.0, work.tau_slope)
    for _ in range(_MOST_ITERATIONS):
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
        converged = lanes & (size < TOLERANCE)
        # In rectangular form the determinant is positive at no load. A negative one is beyond a fold.
        solved |= converged if ramp.polar else converged & ~negative
        lanes &= size >= TOLERANCE
        if not some(lanes):
            break
    return solved
