"""A case's loads and generators one by one."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

import rampcap
from rampcap_grids.kinds import plant_kinds
from rampcap_grids.matpower import columns as c
from rampcap_grids.matpower.tables import Tables


def elements_of(case: Tables, nodes: rampcap.Nodes, node_of_bus: Mapping[int, int]) -> rampcap.Elements:
    """A load goes by its bus, and a generator by its row, counted from 1. Those of an external grid are left out."""
    bus, gen = case.bus, case.gen
    load_node, gen_node = (
        np.array([node_of_bus.get(int(number), -1) for number in table[:, 0]], dtype=np.int64) for table in (bus, gen)
    )
    loaded = (load_node >= 0) & bus[:, [c.PD, c.QD]].any(axis=1)
    rows = np.flatnonzero((gen_node >= 0) & (gen[:, c.GEN_STATUS] > 0) & ~nodes.external[gen_node])
    bus, gen = bus[loaded], gen[rows]
    buses = np.r_[bus[:, c.BUS_I], gen[:, c.GEN_BUS]].astype(np.int64)
    texts = pd.DataFrame(case.gen_texts, range(len(case.gen))).iloc[rows].set_axis(len(bus) + np.arange(len(gen)))
    columns = pd.DataFrame(
        {
            "table": ["load"] * len(bus) + ["gen"] * len(gen),
            "index": np.r_[buses[: len(bus)], rows + 1],
            "bus": buses,
            "area": pd.Series(bus[:, c.BUS_AREA]),
            "zone": pd.Series(bus[:, c.ZONE]),
            **texts,
        },
        range(len(buses)),
    )
    gen_mva = gen[:, c.PG] + 1j * gen[:, c.QG] * ~nodes.holding[gen_node[rows]]
    most_mw = gen[:, c.PMAX] if gen.shape[1] > c.PMAX else np.zeros(len(gen))
    return rampcap.Elements(
        columns=columns,
        kind=["loads"] * len(bus) + list(plant_kinds(texts)),
        node=np.r_[load_node[loaded], gen_node[rows]],
        power_mva=np.r_[-bus[:, c.PD] - 1j * bus[:, c.QD], gen_mva],
        parts=np.outer([1 + 1j, 0, 0], np.ones(len(buses))),
        rated_mw=np.abs(np.r_[bus[:, c.PD], np.where((most_mw > 0) & (most_mw < np.inf), most_mw, gen[:, c.PG])]),
        rated_mva=np.full(len(buses), np.nan),
        inverter=np.zeros(len(buses), dtype=bool),
    )
