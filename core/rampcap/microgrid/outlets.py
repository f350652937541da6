"""Where each source's power enters the network, and what the grid file's own inverters do."""

import math
from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from rampcap.config.curves import VoltVar, volt_var_of, volt_watt_of
from rampcap.config.equipment import q_per_p
from rampcap.config.settings import GridSettings
from rampcap.config.sources import PlacedSource
from rampcap.microgrid.elements import driven_elements
from rampcap.model.controls import Curve, Inverter
from rampcap.model.errors import InputError, located
from rampcap.model.network import Network


@attrs.frozen(eq=False, kw_only=True)
class Outlet:
    """A source at its bus, or one of the file's elements that a source drives or that follows a curve.

    Attributes:
        source, weight: It injects `weight` times the value of this source; -1 for an element that none drives.
        element: Its number in `Network.elements`; -1 at a bus.
        inverter: Its curves, not yet tied to a device or a unit.
    """

    name: str
    node: int
    q_per_p: float
    source: int = -1
    weight: float = 1.0
    element: int = -1
    inverter: Inverter | None = None

    @property
    def is_device(self) -> bool:
        """Whether the solver gets it among the devices. Else it stays an element of the network."""
        return self.element < 0 or self.inverter is not None


def inverter_of(
    name: str, volt_var: VoltVar | None, rated_mva: float | None, rated_mw: float | None, volt_watt: Curve | None = None
) -> Inverter | None:
    """None where there is no curve."""
    if volt_var is None:
        return Inverter(name=name, volt_watt=volt_watt) if volt_watt else None
    rated_mva = rated_mva or volt_var.rating_for(rated_mw or math.nan)
    if not rated_mva > 0:
        raise InputError(f"'volt_var' gives Q as a share of the rating, and {name} has none. Add its 'rated_mva'.")
    return Inverter(name=name, volt_var=volt_var.in_mvar(rated_mva), volt_watt=volt_watt, rated_mva=rated_mva)


def outlets(network: Network, grid: GridSettings, sources: Sequence[PlacedSource]) -> tuple[Outlet, ...]:
    """The sources' in their order, and then the file's inverters that no source drives."""
    with located("[grid]"):
        from_file = dict(_file_inverters(network, volt_var_of(grid.volt_var)))
    found: list[Outlet] = []
    for number, source in enumerate(sources):
        with located(source.place):
            if source.bus is not None:
                node, ratio = network.node_of_bus[source.bus], q_per_p(source.power_factor)
                inverter = _source_inverter(source, source.name, source.rated_mva, source.rated_mw)
                found.append(Outlet(name=source.name, node=node, q_per_p=ratio, source=number, inverter=inverter))
            elif source.elements is not None and not source.scales_loads:
                found += _element_outlets(network, number, source, from_file)
    driven = {outlet.element for outlet in found}
    for element, inverter in from_file.items():
        if element not in driven and network.elements:
            node = int(network.elements.node[element])
            found.append(Outlet(name=inverter.name, node=node, q_per_p=0.0, element=element, inverter=inverter))
    return tuple(found)


def _source_inverter(source: PlacedSource, name: str, mva: float | None, mw: float | None) -> Inverter | None:
    if (volt_watt := volt_watt_of(source.volt_watt)) and not (mw or mva):
        raise InputError("'volt_watt' gives P as a share of the rating, and this source has none. Add 'rated_mva'.")
    most_mw = volt_watt.in_mw(mw or mva or 0.0) if volt_watt else None
    return inverter_of(name, volt_var_of(source.volt_var), mva, mw, most_mw)


def _element_outlets(
    network: Network, number: int, source: PlacedSource, from_file: dict[int, Inverter]
) -> Iterator[Outlet]:
    """Each takes a part in proportion to its rating. It keeps the file's Q/P or curve, unless the source sets Q."""
    elements, driven = network.elements, driven_elements(network, source)
    assert elements is not None
    if (total_mw := float(elements.rated_mw[driven].sum())) <= 0:
        raise InputError(f"'elements': the file gives {elements.label(driven[0])} and the others no size. Rate them.")
    for element in driven.tolist():
        name, weight = f"{source.name} ({elements.label(element)})", elements.rated_mw[element] / total_mw
        saved = complex(elements.power_mva[element])
        ratio = q_per_p(source.power_factor) or (saved.imag / saved.real if saved.real else 0.0)
        rated_mw = weight * (source.rated_mw or total_mw)
        mva = weight * source.rated_mva if source.rated_mva else np.nan_to_num(elements.rated_mva[element])
        inverter = _source_inverter(source, name, mva, rated_mw) if weight else None
        if element in from_file and not source.volt_var and source.power_factor == 1:
            inverter = attrs.evolve(from_file[element], name=name, volt_watt=inverter.volt_watt if inverter else None)
        node = int(elements.node[element])
        yield Outlet(
            name=name, node=node, q_per_p=ratio, source=number, weight=weight, element=element, inverter=inverter
        )


def _file_inverters(network: Network, volt_var: VoltVar | None) -> Iterator[tuple[int, Inverter]]:
    """`[grid] volt_var` is for the static generators that have no controller in use."""
    elements, own = network.elements, network.controllers.volt_var if network.controllers.used else {}
    if volt_var and (elements is None or not elements.inverter.any()):
        raise InputError("'volt_var' is for the file's static generators, and it has none. Put the key on a plant.")
    if elements is None:
        return
    for number, curve in own.items():
        rated_mva = float(np.nan_to_num(elements.rated_mva[number], nan=np.inf))
        yield number, Inverter(name=elements.label(number), volt_var=curve, rated_mva=rated_mva)
    for number in np.flatnonzero(elements.inverter).tolist() if volt_var else ():
        mva, mw = float(np.nan_to_num(elements.rated_mva[number])), float(elements.rated_mw[number])
        if number not in own and (mva or mw) and (inverter := inverter_of(elements.label(number), volt_var, mva, mw)):
            yield number, inverter
