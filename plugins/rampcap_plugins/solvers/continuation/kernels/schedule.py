"""A scenario's injections, and how they change as its units ramp and fill."""

from math import inf, nan

from rampcap_plugins.solvers.continuation.job import Job
from rampcap_plugins.solvers.continuation.ramp import Ramp
from rampcap_plugins.solvers.continuation.simd.compiling import inlined, kernel
from rampcap_plugins.solvers.continuation.simd.lanes import (
    Mask,
    Phasors,
    larger,
    mask,
    phasor,
    phasors,
    reals,
    smaller,
    some,
    where,
)
from rampcap_plugins.solvers.continuation.simd.records import Column, gather
from rampcap_plugins.solvers.continuation.workspace import Work

# Units that fill within this relative distance of each other fill together.
_SAME_TAU = 1e-9

# Much less than this, and the square of the rate at which it is used up overflows.
_NO_HEADROOM_MW = 1e-30


@kernel
def load_scenarios(job: Job, lanes: Mask) -> None:
    """Put the scenarios of `work.row` at τ = 0, with the network's guess for their voltages."""
    grid, ramp, work = job.grid, job.ramp, job.work
    work.tau = where(lanes, 0.0, work.tau)
    work.depth = where(lanes, 0.0, work.depth)
    work.pcc_free &= ~lanes
    work.unit_q = where(lanes, 0.0, work.unit_q)
    for node in range(grid.nodes):
        work.rate[node] = where(lanes, 0j, work.rate[node])
        work.voltage[node] = where(lanes, grid.guess[node], work.voltage[node])
    if ramp.varies_pcc:
        held = phasors(grid.guess[grid.pcc] / abs(grid.guess[grid.pcc])) * gather(job.pcc_pu, work.row)
        work.voltage[grid.pcc] = where(lanes, held, work.voltage[grid.pcc])
    for part in range(3 if ramp.elements.voltage_dependent else 1):
        _load_elements(job, (work.power, work.linear, work.square)[part], part, lanes)
    for device in range(ramp.devices):
        power_mw = gather(job.injection_mw, work.row * ramp.devices + device)
        _inject(work, ramp.device_node[device], phasors(ramp.device_power[device]) * power_mw, lanes)
    _load_units(job, lanes)


@kernel
def _load_elements(job: Job, power: Column[Phasors], part: int, lanes: Mask) -> None:
    """Set one of the three parts of what the file's elements inject."""
    elements, nodes, rows = job.ramp.elements, job.grid.nodes, job.work.row
    load_factor = gather(job.load_factor, rows)
    for node in range(nodes):
        own = elements.fixed[part * nodes + node] - phasors(elements.load[part * nodes + node]) * load_factor
        power[node] = where(lanes, own, power[node])
    for element in range(elements.varied):
        node, share = elements.node[element], elements.parts[part * elements.varied + element]
        place = 2 * (rows * elements.varied + element)
        own = phasor(gather(job.element_mva, place) * share.real, gather(job.element_mva, place + 1) * share.imag)
        power[node] = where(lanes, power[node] + own, power[node])


@kernel
def _load_units(job: Job, lanes: Mask) -> None:
    ramp, work = job.ramp, job.work
    latest, last_unit = reals(0.0), reals(-1.0)
    for unit in range(ramp.units):
        _inject(work, ramp.unit_node[unit], phasors(ramp.unit_power[unit]) * ramp.p_mw[unit], lanes)
        headroom_mw = gather(job.headroom_mw, work.row * ramp.units + unit)
        # A headroom of NaN counts as moving, so that it fails the scenario.
        moves = ~(headroom_mw <= _NO_HEADROOM_MW) & (reals(ramp.share[unit]) > 0.0)
        fill_tau = where(moves, headroom_mw / ramp.share[unit], 0.0)
        work.headroom_mw[unit] = where(moves, headroom_mw, 0.0)
        work.fill_tau[unit] = fill_tau
        work.moving[unit] = (work.moving[unit] & ~lanes) | (moves & lanes)
        last_unit = where(fill_tau > latest, unit, last_unit)
        latest = larger(fill_tau, latest)
        _inject(work, ramp.unit_node[unit], phasors(complex(nan, nan)), lanes & ~(fill_tau >= 0.0))
    work.last_unit = last_unit
    _set_rates(ramp, work)


@inlined
def _inject(work: Work, node: int, power: Phasors, lanes: Mask) -> None:
    work.power[node] = where(lanes, work.power[node] + power, work.power[node])


@kernel
def fill_units(ramp: Ramp, work: Work, lanes: Mask) -> Mask:
    """Stop the units that are full at `work.tau`. Returns the lanes that had one."""
    changed = mask(0)
    for unit in range(ramp.units):
        full = lanes & work.moving[unit] & (work.fill_tau[unit] <= work.tau * (1 + _SAME_TAU))
        moved = phasors(ramp.unit_power[unit]) * (ramp.direction * work.headroom_mw[unit])
        _inject(work, ramp.unit_node[unit], moved, full)
        work.moving[unit] &= ~full
        changed |= full
    if some(changed):
        _set_rates(ramp, work)
    return changed


@kernel
def _set_rates(ramp: Ramp, work: Work) -> None:
    next_fill, total_share = reals(inf), reals(0.0)
    for unit in range(ramp.units):
        work.rate[ramp.unit_node[unit]] = phasors(0j)
    for unit in range(ramp.units):
        share = where(work.moving[unit], ramp.share[unit], 0.0)
        work.rate[ramp.unit_node[unit]] += phasors(ramp.unit_power[unit]) * (ramp.direction * share)
        next_fill = smaller(where(work.moving[unit], work.fill_tau[unit], inf), next_fill)
        total_share += share
    work.next_fill, work.total_share = next_fill, total_share
