"""The balance of current at each node, and its derivatives."""

from rampcap_plugins.solvers.continuation.grid import Grid
from rampcap_plugins.solvers.continuation.ramp import Ramp
from rampcap_plugins.solvers.continuation.simd.compiling import inlined, kernel
from rampcap_plugins.solvers.continuation.simd.lanes import (
    Mask,
    Phasors,
    Reals,
    conj,
    cross,
    dot,
    phasor,
    phasors,
    sqrt,
    times_j,
    where,
)
from rampcap_plugins.solvers.continuation.simd.records import Column
from rampcap_plugins.solvers.continuation.workspace import Work


@inlined
def _network_current(grid: Grid, work: Work, first: int, node: int) -> Phasors:
    current = grid.admittance[node] * work.voltage[first + node]
    for entry in range(grid.row_start[node], grid.row_start[node + 1]):
        current += grid.row_admittance[entry] * work.voltage[first + grid.row_node[entry]]
    return current


@inlined
def _voltage_dependent_power(work: Work, node: int, voltage: Phasors) -> tuple[Phasors, Phasors]:
    """The injection that varies with |V|, and its derivative by |V|²/2."""
    magnitude, linear, square = sqrt(dot(voltage, voltage)), work.linear[node], work.square[node]
    return (linear + square * magnitude) * magnitude, linear * (1.0 / magnitude) + square * 2.0


@kernel
def assemble(grid: Grid, ramp: Ramp, work: Work, layer: int) -> None:
    """Set the Jacobian's diagonal blocks, and as right-hand sides the mismatch and its derivative by τ.

    The equation is Y·V = conj(S/V). Its derivative takes dV to Y·dV + (I/conj(V))·conj(dV). With the wanted
    current for I, that is Newton's method on current; with the present one, it is Newton's method on power.
    """
    first, tau = layer * grid.nodes, work.tau
    for node in range(grid.pcc + 1):
        voltage, current = work.voltage[first + node], _network_current(grid, work, first, node)
        inverse = voltage * (1.0 / dot(voltage, voltage))
        rate = work.rate[node]
        power = work.power[node] + rate * tau
        of_one = phasors(grid.admittance[node])
        of_j = times_j(of_one)
        if ramp.elements.voltage_dependent:
            varying, gradient = _voltage_dependent_power(work, node, voltage)
            power += varying
            response = conj(gradient) * inverse
            of_one -= response * voltage.real
            of_j -= response * voltage.imag
        if ramp.polar:
            if grid.holder[node] >= 0:
                power += phasor(0.0, work.q_fixed[grid.holder[node]])
            if node == ramp.voltage_node and layer == 0:
                power += phasor(0.0, where(work.pcc_free, 0.0, work.unit_q))
            elif node == ramp.voltage_node:
                power += phasor(0.0, work.unit_q)
                rate += phasor(0.0, where(work.pcc_free, work.unit_q_rate, 0.0))
            if node == grid.pcc:
                power -= where(work.pcc_free, work.base_exchange, 0j)
        wanted = conj(power) * inverse
        mirror = (current if ramp.polar else wanted) * inverse
        work.block[2 * node] = of_one + mirror
        work.block[2 * node + 1] = of_j - times_j(mirror)
        work.correction[first + node] = wanted - current
        work.drift[first + node] = conj(rate) * inverse


@inlined
def surplus(grid: Grid, ramp: Ramp, work: Work, layer: int, node: int) -> tuple[Phasors, Phasors]:
    """The power injected at a node beyond what the network takes, and its slope along the path.

    At the PCC this is the export. At a node that holds its voltage, the holder absorbs it.
    """
    return surplus_along(grid, ramp, work, layer, node, work.tangent, work.tau_slope)


@kernel
def surplus_along(
    grid: Grid, ramp: Ramp, work: Work, layer: int, node: int, changes: Column[Phasors], tau_change: Reals
) -> tuple[Phasors, Phasors]:
    """The same, with its slope in any direction of the voltages and τ."""
    first = layer * grid.nodes
    voltage, change = work.voltage[first + node], changes[first + node]
    current, current_slope = _network_current(grid, work, first, node), grid.admittance[node] * change
    for entry in range(grid.row_start[node], grid.row_start[node + 1]):
        current_slope += grid.row_admittance[entry] * changes[first + grid.row_node[entry]]
    power = work.power[node] + work.rate[node] * work.tau - voltage * conj(current)
    slope = work.rate[node] * tau_change - change * conj(current) - voltage * conj(current_slope)
    if ramp.elements.voltage_dependent:
        varying, gradient = _voltage_dependent_power(work, node, voltage)
        power += varying
        slope += gradient * dot(voltage, change)
    return power, slope


@inlined
def shift(ramp: Ramp, work: Work, row: int, change: Phasors, lanes: Mask) -> None:
    """Change one voltage. In polar form a change across the phasor only turns it, and the tangent with it."""
    voltage = work.voltage[row]
    if ramp.polar:
        scale = 1.0 / dot(voltage, voltage)
        stretch, angle = dot(voltage, change) * scale, cross(voltage, change) * scale
        # (1 + jθ/2)/(1 − jθ/2) has magnitude 1, and is exp(jθ) to second order.
        quarter = 0.25 * angle * angle
        factor = phasor(1.0 - quarter, angle) * ((1.0 + stretch) / (1.0 + quarter))
        work.voltage[row] = where(lanes, voltage * factor, voltage)
        work.tangent[row] = where(lanes, work.tangent[row] * factor, work.tangent[row])
    else:
        work.voltage[row] = where(lanes, voltage + change, voltage)
