"""The grid file's own loads and plants as the kernels read them."""

import numpy as np

import rampcap
from rampcap_plugins.solvers.continuation.grid import Grid
from rampcap_plugins.solvers.continuation.simd.records import Column, Record


class Elements(Record):
    """What the file injects, in pu, at each of the first `slots`: the nodes, or on a three-phase network the legs.

    At a node, each power has three parts, which go with |V|⁰, |V|¹ and |V|². A leg has only the first.

    Attributes:
        fixed, load: As in `rampcap.Nodes`, less the varied elements. Part p is at `p·slots + slot`.
        varied: How many elements take their power from the scenario. They have `shares` slots between them.
        element, slot, parts: For each share: its place among the varied, its slot, and at `p·shares + share` the pu
            of part p for each MW (real) and each Mvar (imaginary).
        voltage_dependent: Whether any part but the first is in use.
    """

    slots: int
    fixed: Column[complex]
    load: Column[complex]
    varied: int
    shares: int
    element: Column[int]
    slot: Column[int]
    parts: Column[complex]
    voltage_dependent: bool


def elements_of(network: rampcap.Network, varied: tuple[int, ...], grid: Grid, slots: int) -> Elements:
    """Sum up the elements that are not varied."""
    elements, position = network.elements, np.asarray(grid.position)
    fixed, load = np.zeros((2, 3, slots), dtype=complex)
    owner, slot, parts = np.empty(0, dtype=np.int64), np.empty(0, dtype=np.int64), np.empty((3, 0), dtype=complex)
    place = np.full(len(elements or ()), -1)
    if elements is None and varied:
        raise ValueError("the problem varies elements, but its network lists none")
    place[list(varied)] = np.arange(len(varied))
    if network.phases:
        legs = network.phases.legs
        owner, slot, parts = legs.element, np.arange(len(legs)), np.outer([1 + 1j, 0, 0], legs.share)
        times = place[owner] < 0
    else:
        nodes = position[: len(network.nodes)]
        fixed[:, nodes], load[:, nodes], times = network.nodes.fixed_pu, network.nodes.load_pu, np.array(-1)
        if elements:
            owner = np.array(varied, dtype=np.int64)
            slot, parts = position[elements.node[owner]], elements.parts[:, owner]
    parts = parts / network.base_mva
    if elements:
        # The legs' sums are built up from the other elements, and the varied ones are taken out of the nodes' sums.
        saved, loads = elements.power_mva[owner] * times, np.array(elements.kind)[owner] == "loads"
        injected = parts.real * saved.real + 1j * parts.imag * saved.imag
        np.subtract.at(load.T, slot[loads], injected.T[loads])
        np.add.at(fixed.T, slot[~loads], injected.T[~loads])
    shared = place[owner] >= 0
    return Elements(
        slots=slots,
        fixed=fixed,
        load=load,
        varied=len(varied),
        shares=shared.sum(),
        element=place[owner[shared]],
        slot=slot[shared],
        parts=parts[:, shared],
        voltage_dependent=any(each[1:].any() for each in (fixed, load, parts)),
    )
