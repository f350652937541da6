"""From a scenario's base flow to the end of its first feasible stretch, one event after another."""

from math import inf, nan

from rampcap_plugins.solvers.continuation.job import Job
from rampcap_plugins.solvers.continuation.kernels.equations import surplus
from rampcap_plugins.solvers.continuation.kernels.events import FAILURE, NOSE, OUT_OF_REACH, UNIT_FILLS
from rampcap_plugins.solvers.continuation.kernels.margins import limit_count
from rampcap_plugins.solvers.continuation.kernels.pcc_load import decide_rounds, free_pcc
from rampcap_plugins.solvers.continuation.kernels.rounds import renew_tangents, settle
from rampcap_plugins.solvers.continuation.kernels.schedule import fill_units, load_scenarios
from rampcap_plugins.solvers.continuation.kernels.scrutiny import curvature, distance_to_turn, no_event_missed
from rampcap_plugins.solvers.continuation.kernels.stepping import predict, return_to_origin, set_origin, step_to_event
from rampcap_plugins.solvers.continuation.simd.compiling import inlined, kernel
from rampcap_plugins.solvers.continuation.simd.lanes import Mask, Reals, equal, larger, reals, smaller, some, where
from rampcap_plugins.solvers.continuation.workspace import TRUE_FLOW, Work

_MOST_CURVATURE = 0.5
_MOST_STEPS = 20_000

# Export that rises by less than this for each MW of the units has stopped rising.
_FLAT = 1e-9

# In path length: how near to a nose is at it, how far past a holder's limit the rounds are decided again, and
# the shortest step worth trying.
_AT_THE_NOSE = 1e-7
_PAST_THE_SWITCH = 2e-8
_SHORTEST_STEP = 1e-11


@kernel
def begin(job: Job, lanes: Mask) -> None:
    """Set new scenarios running from their base flow. Those without one have ended already."""
    grid, ramp, work = job.grid, job.ramp, job.work
    load_scenarios(job, lanes)
    solved = settle(grid, ramp, work, lanes)
    exchange = where(solved, surplus(grid, ramp, work, TRUE_FLOW, grid.pcc)[0], complex(nan, nan))
    work.base_exchange = where(lanes, exchange, work.base_exchange)
    solved &= abs(exchange.real) < inf
    if ramp.pcc_load:
        solved = free_pcc(grid, ramp, work, solved)
    work.running |= solved
    work.seeking |= lanes
    work.careful &= ~lanes
    work.steps = where(lanes, 0.0, work.steps)
    work.reach = where(lanes, job.longest_step, work.reach)
    work.ending = where(lanes, FAILURE, work.ending)


@inlined
def _end(work: Work, lanes: Mask, ending: Reals) -> None:
    work.ending = where(lanes & work.running, ending, work.ending)
    work.running &= ~lanes


@kernel
def open_step(job: Job) -> None:
    """Judge the present point, and end the scenarios that cannot go on from it."""
    ramp, work = job.ramp, job.work
    worst = set_origin(job)
    feasible = work.running & (worst < 0.0)
    # A feasible start is the base flow itself, so that its `start_mw` is exactly 0.
    export = where(work.tau > 0.0, work.export, work.base_exchange.real)
    work.start_export = where(feasible & work.seeking, export, work.start_export)
    work.end_export = where(feasible, export, work.end_export)
    work.end_tau = where(feasible, work.tau, work.end_tau)
    work.seeking &= ~feasible
    work.steps += 1.0

    # The flow can jump where the rounds change. If that breaks a limit, the stretch ended just before.
    _end(work, ~feasible & ~work.seeking, worst)
    _end(work, work.total_share <= 0.0, reals(UNIT_FILLS))
    _end(work, ~((work.tau_slope > 0.0) & (work.tau_slope < inf)), reals(FAILURE))
    if not job.flow_only:
        rise_mw = ramp.direction * ramp.base_mva * work.export_slope
        _end(work, rise_mw <= _FLAT * work.total_share * work.tau_slope, reals(NOSE))
    _end(work, (work.steps > _MOST_STEPS) | ~(work.reach > _SHORTEST_STEP), reals(FAILURE))


@kernel
def take_step(job: Job) -> None:
    """Step to the next event, and either act on it or take the step back and shorten the next."""
    grid, work = job.grid, job.work
    converged, length, rest, event = step_to_event(job)
    bending = curvature(grid, work, length)
    to_turn, steady = distance_to_turn(job, length)
    sound = converged & (bending <= _MOST_CURVATURE) & no_event_missed(job, length)
    overshot = sound & (to_turn < -_AT_THE_NOSE)
    # Where nothing was feasible, it does not matter just where export peaked.
    _end(work, overshot & work.seeking & (work.tau_slope > 0.0), reals(NOSE))
    taken = work.running & sound & steady & ~overshot

    refused = work.running & ~taken
    if some(refused):
        return_to_origin(grid, work, refused)
        halved = 0.5 * smaller(larger(length, work.reach * (1 / 16)), work.reach)
        work.reach = where(refused, where(overshot, 0.99 * (length + to_turn), halved), work.reach)
        work.careful |= refused
    growth = larger(smaller(0.6 * _MOST_CURVATURE / bending, 4.0), 0.7)
    longer = smaller(smaller(work.reach * growth, job.longest_step), to_turn)
    work.reach = where(taken & equal(event, OUT_OF_REACH), longer, work.reach)
    _arrive(job, taken, rest, where((to_turn <= _AT_THE_NOSE) & (event < 0.0), NOSE, event))


@kernel
def _arrive(job: Job, lanes: Mask, rest: Reals, event: Reals) -> None:
    """Act on the event at the end of a sound step."""
    grid, ramp, work = job.grid, job.ramp, job.work
    filling = lanes & equal(event, UNIT_FILLS)
    tau = where(filling, work.next_fill, work.tau + work.tau_slope * rest)
    work.end_tau = where(lanes, tau, work.end_tau)
    work.end_export = where(lanes, work.export + work.export_slope * rest, work.end_export)
    switching = lanes & (event >= limit_count(job))
    _end(work, lanes & ~switching & ((event >= 0.0) | equal(event, NOSE)), event)
    lanes &= work.running
    if not some(lanes):
        return

    predict(grid, ramp, work, where(switching, rest + _PAST_THE_SWITCH, rest), lanes)
    work.tau = where(filling, tau, work.tau)
    filled = fill_units(ramp, work, lanes)
    _end(work, filled & ~work.seeking & (work.total_share <= 0.0), reals(UNIT_FILLS))
    switching &= work.running
    if some(switching):
        # With the holders fixed anew there may be no flow at all: the voltage collapses here.
        _end(work, switching & ~decide_rounds(grid, ramp, work, switching), reals(NOSE))
    if some(filled & work.running & ~switching):
        renew_tangents(grid, ramp, work, filled & work.running & ~switching)
