"""From a pandapower net to the network: pandapower's own circuit, with the file's names and limits."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

import rampcap
from rampcap_grids.band import stated_band
from rampcap_grids.pandapower import notices, refusals
from rampcap_grids.pandapower.circuit import Circuit, circuit_of
from rampcap_grids.pandapower.controllers import SavedController, controllers_of
from rampcap_grids.pandapower.elements import elements_of, set_points
from rampcap_grids.pandapower.library import Net
from rampcap_grids.pandapower.taps import give_taps_a_type, taps_of
from rampcap_grids.pcc import pcc_node
from rampcap_grids.start import with_start_voltages
from rampcap_grids.wording import listed

PLACEHOLDER_RATING = 99_999
"""What pandapower's converters write, in kA or MVA, for a branch without a rating."""

_AT_ONE_BUS = ("load", "sgen", "storage", "motor", "gen", "ext_grid", "shunt", "ward", "xward")


def network_of_net(net: Net, pcc: int | None, controllers: Sequence[SavedController]) -> rampcap.Network:
    """The net must be the caller's own copy: it is tidied, and becomes the network's origin."""
    refusals.refuse_what_cannot_be_modelled(net)
    refusals.refuse_faulty_tables(net)
    _drop_what_is_off(net)
    warnings = list(notices.about_tables(net))
    net.controller = net.controller.iloc[:0]
    net.pop("protection", None)
    net.user_pf_options = {k: v for k, v in net.user_pf_options.items() if k in notices.MODEL_OPTIONS}
    starts = give_taps_a_type(net)

    circuit = circuit_of(net)
    branches, elements, taps = _branches(net, circuit), elements_of(net, circuit), taps_of(net, circuit)
    network = rampcap.Network(
        base_mva=net.sn_mva,
        nodes=_nodes(net, circuit, branches),
        branches=branches,
        pcc=pcc_node(pcc, _pcc_candidates(net, circuit, pcc), circuit.node_of_bus),
        node_of_bus=circuit.node_of_bus,
        warnings=(*warnings, *notices.about_circuit(net, circuit)),
        origin=net,
        elements=elements,
        taps=tuple(each for each in taps.values() if isinstance(each, rampcap.Taps)),
        controllers=controllers_of(net, circuit, controllers, elements, taps, starts),
    )
    return with_start_voltages(network, circuit.shift_rad)


def _drop_what_is_off(net: Net) -> None:
    """pandapower multiplies what is out of service by 0, so that a blank in it would spoil its whole bus."""
    for name in (*_AT_ONE_BUS, *refusals.UNMODELLED):
        if isinstance(net.get(name), pd.DataFrame):
            net[name] = refusals.in_service(net[name]).copy()


def _pcc_candidates(net: Net, circuit: Circuit, pcc: int | None) -> list[int]:
    """A slack generator is the PCC only where the study says so, or the net has no `ext_grid`."""
    grids, slacks = (
        [int(bus) for bus in buses if bus in circuit.node_of_bus]
        for buses in (net.ext_grid.bus, net.gen.bus[net.gen.slack.astype(bool)])
    )
    return grids if grids and pcc is None else grids + slacks


def _nodes(net: Net, circuit: Circuit, branches: rampcap.Branches) -> rampcap.Nodes:
    count, node = len(circuit.base_kv), pd.Series(circuit.node_of_bus)

    def summed_mva(table: pd.DataFrame, column: str) -> rampcap.FloatArray:
        table = table[table.bus.isin(node.index)]
        return np.bincount(node[table.bus], (table[column] * table.scaling).astype(float), count).astype(float)

    def split_pu(power_mva: rampcap.ComplexArray) -> rampcap.ComplexArray:
        return np.asarray((circuit.p_shares * power_mva.real + 1j * circuit.q_shares * power_mva.imag) / net.sn_mva)

    load_mva = summed_mva(net.load, "p_mw") + 1j * summed_mva(net.load, "q_mvar")
    fixed_pu = split_pu(load_mva - circuit.demand_mva)
    fixed_pu[0] += summed_mva(set_points(net), "p_mw") / net.sn_mva
    q_min, q_max = (np.bincount(circuit.gen_node, bound, count) / net.sn_mva for bound in circuit.gen_q_mvar.T)

    # Buses that share a node must all keep their bands.
    stated = net.bus.reindex(index=node.index, columns=["min_vm_pu", "max_vm_pu"]).to_numpy(float)
    vmin, vmax = np.full((2, count), np.nan)
    lows, highs = stated_band(stated[:, 0], stated[:, 1], circuit.external[node])
    np.fmax.at(vmin, node.to_numpy(), lows)
    np.fmin.at(vmax, node.to_numpy(), highs)

    labels = {
        int(end): f"inside {label}" for label, ends in zip(branches.label, branches.ends, strict=True) for end in ends
    }
    labels |= {int(at): f"bus {bus}" for bus, at in node.sort_index(ascending=False).items()}
    nodes = rampcap.Nodes(
        label=[labels[at] for at in range(count)],
        base_kv=circuit.base_kv,
        internal=~np.isin(np.arange(count), node),
        vmin_pu=vmin,
        vmax_pu=vmax,
        shunt_pu=circuit.shunt_mva / net.sn_mva,
        load_pu=split_pu(load_mva),
        fixed_pu=fixed_pu,
        external=circuit.external,
        holding=circuit.holding,
        voltage_pu=circuit.voltage_pu,
        q_min_pu=np.where(circuit.holding, q_min, -np.inf),
        q_max_pu=np.where(circuit.holding, q_max, np.inf),
    )
    if not (known := np.isfinite(nodes.shunt_pu + nodes.fixed_pu.sum(axis=0))).all():
        raise rampcap.InputError(
            f"the power or shunt at {listed(np.array(nodes.label)[~known])} is not a number. "
            "Check the elements there for blanks, and motors for a 'cos_phi' above 1."
        )
    return nodes


def _branches(net: Net, circuit: Circuit) -> rampcap.Branches:
    count = len(circuit.ends)
    labels = np.empty(count, dtype=object)
    rating_ka, percent = np.full((count, 2), np.inf), np.full(count, np.nan)
    line = np.zeros(count, dtype=bool)
    for name, (numbers, positions) in circuit.branch_rows.items():
        table = _switches_with_impedance(net) if name == "switch" else net[name]
        rows = table.iloc[positions % len(table)]
        labels[numbers] = [f"{name} {index}" for index in rows.index]
        line[numbers] = name == "line"
        if name in ("line", "trafo", "trafo3w"):
            rating_ka[numbers] = _rating_ka(name, table)[positions]
            percent[numbers] = rows.get("max_loading_percent", np.nan)
    if not (usable := np.isfinite(circuit.admittance_pu).all(axis=(1, 2))).all():
        raise rampcap.InputError(
            f"{listed(dict.fromkeys(labels[~usable]))}: the impedance is 0 or not a number. "
            "Correct it, or join the buses by a closed switch."
        )
    return rampcap.Branches(
        label=labels,
        ends=circuit.ends,
        admittance_pu=circuit.admittance_pu,
        rating_pu=rating_ka * np.sqrt(3) * circuit.base_kv[circuit.ends] / net.sn_mva,
        rated_by_power=np.zeros(count, dtype=bool),
        max_loading_percent=np.where(percent > 0, percent, np.nan),
        line=line,
    )


def _switches_with_impedance(net: Net) -> pd.DataFrame:
    switch, on = net.switch, net.bus.index[net.bus.in_service]
    return switch[
        switch.closed & (switch.et == "b") & (switch.z_ohm > 0) & switch.bus.isin(on) & switch.element.isin(on)
    ]


def _rating_ka(name: str, table: pd.DataFrame) -> rampcap.FloatArray:
    """(branches of the table, 2). The current at each end for which pandapower reports 100% loading."""

    def stated(column: str) -> rampcap.FloatArray:
        values = table.reindex(columns=[column])[column].to_numpy(float)
        return np.where((values > 0) & (values < PLACEHOLDER_RATING), values, np.inf)

    def winding_ka(power: str, side: str) -> rampcap.FloatArray:
        return np.asarray(stated(power) / (np.sqrt(3) * table[f"vn_{side}_kv"].to_numpy(float)))

    if name == "trafo3w":
        high, medium, low = (winding_ka(f"sn_{side}_mva", side) for side in ("hv", "mv", "lv"))
        star = np.full(len(table), np.inf)
        return np.column_stack([np.concatenate([high, star, star]), np.concatenate([star, medium, low])])
    ends = [stated("max_i_ka")] * 2 if name == "line" else [winding_ka("sn_mva", side) for side in ("hv", "lv")]
    return np.asarray(np.column_stack(ends) * (table.df * table.parallel).to_numpy(float)[:, None])
