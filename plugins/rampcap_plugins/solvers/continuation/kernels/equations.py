"""The balance of current at each node, and its derivatives."""

from rampcap_plugins.solvers.continuation.grid import Grid
from rampcap_plugins.solvers.continuation.kernels.changers import assemble_changers
from rampcap_plugins.solvers.continuation.kernels.inverters import assemble_inverters, output_along
from rampcap_plugins.solvers.continuation.kernels.ports import assemble_legs
from rampcap_plugins.solvers.continuation.kernels.sums import assemble_taps, multiply_taps, summed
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
from rampcap_plugins.solvers.continuation.workspace import TRUE_FLOW, Work


@inlined
def _network_current(grid: Grid, work: Work, first: int, node: int) -> Phasors:
    current = grid.admittance[node] * work.voltage[first + node]
    others = grid.others
    for entry in range(others.start[node], others.start[node + 1]):
        current += others.value[entry] * work.voltage[first + others.node[entry]]
    return current


@inlined
def _voltage_dependent_power(work: Work, node: int, voltage: Phasors) -> tuple[Phasors, Phasors]:
    """The injection that varies with |V|, and its derivative by |V|²/2."""
    magnitude, linear, square = sqrt(dot(voltage, voltage)), work.linear[node], work.square[node]
    return (linear + square * magnitude) * magnitude, linear * (1.0 / magnitude) + square * 2.0


@kernel
def assemble(grid: Grid, ramp: Ramp, work: Work, layer: int) -> None:
    """Set the Jacobian's blocks that differ by scenario, and on the right the mismatch and its derivative by τ."""
    for each in range(grid.fills):
        block = grid.filled_blocks[each]
        work.block[2 * block] = phasors(grid.admittance[block])
        work.block[2 * block + 1] = times_j(phasors(grid.admittance[block]))
    if grid.taps.products:
        multiply_taps(grid, work, layer, work.tangent)
    if grid.three_phase:
        _assemble_network(grid, work, layer)
        assemble_legs(grid, ramp.legs, work, layer)
    else:
        _assemble_nodes(grid, ramp, work, layer)
    if ramp.inverters.count:
        assemble_inverters(grid, ramp, work, layer)
    if ramp.changers.count:
        assemble_taps(grid, work, layer)
        assemble_changers(grid, ramp.changers, work, layer)


@kernel
def _assemble_network(grid: Grid, work: Work, layer: int) -> None:
    """The nodes' own part, where nothing is injected at them."""
    first = layer * grid.nodes
    for node in range(grid.pcc + 1):
        admittance = phasors(grid.admittance[node])
        work.block[2 * node], work.block[2 * node + 1] = admittance, times_j(admittance)
        work.correction[first + node] = -_network_current(grid, work, first, node)
        work.drift[first + node] = phasors(0j)


@kernel
def _assemble_nodes(grid: Grid, ramp: Ramp, work: Work, layer: int) -> None:
    """The nodes' own part, with what is injected at them.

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
    taken, taken_slope = _taken(grid, work, first, node, node, changes)
    power = work.power[node] + work.rate[node] * work.tau - taken
    slope = work.rate[node] * tau_change - taken_slope
    if ramp.elements.voltage_dependent:
        varying, gradient = _voltage_dependent_power(work, node, work.voltage[first + node])
        power += varying
        slope += gradient * dot(work.voltage[first + node], changes[first + node])
    for place in range(ramp.inverters.at_start[node], ramp.inverters.at_start[node + 1]):
        own, own_slope = output_along(grid, ramp, work, layer, ramp.inverters.at[place], changes, tau_change)
        power, slope = power + own, slope + own_slope
    return power, slope


@inlined
def _taken(
    grid: Grid, work: Work, first: int, node: int, terminal: int, changes: Column[Phasors]
) -> tuple[Phasors, Phasors]:
    """The power that a node's current into the network carries at a terminal, and its slope."""
    current, slope = summed(grid.others, node, work.voltage, changes, first)
    current += grid.admittance[node] * work.voltage[first + node]
    slope += grid.admittance[node] * changes[first + node]
    voltage = work.voltage[first + terminal]
    return voltage * conj(current), changes[first + terminal] * conj(current) + voltage * conj(slope)


@kernel
def exchange(grid: Grid, ramp: Ramp, work: Work) -> tuple[Phasors, Phasors]:
    """The complex export, and its slope along the path."""
    if not grid.three_phase:
        return surplus(grid, ramp, work, TRUE_FLOW, grid.pcc)
    power, slope = phasors(0j), phasors(0j)
    for phase in range(grid.sources):
        taken, taken_slope = _taken(grid, work, TRUE_FLOW, grid.source[phase], grid.terminal[phase], work.tangent)
        power, slope = power - taken, slope - taken_slope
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
