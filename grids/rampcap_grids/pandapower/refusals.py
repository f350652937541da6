"""What a net must not hold, by the element's name: pandapower would fail on it obscurely, or give NaN."""

from typing import Any

import numpy as np
import pandas as pd

import rampcap
from rampcap_grids.wording import listed

HIGHEST_INDEX = 20_000_000
"""pandapower allocates arrays as long as the highest index."""

UNMODELLED = {
    "dcline": "DC lines",
    **dict.fromkeys(("bus_dc", "line_dc", "load_dc", "source_dc"), "DC elements"),
    **dict.fromkeys(("vsc", "b2b_vsc", "bi_vsc", "vsc_stacked", "vsc_bipolar"), "converters"),
    **dict.fromkeys(("svc", "tcsc", "ssc"), "FACTS devices"),
    **dict.fromkeys(("asymmetric_load", "asymmetric_sgen"), "unbalanced elements"),
}
# For each table: the columns that name buses, those that need a number, and those that need a positive one.
NEEDED = {
    "bus": ("", "", "vn_kv"),
    "load": ("bus", "p_mw q_mvar scaling const_z_p_percent const_i_p_percent const_z_q_percent const_i_q_percent", ""),
    "sgen": ("bus", "p_mw q_mvar scaling", ""),
    "storage": ("bus", "p_mw q_mvar scaling", ""),
    "motor": ("bus", "pn_mech_mw loading_percent scaling", "cos_phi efficiency_percent"),
    "gen": ("bus", "p_mw scaling", "vm_pu"),
    "ext_grid": ("bus", "va_degree", "vm_pu"),
    "shunt": ("bus", "p_mw q_mvar step", ""),
    "ward": ("bus", "ps_mw qs_mvar pz_mw qz_mvar", ""),
    "xward": ("bus", "ps_mw qs_mvar pz_mw qz_mvar r_ohm x_ohm", "vm_pu"),
    "line": ("from_bus to_bus", "r_ohm_per_km x_ohm_per_km c_nf_per_km g_us_per_km", "length_km parallel df"),
    "trafo": (
        "hv_bus lv_bus",
        "vk_percent vkr_percent pfe_kw i0_percent shift_degree",
        "sn_mva vn_hv_kv vn_lv_kv parallel df",
    ),
    "trafo3w": (
        "hv_bus mv_bus lv_bus",
        "vk_hv_percent vk_mv_percent vk_lv_percent vkr_hv_percent vkr_mv_percent vkr_lv_percent "
        "pfe_kw i0_percent shift_mv_degree shift_lv_degree",
        "sn_hv_mva sn_mv_mva sn_lv_mva vn_hv_kv vn_mv_kv vn_lv_kv",
    ),
    "impedance": ("from_bus to_bus", "rft_pu xft_pu rtf_pu xtf_pu", "sn_mva"),
    "switch": ("bus", "element", ""),
}
_SWITCHED = {"b": "bus", "l": "line", "t": "trafo", "t3": "trafo3w"}
_LIMITS = ("min_vm_pu", "max_vm_pu", "max_i_ka", "max_loading_percent", "min_q_mvar", "max_q_mvar")
_SETTINGS = ("tap_pos", "tap_neutral", "tap_step_percent", "tap_step_degree", "z_ohm")


def in_service(table: pd.DataFrame) -> pd.DataFrame:
    return table[table.in_service.astype(bool)] if "in_service" in table else table


def refuse_unclear_states(net: Any) -> None:
    """Run before any conversion, which would cast a blank or a word to True."""
    for name in NEEDED:
        table = net[name]
        for column in table.columns.intersection(["in_service", "closed"]):
            _refuse(name, ~table[column].isin([True, False]), f"'{column}' is neither true nor false", "Set it")
            table[column] = table[column].astype(bool)


def refuse_what_cannot_be_modelled(net: Any) -> None:
    found = {name: in_service(net[name]) for name in UNMODELLED if isinstance(net.get(name), pd.DataFrame)}
    if held := [f"{UNMODELLED[name]} ({name} {listed(rows.index)})" for name, rows in found.items() if len(rows)]:
        raise rampcap.InputError(
            f"the net has {' and '.join(held)}, which rampcap cannot model. Take them out of service, and put "
            "balanced loads or static generators in their place."
        )
    for option in ("distributed_slack", "tdpf"):
        if net.user_pf_options.get(option):
            raise rampcap.InputError(f"the net's user_pf_options set '{option}', which rampcap cannot model. Unset it.")


def refuse_faulty_tables(net: Any) -> None:
    """Also turns the columns that it checks into numbers."""
    for setting in ("sn_mva", "f_hz"):
        if not 0 < pd.to_numeric(pd.Series([net[setting]]), errors="coerce")[0] < np.inf:
            raise rampcap.InputError(f"the net's {setting} is '{net[setting]}'. Set it to a positive number.")
        net[setting] = float(net[setting])
    for name, columns in NEEDED.items():
        if len(net[name]):
            _check_index(name, net[name].index)
            _check_columns(net, name, *map(str.split, columns))
    _check_switches(net)
    _check_tap_tables(net)
    on = net.bus.index[net.bus.in_service]
    if not in_service(net.ext_grid).bus.isin(on).any() and not in_service(net.gen).query("slack").bus.isin(on).any():
        raise rampcap.InputError("the net has no external grid in service. Add an ext_grid at the PCC.")


def _refuse(name: str, faulty: pd.Series, cause: str, cure: str) -> None:
    if faulty.any():
        raise rampcap.InputError(f"{name} {listed(faulty.index[faulty])}: {cause}. {cure}.")


def _check_index(name: str, index: pd.Index) -> None:
    if index.dtype.kind not in "iu" or index.has_duplicates or not 0 <= index.min() <= index.max() <= HIGHEST_INDEX:
        raise rampcap.InputError(
            f"the index of the {name} table must be distinct whole numbers from 0 to {HIGHEST_INDEX:,}. "
            "Renumber it, as pandapower.toolbox.create_continuous_elements_index does."
        )


def _check_columns(net: Any, name: str, buses: list[str], finite: list[str], positive: list[str]) -> None:
    table = net[name]
    state = "closed" if name == "switch" else "in_service"
    if missing := [column for column in (*buses, *finite, *positive, state) if column not in table]:
        raise rampcap.InputError(f"the {name} table has no column {listed(missing)}. Add it.")
    for column in table.columns.intersection([*buses, *finite, *positive, *_LIMITS, *_SETTINGS]):
        numbers = pd.to_numeric(table[column], errors="coerce").astype(float)
        _refuse(name, numbers.isna() & table[column].notna(), f"'{column}' is not a number", "Correct it")
        table[column] = numbers
    for column in buses:
        _refuse(name, ~table[column].isin(net.bus.index), f"'{column}' is no bus of the net", "Correct it")
        table[column] = table[column].astype(np.int64)
    live = in_service(table)
    for column in (*finite, *positive):
        _refuse(name, ~np.isfinite(live[column]), f"'{column}' has no finite value", "Fill it in")
    for column in positive:
        _refuse(name, live[column] <= 0, f"'{column}' is not above 0", "Correct it")
    for column in (each for each in finite if each.startswith("vkr_")):
        whole = column.replace("vkr_", "vk_")
        _refuse(name, live[column].abs() > live[whole].abs(), f"'{column}' is above '{whole}'", "Correct them")
    if name == "gen":
        live = live.reindex(columns=["min_q_mvar", "max_q_mvar"])
        _refuse(name, live.min_q_mvar > live.max_q_mvar, "'min_q_mvar' is above 'max_q_mvar'", "Correct them")
        table["slack"] = table.slack.eq(True)


def _check_switches(net: Any) -> None:
    switch = net.switch
    _refuse("switch", ~switch.et.isin(list(_SWITCHED)), f"'et' is none of {listed(_SWITCHED)}", "Correct it")
    switch["element"] = switch.element.astype(np.int64)
    switch["z_ohm"] = switch.z_ohm.fillna(0.0)  # pandapower would leave a closed switch with NaN here open
    for kind, name in _SWITCHED.items():
        own = switch[switch.et == kind]
        _refuse("switch", ~own.element.isin(net[name].index), f"'element' is no {name} of the net", "Correct it")
        if kind != "b":
            own = own[~own.closed.astype(bool)]
            ends = net[name].loc[own.element, NEEDED[name][0].split()].to_numpy()
            astray = pd.Series((ends != own.bus.to_numpy()[:, None]).all(axis=1), own.index)
            _refuse("switch", astray, f"'bus' is at no end of its {name}", "Correct it")


def _check_tap_tables(net: Any) -> None:
    """For a step that the table lacks, pandapower takes 1 as the ratio, the angle and the impedance."""
    table = net.get("trafo_characteristic_table", pd.DataFrame(columns=["id_characteristic", "step"]))
    steps = set(zip(table.id_characteristic, table.step, strict=True))
    for name in ("trafo", "trafo3w"):
        if "tap_dependency_table" not in net[name]:
            continue
        tabled = net[name][net[name].tap_dependency_table.eq(True)].reindex(
            columns=["id_characteristic_table", "tap_pos"]
        )
        lacking = pd.Series([step not in steps for step in tabled.itertuples(index=False)], tabled.index, bool)
        _refuse(name, lacking, "trafo_characteristic_table has no row for its 'tap_pos'", "Add one")
        shared = tabled.groupby("id_characteristic_table").tap_pos.transform("nunique") > 1
        cause = "they share a tap table but not a position, and pandapower would give them all one position"
        _refuse(name, shared, cause, "Give each its own 'id_characteristic_table'")
