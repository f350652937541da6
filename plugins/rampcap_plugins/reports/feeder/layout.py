"""Where the nodes of a network go: a feeder's single-line diagram, on a grid of columns and rows."""

from collections.abc import Sequence

import attrs
import numpy as np

from rampcap import IntArray


@attrs.frozen(eq=False)
class Layout:
    """Shapes are (nodes,). No two nodes share a place, and the branches to `parent` (−1 at a root) never cross."""

    column: IntArray
    row: IntArray
    parent: IntArray


def lay_out(count: int, ends: Sequence[tuple[int, int]], root: int) -> Layout:
    """A node's column is its distance from the root. Parts that the root does not reach go below it."""
    neighbours: list[list[int]] = [[] for _ in range(count)]
    for one, other in ends:
        neighbours[one].append(other)
        neighbours[other].append(one)
    layout = Layout(np.full(count, -1), np.zeros(count, dtype=np.int64), np.full(count, -1))
    free_row = 0
    for start in (root, *range(count)):
        if layout.column[start] < 0:
            children = _spanning_tree(start, neighbours, layout)
            _assign_rows(start, children, layout)
            nodes = list(children)
            layout.row[nodes] += free_row - layout.row[nodes].min()
            free_row = int(layout.row[nodes].max()) + 1
    return layout


def _spanning_tree(root: int, neighbours: list[list[int]], layout: Layout) -> dict[int, list[int]]:
    """Breadth first. Each node's children, the one that leads furthest first."""
    children: dict[int, list[int]] = {root: []}
    order, layout.column[root] = [root], 0
    for node in order:
        for other in neighbours[node]:
            if other not in children:
                children[node].append(other)
                children[other] = []
                layout.column[other], layout.parent[other] = layout.column[node] + 1, node
                order.append(other)
    reach: dict[int, int] = {}
    for node in reversed(order):
        children[node].sort(key=lambda child: -reach[child])
        reach[node] = 1 + max((reach[child] for child in children[node]), default=0)
    return children


def _assign_rows(root: int, children: dict[int, list[int]], layout: Layout) -> None:
    """The longest path is the trunk. Each lateral takes the nearest row that is clear, above or below it.

    Laterals are placed from the far end back, so the riser of a later one passes to the left of all earlier ones.
    """
    taken = {side: np.zeros(len(children) + 1, dtype=np.int64) for side in (-1, 1)}
    waiting = [(root, 0)]
    while waiting:
        first, side = waiting.pop()
        path = [first]
        while children[path[-1]]:
            path.append(children[path[-1]][0])
        if first != root:
            columns = slice(layout.column[first] - 1, layout.column[path[-1]] + 1)
            side = side or min(taken, key=lambda each: taken[each][columns].max())
            taken[side][columns] = distance = taken[side][columns].max() + 1
            layout.row[path] = side * distance
        waiting += [(child, side) for node in path for child in children[node][1:]]
