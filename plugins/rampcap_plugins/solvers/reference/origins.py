"""Telling what a network's `origin` is, and lining a PYPOWER case up with the network."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np
from pypower.idx_brch import BR_STATUS, F_BUS, T_BUS
from pypower.idx_bus import BUS_I
from pypower.idx_gen import GEN_BUS, GEN_STATUS

import rampcap


@attrs.frozen(eq=False, kw_only=True)
class Case:
    """PYPOWER's tables of what is in service: a bus row for each node and a branch row for each branch, in order.

    Attributes:
        end_shunt_pu: (branches, 2). Admittance to earth that the branch table has no column for: iron losses.
        scheduled_mw: The set output of generators at the PCC that are no part of the external grid.
    """

    bus: rampcap.FloatArray
    gen: rampcap.FloatArray
    branch: rampcap.FloatArray
    end_shunt_pu: rampcap.ComplexArray
    scheduled_mw: float = 0.0


def is_net(origin: object) -> bool:
    return any(ancestor.__name__ == "pandapowerNet" for ancestor in type(origin).__mro__)


def case_of(network: rampcap.Network) -> Case:
    """The network's own PYPOWER case, renumbered."""
    origin = network.origin
    if not isinstance(origin, Mapping) or not {"baseMVA", "bus", "gen", "branch"} <= set(origin):
        raise rampcap.InputError(
            "this solver runs a library's power flow on a pandapower net or a PYPOWER case, and the grid model "
            'gives neither as its origin. Set use = "continuation".'
        )

    def renumbered(table: Any, columns: list[int]) -> rampcap.FloatArray:
        rows = np.array(table, dtype=float)
        rows[:, columns] = np.vectorize(network.node_of_bus.get, otypes=[int])(rows[:, columns], -1)
        return np.asarray(rows[(rows[:, columns] >= 0).all(axis=1)])

    bus, gen = renumbered(origin["bus"], [BUS_I]), renumbered(origin["gen"], [GEN_BUS])
    branch = renumbered(origin["branch"], [F_BUS, T_BUS])
    branch = branch[branch[:, BR_STATUS] != 0]
    branch[:, BR_STATUS] = 1
    no_shunts = np.zeros((len(branch), 2), dtype=complex)
    case = Case(
        bus=bus[bus[:, BUS_I].argsort()], gen=gen[gen[:, GEN_STATUS] > 0], branch=branch, end_shunt_pu=no_shunts
    )
    return lined_up(case, network)


def lined_up(case: Case, network: rampcap.Network) -> Case:
    ends = case.branch[:, [F_BUS, T_BUS]]
    if len(case.bus) != len(network.nodes) or not np.array_equal(ends, network.branches.ends):
        raise rampcap.InputError(
            "the grid model's nodes and branches are not those of its origin, in order, so this solver cannot "
            'name what binds. Set use = "continuation".'
        )
    return case
