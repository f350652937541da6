"""The network as the kernels read it: renumbered for elimination, with the pattern of its factors."""

import numpy as np

import rampcap
from rampcap_plugins.solvers.continuation.ordering import elimination_order
from rampcap_plugins.solvers.continuation.simd.records import Column, Record

MOST_ROUNDS = 32

# A bound on the rounding error in a node's power, relative to its admittance.
Q_NOISE = 1e-13


class Grid(Record):
    """Nodes are numbered in the order of elimination, which ends at `pcc`. Other external nodes follow.

    The Jacobian is made of 2×2 blocks. Block k is node k's diagonal. An edge e joins a node to a later one, and
    has block `nodes + 2e` above the diagonal and the next one below it.

    Attributes:
        position: The number here of each of the network's nodes.
        row_start, row_node, row_admittance: The admittance matrix without its diagonal, by compressed rows.
        admittance: Its entry for each block.
        edge_start, edge_node: The edges from each node, and their later ends.
        filled: For each block, 1 if elimination changes it. `filled_blocks` lists those off the diagonal.
        update: The block that each pair of a node's edges changes, in the order in which they are met.
        holder: A node's place among the holding nodes, or -1.
        q_noise: A bound on the rounding error in a holder's reactive power.
        layers: The most rounds that fixing the holders at their Q limits may take.
    """

    nodes: int
    pcc: int
    position: Column[int]
    guess: Column[complex]

    row_start: Column[int]
    row_node: Column[int]
    row_admittance: Column[complex]
    admittance: Column[complex]

    blocks: int
    edge_start: Column[int]
    edge_node: Column[int]
    filled: Column[int]
    fills: int
    filled_blocks: Column[int]
    update: Column[int]

    holders: int
    holder: Column[int]
    holder_node: Column[int]
    q_min: Column[float]
    q_max: Column[float]
    q_noise: Column[float]
    layers: int


def analysed(network: rampcap.Network) -> Grid:
    """Order the network and lay out its factors. All scenarios and all ramps share the result."""
    nodes, size = network.nodes, len(network.nodes)
    neighbours = elimination_order(network)
    order = np.array([*neighbours, *(node for node in range(size) if node not in neighbours)])
    position = np.argsort(order)
    later = [sorted(position[list(each)].tolist()) for each in neighbours.values()]

    block = {(node, node): node for node in range(size)}
    for node, ends in enumerate(later):
        for end in ends:
            block[node, end] = len(block)
            block[end, node] = len(block)
    update = [block[row, column] for ends in later for column in ends for row in ends]
    filled = np.zeros(len(block), dtype=np.int64)
    filled[:size] = filled[update] = 1

    matrix = network.admittance_matrix()[order][:, order]
    admittance = np.asarray(matrix[tuple(np.array(list(block)).T)]).ravel()
    matrix.setdiag(0)
    matrix.eliminate_zeros()

    holder_node = np.flatnonzero((nodes.holding & ~nodes.external)[order])
    holder = np.full(size, -1)
    holder[holder_node] = np.arange(len(holder_node))
    return Grid(
        nodes=size,
        pcc=position[network.pcc],
        position=position,
        guess=nodes.voltage_pu[order],
        row_start=matrix.indptr,
        row_node=matrix.indices,
        row_admittance=matrix.data,
        admittance=admittance,
        blocks=len(block),
        edge_start=np.cumsum([0, *map(len, later)]),
        edge_node=[end for ends in later for end in ends],
        filled=filled,
        fills=filled[size:].sum(),
        filled_blocks=size + np.flatnonzero(filled[size:]),
        update=update,
        holders=len(holder_node),
        holder=holder,
        holder_node=holder_node,
        q_min=nodes.q_min_pu[order][holder_node],
        q_max=nodes.q_max_pu[order][holder_node],
        q_noise=Q_NOISE * np.abs(admittance[holder_node]),
        layers=min(len(holder_node) + 1, MOST_ROUNDS),
    )
