"""The PCC as a load, together with the holders' Q limits.

The rounds are those of the ordinary flow, given the PCC's voltage and the voltage unit's Q. So at τ = 0 they
are the base flow's, and the ramp starts from it without a jump. Where the rounds make the flow jump, there can
be a stretch of τ in which no choice of holders leads back to itself. The holders then stay as they were.
"""

from math import inf

from rampcap_plugins.solvers.continuation.grid import Grid
from rampcap_plugins.solvers.continuation.kernels.equations import surplus
from rampcap_plugins.solvers.continuation.kernels.layers import in_layer, layers_in_use
from rampcap_plugins.solvers.continuation.kernels.newton import solve_flow
from rampcap_plugins.solvers.continuation.kernels.rounds import settle
from rampcap_plugins.solvers.continuation.ramp import Ramp
from rampcap_plugins.solvers.continuation.simd.compiling import kernel
from rampcap_plugins.solvers.continuation.simd.lanes import Mask, dot, mask, some, sqrt, where
from rampcap_plugins.solvers.continuation.workspace import TRUE_FLOW, Work

# An even number, so that two choices which each call for the other end on the one that they began with.
_PATIENCE = 4
_MOST_ATTEMPTS = 8


@kernel
def free_pcc(grid: Grid, ramp: Ramp, work: Work, lanes: Mask) -> Mask:
    """From the base flow, make the PCC a load, and find the tangents in that form. Returns the solved."""
    voltage = work.voltage[ramp.voltage_node]
    work.held_square = where(lanes, dot(voltage, voltage), work.held_square)
    work.pcc_free |= lanes
    return solve_flow(grid, ramp, work, layers_in_use(work, lanes), lanes)


@kernel
def decide_rounds(grid: Grid, ramp: Ramp, work: Work, lanes: Mask) -> Mask:
    """`settle` for either model of the PCC. As a load, its flow and the rounds are found in turn until they agree."""
    if not (ramp.pcc_load and some(lanes & work.pcc_free)):
        return settle(grid, ramp, work, lanes)
    node, agreed = ramp.voltage_node, mask(0)
    for attempt in range(1, _MOST_ATTEMPTS + 1):
        work.unit_q = where(lanes, -surplus(grid, ramp, work, TRUE_FLOW, node)[0].imag, work.unit_q)
        work.pcc_free &= ~lanes
        lanes = settle(grid, ramp, work, lanes)
        voltage = work.voltage[node]
        work.voltage[node] = where(lanes, voltage * sqrt(work.held_square / dot(voltage, voltage)), voltage)
        work.pcc_free |= lanes
        lanes = solve_flow(grid, ramp, work, layers_in_use(work, lanes), lanes)
        overturned = _reverse_verdicts(grid, ramp, work, TRUE_FLOW, lanes)
        for layer in range(1, layers_in_use(work, lanes)):
            changed = _reverse_verdicts(grid, ramp, work, layer, lanes & in_layer(work, layer))
            if attempt < _PATIENCE:
                overturned |= changed
        agreed |= lanes & ~overturned
        lanes = overturned
        if not some(lanes):
            break
    return agreed


@kernel
def _reverse_verdicts(grid: Grid, ramp: Ramp, work: Work, layer: int, lanes: Mask) -> Mask:
    """Find the holders that a round would now judge otherwise, and watch for their crossing back.

    Returns where there is one.
    """
    changed = mask(0)
    for holder in range(grid.holders):
        q = -surplus(grid, ramp, work, layer, grid.holder_node[holder])[0].imag
        row, noise = layer * grid.holders + holder, grid.q_noise[holder]
        low, high = work.q_low[row], work.q_high[row]
        above, below = lanes & (q > high + noise), lanes & (q < low - noise)
        work.q_low[row] = where(above, high, where(below, -inf, low))
        work.q_high[row] = where(below, low, where(above, inf, high))
        changed |= above | below
    return changed
