"""The network's limits as the kernels read them."""

import numpy as np

import rampcap
from rampcap_plugins.solvers.continuation.circuit import Circuit, Matrix
from rampcap_plugins.solvers.continuation.grid import Grid, Sums, sums_of
from rampcap_plugins.solvers.continuation.simd.records import Column, Record

# A voltage that is held exactly at a bound must not break it by rounding.
GRACE = 1e-9


class Gauges(Record):
    """One margin for each finite bound: the ceilings on voltage, then the floors, then the branch ends.

    Attributes:
        derived: The `deriveds` bounded voltages that are no entry of the grid's vector. They follow its last layer.
        bound: The square of each voltage bound.
        node: The voltage that is bounded. For a branch end that is rated in MVA its node, and for others -1.
        loading: The current into each branch end, over its rating.
        limit, element: What each margin is called in a `rampcap.Solution`.
    """

    ceilings: int
    voltages: int
    count: int
    deriveds: int
    derived: Sums
    bound: Column[float]
    node: Column[int]
    loading: Sums
    limit: Column[int]
    element: Column[int]


_NO_SUMS = Sums(start=(), node=(), value=())
NO_GAUGES = Gauges(
    **dict.fromkeys(("ceilings", "voltages", "count", "deriveds"), 0),
    **dict.fromkeys(("derived", "loading"), _NO_SUMS),
    **dict.fromkeys(("bound", "node", "limit", "element"), ()),
)


def gauges_of(network: rampcap.Network, bounds: rampcap.Bounds, circuit: Circuit, grid: Grid) -> Gauges:
    """List the bounds that can bind."""
    position, ends = np.asarray(grid.position), network.branches.ends
    ceiling, floor = np.flatnonzero(np.isfinite(bounds.vmax_pu)), np.flatnonzero(bounds.vmin_pu > 0)
    bounded = np.union1d(ceiling, floor)
    row = position[: len(network.nodes)].copy()
    plain = (np.diff(circuit.measured.indptr) == 1) & (circuit.measured.diagonal() == 1)
    derived = bounded[~plain[bounded]]
    row[derived] = grid.layers * grid.nodes + np.arange(len(derived))

    rated = np.isfinite(bounds.flow_pu)
    same_current = (abs(circuit.currents[::2] + circuit.currents[1::2]).sum(axis=1) == 0) & ~bounds.by_power
    rated[same_current & (bounds.flow_pu[:, 0] <= bounds.flow_pu[:, 1]), 1] = False
    branch, end = np.nonzero(rated)
    rating = bounds.flow_pu[branch, end] * (1 + GRACE)

    sizes = [len(ceiling), len(floor), len(branch)]
    return Gauges(
        ceilings=sizes[0],
        voltages=sizes[0] + sizes[1],
        count=sum(sizes),
        deriveds=len(derived),
        derived=sums_of(circuit.measured[derived], position),
        bound=np.concatenate([bounds.vmax_pu[ceiling] + GRACE, bounds.vmin_pu[floor] - GRACE]) ** 2,
        node=np.concatenate([row[ceiling], row[floor], np.where(bounds.by_power[branch], row[ends[branch, end]], -1)]),
        loading=sums_of(Matrix(circuit.currents[2 * branch + end].multiply(1 / rating[:, None])), position),
        limit=np.repeat([rampcap.Limit.VMAX, rampcap.Limit.VMIN, rampcap.Limit.THERMAL], sizes),
        element=np.concatenate([ceiling, floor, branch]),
    )
