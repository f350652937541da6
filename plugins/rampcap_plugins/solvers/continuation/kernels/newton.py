"""Newton's method for the power flow at a fixed τ."""

from rampcap_plugins.solvers.continuation.grid import Grid
from rampcap_plugins.solvers.continuation.kernels.elimination import eliminate, substitute
from rampcap_plugins.solvers.continuation.kernels.equations import assemble, shift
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
TOLERANCE = 1e-6

_LONGEST_CORRECTION = 0.5
_MOST_ITERATIONS = 30


@inlined
def linearise(grid: Grid, ramp: Ramp, work: Work, layer: int) -> Mask:
    """Find a layer's `correction` and `drift`. Returns where the Jacobian's determinant is negative."""
    assemble(grid, ramp, work, layer)
    negative = eliminate(grid, ramp, work, layer)
    substitute(grid, ramp, work, layer)
    return negative


@kernel
def solve_flow(grid: Grid, ramp: Ramp, work: Work, lanes: Mask) -> Mask:
    """Solve layer 0 from its present voltages, and set its tangent to dV/dτ. Returns where it converged."""
    solved = mask(0)
    work.tau_slope = where(lanes, 1.0, work.tau_slope)
    for _ in range(_MOST_ITERATIONS):
        negative = linearise(grid, ramp, work, TRUE_FLOW)
        size = _correction_size(grid, work)
        damping = smaller(1.0, _LONGEST_CORRECTION / size)
        for node in range(grid.pcc + 1):
            work.tangent[node] = where(lanes, work.drift[node], work.tangent[node])
            shift(ramp, work, node, work.correction[node] * damping, lanes)
        converged = lanes & (size < TOLERANCE)
        # In rectangular form the determinant is positive at no load. A negative one is beyond a fold.
        solved |= converged if ramp.polar else converged & ~negative
        lanes &= size >= TOLERANCE
        if not some(lanes):
            break
    return solved


@inlined
def _correction_size(grid: Grid, work: Work) -> Reals:
    """The largest correction, or NaN if any is."""
    largest, total = reals(0.0), reals(0.0)
    for node in range(grid.pcc + 1):
        square = dot(work.correction[node], work.correction[node])
        largest = larger(square, largest)
        total += square
    return sqrt(smaller(largest, total))
