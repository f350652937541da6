"""The order in which nodes are eliminated, and the fill that it causes."""

import heapq
from collections.abc import Iterable


def elimination_order(nodes: Iterable[int], pairs: Iterable[list[int]], last: list[int]) -> dict[int, set[int]]:
    """Each node to eliminate, in order, with the neighbours that it has by then.

    The order is by minimum degree, so a tree has no fill. Ties go to the node that waits for the shortest chain
    of others, which lets the processor overlap their arithmetic.

    Args:
        pairs: The nodes that share an equation. A pair with an end that is not to be eliminated has no part.
        last: These come at the end, in this order. With the PCC there, each earlier pivot is the Jacobian of a
            part of the grid whose surroundings hold their voltage, and needs no exchange of rows.
    """
    adjacent: dict[int, set[int]] = {node: set() for node in (*nodes, *last)}
    for one, other in pairs:
        if one != other and one in adjacent and other in adjacent:
            adjacent[one].add(other)
            adjacent[other].add(one)
    chain = dict.fromkeys(adjacent, 0)
    order: dict[int, set[int]] = {}

    def eliminate(node: int) -> set[int]:
        order[node] = adjacent[node]
        for neighbour in order[node]:
            adjacent[neighbour] |= order[node]
            adjacent[neighbour] -= {node, neighbour}
            chain[neighbour] = max(chain[neighbour], chain[node] + 1)
        return order[node]

    queue = sorted((len(neighbours), 0, node) for node, neighbours in adjacent.items())
    while queue:
        degree, waits_for, node = heapq.heappop(queue)
        if node not in last and node not in order and (degree, waits_for) == (len(adjacent[node]), chain[node]):
            for neighbour in eliminate(node):
                heapq.heappush(queue, (len(adjacent[neighbour]), chain[neighbour], neighbour))
    for node in last:
        eliminate(node)
    return order
