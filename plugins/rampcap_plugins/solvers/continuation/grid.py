"""The circuit as the kernels read it: renumbered for elimination, with the pattern of its factors."""

import numpy as np

import rampcap
from rampcap_plugins.solvers.continuation.circuit import Circuit, Matrix
from rampcap_plugins.solvers.continuation.ordering import elimination_order
from rampcap_plugins.solvers.continuation.simd.records import Column, Record

MOST_ROUNDS = 32

# A bound on the rounding error in a node's power, relative to its admittance.
Q_NOISE = 1e-13

Blocks = dict[tuple[int, int], int]
"""The number of each block of the Jacobian, by its row and column in the grid's numbering."""


class Sums(Record):
    """A sparse matrix by compressed rows. Each row is a sum over the voltages."""

    start: Column[int]
    node: Column[int]
    value: Column[complex]


def sums_of(matrix: Matrix, position: rampcap.IntArray) -> Sums:
    """From a matrix whose columns are in the circuit's numbering."""
    matrix = matrix.copy()
    matrix.eliminate_zeros()
    return Sums(start=matrix.indptr, node=position[matrix.indices], value=matrix.data)


class Taps(Record):
    """The products of a `Circuit`, and the terms of the admittance that have one.

    Attributes:
        first: The row of the first product.
        factors: Three for each product: V, left and right.
        product, value: For each term.
        block: Three for each term: where its derivatives by the factors go; -1 for nowhere.
    """

    products: int
    first: int
    factors: Column[int]
    terms: int
    product: Column[int]
    value: Column[complex]
    block: Column[int]


class Grid(Record):
    """The circuit's vector, with the free entries first, in the order of elimination. That ends at `pcc`.

    The Jacobian is made of 2×2 blocks. Block k is node k's diagonal. An edge e joins a node to a later one, and
    has block `nodes + 2e` above the diagonal and the next one below it.

    Attributes:
        position: The number here of each of the circuit's entries.
        three_phase: Whether all power comes through legs, and none is injected straight at a node.
        source, terminal: The external nodes that make up the PCC, and the node at which each one's power is measured.
        others: The admittance matrix without its diagonal.
        admittance: Its entry for each block, but for the terms of the taps.
        edge_start, edge_node: The edges from each node, and their later ends.
        filled: For each block, 1 if it differs between scenarios. `filled_blocks` lists those off the diagonal.
        update: The block that each pair of a node's edges changes, in the order in which they are met.
        holder: A node's place among the holding nodes, or -1.
        q_noise: A bound on the rounding error in a holder's reactive power.
        layers: The most rounds that fixing the holders at their Q limits may take.
    """

    nodes: int
    pcc: int
    position: Column[int]
    guess: Column[complex]
    three_phase: bool
    sources: int
    source: Column[int]
    terminal: Column[int]

    others: Sums
    admittance: Column[complex]
    taps: Taps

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


def analysed(network: rampcap.Network, circuit: Circuit, coupled: list[list[int]]) -> tuple[Grid, Blocks]:
    """Order the circuit and lay out its factors. All scenarios share the result.

    Args:
        coupled: Pairs of entries that something other than the admittance ties together.
    """
    nodes, size = network.nodes, len(circuit)
    tapped = circuit.admittance[:, circuit.first_product : -1].tocoo()
    by_taps = np.column_stack([np.repeat(tapped.row, 3), circuit.products[tapped.col].ravel()])
    varying = [*coupled, *by_taps.tolist()]
    free = np.flatnonzero(circuit.free)
    # A continuous changer's pivot is how the voltage that it holds answers to it, once all nodes are eliminated.
    last = [*free[free >= len(nodes)].tolist(), network.pcc]
    neighbours = elimination_order(free.tolist(), np.transpose(circuit.admittance.nonzero()).tolist() + varying, last)
    order = np.array([*neighbours, *(node for node in range(size) if node not in neighbours)])
    position = np.argsort(order)
    place = position.tolist()
    later = [sorted(place[end] for end in each) for each in neighbours.values()]

    block = {(node, node): node for node in range(size)}
    for node, ends in enumerate(later):
        for end in ends:
            block[node, end] = len(block)
            block[end, node] = len(block)
    update = [block[row, column] for ends in later for column in ends for row in ends]
    filled = np.zeros(len(block), dtype=np.int64)
    filled[:size] = filled[update] = 1
    filled[[block.get((place[a], place[b]), 0) for pair in varying for a, b in (pair, pair[::-1])]] = 1

    rows, columns = order[np.array(list(block)).T]
    admittance = np.asarray(circuit.admittance[rows, columns]).ravel()
    others = circuit.admittance.copy()
    others.setdiag(0)
    blocks = {pair: number for pair, number in block.items() if max(pair) < len(later)}

    holding = np.flatnonzero(nodes.holding & ~nodes.external)
    holding = holding[np.argsort(position[holding])]
    holder = np.full(size, -1)
    holder[position[holding]] = np.arange(len(holding))
    source = np.flatnonzero(nodes.external) if network.phases else [network.pcc]
    grid = Grid(
        nodes=size,
        pcc=position[network.pcc],
        position=position,
        guess=circuit.guess[order],
        three_phase=network.phases is not None,
        sources=len(source),
        source=position[source],
        terminal=position[network.phases.terminals if network.phases else source],
        others=sums_of(others[order], position),
        admittance=admittance,
        taps=Taps(
            products=len(circuit.products),
            first=position[circuit.first_product],
            factors=position[circuit.products].ravel(),
            terms=tapped.nnz,
            product=tapped.col,
            value=tapped.data,
            block=[blocks.get((row, column), -1) for row, column in position[by_taps].tolist()],
        ),
        blocks=len(block),
        edge_start=np.cumsum([0, *map(len, later)]),
        edge_node=[end for ends in later for end in ends],
        filled=filled,
        fills=filled[size:].sum(),
        filled_blocks=size + np.flatnonzero(filled[size:]),
        update=update,
        holders=len(holding),
        holder=holder,
        holder_node=position[holding],
        q_min=nodes.q_min_pu[holding],
        q_max=nodes.q_max_pu[holding],
        q_noise=Q_NOISE * abs(circuit.admittance[holding]).sum(axis=1) / 2,
        layers=min(len(holding) + 1, MOST_ROUNDS),
    )
    return grid, blocks
