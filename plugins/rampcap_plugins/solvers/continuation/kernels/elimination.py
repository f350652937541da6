"""Gaussian elimination of 2×2 blocks in the grid's fixed order, for both right-hand sides at once."""

from rampcap_plugins.solvers.continuation.grid import Grid
from rampcap_plugins.solvers.continuation.ramp import Ramp
from rampcap_plugins.solvers.continuation.simd.compiling import inlined, kernel
from rampcap_plugins.solvers.continuation.simd.lanes import (
    Mask,
    Phasors,
    cross,
    dot,
    mapped,
    mask,
    phasor,
    phasors,
    times_j,
    where,
)
from rampcap_plugins.solvers.continuation.workspace import Work


@inlined
def _inverse(of_one: Phasors, of_j: Phasors) -> tuple[Phasors, Phasors]:
    scale = 1.0 / cross(of_one, of_j)
    return phasor(of_j.imag, -of_one.imag) * scale, phasor(-of_j.real, of_one.real) * scale


@inlined
def _restricted_inverse(of_one: Phasors, of_j: Phasors, along: Phasors, balanced: Phasors) -> tuple[Phasors, Phasors]:
    """For a voltage that can move only `along` one line, and need balance only one component of the current."""
    response = along * (1.0 / dot(balanced, mapped(of_one, of_j, along)))
    return response * balanced.real, response * balanced.imag


@inlined
def _pivot(grid: Grid, ramp: Ramp, work: Work, layer: int, node: int) -> tuple[Phasors, Phasors]:
    """The block that takes a node's mismatch to its change of voltage. Kinds of node differ only in this."""
    of_one, of_j = work.block[2 * node], work.block[2 * node + 1]
    one, j = _inverse(of_one, of_j)
    if ramp.polar and (grid.holder[node] >= 0 or node == ramp.voltage_node):
        holds = work.holds[layer * grid.holders + grid.holder[node]] if grid.holder[node] >= 0 else mask(0)
        if node == ramp.voltage_node and layer == 0:
            holds |= work.pcc_free
        # The voltage can only turn, and only active power must balance.
        voltage = work.voltage[layer * grid.nodes + node]
        held_one, held_j = _restricted_inverse(of_one, of_j, times_j(voltage), voltage)
        one, j = where(holds, held_one, one), where(holds, held_j, j)
    return one, j


@inlined
def _off_diagonal(grid: Grid, work: Work, block: int) -> tuple[Phasors, Phasors]:
    if grid.filled[block]:
        return work.block[2 * block], work.block[2 * block + 1]
    admittance = phasors(grid.admittance[block])
    return admittance, times_j(admittance)


@kernel
def eliminate(grid: Grid, ramp: Ramp, work: Work, layer: int) -> Mask:
    """Make the system upper triangular with a unit diagonal. Returns where its determinant is negative."""
    first, update, negative = layer * grid.nodes, 0, mask(0)
    for node in range(grid.pcc):
        negative ^= cross(work.block[2 * node], work.block[2 * node + 1]) < 0.0
        one, j = _pivot(grid, ramp, work, layer, node)
        correction = mapped(one, j, work.correction[first + node])
        drift = mapped(one, j, work.drift[first + node])
        work.correction[first + node], work.drift[first + node] = correction, drift
        start, stop = grid.edge_start[node], grid.edge_start[node + 1]
        for edge in range(start, stop):
            above, later = grid.nodes + 2 * edge, first + grid.edge_node[edge]
            upper_one, upper_j = _off_diagonal(grid, work, above)
            upper_one, upper_j = mapped(one, j, upper_one), mapped(one, j, upper_j)
            work.block[2 * above], work.block[2 * above + 1] = upper_one, upper_j
            for other in range(start, stop):
                lower_one, lower_j = _off_diagonal(grid, work, grid.nodes + 2 * other + 1)
                target = 2 * grid.update[update]
                work.block[target] -= mapped(lower_one, lower_j, upper_one)
                work.block[target + 1] -= mapped(lower_one, lower_j, upper_j)
                update += 1
                if other == edge:
                    work.correction[later] -= mapped(lower_one, lower_j, correction)
                    work.drift[later] -= mapped(lower_one, lower_j, drift)
    return negative


@inlined
def _solve_pcc(grid: Grid, ramp: Ramp, work: Work, layer: int) -> None:
    """The PCC stays put, unless it is a load: then it keeps its angle, and balances Q − q_per_p·P."""
    pcc, row = grid.pcc, layer * grid.nodes + grid.pcc
    voltage = work.voltage[row]
    if layer == 0:
        balanced = voltage * complex(ramp.q_per_p, 1.0)
        one, j = _restricted_inverse(work.block[2 * pcc], work.block[2 * pcc + 1], voltage, balanced)
        correction, drift = mapped(one, j, work.correction[row]), mapped(one, j, work.drift[row])
    else:
        # The earlier rounds are ordinary flows, at the true flow's PCC voltage.
        correction, drift = work.voltage[pcc] + work.correction[pcc] - voltage, work.drift[pcc]
    work.correction[row], work.drift[row] = where(work.pcc_free, correction, 0j), where(work.pcc_free, drift, 0j)


@kernel
def substitute(grid: Grid, ramp: Ramp, work: Work, layer: int) -> None:
    """Finish the solve: `correction` becomes Newton's step at a fixed τ, and `drift` becomes dV/dτ."""
    first = layer * grid.nodes
    _solve_pcc(grid, ramp, work, layer)
    for node in range(grid.pcc - 1, -1, -1):
        correction, drift = work.correction[first + node], work.drift[first + node]
        for edge in range(grid.edge_start[node], grid.edge_start[node + 1]):
            above, later = 2 * (grid.nodes + 2 * edge), first + grid.edge_node[edge]
            one, j = work.block[above], work.block[above + 1]
            correction -= mapped(one, j, work.correction[later])
            drift -= mapped(one, j, work.drift[later])
        work.correction[first + node], work.drift[first + node] = correction, drift
