"""A net's loads and plants one by one."""

import numpy as np
import pandas as pd

import rampcap
from rampcap_grids.kinds import plant_kinds
from rampcap_grids.pandapower.circuit import Circuit, demands_mva
from rampcap_grids.pandapower.library import Net

_KIND_OF_TABLE = {"load": "loads", "storage": "storage", **dict.fromkeys(("motor", "ward", "xward"), "other plants")}


def elements_of(net: Net, circuit: Circuit) -> rampcap.Elements:
    """Those in service at a supplied bus. A slack generator is an external grid, and none of them."""
    gen = set_points(net)
    tables = {name: (net[name], -drawn) for name, drawn in demands_mva(circuit).items()}
    tables["gen"] = (net.gen.loc[gen.index], (gen.p_mw * gen.scaling).to_numpy(complex))
    frames = [
        pd.DataFrame({"table": name, "index": rows.index, "bus": rows.bus}).join(
            rows.drop(columns=["table", "index", "bus"], errors="ignore").dropna(axis=1, how="all")
        )
        for name, (rows, _) in tables.items()
    ]
    columns = pd.concat([frame for frame in frames if len(frame)] or frames[:1], ignore_index=True)
    supplied = columns.bus.isin(list(circuit.node_of_bus)).to_numpy()
    columns = columns[supplied].reset_index(drop=True)
    node = columns.bus.map(circuit.node_of_bus).to_numpy(np.int64)
    parts = (circuit.p_shares + 1j * circuit.q_shares)[:, node]
    parts[:, columns.table == "gen"] = [[1 + 1j], [0], [0]]

    sizes = columns.reindex(columns=["max_p_mw", "sn_mva", "p_mw", "pn_mech_mw", "ps_mw"])
    sizes = sizes.apply(pd.to_numeric, errors="coerce").astype(float)
    sizes.iloc[:, 2:] = sizes.iloc[:, 2:].abs()
    sizes = sizes.where((sizes > 0) & np.isfinite(sizes))
    return rampcap.Elements(
        columns=columns,
        kind=columns.table.map(_KIND_OF_TABLE).fillna(plant_kinds(_descriptions(columns))),
        node=node,
        power_mva=np.concatenate([power for _, power in tables.values()])[supplied],
        parts=parts,
        rated_mw=sizes.bfill(axis=1).iloc[:, 0].fillna(0),
        rated_mva=sizes.sn_mva,
        inverter=columns.table == "sgen",
    )


def _descriptions(columns: pd.DataFrame) -> pd.DataFrame:
    """What may tell a plant's kind. Of a `gen`, "PV" says that it holds its voltage."""
    words = columns.reindex(columns=["type", "profile", "name"]).astype(str)
    words.loc[columns.table == "gen", ["type", "name"]] = words[["type", "name"]].replace("(?i)pv", "", regex=True)
    return words


def set_points(net: Net) -> pd.DataFrame:
    """The generators whose active power is given."""
    gen = net.gen[~net.gen.slack.astype(bool)]
    if not net.user_pf_options.get("enforce_p_lims"):
        return gen
    return gen.assign(p_mw=gen.p_mw.clip(gen.get("min_p_mw"), gen.get("max_p_mw")))
