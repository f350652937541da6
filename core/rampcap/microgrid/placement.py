"""Whether the study's equipment can stand at the buses that it names."""

from collections.abc import Sequence

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from rampcap.config.equipment import Battery, FlexibleLoad, Generator
from rampcap.config.sources import PlacedSource
from rampcap.model.arrays import BoolArray, FloatArray, IntArray
from rampcap.model.errors import InputError, located
from rampcap.model.network import Network

Placed = PlacedSource | Generator | FlexibleLoad | Battery

_TABLES = {PlacedSource: "source", Generator: "generator", FlexibleLoad: "flexible_load", Battery: "battery"}


def check_places(network: Network, equipment: Sequence[Placed]) -> None:
    joined, load_mw = joined_to_pcc(network), own_load_mw(network)
    source_buses = {each.bus for each in equipment if isinstance(each, PlacedSource)}
    with_source = {node for bus, node in network.node_of_bus.items() if bus in source_buses}
    elements = network.elements
    with_load = (
        set(elements.node[np.array(elements.kind) == "loads"].tolist()) if elements and network.profiles else set()
    )
    for each in equipment:
        with located(f"[[{_TABLES[type(each)]}]] '{each.name}'"):
            if each.bus is None:
                if isinstance(each, PlacedSource) and each.scales_loads and load_mw.sum() <= 0:
                    raise InputError("the grid has no load of its own to scale. Place the load as a source at a bus.")
                continue
            if not joined[node := node_of(network, each.bus)]:
                raise InputError(f"bus {each.bus} has no path to the PCC. Move it, or set 'pcc' in [grid].")
            if isinstance(each, FlexibleLoad) and load_mw[node] <= 0 and node not in with_source | with_load:
                raise InputError(f"bus {each.bus} has no load to shed. Move it to a bus that has.")
            if isinstance(each, FlexibleLoad) and each.power_factor is None and node in with_source:
                raise InputError(f"bus {each.bus} also has a source, so say what is shed there: add 'power_factor'.")


def node_of(network: Network, bus: int) -> int:
    known = network.node_of_bus
    if bus not in known:
        raise InputError(
            f"the grid has no bus {bus}, or does not supply it. Its buses run from "
            f"{min(known)} to {max(known)}; the nearest number is {min(known, key=lambda b: abs(b - bus))}."
        )
    return known[bus]


def islands(network: Network, without: Sequence[int] | IntArray = ()) -> IntArray:
    """(nodes,). A number that the nodes share which branches join, but for these branches."""
    ends, size = np.delete(network.branches.ends, np.array(without, dtype=np.int64), axis=0), len(network.nodes)
    graph = scipy.sparse.coo_array((np.ones(len(ends)), ends.T), shape=(size, size))
    island: IntArray = connected_components(graph, directed=False)[1]
    return island


def joined_to_pcc(network: Network) -> BoolArray:
    """(nodes,). False in an island that another external grid supplies."""
    island = islands(network)
    joined: BoolArray = island == island[network.pcc]
    return joined


def own_load_mw(network: Network) -> FloatArray:
    """(nodes,). The grid's own load at 1 pu."""
    load_mw: FloatArray = network.nodes.load_pu.real.sum(axis=0) * network.base_mva
    return load_mw
