"""The suite for grid models."""

import attrs
import numpy as np
from scipy.sparse.csgraph import connected_components

from rampcap.microgrid.placement import phase_nodes
from rampcap.model.contracts import GridModel
from rampcap.model.errors import InputError, PluginError
from rampcap.model.network import Network
from rampcap.study.loading import load_study
from rampcap.testing.comparing import require, require_close
from rampcap.testing.suite import Suite, pickled


def check_grid(model: GridModel, *, pcc: int | None = None, export_mw: float | None = None) -> None:
    """Check that a grid model yields a sound network, on which the default solver finds a power flow.

    Args:
        pcc: The bus to export through, where the grid has several external grids.
        export_mw: The export of the grid as it stands, from another tool; negative for an import. It must be met
            to 0.1 kW, which catches wrong units and signs that no other check can.
    """
    __tracebackhide__ = True
    _GridSuite(model, pcc, export_mw).run()


@attrs.frozen
class _Built:
    """Hands a study the network under test."""

    built: Network

    def network(self, pcc: int | None) -> Network:
        return self.built


@attrs.frozen
class _GridSuite(Suite[GridModel]):
    kind = "grid"

    pcc: int | None
    export_mw: float | None

    def answer(self, plugin: GridModel) -> Network:
        network = plugin.network(self.pcc)
        require(isinstance(network, Network), f"it returned {type(network).__name__}, and no rampcap.Network")
        defect = network.defect()
        require(not defect, f"its network {defect}")
        require(0 < network.base_mva < np.inf, f"its `base_mva` is {network.base_mva}")
        for name in ("base_kv", "q_min_pu", "q_max_pu"):
            require(not np.isnan(getattr(network.nodes, name)).any(), f"its network has NaN in `{name}`")
        return network

    def must_be_supplied_and_named(self) -> None:
        """Each node must have a path to an external grid and, unless it is internal, a bus."""
        network = self.first_answer
        nodes = network.nodes
        island = connected_components(abs(network.admittance_matrix()), directed=False)[1]
        for node in np.flatnonzero(~np.isin(island, island[nodes.external])):
            raise PluginError(f"{nodes.label[node]} is cut off. Leave unsupplied buses out")
        named = {node for first in network.node_of_bus.values() for node in (first, *phase_nodes(network, first))}
        for node in set(np.flatnonzero(~nodes.internal)) - named:
            raise PluginError(f"no bus in `node_of_bus` leads to {nodes.label[node]}")
        labels = (*nodes.label, *network.branches.label)
        require(all(isinstance(label, str) and label for label in labels), 'a `label` is not text such as "bus 18"')

    def must_heed_the_pcc(self) -> None:
        """It must export through the bus that `pcc` names, or raise `InputError` if no external grid is there."""
        network = self.first_answer
        if network.phases:  # whose one source stands behind an impedance, and is no bus
            return
        external = [bus for bus, node in network.node_of_bus.items() if network.nodes.external[node]]
        others = [bus for bus in network.node_of_bus if bus not in external]
        for bus in (*external[:3], *others[:1], max(network.node_of_bus) + 1):
            try:
                chosen = self.plugin.network(bus)
            except InputError:
                require(network.node_of_bus.get(bus) != network.pcc, f"it refuses pcc = {bus}, which is its own PCC")
            else:
                label = chosen.nodes.label[chosen.pcc]
                require(chosen.node_of_bus.get(bus) == chosen.pcc, f"with pcc = {bus} it exports through {label}")

    def must_have_a_power_flow(self) -> None:
        """Its network must pickle, and have a plausible power flow as it stands."""
        network = pickled(self.first_answer)
        bus = next(bus for bus, node in network.node_of_bus.items() if node == network.pcc or network.phases)
        unit = {"name": "G", "bus": bus, "p_max_mw": 1.0}
        study = load_study({"grid": {"use": _Built, "built": network}, "generator": [unit]})
        flow = study.scenario_solver.flows(np.zeros(0), np.zeros(1))
        if flow is None or not (np.abs(flow.vm_pu[0, ~network.nodes.internal] - 1) < 0.5).all():
            raise PluginError("it has none near 1 pu. Are loads and admittances in per unit of `base_mva`?")
        if self.export_mw is not None:
            require_close("its export in MW", flow.export_mw, self.export_mw, 1e-4)
