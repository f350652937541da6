"""How far the present point is from each limit. A margin is negative where its limit is broken."""

from rampcap_plugins.solvers.continuation.gauges import Gauges
from rampcap_plugins.solvers.continuation.grid import Q_NOISE, Grid
from rampcap_plugins.solvers.continuation.job import Job
from rampcap_plugins.solvers.continuation.kernels.changers import changer_margins
from rampcap_plugins.solvers.continuation.kernels.corners import corner_margins
from rampcap_plugins.solvers.continuation.kernels.equations import exchange, surplus
from rampcap_plugins.solvers.continuation.kernels.layers import in_layer, layers_in_use, note
from rampcap_plugins.solvers.continuation.kernels.merging import MOST_SAG, SAG_NOISE, sag
from rampcap_plugins.solvers.continuation.kernels.sums import multiply_taps, summed
from rampcap_plugins.solvers.continuation.ramp import Ramp
from rampcap_plugins.solvers.continuation.simd.compiling import inlined, kernel
from rampcap_plugins.solvers.continuation.simd.lanes import Mask, Reals, conj, dot, equal, mask, reals, some, where
from rampcap_plugins.solvers.continuation.workspace import TRUE_FLOW, Work

# In path length. A point that was solved to lie on a limit may be this far beyond it.
ON_THE_LIMIT = 1e-8

# In pu. A flow that is asked for at the τ of a tap step is the one before the step.
_NOT_YET = 1e-8


@inlined
def limit_count(job: Job) -> int:
    """How many margins bound the feasible states. Those after them mark where something switches, layer by layer."""
    return job.gauges.count + (2 if job.ramp.pcc_load else 0)


@inlined
def _switch_count(job: Job) -> int:
    return 2 * job.grid.holders + 4 * job.ramp.inverters.count + 2 * job.ramp.changers.count


@inlined
def margin_count(job: Job) -> int:
    """How many margins the running lanes have."""
    return limit_count(job) + _switch_count(job) * layers_in_use(job.work, job.work.running)


@inlined
def broken(margin: Reals, slope: Reals) -> Mask:
    """Where a limit is broken by more than the error of the solution."""
    return margin < -ON_THE_LIMIT * abs(slope)


@kernel
def worst_limit(job: Job) -> Reals:
    """The most broken limit's margin, or -1 if none is broken."""
    worst, least = reals(-1.0), reals(0.0)
    for row in range(limit_count(job)):
        margin = job.work.margin[row]
        if some(margin < 0.0):
            worse = broken(margin, job.work.slope[row]) & (margin < least)
            worst, least = where(worse, row, worst), where(worse, margin, least)
    return worst


@kernel
def measure(job: Job) -> None:
    """Set the export and every margin, with their slopes."""
    grid, ramp, work = job.grid, job.ramp, job.work
    for layer in range(layers_in_use(work, work.running) if _switch_count(job) else 0):
        place = limit_count(job) + layer * _switch_count(job)
        multiply_taps(grid, work, layer, work.tangent)
        _holder_margins(grid, ramp, work, layer, place)
        place += 2 * grid.holders
        corner_margins(grid, ramp, work, layer, place)
        place += 4 * ramp.inverters.count
        changer_margins(grid, ramp.changers, work, layer, place, _NOT_YET if job.flow_only else 0.0)
    export, slope = exchange(grid, ramp, work)
    work.export, work.export_slope = export.real, slope.real
    _voltage_margins(job.gauges, work, grid.layers * grid.nodes)
    _flow_margins(job.gauges, work)
    if ramp.pcc_load:
        _voltage_unit_margins(grid, ramp, work, job.gauges.count)


@kernel
def _voltage_margins(gauges: Gauges, work: Work, first_derived: int) -> None:
    for each in range(gauges.deriveds):
        row = first_derived + each
        work.voltage[row], work.tangent[row] = summed(gauges.derived, each, work.voltage, work.tangent, TRUE_FLOW)
    for row in range(gauges.voltages):
        voltage, tangent = work.voltage[gauges.node[row]], work.tangent[gauges.node[row]]
        sign = -1.0 if row < gauges.ceilings else 1.0
        margin = (dot(voltage, voltage) - gauges.bound[row]) * sign
        note(work, row, mask(-1), margin, dot(voltage, tangent) * (2 * sign))


@kernel
def _flow_margins(gauges: Gauges, work: Work) -> None:
    """1 − loading². A flow is nearly linear in s, so with `bend` this holds even as the flow reverses."""
    for end in range(gauges.count - gauges.voltages):
        row = gauges.voltages + end
        flow, slope = summed(gauges.loading, end, work.voltage, work.tangent, TRUE_FLOW)
        if gauges.node[row] >= 0:
            voltage, tangent = work.voltage[gauges.node[row]], work.tangent[gauges.node[row]]
            flow, slope = voltage * conj(flow), tangent * conj(flow) + voltage * conj(slope)
        work.margin[row] = 1.0 - dot(flow, flow)
        work.slope[row] = -2.0 * dot(flow, slope)
        work.bend[row] = -dot(slope, slope)


@kernel
def _voltage_unit_margins(grid: Grid, ramp: Ramp, work: Work, row: int) -> None:
    """The whole reactive output of the unit that holds the voltage while the PCC is a load."""
    unit = ramp.voltage_unit
    absorbed, absorbed_slope = surplus(grid, ramp, work, TRUE_FLOW, ramp.voltage_node)
    moving, q_per_mw = work.moving[unit], ramp.power[ramp.start[ramp.devices + unit]].imag
    moved_mw = where(moving, work.tau * ramp.share[unit], work.headroom_mw[unit])
    moved_slope = where(moving, work.tau_slope * ramp.share[unit], 0.0)
    q = q_per_mw * (ramp.p_mw[unit] + ramp.direction * moved_mw) - absorbed.imag
    slope = q_per_mw * ramp.direction * moved_slope - absorbed_slope.imag
    noise = Q_NOISE * abs(grid.admittance[ramp.voltage_node])
    note(work, row, mask(-1), ramp.q_max - q + noise, -slope)
    note(work, row + 1, mask(-1), q - ramp.q_min + noise, slope)


@kernel
def _holder_margins(grid: Grid, ramp: Ramp, work: Work, layer: int, place: int) -> None:
    present = in_layer(work, layer)
    for holder in range(grid.holders):
        absorbed, slope = surplus(grid, ramp, work, layer, grid.holder_node[holder])
        q, row, noise = -absorbed.imag, layer * grid.holders + holder, grid.q_noise[holder]
        note(work, place + 2 * holder, present, work.q_high[row] - q + noise, slope.imag)
        note(work, place + 2 * holder + 1, present, q - work.q_low[row] + noise, -slope.imag)
        sagging = ~work.holds[holder] & ~equal(work.side, 0.0)
        if layer == 0 and some(sagging):
            _sag_margins(grid, work, holder, place + 2 * holder, sagging)


@kernel
def _sag_margins(grid: Grid, work: Work, holder: int, row: int, lanes: Mask) -> None:
    """Where the rounds are merged, a fixed holder is watched by its voltage."""
    node, sagged = grid.holder_node[holder], work.side * sag(grid, work, holder)
    slope = -2.0 * work.side * dot(work.voltage[node], work.tangent[node])
    work.margin[row] = where(lanes, sagged + SAG_NOISE, work.margin[row])
    work.margin[row + 1] = where(lanes, MOST_SAG - sagged, work.margin[row + 1])
    work.slope[row], work.slope[row + 1] = (
        where(lanes, slope, work.slope[row]),
        where(lanes, -slope, work.slope[row + 1]),
    )
