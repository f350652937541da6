"""Which of the engine's nodes are supplied, which are neutrals, and what each one's voltage is measured to."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

import attrs
import numpy as np

import rampcap
from rampcap_grids.opendss.circuit import DELIVERING, Circuit
from rampcap_grids.opendss.loads import Converter
from rampcap_grids.opendss.transformers import Transformer
from rampcap_grids.wording import listed

# Of the highest voltage at its level: a node below this is no phase.
_LIVE = 0.3


@attrs.frozen(eq=False)
class NamedBuses(Mapping[int | str, int]):
    """The first node of each bus, by its name in any letter case. A number stands for the name with its digits."""

    by_lower_name: dict[str, int]

    def __getitem__(self, bus: int | str) -> int:
        return self.by_lower_name[str(bus).lower()]

    def __iter__(self) -> Iterator[str]:
        return iter(self.by_lower_name)

    def __len__(self) -> int:
        return len(self.by_lower_name)


class NodeTable:
    """Shapes are (the engine's nodes,).

    Attributes:
        supplied: The nodes to keep, bus by bus, with the phases first.
        live: True for a phase.
        against, between_phases: As in `rampcap.Phases`.
        volts: The nominal voltage to neutral.
    """

    def __init__(self, circuit: Circuit, transformers: Sequence[Transformer], converters: Sequence[Converter]) -> None:
        self._circuit, self._size = circuit, len(circuit.bus)
        self.warnings: list[str] = []
        self._at_bus: dict[str, list[int]] = defaultdict(list)
        for node in np.argsort(circuit.number, kind="stable").tolist():
            self._at_bus[circuit.bus[node]].append(node)
        source = circuit.parts["vsource"][0]
        if (source.nodes[1] >= 0).any():
            raise source.refusal("has a bus2 other than the earth, which rampcap does not model. Remove 'bus2'.")
        _refuse_loose_ends(circuit, converters)

        series = [part for kind in ("line", "reactor", "capacitor", "fault") for part in circuit.parts[kind]]
        wires = [(part, part.nodes[[0, -1]].T[part.closed]) for part in series]
        conductors = [pairs for _, pairs in wires]
        coils = [each.coil_nodes.reshape(-1, 2) for each in transformers]
        cores = [_chain(each.part.nodes[:, each.part.closed].ravel()) for each in transformers]
        fed = self._reached([*conductors, *cores], source.nodes[0])
        coupled = [part.nodes.ravel()[np.argwhere(part.admittance != 0)] for part in series]
        kept = self._reached([*coupled, *cores, *(each.legs for each in converters)], source.nodes[0])
        # Capacitors and loads do not earth a system.
        metal = [pairs for part, pairs in wires if part.kind != "capacitor" or self._spans_buses(pairs)]
        metal += [np.array([[node, -1]]) for each in transformers for node in each.part.nodes[each.earthing != 0, -1]]
        system = self._groups([*metal, *coils, source.nodes.T], through_earth=True)
        self._earthed = system[:-1] == system[-1]

        level = self._groups([*conductors, *(_chain(np.array(nodes)) for nodes in self._at_bus.values())])[:-1]
        self._volts = self._centred()
        highest = np.zeros(self._size + 1)
        np.maximum.at(highest, level, self._volts)
        self.live = fed & (self._volts > _LIVE * highest[level])
        self.against = np.full(self._size, -1)
        self.between_phases = np.zeros(self._size, dtype=bool)
        wired = self._touched(pairs for part, pairs in wires if part.kind in ("line", "reactor"))
        serving = self._touched(coils) & self._touched(each.legs for each in converters)
        neutral = ~self.live & (fed | self._earthed) & (wired | serving)
        for nodes in self._at_bus.values():
            self._measure([node for node in nodes if self.live[node]], [node for node in nodes if neutral[node]])
        self.volts = self._bases(level, transformers)
        by_bus = (self._at_bus[bus] for bus in dict.fromkeys(circuit.bus))
        ordered = [node for nodes in by_bus for node in sorted(nodes, key=lambda node: not self.live[node])]
        self.supplied = np.array([node for node in ordered if kept[node]])

    def _spans_buses(self, pairs: rampcap.IntArray) -> bool:
        return all(min(pair) >= 0 and self._circuit.bus[pair[0]] != self._circuit.bus[pair[1]] for pair in pairs)

    def _groups(self, pairs: Iterable[rampcap.IntArray], *, through_earth: bool = False) -> rampcap.IntArray:
        """A number for each set of nodes that the pairs join. The earth's comes last."""
        import scipy.sparse.csgraph

        ends = np.concatenate([np.zeros((0, 2), dtype=np.int64), *pairs])
        ends = ends % (self._size + 1) if through_earth else ends[(ends >= 0).all(axis=1)]
        graph = scipy.sparse.coo_array((np.ones(len(ends)), ends.T), shape=(self._size + 1,) * 2)
        return np.asarray(scipy.sparse.csgraph.connected_components(graph, directed=False)[1])

    def _reached(self, pairs: Iterable[rampcap.IntArray], start: rampcap.IntArray) -> rampcap.BoolArray:
        groups = self._groups(pairs)
        return np.isin(groups[:-1], groups[start])

    def _touched(self, pairs: Iterable[rampcap.IntArray]) -> rampcap.BoolArray:
        return np.isin(np.arange(self._size), np.concatenate([[-1], *(each.ravel() for each in pairs)]))

    def _centred(self) -> rampcap.FloatArray:
        """Each node's magnitude. Without an earth that may float, so it is taken from the middle of its bus."""
        voltage = self._circuit.voltage[:-1].copy()
        for nodes in self._at_bus.values():
            if len(nodes) > 1 and not self._earthed[nodes].any():
                voltage[nodes] -= voltage[nodes[:3]].mean()
        return np.asarray(np.abs(voltage))

    def _measure(self, phases: list[int], neutrals: list[int]) -> None:
        if not phases:
            return
        voltage = self._circuit.voltage
        to_neutral = np.abs(voltage[phases] - voltage[neutrals[0] if neutrals else -1])
        # A delta that is earthed in the middle of one coil has a phase at √3 times the others' voltage.
        lopsided = len(phases) == 3 and to_neutral.max() > 1.5 * to_neutral.min() and self._is_triangle(phases)
        if not lopsided and (neutrals or self._earthed[phases].any()):
            self.against[phases], self._volts[phases] = neutrals[0] if neutrals else -1, to_neutral
        elif len(phases) > 1:
            self.against[phases], self.between_phases[phases] = np.roll(phases, -1), True
            self._volts[phases] = np.abs(voltage[phases] - voltage[self.against[phases]]) / np.sqrt(3)
        else:
            self.live[phases] = False

    def _is_triangle(self, phases: list[int]) -> bool:
        sides = np.abs(self._circuit.voltage[phases] - self._circuit.voltage[np.roll(phases, 1)])
        return bool(sides.max() < 1.15 * sides.min())

    def _bases(self, level: rampcap.IntArray, transformers: Sequence[Transformer]) -> rampcap.FloatArray:
        """The script's base of each bus. Where it has none that fits, the rating of a winding at that level."""
        circuit, found = self._circuit, np.zeros(self._size + 1)
        np.maximum.at(found, level[self.live], self._volts[self.live])
        found = np.where(found > 0, found, 1.0)
        given = np.zeros(self._size)
        for bus, nodes in self._at_bus.items():
            circuit.active.SetActiveBus(bus)
            given[nodes] = 1000 * circuit.active.ActiveBus.kVBase
        fits = (found[level] > 0.6 * given) & (found[level] < 1.3 * given)
        agreed = dict(zip(level[fits].tolist(), given[fits].tolist(), strict=True))
        ratings = [1000 * float(circuit.text("vsource", "source", "basekv")[0])]
        offered: dict[int, list[float]] = defaultdict(list, {level[circuit.parts["vsource"][0].nodes[0, 0]]: ratings})
        for each in transformers:
            for nodes, volts in zip(each.part.nodes, each.volts, strict=True):
                offered[level[nodes.max()]].append(volts)
        if wrong := [circuit.bus[n] for n in np.flatnonzero(self.live & ~fits & (given > 0)) if level[n] not in agreed]:
            self.warnings.append(
                f"None of the script's VoltageBases fits bus {listed(dict.fromkeys(wrong))}, so the transformer's "
                "rated voltage counts as 1 pu there."
            )
        for each in set(level.tolist()) - agreed.keys():
            choices = np.outer(offered[each] or [found[each]], [1, 1 / np.sqrt(3)]).ravel()
            agreed[each] = choices[np.abs(np.log(choices / found[each])).argmin()]
        return np.where(fits, given, [agreed[each] for each in level.tolist()])


def _chain(nodes: rampcap.IntArray) -> rampcap.IntArray:
    """Pairs that join all of these but the earth."""
    nodes = nodes[nodes >= 0]
    return np.column_stack([nodes[:-1], nodes[1:]])


def _refuse_loose_ends(circuit: Circuit, converters: Sequence[Converter]) -> None:
    """OpenDSS makes up a bus or phase that a load names, and leaves the load dead. A floating star point is no slip."""
    shunts = [
        part for part in circuit.parts["capacitor"] if len({circuit.bus[n] for n in part.nodes.flat if n >= 0}) < 2
    ]
    feeding = {part for kind in ("vsource", *DELIVERING) for part in circuit.parts[kind]} - set(shunts)
    known = set(np.concatenate([[-1], *(part.nodes.ravel() for part in feeding)]).tolist())
    stars = np.bincount(np.concatenate([[0], *(each.legs[:, 1] + 1 for each in converters)]))
    users = [(each.part, each.legs[:, 0], each.legs[:, 1]) for each in converters]
    for part, phases, returns in [*users, *((part, part.nodes[0, : part.phases], np.zeros(0, int)) for part in shunts)]:
        for node in [*phases.tolist(), *(node for node in returns.tolist() if stars[node + 1] < 2)]:
            if node in known or (bus := circuit.bus[node]) in circuit.idle_buses:
                continue
            there = sorted(circuit.number[n] for n in known if n >= 0 and circuit.bus[n] == bus)
            if there:
                raise part.refusal(
                    f"is on phase {circuit.number[node]} of bus {bus}, which has only {listed(there)}. Correct its "
                    "'bus1' or its 'phases'."
                )
            buses = {circuit.bus[n] for n in known if n >= 0}
            raise part.refusal(f"is at bus {bus}, which no line or transformer reaches. {rampcap.nearest(bus, buses)}")
