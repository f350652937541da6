"""The circuit's transformers: their windings, the currents in them, and their taps."""

import attrs
import numpy as np

import rampcap
from rampcap_grids.opendss.circuit import Circuit, Part
from rampcap_grids.opendss.engine import complex_of


@attrs.frozen(eq=False, kw_only=True)
class Transformer:
    """Shapes are (windings, phases).

    Attributes:
        coils: (windings, phases, 2). The two conductors, of that winding's terminal, that each coil lies between.
        volts, amperes: Each winding's rating, for one coil.
        earthing: (windings,). The admittance from each one's neutral to the earth, which no tap changes.
        currents: (windings, phases, all conductors). A coil's current is this row times the conductors' voltages.
        tapped: The winding whose taps can move.
        taps, numbers: Its positions in pu, rising, and what the file calls them. `saved` is the present one.
    """

    part: Part
    coils: rampcap.IntArray
    volts: rampcap.FloatArray
    amperes: rampcap.FloatArray
    currents: rampcap.ComplexArray
    earthing: rampcap.ComplexArray
    tapped: int
    taps: rampcap.FloatArray
    numbers: rampcap.FloatArray
    saved: int

    @property
    def coil_nodes(self) -> rampcap.IntArray:
        return np.array([nodes[coils] for nodes, coils in zip(self.part.nodes, self.coils, strict=True)])

    @property
    def on_tapped(self) -> rampcap.IntArray:
        """(all conductors,). 1 for those of the tapped winding."""
        return np.repeat(np.arange(len(self.coils)) == self.tapped, self.part.nodes.shape[1]).astype(np.int64)


def transformers_of(circuit: Circuit) -> list[Transformer]:
    tapped = {}
    for name in circuit.controls.get("regcontrol", ()):
        transformer, winding = circuit.text("regcontrol", name, "transformer", "tapwinding")
        tapped[transformer] = int(winding) - 1
    return [_transformer(circuit, part, tapped.get(part.name, 1)) for part in circuit.parts["transformer"]]


def _transformer(circuit: Circuit, part: Part, tapped: int) -> Transformer:
    engine, (windings, width), phases = circuit.active.Transformers, part.nodes.shape, np.arange(part.phases)
    engine.Name = part.name
    coils, volts, va = np.empty((windings, part.phases, 2), dtype=np.int64), np.empty(windings), np.empty(windings)
    currents = part.admittance.reshape(windings, width, -1)[:, : part.phases].copy()
    earthing = np.zeros(windings, dtype=complex)
    for winding in range(windings):
        engine.Wdg = winding + 1
        delta = engine.IsDelta and part.phases > 1
        coils[winding, :, 0], coils[winding, :, 1] = phases, width - 1
        volts[winding] = 1000 * engine.kV / (np.sqrt(3) if part.phases in (2, 3) and not delta else 1)
        va[winding] = 1000 * engine.kVA / part.phases
        if not engine.IsDelta and engine.Rneut >= 0:
            earthing[winding] = 1 / (complex(engine.Rneut, engine.Xneut) or 1e-6)
        if delta:
            currents[winding] = _probed(circuit, part)[winding]
            coils[winding, :, 1] = _delta_ends(circuit, part, winding)
    engine.Wdg = tapped + 1
    tap, least, most = engine.Tap, engine.MinTap, engine.MaxTap
    step = (most - least) / engine.NumTaps if engine.NumTaps > 0 and most > least > 0 else np.inf
    below, above = (max(int(room / step + 1e-6), 0) for room in (tap - least, most - tap))
    taps = tap + np.arange(-below, above + 1) * (step if below + above else 0)
    return Transformer(
        part=part,
        coils=coils,
        volts=volts,
        amperes=va / volts,
        currents=currents,
        tapped=tapped,
        earthing=earthing,
        taps=taps,
        numbers=np.round((taps - (most + least) / 2) / step, 3) + 0.0,
        saved=below,
    )


def _delta_ends(circuit: Circuit, part: Part, winding: int) -> rampcap.IntArray:
    """Which way round the delta goes follows from the transformer's other windings, so the engine is asked."""
    across = complex_of(circuit.active.Transformers.WdgVoltages)[: part.phases]
    voltage = circuit.voltage[part.nodes[winding]]
    return np.asarray(np.abs(voltage[: part.phases, None] - voltage - across[:, None]).argmin(axis=1))


def _probed(circuit: Circuit, part: Part) -> rampcap.ComplexArray:
    """The coils' currents, by putting one volt on each node in turn. A delta's do not follow from its terminals'."""
    nodes, pointer = part.nodes.ravel(), circuit.script.engine.YMatrix.GetVPointer()

    def put(node: int, volts: complex) -> None:
        pointer[2 * node + 2], pointer[2 * node + 3] = volts.real, volts.imag

    currents = np.zeros((len(part.nodes), part.phases, nodes.size), dtype=complex)
    live = {int(node): conductor for conductor, node in enumerate(nodes) if node >= 0}
    for node, conductor in live.items():
        for other in live:
            put(other, complex(other == node))
        by_phase = complex_of(circuit.active.Transformers.WdgCurrents)[::2].reshape(part.phases, -1)
        currents[:, :, conductor] = by_phase.T
    for node in live:
        put(node, circuit.voltage[node])
    return currents
