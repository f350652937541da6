"""Power that is injected between two nodes, and the legs of a three-phase network.

With u across a port, its current is I = conj(S/u), so dI = conj(dS)/conj(u) − (I/conj(u))·conj(du).
"""

from rampcap_plugins.solvers.continuation.grid import Grid
from rampcap_plugins.solvers.continuation.kernels.sums import add_to_block
from rampcap_plugins.solvers.continuation.legs import Legs, Ports
from rampcap_plugins.solvers.continuation.simd.compiling import inlined, kernel
from rampcap_plugins.solvers.continuation.simd.lanes import (
    Phasors,
    Reals,
    conj,
    dot,
    mask,
    phasor,
    phasors,
    some,
    sqrt,
    times_j,
    where,
)
from rampcap_plugins.solvers.continuation.simd.records import Column
from rampcap_plugins.solvers.continuation.workspace import Work


@inlined
def across(ports: Ports, port: int, vector: Column[Phasors], first: int) -> Phasors:
    """The difference between a port's ends."""
    own = vector[first + ports.node[port]]
    return own if ports.other[port] < 0 else own - vector[first + ports.other[port]]


@inlined
def inject(grid: Grid, ports: Ports, port: int, work: Work, first: int, current: Phasors, rate: Phasors) -> None:
    """Add a port's current to the mismatch, and its derivative by τ."""
    node, other = ports.node[port], ports.other[port]
    if node <= grid.pcc:
        work.correction[first + node] += current
        work.drift[first + node] += rate
    if 0 <= other <= grid.pcc:
        work.correction[first + other] -= current
        work.drift[first + other] -= rate


@inlined
def couple(ports: Ports, place: int, work: Work, of_one: Phasors, of_j: Phasors) -> None:
    """Add how the current that one port draws answers to the voltage across another, or across itself."""
    add_to_block(work, ports.block[place], of_one, of_j)
    add_to_block(work, ports.block[place + 1], -of_one, -of_j)
    add_to_block(work, ports.block[place + 2], -of_one, -of_j)
    add_to_block(work, ports.block[place + 3], of_one, of_j)


@inlined
def _law(legs: Legs, leg: int, v: Reals) -> tuple[Phasors, Phasors]:
    """The factors on P (real) and Q (imaginary), and their derivatives by v."""
    factor, slope, left = phasors(0j), phasors(0j), mask(-1)
    for piece in range(legs.first_piece[leg], legs.last_piece[leg] + 1):
        here = left & ~(v > legs.edge[piece])
        if some(here):
            value, derivative = phasors(legs.coefficient[legs.term_start[piece]]), phasors(0j)
            for term in range(legs.term_start[piece] + 1, legs.term_start[piece + 1]):
                value, derivative = value * v + legs.coefficient[term], derivative * v + value
            factor, slope, left = where(here, value, factor), where(here, derivative, slope), left & ~here
    return factor, slope


@kernel
def assemble_legs(grid: Grid, legs: Legs, work: Work, layer: int) -> None:
    """Add the legs' currents and their derivatives. Only those of constant power ramp."""
    ports, first = legs.ports, layer * grid.nodes
    for leg in range(legs.count):
        voltage, rate = across(ports, leg, work.voltage, first), work.rate[leg]
        square = dot(voltage, voltage)
        per_square = 1.0 / square
        inverse, v = voltage * per_square, sqrt(square) * ports.weight[leg]
        factor, slope = _law(legs, leg, v)
        nominal = work.power[leg] + rate * work.tau
        current = phasor(nominal.real * factor.real, -nominal.imag * factor.imag) * inverse
        response = phasor(nominal.real * slope.real, -nominal.imag * slope.imag) * inverse * (v * per_square)
        mirror = current * inverse
        inject(grid, ports, leg, work, first, current, conj(rate) * inverse)
        couple(ports, 4 * leg, work, mirror - response * voltage.real, -times_j(mirror) - response * voltage.imag)
