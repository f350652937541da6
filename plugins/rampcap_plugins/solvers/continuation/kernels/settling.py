"""The state at one τ once everything that switches has come to rest: taps, curves and Q limits."""

from rampcap_plugins.solvers.continuation.job import Job
from rampcap_plugins.solvers.continuation.kernels.changers import out_of_band, step_changers
from rampcap_plugins.solvers.continuation.kernels.margins import measure, worst_limit
from rampcap_plugins.solvers.continuation.kernels.merging import merge_rounds, switch_holders
from rampcap_plugins.solvers.continuation.kernels.pcc_load import decide_rounds
from rampcap_plugins.solvers.continuation.kernels.sums import multiply_taps
from rampcap_plugins.solvers.continuation.simd.compiling import kernel
from rampcap_plugins.solvers.continuation.simd.lanes import Mask, Reals, equal, mask, reals, some, where
from rampcap_plugins.solvers.continuation.workspace import TRUE_FLOW

_MOST_TAP_ROUNDS = 4096


@kernel
def settle_controls(job: Job, lanes: Mask) -> tuple[Mask, Reals]:
    """Step the taps and solve the flow in turn, until no tap moves. Sets `work.hunter` where they never rest.

    Positions that come back are found by Brent's method: each is compared with the first, and with that of the last
    round whose number was a power of two.

    Returns:
        Where all came to rest, and the worst limit of the first round that broke one, or -1. The last round is not
        judged here.
    """
    grid, changers, work = job.grid, job.ramp.changers, job.work
    rested, worst, code, kept = mask(0), reals(-1.0), reals(0.0), reals(0.0)
    if grid.holders and not (job.careful or job.ramp.pcc_load or changers.count or job.ramp.inverters.count):
        rested = switch_holders(grid, job.ramp, work, lanes & ~work.starting)
        if some(lanes & ~rested):
            lanes = decide_rounds(grid, job.ramp, work, lanes & ~rested)
            merge_rounds(grid, work, lanes)
        return rested | lanes, worst
    if changers.count:
        multiply_taps(grid, work, TRUE_FLOW, work.tangent)
        code = step_changers(grid, changers, work, lanes & ~work.starting)[1]
    for turn in range(1, _MOST_TAP_ROUNDS):
        lanes = decide_rounds(grid, job.ramp, work, lanes)
        if not changers.count:
            return lanes, worst
        if turn & (turn - 1) == 0:
            kept = code
        passing = lanes & ~work.seeking & (worst < 0.0) & out_of_band(grid, changers, work)
        if some(passing):
            measure(job)
            worst = where(passing, worst_limit(job), worst)
        first, change = step_changers(grid, changers, work, lanes)
        code += change
        rested |= lanes & (first < 0.0)
        hunts = (first >= 0.0) & (equal(code, 0.0) | equal(code, kept))
        work.hunter = where(hunts, first, work.hunter)
        lanes = (first >= 0.0) & ~hunts
        if not some(lanes):
            break
    return rested, worst
