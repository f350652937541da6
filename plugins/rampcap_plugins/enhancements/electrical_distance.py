"""Electrical distance between the nodes of a network."""

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import breadth_first_order
from scipy.sparse.linalg import splu

import rampcap


def electrical_distance(
    network: rampcap.Network, first: rampcap.IntArray, second: rampcap.IntArray
) -> rampcap.FloatArray:
    """|Zᵢᵢ + Zⱼⱼ − Zᵢⱼ − Zⱼᵢ| for each i in `first` and j in `second`, with the external grids as earth.

    Transformers' phase shifts turn Zᵢⱼ without making anything farther, so each node is first turned back by its
    shift.
    """
    nodes, place = np.unique(np.concatenate([first, second]), return_inverse=True)
    free = np.flatnonzero(~network.nodes.external)
    turn = scipy.sparse.diags_array(np.exp(1j * _phase_shifts(network)))
    admittance = (turn.conj() @ network.admittance_matrix() @ turn)[free][:, free]
    unit_currents = (free[:, None] == nodes).astype(complex)
    impedance = unit_currents.T @ splu(admittance.tocsc()).solve(unit_currents)
    own = impedance.diagonal()
    distance: rampcap.FloatArray = np.abs(own[:, None] + own - impedance - impedance.T)
    return distance[np.ix_(place[: len(first)], place[len(first) :])]


def _phase_shifts(network: rampcap.Network) -> rampcap.FloatArray:
    """The angle by which the transformers' vector groups turn each node against the PCC."""
    (start, end), admittance = network.branches.ends.T, network.branches.admittance_pu
    clock_hour = np.pi / 6
    shift = np.round(np.angle(-admittance[:, 1, 0] * admittance[:, 1, 1].conj()) / clock_hour) * clock_hour
    shift[network.branches.line] = 0
    step = dict(zip(zip(start, end, strict=True), shift, strict=True))
    step |= {(second, first): -angle for (first, second), angle in step.items()}
    graph = scipy.sparse.coo_array((np.ones(len(start)), (start, end)), shape=(len(network.nodes),) * 2)
    order, parent = breadth_first_order(graph.tocsr(), network.pcc, directed=False)
    angles = np.zeros(len(network.nodes))
    for node in order[1:]:
        angles[node] = angles[parent[node]] + step[parent[node], node]
    return angles
