"""What injects power between two nodes, as the kernels read it."""

import numpy as np

import rampcap
from rampcap_plugins.solvers.continuation.grid import Blocks
from rampcap_plugins.solvers.continuation.simd.records import Column, Record

_EARTH = -1
_CONSTANT = rampcap.Law(edges=np.empty(0), coefficients=np.array([[1 + 1j]]))


class Ports(Record):
    """Pairs of nodes, in groups whose power answers to the mean of their voltages.

    Attributes:
        start: Each group's first port.
        node, other: Each port's ends. The earth is -1.
        weight: Its part in that mean, over its nominal voltage.
        block_start, block: For each group, four blocks for each ordered pair of its ports; -1 for none. They are
            (node, node), (node, other), (other, node) and (other, other).
    """

    start: Column[int]
    node: Column[int]
    other: Column[int]
    weight: Column[float]
    block_start: Column[int]
    block: Column[int]


Port = tuple[int, int, float]
"""Its two ends in the network's numbering, and its nominal voltage."""


def ports_of(groups: list[list[Port]], position: rampcap.IntArray, blocks: Blocks) -> Ports:
    """Number the ports as the grid does."""
    placed = [[[_EARTH if end < 0 else int(position[end]) for end in port[:2]] for port in each] for each in groups]
    ends = np.array([port for each in placed for port in each], dtype=np.int64).reshape(-1, 2)
    return Ports(
        start=np.cumsum([0, *map(len, groups)]),
        node=ends[:, 0],
        other=ends[:, 1],
        weight=[1 / (len(each) * port[2]) for each in groups for port in each],
        block_start=np.cumsum([0, *(4 * len(each) ** 2 for each in groups)]),
        block=[blocks.get((a, b), -1) for each in placed for one in each for two in each for a in one for b in two],
    )


def port_at(network: rampcap.Network, node: int) -> Port:
    """Where the study's equipment at a node is connected."""
    if (phases := network.phases) is None:
        return node, _EARTH, 1.0
    return node, int(phases.against[node]), 3**0.5 if phases.between_phases[node] else 1.0


class Legs(Record):
    """On a three-phase network: the file's legs, and then one of constant power at each node that has equipment.

    Attributes:
        ports: A group of one for each leg.
        first_piece, last_piece: Those of its law.
        edge: The voltage up to which each piece reaches.
        term_start, coefficient: Each piece's polynomial, highest power first.
    """

    count: int
    ports: Ports
    first_piece: Column[int]
    last_piece: Column[int]
    edge: Column[float]
    term_start: Column[int]
    coefficient: Column[complex]


def leg_ports(network: rampcap.Network, equipped: list[int]) -> list[Port]:
    """The port of each of the `Legs`."""
    if network.phases is None:
        return []
    legs = network.phases.legs
    own = [(a, b, nominal) for (a, b), nominal in zip(legs.ends.tolist(), legs.nominal_pu.tolist(), strict=True)]
    return own + [port_at(network, node) for node in equipped]


def legs_of(network: rampcap.Network, ports: list[Port], position: rampcap.IntArray, blocks: Blocks) -> Legs:
    """Lay the laws' pieces end to end."""
    laws, law = [_CONSTANT], np.zeros(len(ports), dtype=np.int64)
    if network.phases:
        laws += network.phases.legs.laws
        law[: len(network.phases.legs)] = network.phases.legs.law + 1
    first = np.cumsum([0, *(len(each.coefficients) for each in laws)])
    pieces = [[*np.trim_zeros(piece[1:], "b")[::-1].tolist(), piece[0]] for each in laws for piece in each.coefficients]
    return Legs(
        count=len(ports),
        ports=ports_of([[each] for each in ports], position, blocks),
        first_piece=first[law],
        last_piece=first[law + 1] - 1,
        edge=np.concatenate([[*each.edges, np.inf] for each in laws]),
        term_start=np.cumsum([0, *map(len, pieces)]),
        coefficient=np.concatenate(pieces),
    )
