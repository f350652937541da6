"""Between a pandapower net and a PYPOWER case, so that each library can check grids made for the other."""

import copy
from typing import Any

import numpy as np
import pandapower
from pandapower.converter.pypower import to_ppc
from pypower.idx_brch import BR_B, BR_R, BR_X, F_BUS, SHIFT, T_BUS, TAP
from pypower.idx_bus import BS, BUS_TYPE, GS, PD, PQ, PV, QD, REF, VA
from pypower.idx_gen import GEN_BUS, PG, QG, QMAX, QMIN, VG

import rampcap
from rampcap_plugins.solvers.reference.origins import Case, lined_up

_CONVERTED_OPTIONS = ("calculate_voltage_angles", "trafo_model", "switch_rx_ratio")
_OTHER_DEFAULTS = {
    "trafo3w_losses": "hv",
    "consider_line_temperature": False,
    "neglect_open_switch_branches": False,
    "enforce_p_lims": False,
}
_CURE = 'Set use = "pandapower".'


def case_of_net(network: rampcap.Network) -> Case:
    """pandapower's own conversion, with the branches' shunts that PYPOWER's table cannot hold."""
    net: Any = copy.deepcopy(network.origin)
    for option, default in _OTHER_DEFAULTS.items():
        if net.user_pf_options.get(option, default) != default:
            raise rampcap.InputError(f"pandapower's conversion to PYPOWER drops the option '{option}'. {_CURE}")
    options = {key: value for key, value in net.user_pf_options.items() if key in _CONVERTED_OPTIONS}
    converted = to_ppc(net, init="flat", mode="pf", **options)
    branch = converted["branch"].real
    g, g_asym, b_asym, r_asym, x_asym = (
        converted.get(f"branch_{name}", np.zeros(len(branch))).real
        for name in ("g", "g_asym", "b_asym", "r_asym", "x_asym")
    )
    gen = net.gen[net.gen.in_service.astype(bool) & ~net.gen.slack.astype(bool)]
    at_pcc = gen[gen.bus.map(network.node_of_bus) == network.pcc]
    case = Case(
        bus=converted["bus"],
        gen=converted["gen"],
        branch=branch,
        end_shunt_pu=np.column_stack([g / _ratio(branch) ** 2, g + g_asym + 1j * b_asym]) / 2,
        scheduled_mw=float((at_pcc.p_mw * at_pcc.scaling).sum()),
    )
    lined_up(case, network)
    for row in np.flatnonzero(r_asym + 1j * x_asym):
        label = network.branches.label[row]
        raise rampcap.InputError(f"PYPOWER cannot model {label}, which differs by direction. {_CURE}")
    return case


def _ratio(branch: rampcap.FloatArray) -> rampcap.FloatArray:
    return np.where(branch[:, TAP] == 0, 1, branch[:, TAP])


def net_of_case(case: Case, base_mva: float) -> Any:
    """A net whose buses and `impedance` elements are the case's rows.

    pandapower's `from_ppc` needs base voltages and changes a transformer that has charging. An `impedance` can
    be any two-port, so nothing is lost this way.
    """
    bus, gen, branch = case.bus, case.gen, case.branch
    net = pandapower.create_empty_network(sn_mva=base_mva, add_stdtypes=False)
    buses = pandapower.create_buses(net, len(bus), vn_kv=1.0)
    pandapower.create_loads(net, buses, p_mw=bus[:, PD], q_mvar=bus[:, QD])
    if len(at := np.flatnonzero(bus[:, [GS, BS]].any(axis=1))):
        pandapower.create_shunts(net, at, p_mw=bus[at, GS], q_mvar=-bus[at, BS])

    at = gen[:, GEN_BUS].astype(int)
    vm_pu = np.ones(len(bus))
    vm_pu[at] = gen[:, VG]
    for node in np.unique(at[bus[at, BUS_TYPE] == REF]):
        pandapower.create_ext_grid(net, node, vm_pu=vm_pu[node], va_degree=bus[node, VA])
    if (fixed := bus[at, BUS_TYPE] == PQ).any():
        pandapower.create_sgens(net, at[fixed], p_mw=gen[fixed, PG], q_mvar=gen[fixed, QG])
    if (holds := bus[at, BUS_TYPE] == PV).any():
        low, high = np.where(np.isfinite(gen), gen, np.nan)[holds][:, [QMIN, QMAX]].T
        pandapower.create_gens(net, at[holds], gen[holds, PG], vm_pu[at[holds]], min_q_mvar=low, max_q_mvar=high)

    ends = branch[:, [F_BUS, T_BUS]].astype(int).T
    pandapower.create_impedances(net, *ends, rft_pu=1.0, xft_pu=1.0, sn_mva=base_mva)
    set_two_ports(net, two_ports(case))
    return net


def two_ports(case: Case) -> rampcap.ComplexArray:
    """(branches, 2, 2). The admittances of a case's branches: a π behind an ideal transformer at the from end."""
    branch = case.branch
    tap = _ratio(branch) * np.exp(1j * np.radians(branch[:, SHIFT]))
    series = 1 / (branch[:, BR_R] + 1j * branch[:, BR_X])
    own = series + 0.5j * branch[:, BR_B]
    return np.column_stack([own / np.abs(tap) ** 2, -series / tap.conj(), -series / tap, own]).reshape(-1, 2, 2)


def set_two_ports(net: Any, admittance_pu: rampcap.ComplexArray) -> None:
    """Give the net's `impedance` elements these admittances."""
    forward, backward = -1 / admittance_pu[:, 0, 1], -1 / admittance_pu[:, 1, 0]
    from_shunt, to_shunt = admittance_pu.sum(axis=2).T
    net.impedance = net.impedance.assign(
        rft_pu=forward.real,
        xft_pu=forward.imag,
        rtf_pu=backward.real,
        xtf_pu=backward.imag,
        gf_pu=from_shunt.real,
        bf_pu=from_shunt.imag,
        gt_pu=to_shunt.real,
        bt_pu=to_shunt.imag,
    )
