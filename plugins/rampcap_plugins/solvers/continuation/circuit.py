"""Any network, balanced or not, as sums that are linear in one vector of phasors.

That vector holds the nodes' voltages, then each tap changer's factor d = 1/ratio, then a constant 1, then the
*taps' products* conj(d)·d·V that occur in some sum, and last the earth, so that -1 is the earth.
"""

from typing import Any, NamedTuple, TypeAlias

import attrs
import numpy as np
import scipy.sparse

import rampcap

Matrix: TypeAlias = scipy.sparse.csr_array


@attrs.frozen(eq=False, kw_only=True)
class Circuit:
    """Each matrix has a column for each entry of the vector.

    Attributes:
        guess: The vector from which Newton's method starts, but for the products.
        free: True for the entries that the flow decides.
        products: (products, 3). The entries V, left and right of each product conj(left)·right·V.
        admittance: The current from each node into the network. It is square.
        measured: The voltage that each node's band applies to.
        currents: Row 2b + e is the current at end e of branch b.
        sensed: The voltage that each tap changer keeps in its band.
    """

    guess: rampcap.ComplexArray
    free: rampcap.BoolArray
    products: rampcap.IntArray
    admittance: Matrix
    measured: Matrix
    currents: Matrix
    sensed: Matrix

    def __len__(self) -> int:
        return len(self.guess)

    @property
    def first_product(self) -> int:
        return len(self) - 1 - len(self.products)


class _Terms(NamedTuple):
    """Each adds value·conj(d[left])·d[right]·V[node] to its row. A changer of -1 stands for d = 1."""

    row: Any
    node: Any
    value: Any
    left: Any
    right: Any


def circuit_of(network: rampcap.Network, changers: tuple[rampcap.TapChanger, ...]) -> Circuit:
    """Taps without a changer stay as they are saved."""
    nodes, one = len(network.nodes), len(network.nodes) + len(changers)
    sums = _three_phase(network, network.phases, changers) if network.phases else _balanced(network, changers)
    factors = [np.column_stack([each.node, each.left, each.right]) for each in sums]
    tapped = [(each[:, 1:] >= 0).any(axis=1) for each in factors]
    every = np.vstack([each[where] for each, where in zip(factors, tapped, strict=True)])
    products, number = np.unique(every, axis=0, return_inverse=True)
    numbers = np.split(one + 1 + number.ravel(), np.cumsum([each.sum() for each in tapped])[:-1])
    size = one + len(products) + 2

    def matrix(which: int, rows: int) -> Matrix:
        column = np.array(sums[which].node, dtype=np.int64)
        column[tapped[which]] = numbers[which]
        return Matrix((sums[which].value, (sums[which].row, column)), shape=(rows, size), dtype=complex)

    measured = _measured(network, size)
    own = np.array([each.sensor is None for each in changers], dtype=float)
    products[:, 1:] = np.where(products[:, 1:] < 0, one, nodes + products[:, 1:])
    starts = [1 / each.taps.ratio[each.start] for each in changers]
    rest = np.zeros(size - one, dtype=bool)
    return Circuit(
        guess=np.concatenate([network.nodes.voltage_pu, starts, [1], rest[1:]]),
        free=np.concatenate([~network.nodes.external, [is_continuous(each) for each in changers], rest]).astype(bool),
        products=products,
        admittance=matrix(0, size),
        measured=measured,
        currents=matrix(1, 2 * len(network.branches)),
        sensed=Matrix(matrix(2, len(changers)) + measured[[each.node for each in changers]].multiply(own[:, None])),
    )


def is_continuous(changer: rampcap.TapChanger) -> bool:
    """Whether its factor is an unknown of the flow. One with a single position has nowhere to go."""
    return changer.continuous and len(changer.taps.ratio) > 1


def _measured(network: rampcap.Network, size: int) -> Matrix:
    nodes = len(network.nodes)
    own = Matrix(scipy.sparse.eye(nodes, size, dtype=complex))
    if (phases := network.phases) is None:
        return own
    rows = np.flatnonzero(phases.against >= 0)
    against = Matrix((np.ones(len(rows)), (rows, phases.against[rows])), shape=own.shape)
    return Matrix((own - against).multiply(1 / phases.nominal_pu[:, None]))


def _balanced(network: rampcap.Network, changers: tuple[rampcap.TapChanger, ...]) -> list[_Terms]:
    """The terms of the admittance, the currents and the sensors. A branch's admittance is Dᴴ·Y·D."""
    ends, nodes = network.branches.ends, np.arange(len(network.nodes))
    changer = np.full(ends.shape, -1)
    for number, each in enumerate(changers):
        changer[tuple(each.taps.ends.T)] = number
    currents = _Terms(
        row=np.repeat(np.arange(ends.size), 2),
        node=np.tile(ends, 2).ravel(),
        value=network.branches.admittance_pu.ravel(),
        left=np.repeat(changer, 2),
        right=np.tile(changer, 2).ravel(),
    )
    shunts = _Terms(nodes, nodes, network.nodes.shunt_pu, *np.full((2, len(nodes)), -1))
    return [_joined([currents._replace(row=np.repeat(ends, 2)), shunts]), currents, _joined([])]


def _three_phase(
    network: rampcap.Network, phases: rampcap.Phases, changers: tuple[rampcap.TapChanger, ...]
) -> list[_Terms]:
    """The same. Ratios are real here, so d² is conj(d)·d."""
    number = {each.taps.transformer: place for place, each in enumerate(changers)}
    changer = np.array([*(number.get(each.transformer, -1) for each in network.taps), -1])

    def terms(given: rampcap.Terms, first_row: int = 0) -> _Terms:
        left, right = (changer[np.where(given.power >= power, given.taps, -1)] for power in (2, 1))
        return _Terms(first_row + given.row, given.node, given.value, left, right)

    sensors = [terms(each.sensor, row) for row, each in enumerate(changers) if each.sensor]
    return [terms(phases.admittance), terms(phases.currents), _joined(sensors)]


def _joined(parts: list[_Terms]) -> _Terms:
    none = [np.empty(0, dtype=np.int64)] * len(_Terms._fields)
    return _Terms(*map(np.concatenate, zip(none, *parts, strict=True)))
