"""The order in which nodes are eliminated, and the fill that it causes."""

import heapq

import rampcap


def elimination_order(network: rampcap.Network) -> dict[int, set[int]]:
    """Each node to eliminate, in order, with the neighbours that it has by then.

    The order is by minimum degree, so a tree has no fill. Ties go to the node that waits for the shortest chain
    of others, which lets the processor overlap their arithmetic. The PCC comes last: each earlier pivot is then
    the Jacobian of a part of the grid whose surroundings hold their voltage, and needs no exchange of rows.
    Other external nodes take no part.
    """
    external, pcc = network.nodes.external.tolist(), network.pcc
    adjacent: dict[int, set[int]] = {n: set() for n, held in enumerate(external) if not held or n == pcc}
    for one, other in network.branches.ends.tolist():
        if one != other and one in adjacent and other in adjacent:
            adjacent[one].add(other)
            adjacent[other].add(one)

    chain = dict.fromkeys(adjacent, 0)
    queue = sorted((len(neighbours), 0, node) for node, neighbours in adjacent.items())
    order: dict[int, set[int]] = {}
    while queue:
        degree, waits_for, node = heapq.heappop(queue)
        if node == pcc or node in order or (degree, waits_for) != (len(adjacent[node]), chain[node]):
            continue
        order[node] = adjacent[node]
        for neighbour in order[node]:
            adjacent[neighbour] |= order[node]
            adjacent[neighbour] -= {node, neighbour}
            chain[neighbour] = max(chain[neighbour], waits_for + 1)
            heapq.heappush(queue, (len(adjacent[neighbour]), chain[neighbour], neighbour))
    return order | {pcc: set()}
