"""The network with the study's equipment on it: from sources' powers to the solver's plain data."""

import functools
import math
from typing import Literal

import attrs
import numpy as np

from rampcap.config.equipment import Battery, FlexibleLoad, Generator, q_per_p
from rampcap.config.settings import GridSettings
from rampcap.config.sources import PlacedSource
from rampcap.microgrid.limits import resolve_bounds
from rampcap.microgrid.placement import check_places, own_load_mw
from rampcap.model.arrays import BoolArray, FloatArray
from rampcap.model.errors import InputError, located
from rampcap.model.network import Network
from rampcap.model.problem import Devices, PccLoad, RampProblem, Scenarios, Units
from rampcap.model.storage import Storage


@attrs.frozen(eq=False, kw_only=True, slots=False)
class Microgrid:
    """The devices of `problem` are the sources that have a bus, then the batteries. Its units are the
    generators, then the flexible loads, then the batteries that ramp.

    Attributes:
        hours: The length of a slot.
        duration_hours: How long a battery must keep up a ramp.
        activation_minutes: How long the units have to get there.
    """

    network: Network
    grid: GridSettings
    sources: tuple[PlacedSource, ...]
    generators: tuple[Generator, ...]
    flexible_loads: tuple[FlexibleLoad, ...]
    batteries: tuple[Battery, ...]
    direction: Literal[1, -1]
    hours: float
    duration_hours: float
    activation_minutes: float = math.inf
    problem: RampProblem = attrs.field(init=False)

    def __attrs_post_init__(self) -> None:
        check_places(self.network, [*self.sources, *self.generators, *self.flexible_loads, *self.batteries])
        with located("[grid]"):
            pcc_load = self._pcc_load()
            bounds = resolve_bounds(self.network, self.grid)
        problem = RampProblem(
            network=self.network,
            bounds=bounds,
            devices=self._devices(),
            units=self._units(),
            direction=self.direction,
            pcc_load=pcc_load,
        )
        object.__setattr__(self, "problem", problem)

    @functools.cached_property
    def storage(self) -> Storage:
        rows = [(each.power_mw, each.energy_mwh, each.soc, each.efficiency**0.5) for each in self.batteries]
        power_mw, energy_mwh, soc, one_way = np.array(rows, dtype=float).reshape(-1, 4).T
        return Storage(power_mw=power_mw, energy_mwh=energy_mwh, soc=soc, one_way=one_way)

    @property
    def warnings(self) -> list[str]:
        """What the user should know about the grid and how it is modelled."""
        nodes, warnings = self.network.nodes, list(self.network.warnings)
        limited = nodes.holding & (np.isfinite(nodes.q_min_pu) | np.isfinite(nodes.q_max_pu))
        if self.problem.pcc_load and limited.any():
            warnings.append(
                'With pcc_model = "load", the grid\'s own generators can sit at their Q limits in more than one '
                "consistent way, so the figure may not be unique. Compare it with that of the default pcc_model."
            )
        return warnings

    @property
    def own_load_mw(self) -> FloatArray:
        """(nodes,). The grid's own load at 1 pu."""
        return own_load_mw(self.network)

    @property
    def constant_load_mw(self) -> float:
        """The grid's own load, unless a source varies it."""
        return 0.0 if any(source.scales_loads for source in self.sources) else float(self.own_load_mw.sum())

    @property
    def ramping_batteries(self) -> list[int]:
        alone = not self.generators and not self.flexible_loads
        return [n for n, each in enumerate(self.batteries) if (alone if each.ramps is None else each.ramps)]

    @property
    def ramping(self) -> list[Generator | FlexibleLoad | Battery]:
        """The equipment behind each unit."""
        return [*self.generators, *self.flexible_loads, *(self.batteries[n] for n in self.ramping_batteries)]

    @property
    def has_room(self) -> bool:
        """Whether any unit can move while the batteries are idle."""
        return bool((self.idle_headroom_mw * self.problem.units.share).any())

    @property
    def stopped_by_q(self) -> BoolArray:
        """(units,). True where a reactive bound fills the unit before its active bound does."""
        stopped = np.zeros(len(self.problem.units), dtype=bool)
        for number, each in enumerate(self.generators):
            stopped[number] = self._generator_headroom_mw(each) < each.p_headroom_mw(self.direction)
        return stopped

    def source_power_mw(self, number: int, values: FloatArray) -> FloatArray:
        """One source's injection. Scaling the grid's loads counts as injecting what they no longer draw."""
        source = self.sources[number]
        return source.power_mw(values) * (self.own_load_mw.sum() if source.scales_loads else 1.0)

    def power_mw(self, inputs: FloatArray) -> FloatArray:
        """The injections for inputs of shape (scenarios, sources)."""
        power_mw = np.empty(inputs.shape, order="F")
        for number in range(len(self.sources)):
            power_mw[:, number] = self.source_power_mw(number, inputs[:, number])
        return power_mw

    def scenarios(
        self, power_mw: FloatArray, battery_mw: FloatArray | None = None, soc: FloatArray | None = None
    ) -> Scenarios:
        """The solver's input for these powers of the sources. By default the batteries are idle, at their `soc`."""
        count = len(power_mw)
        placed = [number for number, source in enumerate(self.sources) if not source.scales_loads]
        injection_mw = np.zeros((count, len(self.problem.devices)))
        load_factor = np.ones(count)
        if len(placed) == len(self.sources):
            injection_mw[:, : len(placed)] = power_mw
        else:
            injection_mw[:, : len(placed)] = power_mw[:, placed]
            load_factor -= np.delete(power_mw, placed, axis=1)[:, 0] / self.own_load_mw.sum()
        if battery_mw is not None:
            injection_mw[:, len(placed) :] = battery_mw

        headroom_mw = np.empty((count, len(self.problem.units)))
        headroom_mw[:] = self.idle_headroom_mw
        shedding = len(self.generators) + np.arange(len(self.flexible_loads))
        for node in np.unique(self.problem.units.node[shedding]):
            units = shedding[self.problem.units.node[shedding] == node]
            here = injection_mw[:, np.flatnonzero(self.problem.devices.node[: len(placed)] == node)]
            demand_mw = load_factor * self.own_load_mw[node] - np.minimum(here, 0).sum(axis=1)
            headroom_mw[:, units] *= np.minimum(demand_mw / (self.idle_headroom_mw[units].sum() or 1), 1)[:, None]
        if ramping := self.ramping_batteries:
            room_mw = (
                self._battery_mw(self.storage.soc if soc is None else soc)
                - self.direction * injection_mw[:, len(placed) :]
            )
            headroom_mw[:, -len(ramping) :] = np.minimum(room_mw[:, ramping], self._rate_limits_mw()[-len(ramping) :])
        np.maximum(headroom_mw, 0, out=headroom_mw)
        return Scenarios(injection_mw=injection_mw, load_factor=load_factor, headroom_mw=headroom_mw)

    def _generator_headroom_mw(self, generator: Generator) -> float:
        holds_voltage = self.grid.pcc_model == "load" and generator.name == self.grid.voltage_generator
        by_q = math.inf if holds_voltage else generator.q_headroom_mw(self.direction)
        return min(generator.p_headroom_mw(self.direction), by_q)

    def _battery_mw(self, soc: FloatArray) -> FloatArray:
        return self.storage.most_mw(self.direction, soc, self.duration_hours)

    def _rate_limits_mw(self) -> FloatArray:
        return np.array([(unit.ramp_mw_per_min or math.inf) * self.activation_minutes for unit in self.ramping])

    @functools.cached_property
    def idle_headroom_mw(self) -> FloatArray:
        """(units,). With the batteries idle, and all flexible demand there to shed."""
        headroom_mw = [
            *(self._generator_headroom_mw(each) for each in self.generators),
            *(each.shed_mw if self.direction > 0 else 0.0 for each in self.flexible_loads),
            *self._battery_mw(self.storage.soc)[self.ramping_batteries],
        ]
        return np.minimum(headroom_mw, self._rate_limits_mw())

    def _devices(self) -> Devices:
        placed = [(s.name, s.bus, q_per_p(s.power_factor)) for s in self.sources if s.bus is not None]
        placed += [(battery.name, battery.bus, 0.0) for battery in self.batteries]
        return Devices(
            name=[name for name, _, _ in placed],
            bus=np.array([bus for _, bus, _ in placed]),
            node=np.array([self.network.node_of_bus[bus] for _, bus, _ in placed]),
            q_per_p=np.array([ratio for _, _, ratio in placed]),
        )

    def _units(self) -> Units:
        units = self.ramping
        default_share = self.idle_headroom_mw.copy()
        # A battery that is empty now may not be later in the day.
        for unit, number in enumerate(self.ramping_batteries, len(units) - len(self.ramping_batteries)):
            default_share[unit] = default_share[unit] or self.batteries[number].power_mw
        return Units(
            name=[unit.name for unit in units],
            bus=np.array([unit.bus for unit in units]),
            node=np.array([self.network.node_of_bus[unit.bus] for unit in units]),
            q_per_p=np.array([self._q_per_p(unit) for unit in units]),
            p_mw=np.array([unit.p_mw if isinstance(unit, Generator) else 0.0 for unit in units]),
            share=np.array(
                [room if u.share is None else u.share for u, room in zip(units, default_share, strict=True)]
            ),
        )

    def _q_per_p(self, unit: Generator | FlexibleLoad | Battery) -> float:
        if isinstance(unit, Battery):
            return 0.0
        if unit.power_factor is not None:
            return q_per_p(unit.power_factor)
        load_pu = self.network.nodes.load_pu[:, self.network.node_of_bus[unit.bus]].sum()
        return float(load_pu.imag / load_pu.real) if load_pu.real > 0 else 0.0

    def _pcc_load(self) -> PccLoad | None:
        if self.grid.pcc_model != "load":
            return None
        names = [generator.name for generator in self.generators]
        holder = self.grid.voltage_generator
        if holder is None or holder not in names:
            raise InputError(
                "pcc_model = \"load\" needs 'voltage_generator' to name the generator that holds its voltage. "
                f"The study has: {', '.join(names) or 'no generator'}."
            )
        generator = self.generators[names.index(holder)]
        nodes, node = self.network.nodes, self.network.node_of_bus[generator.bus]
        if nodes.external[node] or nodes.holding[node]:
            raise InputError(
                f"'voltage_generator' is at {nodes.label[node]}, whose voltage the grid already holds. Name another."
            )
        low, high = generator.q_bounds_mvar
        ratio = q_per_p(self.grid.pcc_power_factor)
        return PccLoad(q_per_p=ratio, unit=names.index(holder), q_min_mvar=low, q_max_mvar=high)
