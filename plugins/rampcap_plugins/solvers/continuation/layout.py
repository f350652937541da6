"""What is worked out once for a network and kept between calls, for as long as the network lives."""

import itertools
import threading
import weakref
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import numpy as np

import rampcap
from rampcap_plugins.solvers.continuation.circuit import circuit_of, is_continuous
from rampcap_plugins.solvers.continuation.controls import Inverters, changers_of, inverters_of
from rampcap_plugins.solvers.continuation.elements import Elements, elements_of
from rampcap_plugins.solvers.continuation.gauges import Gauges, gauges_of
from rampcap_plugins.solvers.continuation.grid import analysed
from rampcap_plugins.solvers.continuation.legs import leg_ports, legs_of, port_at
from rampcap_plugins.solvers.continuation.workspace import Work

Kept = TypeVar("Kept")

_MOST_KEPT = 8
_LOCK = threading.RLock()


def _kept(cache: dict[Any, Kept], key: Hashable, make: Callable[[], Kept]) -> Kept:
    """From the cache, which holds on to those that were used last."""
    with _LOCK:
        cache[key] = value = cache.pop(key) if key in cache else make()
        if len(cache) > _MOST_KEPT:
            del cache[next(iter(cache))]
        return value


class Layout:
    """A network with its tap changers and, if it has three phases, the places of the equipment.

    Power is injected at *slots*: the grid's nodes or its legs, and after those the inverters.

    Attributes:
        slot: That of each of the network's nodes, for equipment without an inverter.
    """

    def __init__(self, problem: rampcap.RampProblem) -> None:
        network, changers = problem.network, problem.tap_changers
        if defect := network.defect():
            raise ValueError(f"the network {defect}")
        nodes, groups = len(network.nodes), _groups(problem)
        equipped = sorted({node for group in groups for node in group})
        ports = leg_ports(network, equipped)
        coupled = [list(port[:2]) for port in ports]
        for group in groups:
            coupled += map(list, itertools.combinations({e for node in group for e in port_at(network, node)[:2]}, 2))
        coupled += [[nodes + number, each.node] for number, each in enumerate(changers) if is_continuous(each)]

        self.circuit = circuit_of(network, changers)
        self.grid, self._blocks = analysed(network, self.circuit, coupled)
        self.position = np.asarray(self.grid.position)
        self.legs = legs_of(network, ports, self.position, self._blocks)
        self.changers = changers_of(problem, self.circuit, self.position, self._blocks)
        self.slots, self.slot = len(ports) if network.phases else self.grid.nodes, self.position[:nodes].copy()
        self.slot[equipped] = np.arange(len(ports) - len(equipped), len(ports))
        self._gauges: dict[rampcap.Bounds, Gauges] = {}
        self._elements: dict[tuple[int, ...], Elements] = {}
        self._inverters: dict[Hashable, Inverters] = {}
        self._idle: dict[Hashable, list[Work]] = {}

    def gauges(self, problem: rampcap.RampProblem) -> Gauges:
        bounds = problem.bounds
        return _kept(self._gauges, bounds, lambda: gauges_of(problem.network, bounds, self.circuit, self.grid))

    def elements(self, problem: rampcap.RampProblem) -> Elements:
        varied = problem.varied
        return _kept(self._elements, varied, lambda: elements_of(problem.network, varied, self.grid, self.slots))

    def inverters(self, problem: rampcap.RampProblem) -> Inverters:
        parts = (problem.devices, problem.units) if problem.inverters else ()
        key = problem.inverters, *((part.node.tobytes(), part.q_per_p.tobytes()) for part in parts)
        return _kept(self._inverters, key, lambda: inverters_of(problem, self.position, self._blocks))

    def idle(self, sizes: Hashable) -> list[Work]:
        """The workspaces of these sizes that no thread is using."""
        return _kept(self._idle, sizes, list)


_LAYOUTS: weakref.WeakKeyDictionary[rampcap.Network, dict[Hashable, Layout]] = weakref.WeakKeyDictionary()


def layout_of(problem: rampcap.RampProblem) -> Layout:
    """Any thread may ask."""
    with _LOCK:
        layouts = _LAYOUTS.setdefault(problem.network, {})
        return _kept(layouts, (problem.tap_changers, _groups(problem)), lambda: Layout(problem))


def _groups(problem: rampcap.RampProblem) -> tuple[tuple[int, ...], ...]:
    return (*problem.devices.phase_nodes, *problem.units.phase_nodes) if problem.network.phases else ()
