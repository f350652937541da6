"""Which holders sit at a Q limit: all start out holding, and each round fixes those that break one."""

from math import inf

from rampcap_plugins.solvers.continuation.grid import Grid
from rampcap_plugins.solvers.continuation.kernels.changers import copy_changers
from rampcap_plugins.solvers.continuation.kernels.corners import copy_inverters
from rampcap_plugins.solvers.continuation.kernels.equations import surplus
from rampcap_plugins.solvers.continuation.kernels.layers import layers_in_use
from rampcap_plugins.solvers.continuation.kernels.newton import linearise, solve_flow
from rampcap_plugins.solvers.continuation.ramp import Ramp
from rampcap_plugins.solvers.continuation.simd.compiling import kernel
from rampcap_plugins.solvers.continuation.simd.lanes import Mask, mask, some, where
from rampcap_plugins.solvers.continuation.workspace import TRUE_FLOW, Work


@kernel
def settle(grid: Grid, ramp: Ramp, work: Work, lanes: Mask) -> Mask:
    """Solve the flow at `work.tau`, deciding the Q limits afresh. Returns where every round converged.

    A holder that has been fixed stays fixed in later rounds, as under pandapower's `enforce_q_lims`.
    """
    if grid.holders:
        _hold_everywhere(grid, ramp, work, lanes)
    settled = mask(0)
    for layer in range(1, grid.layers + 1):
        lanes = solve_flow(grid, ramp, work, TRUE_FLOW + 1, lanes)
        breaking = _judge_holders(grid, ramp, work, lanes)
        settled |= lanes & ~breaking
        lanes = breaking
        if not some(lanes) or layer == grid.layers:
            break
        _close_round(grid, ramp, work, layer, lanes)
    return settled


@kernel
def _hold_everywhere(grid: Grid, ramp: Ramp, work: Work, lanes: Mask) -> None:
    """Go back to the first round, whose voltages still have every holder at its set-point."""
    deep = lanes & (work.depth > 0.0)
    for node in range(grid.pcc + 1):
        work.voltage[node] = where(deep, work.voltage[grid.nodes + node], work.voltage[node])
    _copy_controls(ramp, work, TRUE_FLOW + 1, TRUE_FLOW, deep)
    for holder in range(grid.holders):
        work.holds[holder] |= lanes
        work.q_fixed[holder] = where(lanes, 0.0, work.q_fixed[holder])
    work.depth, work.side = where(lanes, 0.0, work.depth), where(lanes, 0.0, work.side)


@kernel
def _judge_holders(grid: Grid, ramp: Ramp, work: Work, lanes: Mask) -> Mask:
    """Note on which side of its limits each holder's Q lies. Returns where some holder breaks one."""
    breaking = mask(0)
    for holder in range(grid.holders):
        q = -surplus(grid, ramp, work, TRUE_FLOW, grid.holder_node[holder])[0].imag
        q_min, q_max, holds = grid.q_min[holder], grid.q_max[holder], lanes & work.holds[holder]
        above, below = holds & (q > q_max), holds & (q < q_min)
        low = where(above, q_max, where(holds & ~below, q_min, -inf))
        high = where(below, q_min, where(holds & ~above, q_max, inf))
        work.q_low[holder] = where(lanes, low, work.q_low[holder])
        work.q_high[holder] = where(lanes, high, work.q_high[holder])
        work.q_fixed[holder] = where(above, q_max, where(below, q_min, work.q_fixed[holder]))
        work.breaks[holder] = above | below
        breaking |= above | below
    return breaking


@kernel
def _close_round(grid: Grid, ramp: Ramp, work: Work, layer: int, lanes: Mask) -> None:
    """Keep layer 0 as that layer, and fix the holders that broke a limit in it."""
    for node in range(grid.nodes):
        row = layer * grid.nodes + node
        work.voltage[row] = where(lanes, work.voltage[node], work.voltage[row])
        work.tangent[row] = where(lanes, work.tangent[node], work.tangent[row])
    for holder in range(grid.holders):
        row = layer * grid.holders + holder
        work.holds[row] = (work.holds[row] & ~lanes) | (work.holds[holder] & lanes)
        work.q_low[row] = where(lanes, work.q_low[holder], work.q_low[row])
        work.q_high[row] = where(lanes, work.q_high[holder], work.q_high[row])
        work.holds[holder] &= ~work.breaks[holder]
    _copy_controls(ramp, work, TRUE_FLOW, layer, lanes)
    work.depth = where(lanes, layer, work.depth)


@kernel
def _copy_controls(ramp: Ramp, work: Work, source: int, target: int, lanes: Mask) -> None:
    copy_inverters(ramp.inverters, work, source, target, lanes)
    copy_changers(ramp.changers, work, source, target, lanes)


@kernel
def renew_tangents(grid: Grid, ramp: Ramp, work: Work, lanes: Mask) -> None:
    """Set every layer's tangent to dV/dτ, as is needed once a unit has filled."""
    work.tau_slope = where(lanes, 1.0, work.tau_slope)
    for layer in range(layers_in_use(work, lanes)):
        linearise(grid, ramp, work, layer)
        for row in range(layer * grid.nodes, layer * grid.nodes + grid.pcc + 1):
            work.tangent[row] = where(lanes, work.drift[row], work.tangent[row])
