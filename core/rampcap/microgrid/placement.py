"""Whether the study's equipment can stand at the buses that it names."""

import itertools
from collections.abc import Sequence

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from rampcap.config.equipment import Battery, FlexibleLoad, Generator
from rampcap.config.sources import PlacedSource
from rampcap.model.arrays import BoolArray, FloatArray, IntArray
from rampcap.model.errors import InputError, located, nearest
from rampcap.model.network import Network
from rampcap.model.phases import Bus

Placed = PlacedSource | Generator | FlexibleLoad | Battery

_TABLES = {PlacedSource: "source", Generator: "generator", FlexibleLoad: "flexible_load", Battery: "battery"}


def check_places(network: Network, equipment: Sequence[Placed]) -> None:
    joined, load_mw = joined_to_pcc(network), own_load_mw(network)
    source_buses = {each.bus for each in equipment if isinstance(each, PlacedSource)}
    with_source = {network.node_of_bus.get(bus) for bus in source_buses - {None}}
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
            nodes = phase_nodes(network, node, each.phases)
            if isinstance(each, FlexibleLoad) and node not in with_source and not load_share(network, node, nodes):
                raise InputError(f"bus {each.bus} has no load to shed on these 'phases'. Name those that have.")
            if isinstance(each, FlexibleLoad) and load_mw[node] <= 0 and node not in with_source | with_load:
                raise InputError(f"bus {each.bus} has no load to shed. Move it to a bus that has.")
            if isinstance(each, FlexibleLoad) and each.power_factor is None and node in with_source:
                raise InputError(f"bus {each.bus} also has a source, so say what is shed there: add 'power_factor'.")


def node_of(network: Network, bus: Bus) -> int:
    if bus in (known := network.node_of_bus):
        return known[bus]
    if isinstance(min(known), str):
        hint = "Give its phases as 'phases'." if "." in str(bus) else nearest(str(bus), known)
    elif isinstance(bus, str):
        raise InputError(f"'bus' must be a whole number on this grid, not '{bus}'.")
    else:
        closest = min(known, key=lambda each: abs(each - bus))
        hint = f"Its buses run from {min(known)} to {max(known)}; the nearest number is {closest}."
    raise InputError(f"the grid has no bus {bus}, or does not supply it. {hint}")


def phase_nodes(network: Network, node: int, wanted: Sequence[int] | None = None) -> tuple[int, ...]:
    """The nodes of these phases, or of all, at the bus that begins with `node`. A balanced network has none."""
    if (phases := network.phases) is None:
        if wanted:
            raise InputError("'phases' is for a three-phase feeder, and this grid is balanced. Remove the key.")
        return ()
    at_bus = itertools.takewhile(lambda n: phases.bus[n] == phases.bus[node], range(node, len(phases.bus)))
    there = {int(phases.number[n]): n for n in at_bus if not network.nodes.internal[n]}
    if wanted and len(there.keys() & wanted) < len(wanted):
        raise InputError(
            f"'phases' is {list(wanted)}, and bus {phases.bus[node]} has {list(there)}. Name some of those, once each."
        )
    return tuple(there[number] for number in wanted or there)


def element_nodes(network: Network, element: int) -> tuple[int, ...]:
    """The phases that one of the file's elements is on."""
    if network.phases is None:
        return ()
    ends = np.unique(network.phases.legs.ends[network.phases.legs.element == element]).tolist()
    return tuple(node for node in ends if node >= 0 and not network.nodes.internal[node])


def load_share(network: Network, node: int, nodes: Sequence[int]) -> float:
    """The part of a bus's own load that is on these of its phases."""
    if network.phases is None or (elements := network.elements) is None:
        return 1.0
    loads = [n for n in np.flatnonzero(elements.node == node).tolist() if elements.kind[n] == "loads"]
    on_these = [np.isin(element_nodes(network, n), nodes).mean() for n in loads]
    weights = np.abs(elements.power_mva[loads].real)
    return float(np.average(on_these, weights=weights)) if weights.any() else 1.0


def islands(network: Network, without: Sequence[int] | IntArray = ()) -> IntArray:
    """(nodes,). A number that the nodes share which branches join, but for these branches."""
    ends, size = np.delete(network.branches.ends, np.array(without, dtype=np.int64), axis=0), len(network.nodes)
    if network.phases:
        ends = np.vstack([ends, *([network.pcc, node] for node in network.phases.terminals)])
    graph = scipy.sparse.coo_array((np.ones(len(ends)), ends.T), shape=(size, size))
    island: IntArray = connected_components(graph, directed=False)[1]
    return island


def joined_to_pcc(network: Network) -> BoolArray:
    """(nodes,). False in an island that another external grid supplies."""
    island = islands(network)
    joined: BoolArray = (island == island[network.pcc]) | bool(network.phases)
    return joined


def own_load_mw(network: Network) -> FloatArray:
    """(nodes,). The grid's own load at 1 pu."""
    load_mw: FloatArray = network.nodes.load_pu.real.sum(axis=0) * network.base_mva
    return load_mw
