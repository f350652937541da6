"""A scenario's injections, and how they change as its units ramp and fill."""

from math import inf, nan

from rampcap_plugins.solvers.continuation.job import Job
from rampcap_plugins.solvers.continuation.kernels.changers import reset_changers
from rampcap_plugins.solvers.continuation.kernels.corners import reset_inverters
from rampcap_plugins.solvers.continuation.ramp import Ramp
from rampcap_plugins.solvers.continuation.simd.compiling import inlined, kernel
from rampcap_plugins.solvers.continuation.simd.lanes import (
    Mask,
    Phasors,
    Reals,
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
    for slot in range(ramp.elements.slots + ramp.inverters.count):
        work.rate[slot] = where(lanes, 0j, work.rate[slot])
    for slot in range(ramp.elements.slots, ramp.elements.slots + ramp.inverters.count):
        work.power[slot] = where(lanes, 0j, work.power[slot])
    for node in range(grid.nodes):
        work.voltage[node] = where(lanes, grid.guess[node], work.voltage[node])
    if ramp.varies_pcc:
        scale = gather(job.pcc_pu, work.row) * (1 / abs(grid.guess[grid.pcc]))
        for phase in range(grid.sources):
            node = grid.source[phase]
            work.voltage[node] = where(lanes, work.voltage[node] * scale, work.voltage[node])
    for part in range(3 if ramp.elements.voltage_dependent else 1):
        _load_elements(job, (work.power, work.linear, work.square)[part], part, lanes)
    for device in range(ramp.devices):
        _inject(ramp, work.power, device, gather(job.injection_mw, work.row * ramp.devices + device), lanes)
    _load_units(job, lanes)
    reset_inverters(ramp.inverters, work, lanes)
    reset_changers(ramp.changers, work, lanes)


@kernel
def _load_elements(job: Job, power: Column[Phasors], part: int, lanes: Mask) -> None:
    """Set one of the three parts of what the file's elements inject."""
    elements, slots, rows = job.ramp.elements, job.ramp.elements.slots, job.work.row
    load_factor = gather(job.load_factor, rows)
    for slot in range(slots):
        own = elements.fixed[part * slots + slot] - phasors(elements.load[part * slots + slot]) * load_factor
        power[slot] = where(lanes, own, power[slot])
    for each in range(elements.shares):
        slot, share = elements.slot[each], elements.parts[part * elements.shares + each]
        place = 2 * (rows * elements.varied + elements.element[each])
        own = phasor(gather(job.element_mva, place) * share.real, gather(job.element_mva, place + 1) * share.imag)
        power[slot] = where(lanes, power[slot] + own, power[slot])


@kernel
def _load_units(job: Job, lanes: Mask) -> None:
    ramp, work = job.ramp, job.work
    latest, last_unit = reals(0.0), reals(-1.0)
    for unit in range(ramp.units):
        _inject(ramp, work.power, ramp.devices + unit, reals(ramp.p_mw[unit]), lanes)
        headroom_mw = gather(job.headroom_mw, work.row * ramp.units + unit)
        # A headroom of NaN counts as moving, so that it fails the scenario.
        moves = ~(headroom_mw <= _NO_HEADROOM_MW) & (reals(ramp.share[unit]) > 0.0)
        fill_tau = where(moves, headroom_mw / ramp.share[unit], 0.0)
        work.headroom_mw[unit] = where(moves, headroom_mw, 0.0)
        work.fill_tau[unit] = fill_tau
        work.moving[unit] = (work.moving[unit] & ~lanes) | (moves & lanes)
        last_unit = where(fill_tau > latest, unit, last_unit)
        latest = larger(fill_tau, latest)
        _inject(ramp, work.power, ramp.devices + unit, reals(nan), lanes & ~(fill_tau >= 0.0))
    work.last_unit = last_unit
    _set_rates(ramp, work)


@inlined
def _inject(ramp: Ramp, power: Column[Phasors], device: int, power_mw: Reals, lanes: Mask) -> None:
    """Add a device's or a unit's power to its slots."""
    for outlet in range(ramp.start[device], ramp.start[device + 1]):
        slot = ramp.slot[outlet]
        power[slot] = where(lanes, power[slot] + phasors(ramp.power[outlet]) * power_mw, power[slot])


@kernel
def fill_units(ramp: Ramp, work: Work, lanes: Mask) -> Mask:
    """Stop the units that are full at `work.tau`. Returns the lanes that had one."""
    changed = mask(0)
    for unit in range(ramp.units):
        full = lanes & work.moving[unit] & (work.fill_tau[unit] <= work.tau * (1 + _SAME_TAU))
        _inject(ramp, work.power, ramp.devices + unit, ramp.direction * work.headroom_mw[unit], full)
        work.moving[unit] &= ~full
        changed |= full
    if some(changed):
        _set_rates(ramp, work)
    return changed


@kernel
def _set_rates(ramp: Ramp, work: Work) -> None:
    next_fill, total_share = reals(inf), reals(0.0)
    for outlet in range(ramp.start[ramp.devices], ramp.start[ramp.devices + ramp.units]):
        work.rate[ramp.slot[outlet]] = phasors(0j)
    for unit in range(ramp.units):
        share = where(work.moving[unit], ramp.share[unit], 0.0)
        _inject(ramp, work.rate, ramp.devices + unit, ramp.direction * share, mask(-1))
        next_fill = smaller(where(work.moving[unit], work.fill_tau[unit], inf), next_fill)
        total_share += share
    work.next_fill, work.total_share = next_fill, total_share
