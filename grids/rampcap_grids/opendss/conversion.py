"""From the engine's circuit to the network, with a node for each phase."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

import rampcap
from rampcap_grids.opendss.branches import Wiring
from rampcap_grids.opendss.circuit import Circuit
from rampcap_grids.opendss.loads import Converter, converters_of
from rampcap_grids.opendss.nodes import NamedBuses, NodeTable
from rampcap_grids.opendss.regulators import controllers_of
from rampcap_grids.opendss.terms import BASE_MVA, Numbering
from rampcap_grids.opendss.transformers import transformers_of
from rampcap_grids.wording import listed


def network_of_circuit(circuit: Circuit, *, controllers: bool) -> rampcap.Network:
    transformers, converters = transformers_of(circuit), converters_of(circuit)
    table = NodeTable(circuit, transformers, converters)

    # The source's voltages behind its impedance are nodes of their own, after the engine's.
    source = circuit.parts["vsource"][0]
    terminals, size = source.nodes[0], len(circuit.bus)
    behind, own = size + np.arange(len(terminals)), source.admittance[: len(terminals), : len(terminals)]
    emf = circuit.voltage[terminals] - np.linalg.solve(own, source.currents[: len(terminals)])
    source_volts = np.abs(emf).mean() / float(circuit.text("vsource", "source", "pu")[0])
    kept = np.concatenate([table.supplied, behind])
    numbering = Numbering(kept, np.append(table.volts, np.full(len(behind), source_volts)))
    wiring = Wiring(circuit, table, numbering, transformers)
    wiring.add_admittance(np.concatenate([terminals, behind]), source.admittance)

    alias = np.concatenate([table.supplied, terminals])
    external, live = kept >= size, table.live[alias] & (kept < size)
    voltage = np.append(circuit.voltage[:-1], emf)[kept] / numbering.volts[kept]
    against = np.where(live, numbering.node[table.against[alias]], -1)
    between_phases = table.between_phases[alias] & live
    buses, numbers = [circuit.bus[node] for node in alias], circuit.number[alias]
    node_of_bus: dict[str, int] = {}
    for node in np.flatnonzero(live).tolist():
        node_of_bus.setdefault(buses[node], node)

    cut_off = [each for each in converters if not len(_supplied_legs(each, numbering))]
    converters = [each for each in converters if len(_supplied_legs(each, numbering))]
    elements = _elements(converters, numbering, buses, node_of_bus)
    controls, warnings = controllers_of(circuit, transformers, wiring, numbering, used=controllers)
    if cut_off:
        names = listed(f"{each.part.label} ({each.part.place})" for each in cut_off[:3])
        warnings.append(f"{len(cut_off)} loads or plants have no path to the source and are left out, such as {names}.")
    branches = wiring.branches()
    by_power, is_load = np.zeros((2, 3, len(kept)), dtype=complex), np.array(elements.kind) == "loads"
    power_pu = (elements.power_mva.real * elements.parts.real + 1j * elements.power_mva.imag * elements.parts.imag).T
    np.add.at(by_power.transpose(0, 2, 1), (is_load.astype(int), elements.node), power_pu / BASE_MVA)
    return rampcap.Network(
        base_mva=BASE_MVA,
        nodes=rampcap.Nodes(
            label=_labels(buses, numbers, np.where(between_phases, numbers[against], 0), live, external),
            base_kv=numbering.volts[kept] * np.sqrt(3) / 1000,
            internal=~live,
            vmin_pu=np.full(len(kept), np.nan),
            vmax_pu=np.full(len(kept), np.nan),
            shunt_pu=np.zeros(len(kept), dtype=complex),
            load_pu=-by_power[1],
            fixed_pu=by_power[0],
            external=external,
            holding=np.zeros(len(kept), dtype=bool),
            voltage_pu=voltage,
            q_min_pu=np.full(len(kept), -np.inf),
            q_max_pu=np.full(len(kept), np.inf),
        ),
        branches=branches,
        pcc=len(table.supplied),
        node_of_bus=NamedBuses(node_of_bus),
        warnings=(*circuit.script.warnings, *table.warnings, *warnings),
        origin={
            "opendss": tuple(circuit.script.commands),
            "conductors": tuple(wiring.origins),
            "tapped": wiring.tapped,
        },
        elements=elements,
        taps=tuple(wiring.taps),
        controllers=controls,
        files=tuple(circuit.script.files.read),
        coordinates={bus: place for bus, place in circuit.script.coordinates.items() if bus in node_of_bus},
        phases=rampcap.Phases(
            bus=buses,
            number=numbers,
            against=against,
            between_phases=between_phases,
            admittance=wiring.admittance.terms(len(kept)),
            currents=wiring.currents.terms(2 * len(branches)),
            legs=_legs(converters, numbering),
            terminals=numbering.node[terminals],
        ),
    )


def _labels(
    buses: list[str],
    numbers: rampcap.IntArray,
    others: rampcap.IntArray,
    live: rampcap.BoolArray,
    external: rampcap.BoolArray,
) -> list[str]:
    labels = []
    for bus, number, other, is_phase, is_source in zip(buses, numbers, others, live, external, strict=True):
        what = f"phases {number}-{other}" if other else f"phase {number}" if is_phase or is_source else f"node {number}"
        labels.append(f"{'source at ' if is_source else ''}bus {bus} {what}")
    return labels


def _supplied_legs(converter: Converter, numbering: Numbering) -> rampcap.IntArray:
    """With the earth second, and without a leg that is shorted."""
    legs = np.where(converter.legs[:, :1] < 0, converter.legs[:, ::-1], converter.legs)
    return np.asarray(legs[(numbering.node[legs[:, 0]] >= 0) & (legs[:, 0] != legs[:, 1])])


def _legs(converters: Sequence[Converter], numbering: Numbering) -> rampcap.Legs:
    laws = {law: number for number, law in enumerate(dict.fromkeys(each.law for each in converters))}
    each_ends = [_supplied_legs(each, numbering) for each in converters]
    element = np.repeat(np.arange(len(converters)), [len(ends) for ends in each_ends]).astype(np.int64)
    ends = np.concatenate([np.zeros((0, 2), dtype=np.int64), *each_ends])
    return rampcap.Legs(
        element=element,
        ends=numbering.node[ends],
        nominal_pu=np.array([each.volts for each in converters])[element] / numbering.volts[ends[:, 0]],
        law=np.array([laws[each.law] for each in converters], dtype=np.int64)[element],
        laws=tuple(laws),
    )


def _elements(
    converters: Sequence[Converter], numbering: Numbering, buses: list[str], node_of_bus: dict[str, int]
) -> rampcap.Elements:
    """Their `parts` are all constant power here, for the laws of their legs say how they vary."""
    legs = [_supplied_legs(each, numbering) for each in converters]
    first = [int(numbering.node[ends[0, 0]]) for ends in legs]
    rows = [
        {"table": each.part.kind, "index": each.part.name, "name": each.part.name, "bus": buses[node], **each.columns}
        for each, node in zip(converters, first, strict=True)
    ]
    return rampcap.Elements(
        columns=pd.DataFrame(rows, columns=None if rows else ["table", "index"]),
        kind=[each.kind for each in converters],
        node=np.array([node_of_bus.get(buses[node], node) for node in first]),
        power_mva=np.array([each.va * len(ends) / 1e6 for each, ends in zip(converters, legs, strict=True)]),
        parts=np.outer([1 + 1j, 0, 0], np.ones(len(converters))),
        rated_mw=np.array([each.rated_mw for each in converters]),
        rated_mva=np.array([each.rated_mva for each in converters]),
        inverter=np.array([each.part.kind == "pvsystem" for each in converters]),
    )
