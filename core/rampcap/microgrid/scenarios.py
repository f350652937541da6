"""The one mapping from the sources' values to what the network sees in each scenario."""

from collections.abc import Sequence

import numpy as np

from rampcap.config.sources import PlacedSource
from rampcap.microgrid.derived import Availability, ProfileSet
from rampcap.microgrid.elements import claimed_elements, driven_elements
from rampcap.microgrid.outlets import Outlet
from rampcap.microgrid.placement import own_load_mw
from rampcap.model.arrays import ComplexArray, FloatArray, IntArray
from rampcap.model.errors import InputError
from rampcap.model.network import Network
from rampcap.model.problem import Scenarios


class Injections:
    """Values have shape (scenarios, sources). Each is an injection in MW, the PCC's voltage, or an availability.

    Attributes:
        devices: The outlets that the solver gets as devices.
        varied: The elements whose power differs between scenarios, or that have become devices.
        scale_mw: (sources,). The load that a source scales, and 1 for any other source.
        steady_load_mw: (nodes,). The grid's own load that is not varied.
        pcc_source, scaling_source: The source that gives the PCC's voltage, and the one that scales all loads.
        availability: The source that says whether a unit answers, by the name of the unit's equipment.
        profiles: The sources that stand for the file's profiles, by their numbers.
        idle: (sources,). The sources off, the profiles at their middle record, and every unit ready.
    """

    def __init__(self, network: Network, sources: Sequence[PlacedSource], outlets: Sequence[Outlet]) -> None:
        self.network, self.outlets = network, tuple(outlets)
        self.devices = tuple(outlet for outlet in outlets if outlet.is_device)
        curves = [source.curve.plugin for source in sources]
        self.availability = {curve.unit: n for n, curve in enumerate(curves) if isinstance(curve, Availability)}
        self.profiles = {n: curve for n, curve in enumerate(curves) if isinstance(curve, ProfileSet)}
        self._ramping = {n for n, source in enumerate(sources) if source.ramps}
        self.pcc_source = _only(sources, [s.sets_pcc_voltage for s in sources], "give the PCC's voltage")
        self.scaling_source = _only(
            sources, [s.scales_loads and s.elements is None for s in sources], "scale the grid's loads"
        )
        claimed_elements(network, sources)
        scaled = {
            n: driven_elements(network, s) for n, s in enumerate(sources) if s.scales_loads and s.elements is not None
        }

        moved = [np.array([outlet.element for outlet in outlets if outlet.element >= 0]), *scaled.values()]
        moved += [curve.elements for curve in self.profiles.values()]
        self.varied: IntArray = np.unique(np.concatenate(moved)).astype(np.int64)
        elements = network.elements
        self._steady_mva: ComplexArray = elements.power_mva[self.varied] if elements else np.zeros(0, complex)
        self._node: IntArray = elements.node[self.varied] if elements else self.varied
        self._is_load = np.array([elements.kind[n] == "loads" for n in self.varied] if elements else (), dtype=bool)
        self.steady_load_mw = own_load_mw(network)
        np.add.at(self.steady_load_mw, self._node[self._is_load], self._steady_mva.real[self._is_load])
        self.steady_load_mw[np.abs(self.steady_load_mw) < 1e-12] = 0

        self.scale_mw, self.idle = np.ones(len(sources)), np.zeros(len(sources))
        self._mva_per_mw = np.zeros((len(sources), len(self.varied)), dtype=complex)
        if self.scaling_source is not None:
            self.scale_mw[self.scaling_source] = self.steady_load_mw.sum()
        for number, loads in scaled.items():
            saved_mva = self._steady_mva[self._column(loads)]
            if (load_mw := -saved_mva.real.sum()) <= 0:
                raise InputError(
                    f"{sources[number].place}: its 'elements' draw nothing in the file, so nothing scales."
                )
            self.scale_mw[number], self._mva_per_mw[number, self._column(loads)] = load_mw, -saved_mva / load_mw
        if self.profiles:
            self.idle[list(self.profiles)] = self.middle_record()[1]
        for outlet in outlets:
            if outlet.element >= 0 and outlet.source >= 0:
                self._steady_mva[self._column(outlet.element)] = 0
                self._mva_per_mw[outlet.source, self._column(outlet.element)] = outlet.weight * (
                    1 + 1j * outlet.q_per_p
                )
        self.idle[list(self.availability.values())] = 1
        if self.pcc_source is not None:
            self.idle[self.pcc_source] = abs(network.nodes.voltage_pu[network.pcc])

    def middle_record(self, rows: IntArray | None = None) -> tuple[int, FloatArray]:
        """Of these records or of all, the one whose profiles inject the median sum, and their values in it."""
        values = np.column_stack([curve.records_mw for curve in self.profiles.values()])
        rows = np.arange(len(values)) if rows is None else rows
        row = int(rows[np.argsort(values[rows].sum(axis=1), kind="stable")[len(rows) // 2]])
        return row, values[row]

    def _column(self, elements: IntArray | int) -> IntArray:
        return np.searchsorted(self.varied, elements)

    def scenarios(self, values: FloatArray, batteries: int) -> Scenarios:
        """With so many idle batteries after the devices, and as yet no headroom."""
        count, element_mva = len(values), self._element_mva(values) if len(self.varied) else None
        injection_mw = np.zeros((count, len(self.devices) + batteries))
        for number, outlet in enumerate(self.devices):
            if outlet.element < 0 or element_mva is None:
                injection_mw[:, number] = values[:, outlet.source]
            else:
                column = self._column(outlet.element)
                injection_mw[:, number], element_mva[:, column] = element_mva[:, column].real, 0
        load_factor = np.ones(count)
        if self.scaling_source is not None:
            load_factor -= values[:, self.scaling_source] / self.scale_mw[self.scaling_source]
        return Scenarios(
            injection_mw=injection_mw,
            load_factor=load_factor,
            headroom_mw=np.zeros((count, 0)),
            pcc_pu=None if self.pcc_source is None else values[:, self.pcc_source].copy(),
            element_mva=element_mva,
        )

    def _element_mva(self, values: FloatArray) -> ComplexArray:
        mva = np.empty((len(values), len(self.varied)), dtype=complex)
        mva[:] = self._steady_mva
        for number in np.flatnonzero(self._mva_per_mw.any(axis=1)).tolist():
            columns = np.flatnonzero(self._mva_per_mw[number])
            mva[:, columns] += values[:, number, None] * self._mva_per_mw[number, columns]
        for number, curve in self.profiles.items():
            mva[:, self._column(curve.elements)] = curve.element_mva(values[:, number])
        return mva

    def demand_mw(self, node: int, values: FloatArray, scenarios: Scenarios) -> FloatArray:
        """What a flexible load at this node can shed: its loads' draw, but for a source's that ramps by itself."""
        demand_mw: FloatArray = scenarios.load_factor * self.steady_load_mw[node]
        loads = self._is_load & (self._node == node)
        for outlet in self.outlets:
            if outlet.node == node and outlet.source >= 0:
                loads[self.varied == outlet.element] = False
                if outlet.source not in self._ramping:
                    demand_mw = demand_mw - np.minimum(outlet.weight * values[:, outlet.source], 0)
        if scenarios.element_mva is not None:
            demand_mw -= scenarios.element_mva[:, loads].real.sum(axis=1)
        return demand_mw

    def spread(self) -> FloatArray:
        """(sources, nodes). A row sums to 1, or is 0 where the value is no injection."""
        weight = np.zeros((len(self.scale_mw), len(self.network.nodes)))
        np.add.at(weight.T, self._node, np.abs(self._mva_per_mw.real).T)
        for outlet in self.devices:
            if outlet.element < 0:
                weight[outlet.source, outlet.node] = 1
        for number, curve in self.profiles.items():
            swing_mw = np.ptp(curve.element_mva(np.quantile(curve.records_mw, [0, 1])).real, axis=0)
            np.add.at(weight[number], self._node[self._column(curve.elements)], swing_mw + 1e-12)
        if self.scaling_source is not None:
            weight[self.scaling_source] = self.steady_load_mw
        total = weight.sum(axis=1, keepdims=True)
        return weight / np.where(total, total, 1)


def _only(sources: Sequence[PlacedSource], does: Sequence[bool], what: str) -> int | None:
    numbers = np.flatnonzero(does).tolist()
    if len(numbers) > 1:
        raise InputError(
            f"[[source]]: both '{sources[numbers[0]].name}' and '{sources[numbers[1]].name}' {what}. Keep one."
        )
    return int(numbers[0]) if numbers else None
