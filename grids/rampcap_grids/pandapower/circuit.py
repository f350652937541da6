"""pandapower's own model of a net. All use of its private functions is here."""

import copy
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np
from pandapower.auxiliary import _init_runpp_options
from pandapower.build_branch import _calc_tap_from_dataframe, _trafo_df_from_trafo3w
from pandapower.build_bus import _calc_pq_elements_and_add_on_ppc
from pandapower.pd2ppc import _pd2ppc
from pandapower.pypower import idx_brch, idx_bus, idx_gen
from pandapower.pypower.makeYbus import branch_vectors

import rampcap
from rampcap_grids.pandapower.library import Net, refused_if_pandapower_cannot

DEMANDS = ("load", "sgen", "storage", "motor", "ward", "xward")
"""The tables that `Circuit.demand_mva` sums."""

_NO_Q_LIMIT_MVAR = 1e8


@attrs.frozen(eq=False, kw_only=True)
class Circuit:
    """pandapower's own per-unit model of what is supplied. Shapes are as in `rampcap.Nodes` and `Branches`.

    Attributes:
        demand_mva: What everything but `gen` and `ext_grid` draws at 1 pu.
        p_shares, q_shares: (3, nodes). The parts of it that go with |V|⁰, |V|¹ and |V|².
        gen_node, gen_q_mvar: (generators,) and (generators, 2). Where each sits, and its bounds.
        branch_rows: For each table, the numbers of its branches, and their positions in it. A three-winding
            transformer's positions count through all high, then all medium, then all low windings.
        prepared: The copy of the net that holds pandapower's options and look-ups.
    """

    node_of_bus: dict[int, int]
    base_kv: rampcap.FloatArray
    external: rampcap.BoolArray
    holding: rampcap.BoolArray
    voltage_pu: rampcap.ComplexArray
    shunt_mva: rampcap.ComplexArray
    demand_mva: rampcap.ComplexArray
    p_shares: rampcap.FloatArray
    q_shares: rampcap.FloatArray
    gen_node: rampcap.IntArray
    gen_q_mvar: rampcap.FloatArray
    ends: rampcap.IntArray
    admittance_pu: rampcap.ComplexArray
    shift_rad: rampcap.FloatArray
    branch_rows: dict[str, tuple[rampcap.IntArray, rampcap.IntArray]]
    prepared: Net


def circuit_of(net: Net) -> Circuit:
    """What `runpp(net, enforce_q_lims=True)` would solve. No flow is run, so none has to converge."""
    net = copy.deepcopy(net)
    stated = {"trafo_model": "t", "calculate_voltage_angles": True, "voltage_depend_loads": True}
    with refused_if_pandapower_cannot("model the net"), np.errstate(all="ignore"):
        _init_runpp_options(
            net,
            **({"enforce_p_lims": False} | stated | net.user_pf_options),
            algorithm="nr",
            init="flat",
            max_iteration=10,
            tolerance_mva=1e-8,
            trafo_loading="current",
            enforce_q_lims=True,
            check_connectivity=True,
            numba=False,
            lightsim2grid=False,
        )
        _, model = _pd2ppc(net)
        return _circuit(net, model)


def _circuit(net: Net, model: Mapping[str, Any]) -> Circuit:
    bus, gen, branch = model["bus"], model["gen"], model["branch"].real
    lookups, in_use = net._pd2ppc_lookups, model["internal"]["branch_is"]
    rows = {}
    for table, (first, last) in lookups["branch"].items():
        positions = np.flatnonzero(in_use[first:last])
        rows[table] = (in_use[:first].sum() + np.arange(len(positions)), positions)

    # Elements without a usable impedance come out as NaN, so that the caller can name them.
    usable = np.isfinite(branch[:, [idx_brch.BR_R, idx_brch.BR_X, idx_brch.BR_B, idx_brch.TAP]]).all(axis=1)
    usable &= branch[:, [idx_brch.BR_R, idx_brch.BR_X]].any(axis=1)
    admittance = np.full((len(branch), 2, 2), np.nan, dtype=complex)
    to_to, from_from, from_to, to_from = branch_vectors(branch[usable], usable.sum())
    admittance[usable] = np.array([[from_from, from_to], [to_from, to_to]]).transpose(2, 0, 1)

    def shares(current: int, impedance: int) -> rampcap.FloatArray:
        return np.array([1 - bus[:, current] - bus[:, impedance], bus[:, current], bus[:, impedance]])

    nodes = lookups["bus"][net.bus.index]
    q_mvar = gen[:, [idx_gen.QMIN, idx_gen.QMAX]]
    return Circuit(
        node_of_bus={int(b): int(node) for b, node in zip(net.bus.index, nodes, strict=True) if node < len(bus)},
        base_kv=bus[:, idx_bus.BASE_KV],
        external=bus[:, idx_bus.BUS_TYPE] == idx_bus.REF,
        holding=bus[:, idx_bus.BUS_TYPE] == idx_bus.PV,
        voltage_pu=bus[:, idx_bus.VM] * np.exp(1j * np.radians(bus[:, idx_bus.VA])),
        shunt_mva=bus[:, idx_bus.GS] + 1j * bus[:, idx_bus.BS],
        demand_mva=bus[:, idx_bus.PD] + 1j * bus[:, idx_bus.QD],
        p_shares=shares(idx_bus.CID_P, idx_bus.CZD_P),
        q_shares=shares(idx_bus.CID_Q, idx_bus.CZD_Q),
        gen_node=gen[:, idx_gen.GEN_BUS].astype(np.int64),
        gen_q_mvar=np.where(np.abs(q_mvar) < _NO_Q_LIMIT_MVAR, q_mvar, np.copysign(np.inf, q_mvar)),
        ends=branch[:, [idx_brch.F_BUS, idx_brch.T_BUS]].astype(np.int64),
        admittance_pu=admittance,
        shift_rad=np.radians(branch[:, idx_brch.SHIFT]),
        branch_rows=rows,
        prepared=net,
    )


def demands_mva(circuit: Circuit) -> dict[str, rampcap.ComplexArray]:
    """What each row of the `DEMANDS` draws. pandapower gives only sums by bus, so each row gets a bus of its own."""
    net, count = copy.copy(circuit.prepared), 0
    for name in DEMANDS:
        net[name] = net[name].assign(bus=count + np.arange(len(net[name])))
        count += len(net[name])
    net._options = net._options | {"voltage_depend_loads": False}
    net._pd2ppc_lookups = net._pd2ppc_lookups | {"bus": np.arange(count)}
    bus = np.zeros((count, idx_bus.QD + 1))
    _calc_pq_elements_and_add_on_ppc(net, {"bus": bus})
    return {name: (bus[:, idx_bus.PD] + 1j * bus[:, idx_bus.QD])[net[name].bus] for name in DEMANDS}


def windings_kv(circuit: Circuit, name: str, position: float | None = None) -> rampcap.ComplexArray:
    """(branches of the table, 2). The rated voltages with every tap at this position, or else as saved.

    Both carry the phase shift, so that the quotient of two positions is the complex ratio at the tapped end.
    """
    net = copy.copy(circuit.prepared)
    net[name] = net[name].copy() if position is None else net[name].assign(tap_pos=position)
    with refused_if_pandapower_cannot("move the taps"), np.errstate(all="ignore"):
        table = net.trafo if name == "trafo" else _trafo_df_from_trafo3w(net)
        high_kv, low_kv, degrees = _calc_tap_from_dataframe(net, table)
    turn = np.exp(1j * np.radians(degrees))
    return np.column_stack([high_kv * turn, low_kv / turn])
