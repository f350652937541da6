"""Where an inverter's state changes: at the ends of a piece, and where volt-watt or the rating takes hold of P.

Within Newton's method an inverter moves by one piece an iteration, so it cannot swing across a steep one.
"""

from math import inf

from rampcap_plugins.solvers.continuation.controls import PIECE_SIZE, Inverters
from rampcap_plugins.solvers.continuation.gauges import GRACE
from rampcap_plugins.solvers.continuation.grid import Grid
from rampcap_plugins.solvers.continuation.kernels.inverters import available, on_piece, room, sensed
from rampcap_plugins.solvers.continuation.kernels.layers import in_layer, layers_in_use, note, put
from rampcap_plugins.solvers.continuation.ramp import Ramp
from rampcap_plugins.solvers.continuation.simd.compiling import inlined, kernel
from rampcap_plugins.solvers.continuation.simd.lanes import (
    Mask,
    Reals,
    equal,
    larger,
    mask,
    phasor,
    reals,
    smaller,
    some,
    where,
)
from rampcap_plugins.solvers.continuation.simd.records import gather
from rampcap_plugins.solvers.continuation.workspace import Work

# In pu of power. Whatever limits P keeps doing so until it is wrong by this much.
_TIE = 1e-12


@kernel
def _enter(inverters: Inverters, work: Work, row: int, piece: Reals) -> None:
    work.piece[row], table, at = piece, inverters.pieces, piece * PIECE_SIZE
    work.low[row], work.high[row] = gather(table, at), gather(table, at + 1)
    work.offset[row] = phasor(gather(table, at + 2), gather(table, at + 3))
    work.gain[row] = phasor(gather(table, at + 4), gather(table, at + 5))


@kernel
def reset_inverters(inverters: Inverters, work: Work, lanes: Mask) -> None:
    """Put them where they are at 1 pu."""
    for number in range(inverters.count):
        _enter(inverters, work, number, where(lanes, inverters.start_piece[number], work.piece[number]))
        work.curtailed[number] &= ~lanes
        work.capped[number] &= ~lanes


@kernel
def copy_inverters(inverters: Inverters, work: Work, source: int, target: int, lanes: Mask) -> None:
    """Give one layer the state of another."""
    for number in range(inverters.count):
        old, new = source * inverters.count + number, target * inverters.count + number
        for column in (work.piece, work.low, work.high):
            column[new] = where(lanes, column[old], column[new])
        work.offset[new] = where(lanes, work.offset[old], work.offset[new])
        work.gain[new] = where(lanes, work.gain[old], work.gain[new])
        put(work.curtailed, new, lanes, work.curtailed[old])
        put(work.capped, new, lanes, work.capped[old])


@kernel
def _excesses(
    ramp: Ramp, work: Work, row: int, number: int, v: Reals, change: Reals
) -> tuple[Reals, Reals, Reals, Reals]:
    """By how much P would exceed volt-watt, and then the rating's circle, each with its slope along the path."""
    curves, moves = work.offset[row] + work.gain[row] * v, work.gain[row] * change
    p, p_slope = available(ramp, work, number)
    p_slope *= work.tau_slope
    over, over_slope, rating = p - curves.real, p_slope - moves.real, ramp.inverters.rating[number]
    if rating == 0:
        return over, over_slope, reals(-inf), reals(0.0)
    p, p_slope = where(over > 0.0, curves.real, p), where(over > 0.0, moves.real, p_slope)
    most, by_q = room(rating, curves.imag)
    return over, over_slope, abs(p) - most, where(p < 0.0, -p_slope, p_slope) - by_q * moves.imag


@inlined
def _margin(active: Mask, excess: Reals) -> Reals:
    return where(active, excess, -excess)


@kernel
def follow_curves(grid: Grid, ramp: Ramp, work: Work, layer: int, lanes: Mask, in_step: Mask, singly: Mask) -> Mask:
    """Bring the inverters' states nearer to their voltages. Returns where one changed.

    Args:
        in_step: Here they stay within a piece of the step's origin.
        singly: Here only the first one changes. That is Murty's rule, which cannot go round in a circle.
    """
    inverters, changed = ramp.inverters, mask(0)
    for number in range(inverters.count):
        row, free = layer * inverters.count + number, lanes & ~(singly & changed)
        v = sensed(inverters, number, work, layer * grid.nodes, work.tangent)[0]
        piece, origin = work.piece[row], work.piece[grid.layers * inverters.count + row]
        up = free & (v > work.high[row] + GRACE) & ~(in_step & (piece > origin))
        up &= piece < inverters.first_piece[number + 1] - 1
        down = free & (v < work.low[row] - GRACE) & ~(in_step & (piece < origin))
        if some(up | down):
            _enter(inverters, work, row, piece + where(up, 1.0, where(down, -1.0, 0.0)))
        over, _, outside, _ = _excesses(ramp, work, row, number, on_piece(work, row, v), reals(0.0))
        curtails = free & (_margin(work.curtailed[row], over) < -_TIE)
        caps = free & (_margin(work.capped[row], outside) < -_TIE)
        work.curtailed[row] ^= curtails
        work.capped[row] ^= caps
        changed |= up | down | curtails | caps
    return changed


@kernel
def open_windows(grid: Grid, inverters: Inverters, work: Work, layer: int) -> None:
    """Keep the state of a step's origin, and say how far each voltage may go from it."""
    copy_inverters(inverters, work, layer, grid.layers + layer, mask(-1))
    slack = where(work.exact, 0.0, 1.0)
    for number in range(inverters.count):
        row, first, last = (
            layer * inverters.count + number,
            inverters.first_piece[number],
            inverters.first_piece[number + 1] - 1,
        )
        work.least[row] = gather(inverters.pieces, larger(work.piece[row] - slack, first) * PIECE_SIZE) - GRACE
        work.most[row] = gather(inverters.pieces, smaller(work.piece[row] + slack, last) * PIECE_SIZE + 1) + GRACE


@kernel
def corner_margins(grid: Grid, ramp: Ramp, work: Work, layer: int, place: int) -> None:
    """Four margins for each inverter, from that place on."""
    present = in_layer(work, layer)
    exact = present & work.exact
    for number in range(ramp.inverters.count):
        row, at = layer * ramp.inverters.count + number, place + 4 * number
        v, change = sensed(ramp.inverters, number, work, layer * grid.nodes, work.tangent)
        note(work, at, present, v - work.least[row], change)
        note(work, at + 1, present, work.most[row] - v, -change)
        over = over_slope = outside = outside_slope = v
        if some(exact):
            over, over_slope, outside, outside_slope = _excesses(ramp, work, row, number, v, change)
        curtailed, capped = work.curtailed[row], work.capped[row]
        note(work, at + 2, exact, _margin(curtailed, over) + _TIE, _margin(curtailed, over_slope))
        note(work, at + 3, exact, _margin(capped, outside) + _TIE, _margin(capped, outside_slope))


@kernel
def passed_a_corner(grid: Grid, inverters: Inverters, work: Work) -> Mask:
    """Where some inverter's state is not that of the step's origin."""
    passed = mask(0)
    for layer in range(layers_in_use(work, work.running)):
        for row in range(layer * inverters.count, (layer + 1) * inverters.count):
            origin = grid.layers * inverters.count + row
            limits = (work.curtailed[row] ^ work.curtailed[origin]) | (work.capped[row] ^ work.capped[origin])
            passed |= in_layer(work, layer) & (limits | ~equal(work.piece[row], work.piece[origin]))
    return passed


@kernel
def held_back(ramp: Ramp, work: Work) -> Mask:
    """Where no moving unit's power changes with τ, because an inverter limits it."""
    held = mask(-1)
    for unit in range(ramp.units):
        number = ramp.slot[ramp.start[ramp.devices + unit]] - ramp.elements.slots
        held &= ~work.moving[unit] | (work.curtailed[number] | work.capped[number] if number >= 0 else mask(0))
    return held
