"""The network's admittances, and a branch for each conductor and each phase of a transformer."""

from collections.abc import Sequence
from typing import Any

import numpy as np

import rampcap
from rampcap_grids.opendss.circuit import Circuit, Part
from rampcap_grids.opendss.nodes import NodeTable
from rampcap_grids.opendss.terms import Gathering, Numbering
from rampcap_grids.opendss.transformers import Transformer


class Wiring:
    """The last two attributes let a solver find the same things in the engine.

    Attributes:
        taps, taps_of: An entry for each transformer that is supplied, and its number by the name.
        origins: Each branch's element, and its two conductors there.
        tapped: By a transformer's label: its name, its tapped winding, and that winding's tap as saved. A
            capacitor that is switched has winding 0.
    """

    def __init__(
        self, circuit: Circuit, table: NodeTable, numbering: Numbering, transformers: Sequence[Transformer]
    ) -> None:
        self._circuit, self._table, self._numbering = circuit, table, numbering
        self.admittance, self.currents = Gathering(numbering), Gathering(numbering)
        self.taps: list[rampcap.Taps] = []
        self.taps_of: dict[str, int] = {}
        self.origins: list[tuple[str, int, int]] = []
        self.tapped: dict[str, tuple[str, int, float]] = {}
        self._rows: list[tuple[str, Any, Any, Any, bool]] = []
        for kind in ("line", "reactor", "capacitor", "fault"):
            for part in circuit.parts[kind]:
                self.add_admittance(part.nodes.ravel(), part.admittance)
                if len(part.nodes) == 2:
                    self._add_conductors(part)
        for each in transformers:
            if (numbering.node[each.part.nodes] >= 0).any():
                self._add_transformer(each)

    def add_admittance(self, nodes: rampcap.IntArray, siemens: rampcap.ComplexArray, *tapping: Any) -> None:
        per_volt = siemens / self._numbering.amperes[nodes, None]
        self.admittance.add(self._numbering.node[nodes], nodes, per_volt, *tapping)

    def branches(self) -> rampcap.Branches:
        label, ends, admittance, rating, line = zip(*self._rows, strict=True) if self._rows else [()] * 5
        return rampcap.Branches(
            label=label,
            ends=np.reshape(ends, (-1, 2)),
            admittance_pu=np.reshape(admittance, (-1, 2, 2)),
            rating_pu=np.reshape(rating, (-1, 2)),
            rated_by_power=np.zeros(len(label), dtype=bool),
            max_loading_percent=np.full(len(label), np.nan),
            line=np.array(line),
        )

    def _add_conductors(self, part: Part) -> None:
        circuit, width, amperes = self._circuit, part.nodes.shape[1], 0.0
        if part.kind == "line" or f"{part.kind}.{part.name}" in circuit.script.rated:
            circuit.active.SetActiveElement(f"{part.kind}.{part.name}")
            amperes = circuit.active.ActiveCktElement.NormalAmps
        rating = np.full(2, amperes if amperes > 0 else np.inf)
        for conductor in np.flatnonzero(part.closed).tolist():
            pair = [conductor, width + conductor]
            self._add_branch(part, pair, part.nodes[:, conductor], part.admittance[pair], rating)

    def _add_transformer(self, transformer: Transformer) -> None:
        part, on_tapped, number = transformer.part, transformer.on_tapped, len(self.taps)
        windings, neutral = part.admittance.copy(), int(np.flatnonzero(on_tapped)[-1])
        if earthing := transformer.earthing[transformer.tapped]:
            windings[neutral, neutral] -= earthing
            self.add_admittance(part.nodes[transformer.tapped, -1:], np.array([[earthing]]))
        self.add_admittance(part.nodes.ravel(), windings, number, on_tapped[:, None] + on_tapped)
        first, second = np.moveaxis(transformer.coil_nodes, 2, 0)
        outer = np.where(np.append(self._table.live, False)[first] | (second < 0), first, second)
        tapped_ends = []
        for winding in range(1, len(part.nodes)):
            sides = [0, winding]
            for phase in range(part.phases):
                pair = [side * part.nodes.shape[1] + phase for side in sides]
                currents, power = transformer.currents[sides, phase], on_tapped[pair, None] + on_tapped
                added = self._add_branch(
                    part, pair, outer[sides, phase], currents, transformer.amperes[sides], number, power
                )
                if added and transformer.tapped in sides:
                    tapped_ends.append((len(self._rows) - 1, sides.index(transformer.tapped)))
        order = slice(None, None, 1 if transformer.tapped else -1)
        self.taps_of[part.name] = number
        self.tapped[part.label] = part.name, transformer.tapped + 1, float(transformer.taps[transformer.saved])
        self.taps.append(
            rampcap.Taps(
                transformer=part.label,
                ends=np.reshape(tapped_ends, (-1, 2)),
                number=transformer.numbers[order],
                ratio=transformer.taps[order] / transformer.taps[transformer.saved],
                saved=range(len(transformer.taps))[order].index(transformer.saved),
                low_node=max(int(self._numbering.node[outer[1, 0]]), 0),
            )
        )

    def _add_branch(
        self,
        part: Part,
        conductors: list[int],
        ends: rampcap.IntArray,
        siemens: rampcap.ComplexArray,
        amperes: rampcap.FloatArray,
        *tapping: Any,
    ) -> bool:
        numbering, nodes = self._numbering, part.nodes.ravel()
        if (numbering.node[ends] < 0).any():
            return False
        per_volt, first = siemens / numbering.amperes[ends, None], 2 * len(self._rows)
        self.currents.add([first, first + 1], nodes, per_volt, *tapping)
        own = per_volt @ (nodes[:, None] == ends) * numbering.volts[ends]
        name = f"phase {self._circuit.number[ends[0]]}" if self._table.live[ends[0]] else "neutral"
        rating = amperes / numbering.amperes[ends]
        self._rows.append((f"{part.label} {name}", numbering.node[ends], own, rating, part.kind == "line"))
        self.origins.append((f"{part.kind}.{part.name}", *conductors))  # type: ignore[arg-type]
        return True
