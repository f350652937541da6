"""From a scenario's base flow to the end of its first feasible stretch, one event after another."""

from math import inf, nan

from rampcap_plugins.solvers.continuation.job import Job
from rampcap_plugins.solvers.continuation.kernels.changers import fix_changers
from rampcap_plugins.solvers.continuation.kernels.corners import held_back, passed_a_corner
from rampcap_plugins.solvers.continuation.kernels.equations import exchange
from rampcap_plugins.solvers.continuation.kernels.events import FAILURE, NOSE, OUT_OF_REACH, UNIT_FILLS
from rampcap_plugins.solvers.continuation.kernels.margins import limit_count
from rampcap_plugins.solvers.continuation.kernels.pcc_load import free_pcc
from rampcap_plugins.solvers.continuation.kernels.rounds import renew_tangents
from rampcap_plugins.solvers.continuation.kernels.schedule import fill_units, load_scenarios
from rampcap_plugins.solvers.continuation.kernels.scrutiny import curvature, distance_to_turn, no_event_missed
from rampcap_plugins.solvers.continuation.kernels.settling import settle_controls
from rampcap_plugins.solvers.continuation.kernels.stepping import predict, return_to_origin, set_origin, step_to_event
from rampcap_plugins.solvers.continuation.simd.compiling import inlined, kernel
from rampcap_plugins.solvers.continuation.simd.lanes import (
    Mask,
    Reals,
    equal,
    larger,
    mask,
    reals,
    smaller,
    some,
    where,
)
from rampcap_plugins.solvers.continuation.workspace import Work

_MOST_CURVATURE = 0.5
_MOST_CURVATURE_AT_CORNERS = 5.0
_MOST_STEPS = 20_000

# Export that rises by less than this for each MW of the units has stopped rising.
_FLAT = 1e-9

# In path length: how near to a nose or a jump is at it, how far past a switch's margin it is thrown, and the shortest
# step worth trying.
_AT_THE_NOSE = 1e-7
_AT_THE_JUMP = 1e-9
_PAST_THE_SWITCH = 2e-8
_SHORTEST_STEP = 1e-11


@kernel
def begin(job: Job, lanes: Mask) -> None:
    """Set new scenarios running from their base flow. Those without one have ended already."""
    grid, ramp, work = job.grid, job.ramp, job.work
    load_scenarios(job, lanes)
    work.seeking |= lanes
    work.hunter = where(lanes, -1.0, work.hunter)
    work.starting = lanes
    solved = settle_controls(job, lanes)[0]
    work.starting = mask(0)
    if ramp.changers.fixes_any:
        fix_changers(grid, ramp.changers, work, solved)
        solved = settle_controls(job, solved)[0]
    export = where(solved, exchange(grid, ramp, work)[0], complex(nan, nan))
    work.base_exchange = where(lanes, export, work.base_exchange)
    solved &= abs(export.real) < inf
    if ramp.pcc_load:
        solved = free_pcc(grid, ramp, work, solved)
    work.running |= solved
    work.careful &= ~lanes
    work.exact = mask(-1) if job.careful else work.exact & ~lanes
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

    # The flow can jump where something switches. If that breaks a limit, the stretch ended just before.
    _end(work, ~feasible & ~work.seeking, worst)
    _end(work, work.total_share <= 0.0, reals(UNIT_FILLS))
    _end(work, ~((work.tau_slope > 0.0) & (work.tau_slope < inf)), reals(FAILURE))
    if not job.flow_only:
        rise_mw = ramp.direction * ramp.base_mva * work.export_slope
        # While their inverters hold all moving units back, nothing moves, but export has not peaked.
        _end(work, (rise_mw <= _FLAT * work.total_share * work.tau_slope) & ~held_back(ramp, work), reals(NOSE))
    _end(work, (work.steps > _MOST_STEPS) | ~(work.reach > _SHORTEST_STEP), reals(FAILURE))


@kernel
def take_step(job: Job) -> None:
    """Step to the next event, and either act on it or take the step back and shorten the next."""
    grid, work = job.grid, job.work
    converged, length, rest, event = step_to_event(job)
    bending = curvature(grid, work, length)
    to_turn, steady = distance_to_turn(job, length)
    kinked = passed_a_corner(grid, job.ramp.inverters, work)
    most_bending = where(kinked, _MOST_CURVATURE_AT_CORNERS, _MOST_CURVATURE)
    smooth = (bending <= most_bending) & ~(kinked & (to_turn <= _AT_THE_NOSE))
    sound = converged & smooth & no_event_missed(job, length, kinked)
    overshot = sound & (to_turn < -_AT_THE_NOSE)
    # Where nothing was feasible, it does not matter just where export peaked.
    _end(work, overshot & work.seeking & (work.tau_slope > 0.0), reals(NOSE))
    taken = work.running & sound & steady & ~overshot

    refused = work.running & ~taken
    if some(refused):
        return_to_origin(grid, job.ramp, work, refused)
        halved = 0.5 * smaller(larger(length, work.reach * (1 / 16)), work.reach)
        # A step that passed a corner is first tried again as far as that corner.
        shorter = where(kinked & ~work.exact, work.reach, halved)
        work.reach = where(refused, where(overshot, 0.99 * (length + to_turn), shorter), work.reach)
        work.careful |= refused
        if job.ramp.legs.count:
            _cross_jump(job, refused & (work.reach < _AT_THE_JUMP))
    if not job.careful:
        work.exact = refused
    growth = larger(smaller(0.6 * most_bending / bending, 4.0), 0.7)
    longer = smaller(smaller(work.reach * growth, job.longest_step), to_turn)
    work.reach = where(taken & equal(event, OUT_OF_REACH), longer, work.reach)
    _arrive(job, taken, rest, where((to_turn <= _AT_THE_NOSE) & (event < 0.0), NOSE, event))


@kernel
def _cross_jump(job: Job, lanes: Mask) -> None:
    """No step is sound where a leg's law jumps, as some do at the edge of a piece. Solve the flow just beyond."""
    if some(lanes):
        work = job.work
        predict(job.grid, job.ramp, work, reals(_PAST_THE_SWITCH), lanes)
        rested, worst = settle_controls(job, lanes)
        _end(work, lanes & ~rested, reals(FAILURE))
        _end(work, lanes & (worst >= 0.0), worst)
        work.reach = where(lanes, job.longest_step, work.reach)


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
        # After the switch there may be no flow at all: the voltage collapses here.
        rested, worst = settle_controls(job, switching)
        _end(work, switching & (work.hunter >= 0.0), reals(FAILURE))
        _end(work, switching & (worst >= 0.0), worst)
        _end(work, switching & ~rested, reals(NOSE))
    if some(filled & work.running):
        renew_tangents(grid, ramp, work, filled & work.running)
