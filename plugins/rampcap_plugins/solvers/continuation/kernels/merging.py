"""A short cut through the rounds, while all holders that sit at a Q limit are on the same side.

Fixing a holder at its upper limit lowers the voltages, which only drives the others further up. So no round can fix
one that the true flow could release, and the rounds end where each holder either holds its voltage or has sagged
from it. That state is continuous in τ, and one holder changes at a time. Of the earlier rounds only the first is
then kept, to watch for a holder on the other side.
"""

from math import inf

from rampcap_plugins.solvers.continuation.grid import Grid
from rampcap_plugins.solvers.continuation.kernels.equations import surplus
from rampcap_plugins.solvers.continuation.kernels.newton import solve_flow
from rampcap_plugins.solvers.continuation.ramp import Ramp
from rampcap_plugins.solvers.continuation.simd.compiling import inlined, kernel
from rampcap_plugins.solvers.continuation.simd.lanes import Mask, Reals, dot, equal, mask, some, sqrt, where
from rampcap_plugins.solvers.continuation.workspace import TRUE_FLOW, Work

SAG_NOISE = 2e-9
"""In pu². A holder at its Q limit may have a |V|² this far on the wrong side of its set-point."""
MOST_SAG = 0.2
"""In pu². Nearer to a collapse, a round in between may have no flow, and that ends the ramp."""


@inlined
def sag(grid: Grid, work: Work, holder: int) -> Reals:
    """How far its |V|² is below the set-point, which it holds in the first round."""
    held, voltage = work.voltage[grid.nodes + grid.holder_node[holder]], work.voltage[grid.holder_node[holder]]
    return dot(held, held) - dot(voltage, voltage)


@kernel
def merge_rounds(grid: Grid, work: Work, lanes: Mask) -> None:
    """Take the short cut where the rounds that were just decided allow it."""
    up = down = lanes & (work.depth > 0.0)
    if not some(up):
        return
    for holder in range(grid.holders):
        q_min, q_max, first = grid.q_min[holder], grid.q_max[holder], grid.holders + holder
        holds, fixed, sagged = work.holds[holder], work.q_fixed[holder], sag(grid, work, holder)
        near = abs(sagged) < 0.99 * MOST_SAG
        up &= near & (work.q_high[first] > q_min) & (holds | (equal(fixed, q_max) & (sagged > -0.5 * SAG_NOISE)))
        down &= near & (work.q_low[first] < q_max) & (holds | (equal(fixed, q_min) & (sagged < 0.5 * SAG_NOISE)))
    for holder in range(grid.holders):
        first = grid.holders + holder
        work.q_low[first] = where(up, grid.q_min[holder], where(down, -inf, work.q_low[first]))
        work.q_high[first] = where(up, inf, where(down, grid.q_max[holder], work.q_high[first]))
    work.side = where(up, 1.0, where(down, -1.0, work.side))
    work.depth = where(up | down, 1.0, work.depth)


@kernel
def switch_holders(grid: Grid, ramp: Ramp, work: Work, lanes: Mask) -> Mask:
    """On the short cut, fix or release the holders that have just crossed over. Returns where that settles it."""
    lanes &= ~equal(work.side, 0.0)
    if not some(lanes):
        return lanes
    switched, crossed = _switch(grid, ramp, work, lanes)
    lanes = switched & ~crossed
    if not some(lanes):
        return lanes
    per_tau = where(lanes, 1.0 / work.tau_slope, 1.0)
    for row in range(grid.nodes, grid.nodes + grid.pcc + 1):
        work.tangent[row] *= per_tau
    lanes = solve_flow(grid, ramp, work, TRUE_FLOW + 1, lanes)
    switched, crossed = _switch(grid, ramp, work, lanes)
    lanes &= ~switched & ~crossed
    all_hold = lanes
    for holder in range(grid.holders):
        all_hold &= work.holds[holder]
    work.side, work.depth = where(all_hold, 0.0, work.side), where(all_hold, 0.0, work.depth)
    return lanes


@kernel
def _switch(grid: Grid, ramp: Ramp, work: Work, lanes: Mask) -> tuple[Mask, Mask]:
    """Returns where a holder was fixed or released, and where the short cut has ended."""
    switched, crossed, up = mask(0), mask(0), work.side > 0.0
    for holder in range(grid.holders):
        node, q_min, q_max = grid.holder_node[holder], grid.q_min[holder], grid.q_max[holder]
        near, far, holds = where(up, q_max, q_min), where(up, q_min, q_max), work.holds[holder]
        q = -surplus(grid, ramp, work, TRUE_FLOW, node)[0].imag
        first_q = -surplus(grid, ramp, work, TRUE_FLOW + 1, node)[0].imag
        crossed |= (work.side * (first_q - far) < 0.0) | (holds & (work.side * (q - far) < 0.0))
        sagged = sag(grid, work, holder)
        crossed |= abs(sagged) > MOST_SAG
        fixes, frees = lanes & holds & (work.side * (q - near) > 0.0), lanes & ~holds & (work.side * sagged < 0.0)
        voltage = work.voltage[node]
        work.voltage[node] = where(frees, voltage * sqrt(1.0 + sagged / dot(voltage, voltage)), voltage)
        work.holds[holder] ^= fixes | frees
        work.q_fixed[holder] = where(fixes, near, work.q_fixed[holder])
        work.q_low[holder] = where(fixes, -inf, where(frees, q_min, work.q_low[holder]))
        work.q_high[holder] = where(fixes, inf, where(frees, q_max, work.q_high[holder]))
        switched |= fixes | frees
    return switched, crossed
