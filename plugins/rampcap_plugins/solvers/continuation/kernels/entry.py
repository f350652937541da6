"""A job's scenarios on their way into the lanes, and their answers on the way out."""

import rampcap
from rampcap_plugins.solvers.continuation.job import Job
from rampcap_plugins.solvers.continuation.kernels.changers import position_of
from rampcap_plugins.solvers.continuation.kernels.equations import exchange
from rampcap_plugins.solvers.continuation.kernels.events import FAILURE, NOSE, UNIT_FILLS
from rampcap_plugins.solvers.continuation.kernels.inverters import output_along
from rampcap_plugins.solvers.continuation.kernels.sums import multiply_taps
from rampcap_plugins.solvers.continuation.kernels.tracing import begin, open_step, take_step
from rampcap_plugins.solvers.continuation.simd.compiling import inlined, kernel
from rampcap_plugins.solvers.continuation.simd.lanes import (
    LANES,
    Mask,
    at,
    bits,
    count,
    equal,
    larger,
    mask,
    phasor,
    reals,
    some,
    where,
)
from rampcap_plugins.solvers.continuation.simd.records import opener
from rampcap_plugins.solvers.continuation.workspace import TRUE_FLOW

_OK, _INFEASIBLE, _FAILED = (int(rampcap.Status[name]) for name in ("OK", "INFEASIBLE", "FAILED"))
_NO_LIMIT, _GENERATOR_P, _GENERATOR_Q, _NOSE = (
    int(rampcap.Limit[name]) for name in ("NONE", "GENERATOR_P", "GENERATOR_Q", "NOSE")
)

_job_at = opener(Job)


def run_job(address: int) -> None:
    """Solve the job at that address. A lane that has finished takes a new scenario while the others go on."""
    job = _job_at(address)
    work, row = job.work, job.first
    work.running, work.row = mask(0), reals(row)
    while row < job.last or some(work.running):
        occupied = work.running
        # A base flow costs as much for one lane as for all, so wait until it serves half of them.
        if row < job.last and 2 * count(occupied) <= LANES:
            fresh = _admit(job, row)
            row += count(fresh)
            begin(job, fresh)
            occupied |= fresh
        open_step(job)
        if some(work.running):
            take_step(job)
        if job.flow_only:
            _report_flows(job, occupied & ~work.running & equal(work.ending, UNIT_FILLS))
        else:
            _report_traces(job, occupied & ~work.running)


@kernel
def _admit(job: Job, row: int) -> Mask:
    """Give the idle lanes the rows from that one on."""
    work, fresh = job.work, mask(0)
    for lane in range(LANES):
        this = mask(1 << lane)
        if row < job.last and not some(this & work.running):
            work.row = where(this, row, work.row)
            fresh |= this
            row += 1
    return fresh


@kernel
def _report_traces(job: Job, lanes: Mask) -> None:
    work, size, base_mva = job.work, job.size, job.ramp.base_mva
    base, scale = work.base_exchange.real, job.ramp.direction * base_mva
    failed = equal(work.ending, FAILURE)
    ok = ~failed & ~work.seeking
    status = where(ok, _OK, where(failed, _FAILED, _INFEASIBLE))
    rsc_mw = where(ok, larger((work.end_export - base) * scale, 0.0), 0.0)
    start_mw = where(ok, larger((work.start_export - base) * scale, 0.0), 0.0)
    tau, ending = where(ok, work.end_tau, 0.0), where(ok, work.ending, FAILURE)
    for lane in range(LANES):
        if bits(lanes) >> lane & 1:
            row = int(at(work.row, lane))
            job.figures[row] = at(rsc_mw, lane)
            job.figures[size + row] = at(base, lane) * base_mva
            job.figures[2 * size + row] = at(start_mw, lane)
            job.figures[3 * size + row] = at(tau, lane)
            job.codes[row] = int(at(status, lane))
            job.codes[size + row], job.codes[2 * size + row] = _named(job, int(at(ending, lane)), lane)
            job.codes[3 * size + row] = bits(work.careful) >> lane & 1


@inlined
def _named(job: Job, ending: int, lane: int) -> tuple[int, int]:
    """The limit and the element of an event."""
    if ending >= job.gauges.count:
        return _GENERATOR_Q, job.ramp.voltage_unit
    if ending >= 0:
        return job.gauges.limit[ending], job.gauges.element[ending]
    if ending == UNIT_FILLS:
        return _GENERATOR_P, int(at(job.work.last_unit, lane))
    return (_NOSE, -1) if ending == NOSE else (_NO_LIMIT, int(at(job.work.hunter, lane)))


@kernel
def _report_flows(job: Job, lanes: Mask) -> None:
    if not some(lanes):
        return
    grid, ramp, work = job.grid, job.ramp, job.work
    multiply_taps(grid, work, TRUE_FLOW, work.tangent)
    first_changer = grid.nodes + 1 + ramp.inverters.count
    width = first_changer + ramp.changers.count
    for column in range(width):
        if column < grid.nodes:
            value = work.voltage[column]
        elif column == grid.nodes:
            value = exchange(grid, ramp, work)[0]
        elif column < first_changer:
            value = output_along(grid, ramp, work, TRUE_FLOW, column - grid.nodes - 1, work.tangent, work.tau_slope)[0]
        else:
            value = phasor(position_of(grid, ramp.changers, work, TRUE_FLOW, column - first_changer)[0], 0.0)
        for lane in range(LANES):
            if bits(lanes) >> lane & 1:
                place = 2 * (int(at(work.row, lane)) * width + column)
                job.figures[place], job.figures[place + 1] = at(value.real, lane), at(value.imag, lane)
