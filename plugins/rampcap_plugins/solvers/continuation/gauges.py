"""The network's limits as the kernels read them."""

import numpy as np

import rampcap
from rampcap_plugins.solvers.continuation.grid import Grid
from rampcap_plugins.solvers.continuation.simd.records import Column, Record

# A voltage that is held exactly at a bound must not break it by rounding.
_GRACE = 1e-9


class Gauges(Record):
    """One margin for each finite bound: the ceilings on voltage, then the floors, then the branch ends.

    Attributes:
        bound: The square of each voltage bound.
        node: The node whose voltage is bounded, or at which the branch end lies.
        far_node, by_power: For each branch end, the other node, and 1 if it is rated in MVA.
        near, far: The current into that end, over its rating, is near·V(node) + far·V(far_node).
        limit, element: What each margin is called in a `rampcap.Solution`.
    """

    ceilings: int
    voltages: int
    count: int
    bound: Column[float]
    node: Column[int]
    far_node: Column[int]
    by_power: Column[int]
    near: Column[complex]
    far: Column[complex]
    limit: Column[int]
    element: Column[int]


NO_GAUGES = Gauges(
    **dict.fromkeys(("ceilings", "voltages", "count"), 0),
    **dict.fromkeys(("bound", "node", "far_node", "by_power", "near", "far", "limit", "element"), ()),
)


def gauges_of(network: rampcap.Network, bounds: rampcap.Bounds, grid: Grid) -> Gauges:
    """List the bounds that can bind."""
    position, ends, y = np.asarray(grid.position), network.branches.ends, network.branches.admittance_pu
    ceiling, floor = np.flatnonzero(np.isfinite(bounds.vmax_pu)), np.flatnonzero(bounds.vmin_pu > 0)

    rated = np.isfinite(bounds.flow_pu)
    same_current = (y[:, 0] == -y[:, 1]).all(axis=1) & ~bounds.by_power
    rated[same_current & (bounds.flow_pu[:, 0] <= bounds.flow_pu[:, 1]), 1] = False
    branch, end = np.nonzero(rated)
    rating = bounds.flow_pu[branch, end] * (1 + _GRACE)

    sizes = [len(ceiling), len(floor), len(branch)]
    return Gauges(
        ceilings=sizes[0],
        voltages=sizes[0] + sizes[1],
        count=sum(sizes),
        bound=np.concatenate([bounds.vmax_pu[ceiling] + _GRACE, bounds.vmin_pu[floor] - _GRACE]) ** 2,
        node=position[np.concatenate([ceiling, floor, ends[branch, end]])],
        far_node=position[ends[branch, 1 - end]],
        by_power=bounds.by_power[branch],
        near=y[branch, end, end] / rating,
        far=y[branch, end, 1 - end] / rating,
        limit=np.repeat([rampcap.Limit.VMAX, rampcap.Limit.VMIN, rampcap.Limit.THERMAL], sizes),
        element=np.concatenate([ceiling, floor, branch]),
    )
