"""A capacitor that is switched by voltage, as a tap changer with two positions: off and on."""

import numpy as np

import rampcap
from rampcap_grids.opendss.branches import Wiring
from rampcap_grids.opendss.circuit import Circuit, Part
from rampcap_grids.opendss.engine import complex_of
from rampcap_grids.opendss.terms import Gathering, Numbering

# The share of its admittance that a capacitor keeps when it is off, since a ratio cannot be infinite.
_LEAK = 1e-9


def switch_of(circuit: Circuit, name: str, wiring: Wiring, numbering: Numbering) -> rampcap.TapChanger | None:
    """None unless it goes by one phase's voltage, and switches in one step a bank without a star point of its own."""
    settings = ("type", "capacitor", "element", "terminal", "ptphase", "ptratio", "onsetting", "offsetting", "vbus")
    kind, capacitor, element, terminal, phase, *numbers, other_bus = circuit.text("capcontrol", name, *settings)
    part = next((each for each in circuit.parts["capacitor"] if each.name == capacitor), None)
    watched = next((p for p in circuit.parts[element.partition(".")[0]] if p.name == element.partition(".")[2]), None)
    ratio, on, off = map(float, numbers)
    if not (kind.startswith("v") and part and watched and phase.isdecimal() and 0 < on < off) or other_bus:
        return None
    steps, connection = circuit.text("capacitor", capacitor, "numsteps", "conn")
    nodes = watched.nodes[
        int(terminal) - 1, [int(phase) - 1, int(phase) % watched.phases][: 1 + (connection == "delta")]
    ]
    own = part.nodes[0, : part.phases]
    plain = steps == "1" and (part.nodes[1:] < 0).all() and part.label not in wiring.tapped
    if not plain or (numbering.node[[*nodes, *own]] < 0).any() or len(set(nodes)) < len(nodes):
        return None

    number, is_on = len(wiring.taps), bool(part.closed.all() and np.abs(part.admittance).max() > 1e-9)
    wiring.add_admittance(part.nodes.ravel(), -part.admittance)
    wiring.add_admittance(part.nodes.ravel(), part.admittance if is_on else _LEAK * _when_on(circuit, part), number, 1)
    node, sensor = int(numbering.node[nodes[0]]), Gathering(numbering)
    taps = rampcap.Taps(
        transformer=part.label,
        ends=np.zeros((0, 2), dtype=np.int64),
        number=np.array([0.0, 1.0]),
        ratio=np.array([1 / _LEAK, 1] if is_on else [1, _LEAK]),
        saved=int(is_on),
        low_node=node,
    )
    wiring.taps.append(taps)
    wiring.tapped[part.label] = part.name, 0, 1.0
    volts = numbering.volts[nodes[0]] * np.sqrt(3) ** (len(nodes) - 1)
    sensor.add([0], nodes, np.array([1, -1])[: len(nodes)] / volts)
    band = {"lower_pu": on * ratio / volts, "upper_pu": off * ratio / volts}
    return rampcap.TapChanger(name=f"capcontrol {name}", taps=taps, node=node, sensor=sensor.terms(1), **band)


def _when_on(circuit: Circuit, part: Part) -> rampcap.ComplexArray:
    circuit.active.Capacitors.Name = part.name
    circuit.active.Capacitors.Close()
    circuit.active.Solution.BuildYMatrix(2, False)
    circuit.active.SetActiveElement(f"capacitor.{part.name}")
    return complex_of(circuit.active.ActiveCktElement.Yprim).reshape(part.admittance.shape).T
