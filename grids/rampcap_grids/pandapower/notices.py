"""What the user should know about how a net was read."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from rampcap_grids.pandapower.circuit import DEMANDS, Circuit
from rampcap_grids.pandapower.library import Net
from rampcap_grids.pandapower.refusals import NEEDED, UNMODELLED, in_service
from rampcap_grids.wording import listed

MODEL_OPTIONS = (
    *("trafo_model", "trafo3w_losses", "switch_rx_ratio", "calculate_voltage_angles", "voltage_depend_loads"),
    *("consider_line_temperature", "neglect_open_switch_branches", "enforce_p_lims"),
)
"""The `user_pf_options` that say what the grid is, and so are kept."""

_SOLVER_OPTIONS = (
    *("algorithm", "init", "init_vm_pu", "init_va_degree", "max_iteration", "tolerance_mva", "numba", "recycle"),
    *("lightsim2grid", "check_connectivity", "use_umfpack", "permc_spec", "v_debug", "only_v_results"),
)
_AS_RAMPCAP_HAS_IT = {
    **{"enforce_q_lims": True, "trafo_loading": "current", "distributed_slack": False, "tdpf": False},
    **{"run_control": False, "mode": "pf", "ac": True},
}


def about_tables(net: Net) -> Iterator[str]:
    if isinstance(net.get("protection"), pd.DataFrame) and len(relays := in_service(net.protection)):
        yield f"Protection devices are not run (protection {listed(relays.index)}): switches stay as saved."
    for name, table in net.items():
        known = name in NEEDED or name in UNMODELLED
        if not known and isinstance(table, pd.DataFrame) and len(table) and {"bus", "from_bus"} & set(table):
            yield f"The table '{name}' is no part of pandapower's power flow, and is not read."
    options = {key: value for key, value in net.user_pf_options.items() if key not in MODEL_OPTIONS + _SOLVER_OPTIONS}
    if unused := [f"{key} = {value}" for key, value in options.items() if _AS_RAMPCAP_HAS_IT.get(key) != value]:
        yield f"These user_pf_options are not applied: {listed(unused)}."
    if len(unrated := net.line.index[net.line.in_service & ~(_column(net.line, "max_i_ka") > 0)]):
        yield f"Lines with a 'max_i_ka' that is blank or not above 0 count as unrated: line {listed(unrated)}."
    if len(rated := net.switch.index[net.switch.closed & (_column(net.switch, "in_ka") > 0)]):
        yield f"Only lines and transformers limit the ramp. The 'in_ka' of switch {listed(rated)} is not checked."
    sgen = net.sgen
    outside = (sgen.q_mvar < _column(sgen, "min_q_mvar")) | (sgen.q_mvar > _column(sgen, "max_q_mvar"))
    if len(beyond := sgen.index[outside]):
        yield f"The 'q_mvar' of sgen {listed(beyond)} is beyond its bounds, and is taken as enforce_q_lims takes it."
    yield from _about_taps(net)


def _column(table: pd.DataFrame, name: str) -> pd.Series:
    return table[name] if name in table else pd.Series(np.nan, table.index)


def _about_taps(net: Net) -> Iterator[str]:
    for name in ("trafo", "trafo3w"):
        table = in_service(net[name])
        moved = (_column(table, "tap_pos") - _column(table, "tap_neutral").fillna(0)).abs() > 0
        kind, side = _column(table, "tap_changer_type"), _column(table, "tap_side")
        by_steps, degrees = ~_column(table, "tap_dependency_table").eq(True), _column(table, "tap_step_degree")
        stepped = (_column(table, "tap_step_percent").abs() > 0) | (kind.eq("Ideal") & (degrees.abs() > 0))
        blanks = {
            "'tap_changer_type', such as 'Ratio'": by_steps & ~kind.isin(["Ratio", "Symmetrical", "Ideal"]),
            "'tap_side'": ~side.isin(["hv", "mv", "lv"]),
            "'tap_neutral'": by_steps & _column(table, "tap_neutral").isna(),
            "'tap_step_percent'": by_steps & ~stepped,
            "'tap_step_degree', such as 0": by_steps & _column(table, "tap_at_star_point").eq(True) & degrees.isna(),
        }
        for column, blank in blanks.items():
            if len(idle := table.index[(moved & blank).fillna(False).astype(bool)]):
                yield (
                    f"The tap of {name} {listed(idle)} has a position that has no effect, as in pandapower. "
                    f"To make it act, set its {column}."
                )


def about_circuit(net: Net, circuit: Circuit) -> Iterator[str]:
    node = pd.Series(circuit.node_of_bus)
    if len(dead := in_service(net.bus).index.difference(node.index)):
        load_mw = (net.load.p_mw * net.load.scaling)[net.load.bus.isin(dead)].sum()
        yield f"Unsupplied buses are left out, with {load_mw:.4g} MW of load: {listed(dead)}."
    if len(mixed := node.index[net.bus.vn_kv[node.index].groupby(node).transform("nunique") > 1]):
        yield f"Closed switches join buses of different 'vn_kv', which share one per-unit voltage: {listed(mixed)}."

    # pandapower gives all that a node draws one voltage dependence: the plain mean of its loads' percentages.
    columns = ["const_i_p_percent", "const_z_p_percent", "const_i_q_percent", "const_z_q_percent"]
    applied = 100 * np.vstack([circuit.p_shares[1:], circuit.q_shares[1:]]).T
    changed: set[int] = set()
    for name in DEMANDS:
        table = net[name][net[name].bus.isin(node.index)]
        stated = table.reindex(columns=columns if name == "load" else [], fill_value=0).reindex(columns=columns)
        differs = ~np.isclose(stated.astype(float).fillna(0), applied[node[table.bus].to_numpy()]).all(axis=1)
        changed |= set(table.bus[differs])
    if changed and net.user_pf_options.get("voltage_depend_loads", True):
        yield (
            f"At bus {listed(sorted(changed))}, pandapower gives all of the file's loads and static generators the "
            "mean voltage dependence of the loads, and so does rampcap. The study's devices keep constant power."
        )
