"""The power flow at a given τ, on the branch of solutions that begins at τ = 0."""

from rampcap_plugins.solvers.continuation.grid import Grid
from rampcap_plugins.solvers.continuation.job import Job
from rampcap_plugins.solvers.continuation.kernels.pcc_load import decide_rounds, free_pcc
from rampcap_plugins.solvers.continuation.kernels.schedule import fill_units
from rampcap_plugins.solvers.continuation.kernels.tracing import solve_base
from rampcap_plugins.solvers.continuation.simd.compiling import inlined, kernel
from rampcap_plugins.solvers.continuation.simd.lanes import (
    Mask,
    Reals,
    dot,
    equal,
    larger,
    reals,
    smaller,
    some,
    sqrt,
    where,
)
from rampcap_plugins.solvers.continuation.simd.records import gather
from rampcap_plugins.solvers.continuation.workspace import Work

# In pu of voltage. From much further away, Newton's method may find another solution, or none.
_LONGEST_STAGE = 0.1
_MOST_STAGES = 1000


@kernel
def solve_flows(job: Job, lanes: Mask) -> Mask:
    """Load new scenarios and bring them to their τ in stages, heeding no limit. Returns the solved."""
    grid, ramp, work = job.grid, job.ramp, job.work
    lanes, goal = solve_base(job, lanes), gather(job.tau, work.row)
    solved = lanes & equal(goal, 0.0)
    lanes &= abs(goal) > 0.0
    if ramp.pcc_load:
        lanes = free_pcc(grid, ramp, work, lanes)
    for _ in range(_MOST_STAGES):
        if not some(lanes):
            break
        stage = smaller(work.tau + _LONGEST_STAGE / _fastest_drift(grid, work), work.next_fill)
        work.tau = where(lanes, smaller(stage, goal), work.tau)
        fill_units(ramp, work, lanes)
        lanes = decide_rounds(grid, ramp, work, lanes)
        arrived = lanes & ((work.tau >= goal) | (work.total_share <= 0.0))
        solved |= arrived
        lanes &= ~arrived
    return solved


@inlined
def _fastest_drift(grid: Grid, work: Work) -> Reals:
    fastest = reals(0.0)
    for node in range(grid.pcc + 1):
        fastest = larger(dot(work.tangent[node], work.tangent[node]), fastest)
    return sqrt(fastest)
