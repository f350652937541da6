"""The grid file's own loads and plants as the kernels read them."""

import numpy as np

import rampcap
from rampcap_plugins.solvers.continuation.grid import Grid
from rampcap_plugins.solvers.continuation.simd.records import Column, Record


class Elements(Record):
    """What the file injects, in pu. Each power has three parts, which go with |V|⁰, |V|¹ and |V|².

    Attributes:
        fixed, load: As in `rampcap.Nodes`, less the varied elements. Part p is at `p·nodes + node`.
        varied: How many elements take their power from the scenario.
        node, parts: For each of those, its node, and at `p·varied + element` the pu of part p for each MW (real)
            and each Mvar (imaginary).
        voltage_dependent: Whether any part but the first is in use.
    """

    fixed: Column[complex]
    load: Column[complex]
    varied: int
    node: Column[int]
    parts: Column[complex]
    voltage_dependent: bool


def elements_of(network: rampcap.Network, varied: tuple[int, ...], grid: Grid) -> Elements:
    """Take the varied elements out of the nodes' sums."""
    position, chosen = np.asarray(grid.position), list(varied)
    order = np.argsort(position)
    fixed, load = network.nodes.fixed_pu[:, order], network.nodes.load_pu[:, order]
    node, parts = np.empty(0, dtype=np.int64), np.empty((3, 0), dtype=complex)
    if varied:
        if (elements := network.elements) is None:
            raise ValueError("the problem varies elements, but its network lists none")
        node, parts = position[elements.node[chosen]], elements.parts[:, chosen] / network.base_mva
        saved, loads = elements.power_mva[chosen], np.array(elements.kind)[chosen] == "loads"
        injected = parts.real * saved.real + 1j * parts.imag * saved.imag
        np.add.at(load.T, node[loads], injected.T[loads])
        np.subtract.at(fixed.T, node[~loads], injected.T[~loads])
    return Elements(
        fixed=fixed,
        load=load,
        varied=len(varied),
        node=node,
        parts=parts,
        voltage_dependent=any(each[1:].any() for each in (fixed, load, parts)),
    )
