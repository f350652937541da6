"""Tap changers. A discrete one steps between flows. A continuous one's factor is an unknown of the flow."""

from rampcap_plugins.solvers.continuation.controls import Changers
from rampcap_plugins.solvers.continuation.gauges import GRACE
from rampcap_plugins.solvers.continuation.grid import Grid
from rampcap_plugins.solvers.continuation.kernels.layers import in_layer, note, put
from rampcap_plugins.solvers.continuation.kernels.sums import add_to_block, summed
from rampcap_plugins.solvers.continuation.simd.compiling import inlined, kernel
from rampcap_plugins.solvers.continuation.simd.lanes import (
    Mask,
    Phasors,
    Reals,
    conj,
    dot,
    mask,
    phasor,
    reals,
    some,
    sqrt,
    times_j,
    where,
)
from rampcap_plugins.solvers.continuation.simd.records import gather
from rampcap_plugins.solvers.continuation.workspace import TRUE_FLOW, Work

# In pu of voltage over a changer's whole range. It shares the work between changers that hold one voltage.
_DROOP = 1e-9


@inlined
def _travel(changers: Changers, number: int, factor: Phasors) -> tuple[Phasors, Phasors]:
    """How far a ratio is along the changer's line (real, from 0 to 1) and off it, and the derivative by the factor."""
    ratio = conj(factor) * (1.0 / dot(factor, factor))
    per_span = changers.per_span[number]
    return (ratio - changers.first_ratio[number]) * per_span, -ratio * ratio * per_span


@kernel
def position_of(grid: Grid, changers: Changers, work: Work, layer: int, number: int) -> tuple[Reals, Reals]:
    """A changer's position, and its slope along the path."""
    if not changers.continuous[number]:
        return work.position[number], reals(0.0)
    row = layer * grid.nodes + changers.row[number]
    travel, by_factor = _travel(changers, number, work.voltage[row])
    return travel.real * changers.last[number], (by_factor * work.tangent[row]).real * changers.last[number]


@kernel
def _set_factor(changers: Changers, work: Work, first: int, number: int, position: Reals, lanes: Mask) -> None:
    at, row = 2.0 * position + changers.factor_start[number], first + changers.row[number]
    factor = phasor(gather(changers.factors, at), gather(changers.factors, at + 1))
    work.voltage[row] = where(lanes, factor, work.voltage[row])


@kernel
def _band(
    grid: Grid, changers: Changers, work: Work, layer: int, number: int
) -> tuple[Mask, Reals, Mask, Reals, Reals]:
    """Where it could raise its voltage, and how far that is above its band's lower end; the same for lowering; and
    the voltage's slope."""
    voltage, change = summed(changers.sensed, number, work.voltage, work.tangent, layer * grid.nodes)
    v, position = sqrt(dot(voltage, voltage)), position_of(grid, changers, work, layer, number)[0]
    acts = mask(-1) if changers.during_ramp[number] else work.starting
    up, down = acts & (position < changers.last[number] - GRACE), acts & (position > GRACE)
    if changers.raises[number] < 0:
        up, down = down, up
    return up, v - changers.lower[number] + GRACE, down, changers.upper[number] + GRACE - v, dot(voltage, change) / v


@kernel
def changer_margins(grid: Grid, changers: Changers, work: Work, layer: int, place: int, grace: float) -> None:
    """Two margins for each: to the ends of its range while it regulates, and otherwise to those of its band."""
    for number in range(changers.count):
        present = in_layer(work, layer) if changers.continuous[number] or layer == 0 else mask(0)
        up, above, down, below, slope = _band(grid, changers, work, layer, number)
        position, speed = position_of(grid, changers, work, layer, number)
        holds, to_last = work.regulating[layer * changers.count + number], changers.last[number] - position
        slope = where(holds, speed, slope)
        note(work, place + 2 * number, present & (holds | up), where(holds, position + GRACE, above + grace), slope)
        note(
            work, place + 2 * number + 1, present & (holds | down), where(holds, to_last + GRACE, below + grace), -slope
        )


@kernel
def reset_changers(changers: Changers, work: Work, lanes: Mask) -> None:
    """Put them at their first positions. Their factors are part of the grid's guess."""
    for number in range(changers.count):
        work.position[number] = where(lanes, changers.start[number], work.position[number])
        work.regulating[number] &= ~lanes


@kernel
def out_of_band(grid: Grid, changers: Changers, work: Work) -> Mask:
    """Where some discrete one has to move."""
    outside = mask(0)
    for number in range(changers.count):
        if not changers.continuous[number]:
            up, above, down, below, _ = _band(grid, changers, work, TRUE_FLOW, number)
            outside |= (up & (above < 0.0)) | (down & (below < 0.0))
    return outside


@kernel
def step_changers(grid: Grid, changers: Changers, work: Work, lanes: Mask) -> tuple[Reals, Reals]:
    """One round of the discrete ones. Returns the first that moved, or -1, and the change in the positions' code."""
    first, code = reals(-1.0), reals(0.0)
    for number in range(changers.count - 1, -1, -1):
        if not changers.continuous[number]:
            up, above, down, below, _ = _band(grid, changers, work, TRUE_FLOW, number)
            up, down = lanes & up & (above < 0.0), lanes & down & (below < 0.0)
            if some(up | down):
                step = where(up, 1.0, where(down, -1.0, 0.0)) * changers.raises[number]
                work.position[number] += step
                _set_factor(changers, work, TRUE_FLOW, number, work.position[number], up | down)
                first, code = where(up | down, number, first), code + step * changers.code[number]
    return first, code


@kernel
def follow_set_points(grid: Grid, changers: Changers, work: Work, layer: int, lanes: Mask, solved: Mask) -> Mask:
    """Stop the continuous ones that have passed an end, and in `solved` lanes start those that can help.

    Returns where one changed.
    """
    changed = mask(0)
    for number in range(changers.count):
        if changers.continuous[number]:
            row, last = layer * changers.count + number, changers.last[number]
            up, above, down, below, _ = _band(grid, changers, work, layer, number)
            position = position_of(grid, changers, work, layer, number)[0]
            stops = lanes & work.regulating[row] & ((position < -GRACE) | (position > last + GRACE))
            starts = lanes & solved & ~work.regulating[row] & ((up & (above < 0.0)) | (down & (below < 0.0)))
            _set_factor(changers, work, layer * grid.nodes, number, where(position < 0.0, 0.0, last), stops)
            work.regulating[row] ^= stops | starts
            changed |= stops | starts
    return changed


@kernel
def copy_changers(changers: Changers, work: Work, source: int, target: int, lanes: Mask) -> None:
    """Give one layer the state of another."""
    for number in range(changers.count):
        put(work.regulating, target * changers.count + number, lanes, work.regulating[source * changers.count + number])


@kernel
def fix_changers(grid: Grid, changers: Changers, work: Work, lanes: Mask) -> None:
    """Keep those that do not act during the ramp where the true flow has them, in every layer."""
    for number in range(changers.count):
        if not changers.during_ramp[number]:
            for layer in range(grid.layers):
                row = layer * grid.nodes + changers.row[number]
                work.voltage[row] = where(lanes, work.voltage[changers.row[number]], work.voltage[row])
                work.regulating[layer * changers.count + number] &= ~lanes


@kernel
def assemble_changers(grid: Grid, changers: Changers, work: Work, layer: int) -> None:
    """A continuous changer's two equations: it holds its voltage, and its ratio stays on its line. Or it stays put."""
    first = layer * grid.nodes
    for number in range(changers.count):
        if changers.continuous[number]:
            row, holds = changers.row[number], work.regulating[layer * changers.count + number]
            travel, by_factor = _travel(changers, number, work.voltage[first + row])
            voltage = work.voltage[first + changers.node[number]]
            v = sqrt(dot(voltage, voltage))
            away = travel.real - changers.start[number] / changers.last[number]
            error = changers.raises[number] * (v - changers.lower[number]) + _DROOP * away
            work.correction[first + row] = where(holds, -phasor(error, travel.imag), 0j)
            weight, turned = where(holds, _DROOP, 1.0), times_j(by_factor)
            work.block[2 * row] = phasor(weight * by_factor.real, by_factor.imag)
            work.block[2 * row + 1] = phasor(weight * turned.real, turned.imag)
            gradient = voltage * where(holds, changers.raises[number] / v, 0.0)
            add_to_block(work, changers.block[number], phasor(gradient.real, 0.0), phasor(gradient.imag, 0.0))
