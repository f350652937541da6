"""How far the present point is from each limit. A margin is negative where its limit is broken."""

from math import inf

from rampcap_plugins.solvers.continuation.gauges import Gauges
from rampcap_plugins.solvers.continuation.grid import Q_NOISE, Grid
from rampcap_plugins.solvers.continuation.job import Job
from rampcap_plugins.solvers.continuation.kernels.equations import surplus
from rampcap_plugins.solvers.continuation.kernels.layers import in_layer, layers_in_use
from rampcap_plugins.solvers.continuation.ramp import Ramp
from rampcap_plugins.solvers.continuation.simd.compiling import inlined, kernel
from rampcap_plugins.solvers.continuation.simd.lanes import Reals, conj, dot, reals, where
from rampcap_plugins.solvers.continuation.workspace import TRUE_FLOW, Work


@inlined
def limit_count(job: Job) -> int:
    """How many margins bound the feasible states. Those after them only mark a change in the rounds."""
    return job.gauges.count + (2 if job.ramp.pcc_load else 0)


@inlined
def margin_count(job: Job) -> int:
    """How many margins the running lanes have."""
    return limit_count(job) + 2 * job.grid.holders * layers_in_use(job.work, job.work.running)


@kernel
def measure(job: Job) -> None:
    """Set the export and every margin, with their slopes."""
    grid, ramp, work = job.grid, job.ramp, job.work
    export, slope = surplus(grid, ramp, work, TRUE_FLOW, grid.pcc)
    work.export, work.export_slope = export.real, slope.real
    _voltage_margins(job.gauges, work)
    _flow_margins(job.gauges, work)
    if ramp.pcc_load:
        _voltage_unit_margins(grid, ramp, work, job.gauges.count)
    if grid.holders:
        _holder_margins(grid, ramp, work, limit_count(job))


@inlined
def _note(work: Work, row: int, margin: Reals, slope: Reals) -> None:
    work.margin[row], work.slope[row], work.bend[row] = margin, slope, reals(0.0)


@kernel
def _voltage_margins(gauges: Gauges, work: Work) -> None:
    for row in range(gauges.voltages):
        voltage, tangent = work.voltage[gauges.node[row]], work.tangent[gauges.node[row]]
        sign = -1.0 if row < gauges.ceilings else 1.0
        _note(work, row, (dot(voltage, voltage) - gauges.bound[row]) * sign, dot(voltage, tangent) * (2 * sign))


@kernel
def _flow_margins(gauges: Gauges, work: Work) -> None:
    """1 − loading². A flow is nearly linear in s, so with `bend` this holds even as the flow reverses."""
    for end in range(gauges.count - gauges.voltages):
        row = gauges.voltages + end
        node, far_node = gauges.node[row], gauges.far_node[end]
        voltage, tangent = work.voltage[node], work.tangent[node]
        flow = gauges.near[end] * voltage + gauges.far[end] * work.voltage[far_node]
        slope = gauges.near[end] * tangent + gauges.far[end] * work.tangent[far_node]
        if gauges.by_power[end]:
            flow, slope = voltage * conj(flow), tangent * conj(flow) + voltage * conj(slope)
        work.margin[row] = 1.0 - dot(flow, flow)
        work.slope[row] = -2.0 * dot(flow, slope)
        work.bend[row] = -dot(slope, slope)


@kernel
def _voltage_unit_margins(grid: Grid, ramp: Ramp, work: Work, row: int) -> None:
    """The whole reactive output of the unit that holds the voltage while the PCC is a load."""
    unit = ramp.voltage_unit
    absorbed, absorbed_slope = surplus(grid, ramp, work, TRUE_FLOW, ramp.voltage_node)
    moving, q_per_mw = work.moving[unit], ramp.unit_power[unit].imag
    moved_mw = where(moving, work.tau * ramp.share[unit], work.headroom_mw[unit])
    moved_slope = where(moving, work.tau_slope * ramp.share[unit], 0.0)
    q = q_per_mw * (ramp.p_mw[unit] + ramp.direction * moved_mw) - absorbed.imag
    slope = q_per_mw * ramp.direction * moved_slope - absorbed_slope.imag
    noise = Q_NOISE * abs(grid.admittance[ramp.voltage_node])
    _note(work, row, ramp.q_max - q + noise, -slope)
    _note(work, row + 1, q - ramp.q_min + noise, slope)


@kernel
def _holder_margins(grid: Grid, ramp: Ramp, work: Work, first: int) -> None:
    for layer in range(layers_in_use(work, work.running)):
        present = in_layer(work, layer)
        for holder in range(grid.holders):
            absorbed, absorbed_slope = surplus(grid, ramp, work, layer, grid.holder_node[holder])
            q, slope = -absorbed.imag, where(present, -absorbed_slope.imag, 0.0)
            row, noise = layer * grid.holders + holder, grid.q_noise[holder]
            _note(work, first + 2 * row, where(present, work.q_high[row] - q + noise, inf), -slope)
            _note(work, first + 2 * row + 1, where(present, q - work.q_low[row] + noise, inf), slope)
