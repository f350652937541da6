"""From a case's tables to the network, by the rules of MATPOWER's power flow."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import attrs
import numpy as np

import rampcap
from rampcap_grids.band import stated_band
from rampcap_grids.matpower import columns as c
from rampcap_grids.matpower.elements import elements_of
from rampcap_grids.matpower.tables import Tables, checked_tables
from rampcap_grids.pcc import pcc_node
from rampcap_grids.wording import listed


def network_of_case(case: Mapping[str, Any], pcc: int | None) -> rampcap.Network:
    """All generators at a reference bus together are its external grid."""
    from rampcap_grids.start import with_start_voltages

    whole = checked_tables(case)
    live = _supplied_part(whole)
    saved_pu = _phasors(live.bus[:, c.VM], live.bus[:, c.VA])
    return with_start_voltages(network_of_tables(whole, live, pcc), np.radians(live.branch[:, c.SHIFT]), [saved_pu])


def network_of_tables(whole: Tables, live: Tables, pcc: int | None) -> rampcap.Network:
    """`live` is the supplied part. The voltages are still to be guessed."""
    numbers = live.bus[:, c.BUS_I].astype(int)
    node_of_bus = {int(number): node for node, number in enumerate(numbers)}
    nodes = _nodes(live)
    return rampcap.Network(
        base_mva=live.base_mva,
        nodes=nodes,
        branches=_branches(live),
        pcc=pcc_node(pcc, numbers[nodes.external].tolist(), node_of_bus),
        node_of_bus=node_of_bus,
        warnings=tuple(_warnings(whole, live, nodes)),
        origin={"version": "2", "baseMVA": whole.base_mva, "bus": whole.bus, "gen": whole.gen, "branch": whole.branch},
        elements=elements_of(whole, nodes, node_of_bus),
    )


def _phasors(magnitude: rampcap.FloatArray, degrees: rampcap.FloatArray) -> rampcap.ComplexArray:
    return np.asarray(magnitude * np.exp(1j * np.radians(degrees)), dtype=complex)


def _rows(bus: rampcap.FloatArray, numbers: rampcap.FloatArray) -> rampcap.IntArray:
    """Where these bus numbers are in the bus table."""
    order = np.argsort(bus[:, c.BUS_I])
    return order[np.searchsorted(bus[order, c.BUS_I], numbers)]


def _supplied_part(case: Tables) -> Tables:
    """What is in service and has a path to a reference bus."""
    import scipy.sparse.csgraph

    bus, gen, branch = case.bus, case.gen[case.gen[:, c.GEN_STATUS] > 0], case.branch
    reference = (bus[:, c.BUS_TYPE] == c.REF) & np.isin(bus[:, c.BUS_I], gen[:, c.GEN_BUS])
    if not reference.any():
        raise rampcap.InputError(
            "the case has no reference bus with a generator in service. Give the PCC type 3 and a generator."
        )
    ends = _rows(bus, branch[:, [c.F_BUS, c.T_BUS]])
    closed = (branch[:, c.BR_STATUS] != 0) & (bus[ends, c.BUS_TYPE] != c.ISOLATED).all(axis=1)
    graph = scipy.sparse.coo_array((np.ones(closed.sum()), tuple(ends[closed].T)), shape=(len(bus), len(bus)))
    island = scipy.sparse.csgraph.connected_components(graph, directed=False)[1]
    supplied = np.isin(island, island[reference])
    return attrs.evolve(
        case,
        bus=bus[supplied],
        gen=gen[supplied[_rows(bus, gen[:, c.GEN_BUS])]],
        branch=branch[closed & supplied[ends[:, 0]]],
    )


def _nodes(case: Tables) -> rampcap.Nodes:
    bus, gen, count = case.bus, case.gen, len(case.bus)
    at = _rows(bus, gen[:, c.GEN_BUS])

    def summed_pu(values: rampcap.FloatArray) -> rampcap.FloatArray:
        return np.bincount(at, values, count) / case.base_mva

    has_gen = np.isin(np.arange(count), at)
    external, holding = (has_gen & (bus[:, c.BUS_TYPE] == kind) for kind in (c.REF, c.PV))
    magnitude = np.ones(count)
    magnitude[at] = gen[:, c.VG]
    q_min = summed_pu(np.where(np.isnan(gen[:, c.QMIN]), -np.inf, gen[:, c.QMIN]))
    q_max = summed_pu(np.where(np.isnan(gen[:, c.QMAX]), np.inf, gen[:, c.QMAX]))
    for number in bus[(external | holding) & (magnitude <= 0), c.BUS_I]:
        raise rampcap.InputError(f"the generator at bus {number:.0f} has no voltage set-point. Set its VG above 0.")
    for number in bus[holding & ~(q_min <= q_max), c.BUS_I]:
        raise rampcap.InputError(f"the generator at bus {number:.0f} has QMIN above QMAX. Correct them.")

    load, fixed = np.zeros((2, 3, count), dtype=complex)
    load[0] = (bus[:, c.PD] + 1j * bus[:, c.QD]) / case.base_mva
    fixed[0] = ~external * (summed_pu(gen[:, c.PG]) + 1j * ~holding * summed_pu(gen[:, c.QG]))
    vmin, vmax = stated_band(bus[:, c.VMIN], bus[:, c.VMAX], external)
    return rampcap.Nodes(
        label=[f"bus {number:.0f}" for number in bus[:, c.BUS_I]],
        base_kv=bus[:, c.BASE_KV],
        internal=np.zeros(count, dtype=bool),
        vmin_pu=vmin,
        vmax_pu=vmax,
        shunt_pu=np.asarray(bus[:, c.GS] + 1j * bus[:, c.BS], dtype=complex) / case.base_mva,
        load_pu=load,
        fixed_pu=fixed,
        external=external,
        holding=holding,
        voltage_pu=_phasors(magnitude, bus[:, c.VA]),
        q_min_pu=np.where(holding, q_min, -np.inf),
        q_max_pu=np.where(holding, q_max, np.inf),
    )


def _branches(case: Tables) -> rampcap.Branches:
    branch = case.branch
    ends = _rows(case.bus, branch[:, [c.F_BUS, c.T_BUS]])
    ratio = _phasors(np.where(branch[:, c.TAP] == 0, 1, branch[:, c.TAP]), branch[:, c.SHIFT])
    line = (ratio == 1) & (case.bus[ends[:, 0], c.BASE_KV] == case.bus[ends[:, 1], c.BASE_KV])
    labels = _branch_labels(branch, line)
    impedance = branch[:, c.BR_R] + 1j * branch[:, c.BR_X]
    for row in np.flatnonzero(impedance == 0):
        raise rampcap.InputError(f"{labels[row]} has no impedance. Give it a small one, or merge its buses.")
    for row in np.flatnonzero(branch[:, c.RATE_A] < 0):
        raise rampcap.InputError(f"{labels[row]} has a negative RATE_A. Give its MVA, or 0 for no rating.")

    # A π section behind an ideal transformer at the from end.
    series = 1 / impedance
    own = series + 0.5j * branch[:, c.BR_B]
    admittance = np.array([[own / np.abs(ratio) ** 2, -series / ratio.conj()], [-series / ratio, own]])
    rating = np.where(branch[:, c.RATE_A] > 0, branch[:, c.RATE_A] / case.base_mva, np.inf)
    return rampcap.Branches(
        label=labels,
        ends=ends,
        admittance_pu=admittance.transpose(2, 0, 1),
        rating_pu=np.column_stack([rating, rating]),
        rated_by_power=np.ones(len(branch), dtype=bool),
        max_loading_percent=np.full(len(branch), np.nan),
        line=line,
    )


def _branch_labels(branch: rampcap.FloatArray, line: rampcap.BoolArray) -> list[str]:
    """Such as "line 4-5", and "line 4-5 (2)" for a second one in service beside it."""
    seen: Counter[str] = Counter()
    labels = []
    for row, is_line in zip(branch, line, strict=True):
        label = f"{'line' if is_line else 'transformer'} {row[c.F_BUS]:.0f}-{row[c.T_BUS]:.0f}"
        seen[label] += 1
        labels.append(label if seen[label] == 1 else f"{label} ({seen[label]})")
    return labels


def _warnings(whole: Tables, live: Tables, nodes: rampcap.Nodes) -> Iterator[str]:
    def buses(rows: rampcap.FloatArray) -> str:
        return listed(np.unique(rows[:, 0]).astype(int))

    if whole.unread:
        yield f"These fields of the case are not read: {listed(whole.unread)}."
    if len(dead := whole.bus[~np.isin(whole.bus[:, c.BUS_I], live.bus[:, c.BUS_I])]):
        yield f"Isolated or unsupplied buses are left out, with {dead[:, c.PD].sum():.4g} MW of load: {buses(dead)}."
    if len(idle := live.bus[(live.bus[:, c.BUS_TYPE] == c.REF) & ~nodes.external]):
        yield f"Reference buses with no generator in service are taken as PQ buses: {buses(idle)}."
    at = _rows(live.bus, live.gen[:, c.GEN_BUS])
    overruled = (nodes.external | nodes.holding)[at] & ~np.isclose(np.abs(nodes.voltage_pu[at]), live.gen[:, c.VG])
    if overruled.any():
        yield f"Generators on one bus differ in VG, and the last one's is held: bus {buses(live.gen[overruled])}."
