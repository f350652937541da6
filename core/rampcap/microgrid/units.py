"""The units that answer a call: what each injects before it, and how far each can move."""

import math

import attrs
import numpy as np

from rampcap.config.curves import volt_var_of
from rampcap.config.equipment import Battery, FlexibleLoad, Generator, ReactiveUnit, q_per_p
from rampcap.config.sources import PlacedSource
from rampcap.microgrid.outlets import Outlet, inverter_of
from rampcap.model.arrays import FloatArray
from rampcap.model.controls import Inverter
from rampcap.model.errors import located
from rampcap.model.network import Network

Equipment = Generator | FlexibleLoad | Battery | PlacedSource


@attrs.frozen(eq=False, kw_only=True)
class RampingUnit:
    """One unit of the ramp problem. A source that drives several elements has one for each.

    Attributes:
        device: The device that holds its power before the call, where that differs between scenarios; else -1.
        outlet: Where a source's power enters.
        holds_voltage: Whether it is the `voltage_generator`, whose Q the solver sets and bounds.
    """

    equipment: Equipment
    name: str
    node: int
    q_per_p: float
    device: int = -1
    outlet: Outlet | None = None
    holds_voltage: bool = False

    @property
    def weight(self) -> float:
        return self.outlet.weight if self.outlet else 1.0

    @property
    def p_mw(self) -> float:
        return self.equipment.p_mw if isinstance(self.equipment, Generator) else 0.0

    @property
    def q_per_p_bounds(self) -> tuple[float, float]:
        """What a plan may choose: for a generator or battery without a curve, all that its bounds allow at `p_mw`."""
        unit = self.equipment
        if not isinstance(unit, ReactiveUnit) or unit.volt_var or self.holds_voltage:
            return self.q_per_p, self.q_per_p
        if not isinstance(unit, Generator) or not unit.p_mw:
            return -math.inf, math.inf
        most = math.sqrt(max(((unit.rated_mva or math.inf) / unit.p_mw) ** 2 - 1, 0))
        low_mvar, high_mvar = unit.q_bounds_mvar
        return max(low_mvar / unit.p_mw, -most), min(high_mvar / unit.p_mw, most)

    def room_mw(self, direction: int, ratio: float) -> tuple[float, float]:
        """How far its active and its reactive bounds let it move from idle at `Q = ratio·P`, in any scenario."""
        unit = self.equipment
        if isinstance(unit, Generator):
            by_q = math.inf if self.holds_voltage else unit.q_headroom_mw(direction, ratio)
            return unit.p_headroom_mw(direction, ratio), by_q
        if isinstance(unit, FlexibleLoad):
            return unit.shed_mw * (direction > 0), math.inf
        return (unit.within_rating_mw(ratio) if isinstance(unit, Battery) else math.inf), math.inf


def unit_q_per_p(network: Network, unit: Generator | FlexibleLoad | Battery) -> float:
    if unit.power_factor is not None:
        return q_per_p(unit.power_factor)
    load_pu = network.nodes.load_pu[:, network.node_of_bus[unit.bus]].sum()
    return float(load_pu.imag / load_pu.real) if load_pu.real > 0 else 0.0


def unit_inverter(unit: Generator | Battery, *, device: int = -1, number: int = -1) -> Inverter | None:
    """Its curve, tied to its device and its unit in the problem."""
    table, rated_mw = ("generator", unit.p_max_mw) if isinstance(unit, Generator) else ("battery", unit.power_mw)
    with located(f"[[{table}]] '{unit.name}'"):
        inverter = inverter_of(unit.name, volt_var_of(unit.volt_var), unit.rated_mva, rated_mw)
    return attrs.evolve(inverter, device=device, unit=number) if inverter else None


def mean_headroom_mw(name: str, power_mw: FloatArray) -> dict[tuple[str, int], float]:
    """A source's entries in `Microgrid.mean_headroom_mw`: what it draws can go in an upward ramp, and the reverse."""
    return {(name, way): float(np.maximum(-way * power_mw, 0).sum() / max(len(power_mw), 1)) for way in (1, -1)}
