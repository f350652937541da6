"""Inverters on their curves.

Which piece of its curves an inverter is on, and what limits its P, is part of the state. The equations are smooth
while that stands: beyond its ends a piece goes on straight. `corners` changes the state.
"""

from rampcap_plugins.solvers.continuation.controls import Inverters
from rampcap_plugins.solvers.continuation.grid import Grid
from rampcap_plugins.solvers.continuation.kernels.ports import across, couple, inject
from rampcap_plugins.solvers.continuation.ramp import Ramp
from rampcap_plugins.solvers.continuation.simd.compiling import inlined, kernel
from rampcap_plugins.solvers.continuation.simd.lanes import (
    Phasors,
    Reals,
    conj,
    dot,
    larger,
    phasor,
    reals,
    smaller,
    some,
    sqrt,
    times_j,
    where,
)
from rampcap_plugins.solvers.continuation.simd.records import Column
from rampcap_plugins.solvers.continuation.workspace import Work

# As a share of the rating. It keeps the circle's slope finite where Q takes all of it.
_ROUNDED = 1e-4


@inlined
def sensed(inverters: Inverters, number: int, work: Work, first: int, changes: Column[Phasors]) -> tuple[Reals, Reals]:
    """The voltage that an inverter's curves see, and its change."""
    ports, v, change = inverters.ports, reals(0.0), reals(0.0)
    for port in range(ports.start[number], ports.start[number + 1]):
        voltage = across(ports, port, work.voltage, first)
        magnitude = sqrt(dot(voltage, voltage))
        v += magnitude * ports.weight[port]
        change += dot(voltage, across(ports, port, changes, first)) * ports.weight[port] / magnitude
    return v, change


@inlined
def available(ramp: Ramp, work: Work, number: int) -> tuple[Reals, Reals]:
    """The P that it would give without its curves, and the derivative by τ."""
    slot = ramp.elements.slots + number
    return work.power[slot].real + work.rate[slot].real * work.tau, work.rate[slot].real


@inlined
def on_piece(work: Work, row: int, v: Reals) -> Reals:
    """The nearest voltage of the present piece."""
    return smaller(work.high[row], larger(work.low[row], v))


@inlined
def room(rating: float, q: Reals) -> tuple[Reals, Reals]:
    """√(rating² − Q²), and its derivative by Q."""
    square, rounded = larger(rating * rating - q * q, 0.0), (_ROUNDED * rating) ** 2
    per_root = 1.0 / sqrt(square + rounded)
    return square * per_root, -q * (square + 2 * rounded) * per_root * per_root * per_root


@kernel
def output(ramp: Ramp, work: Work, layer: int, number: int, v: Reals) -> tuple[Phasors, Phasors, Phasors, Reals]:
    """Its power at the nearest voltage of its piece, the derivatives by v and τ, and how far v is beyond."""
    inverters = ramp.inverters
    row, q_per_p = layer * inverters.count + number, inverters.q_per_p[number]
    near, gain, curtailed, capped = on_piece(work, row, v), work.gain[row], work.curtailed[row], work.capped[row]
    curves = work.offset[row] + gain * near
    p, p_rate = available(ramp, work, number)
    p, p_slope = where(curtailed, curves.real, p), where(curtailed, gain.real, 0.0)
    p_rate = where(curtailed | capped, 0.0, p_rate)
    if some(capped):
        most, by_q = room(inverters.rating[number], curves.imag)
        sign = where(p < 0.0, -1.0, 1.0)
        p, p_slope = where(capped, sign * most, p), where(capped, sign * by_q * gain.imag, p_slope)
    power, slope = phasor(p, curves.imag + q_per_p * p), phasor(p_slope, gain.imag + q_per_p * p_slope)
    return power, slope, phasor(p_rate, q_per_p * p_rate), v - near


@kernel
def output_along(
    grid: Grid, ramp: Ramp, work: Work, layer: int, number: int, changes: Column[Phasors], tau_change: Reals
) -> tuple[Phasors, Phasors]:
    """Its power, and the slope of that in any direction of the voltages and τ."""
    v, change = sensed(ramp.inverters, number, work, layer * grid.nodes, changes)
    power, slope, rate, beyond = output(ramp, work, layer, number, v)
    return power + slope * beyond, slope * change + rate * tau_change


@kernel
def assemble_inverters(grid: Grid, ramp: Ramp, work: Work, layer: int) -> None:
    """Add the inverters' currents and their derivatives."""
    inverters, ports, first = ramp.inverters, ramp.inverters.ports, layer * grid.nodes
    for number in range(inverters.count):
        v = sensed(inverters, number, work, first, work.tangent)[0]
        power, slope, rate, beyond = output(ramp, work, layer, number, v)
        start, stop, place = ports.start[number], ports.start[number + 1], ports.block_start[number]
        for port in range(start, stop):
            voltage = across(ports, port, work.voltage, first)
            inverse = voltage * (1.0 / dot(voltage, voltage))
            per_power = inverse * (1 / (stop - start))
            current, response = conj(power) * per_power, conj(slope) * per_power
            inject(grid, ports, port, work, first, current + response * beyond, conj(rate) * per_power)
            for other in range(start, stop):
                seen = across(ports, other, work.voltage, first)
                gradient = seen * (-ports.weight[other] / sqrt(dot(seen, seen)))
                of_one, of_j = response * gradient.real, response * gradient.imag
                # In polar form, the node's whole current has been mirrored already.
                if other == port and not ramp.polar:
                    mirror = current * inverse
                    of_one, of_j = of_one + mirror, of_j - times_j(mirror)
                couple(ports, place, work, of_one, of_j)
                place += 4
