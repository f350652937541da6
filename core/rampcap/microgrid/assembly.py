"""The network with the study's equipment on it, and the ramp problem that they make."""

import functools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal

import attrs
import numpy as np

from rampcap.config.equipment import Battery, FlexibleLoad, Generator, TapChangerSettings, q_per_p
from rampcap.config.settings import GridSettings
from rampcap.config.sources import PlacedSource
from rampcap.microgrid.limits import resolve_bounds
from rampcap.microgrid.outlets import Outlet, outlets
from rampcap.microgrid.placement import check_places, element_nodes, load_share, own_load_mw, phase_nodes
from rampcap.microgrid.scenarios import Injections
from rampcap.microgrid.tap_changers import tap_changers
from rampcap.microgrid.units import RampingUnit, unit_inverter, unit_q_per_p
from rampcap.model.arrays import BoolArray, FloatArray
from rampcap.model.controls import Inverter
from rampcap.model.errors import InputError, located
from rampcap.model.network import Network
from rampcap.model.problem import Devices, PccLoad, RampProblem, Scenarios, Units
from rampcap.model.storage import Storage
from rampcap.model.warnings import CodedWarning, coded


@attrs.frozen(eq=False, kw_only=True, slots=False)
class Microgrid:
    """The devices of `problem` are the sources at a bus and the elements with a curve, and then the batteries. Its
    units are the generators, the flexible loads, the batteries that ramp and the sources that do, in that order.

    Attributes:
        sources: The study's own, and then those of `derived.py`.
        hours: The length of a slot.
        duration_hours: How long a battery must keep up a ramp.
        activation_minutes: How long the units have to get there.
        mean_headroom_mw: By a ramping source's name and a direction. It is the default for its share.
    """

    network: Network
    grid: GridSettings
    sources: tuple[PlacedSource, ...]
    generators: tuple[Generator, ...]
    flexible_loads: tuple[FlexibleLoad, ...]
    batteries: tuple[Battery, ...]
    tap_changers: tuple[TapChangerSettings, ...] = ()
    direction: Literal[1, -1]
    hours: float
    duration_hours: float
    activation_minutes: float = math.inf
    mean_headroom_mw: Mapping[tuple[str, int], float] = attrs.field(factory=dict)
    injections: Injections = attrs.field(init=False)
    problem: RampProblem = attrs.field(init=False)

    def __attrs_post_init__(self) -> None:
        network = self.network
        check_places(network, self._equipment)
        injections = Injections(network, self.sources, outlets(network, self.grid, self.sources))
        object.__setattr__(self, "injections", injections)
        with located("[grid]"):
            pcc_load, bounds = self._pcc_load(), resolve_bounds(network, self.grid)
        problem = RampProblem(
            network=network,
            bounds=bounds,
            devices=self._devices(),
            units=self._units(),
            direction=self.direction,
            pcc_load=pcc_load,
            varies_pcc=injections.pcc_source is not None,
            varied=tuple(injections.varied.tolist()),
            inverters=tuple(filter(None, self._inverters())),
            tap_changers=tap_changers(network, self.tap_changers),
        )
        object.__setattr__(self, "problem", problem)

    @functools.cached_property
    def storage(self) -> Storage:
        rows = [
            (min(b.power_mw, b.within_rating_mw(q_per_p(b.power_factor))), b.energy_mwh, b.soc, b.efficiency**0.5)
            for b in self.batteries
        ]
        power_mw, energy_mwh, soc, one_way = np.array(rows, dtype=float).reshape(-1, 4).T
        return Storage(power_mw=power_mw, energy_mwh=energy_mwh, soc=soc, one_way=one_way)

    @property
    def warnings(self) -> list[CodedWarning]:
        """What the user should know about the grid and how it is modelled."""
        nodes = self.network.nodes
        warnings = [coded(text, "grid") for text in self.network.warnings]
        limited = nodes.holding & (np.isfinite(nodes.q_min_pu) | np.isfinite(nodes.q_max_pu))
        if self.problem.pcc_load and limited.any():
            text = (
                'With pcc_model = "load", the grid\'s own generators can sit at their Q limits in more than one '
                "consistent way, so the figure may not be unique. Compare it with that of the default pcc_model."
            )
            warnings.append(CodedWarning("not-unique", text))
        return warnings

    @property
    def own_load_mw(self) -> FloatArray:
        """(nodes,). The grid's own load at 1 pu."""
        return own_load_mw(self.network)

    @property
    def constant_load_mw(self) -> float:
        """The grid's own load that neither a source nor a profile varies."""
        return 0.0 if self.injections.scaling_source is not None else float(self.injections.steady_load_mw.sum())

    @property
    def injects(self) -> BoolArray:
        """(sources,). True where a source's value is an injection in MW, and not a voltage or an availability."""
        return np.array([source.injects for source in self.sources], dtype=bool)

    @property
    def spread(self) -> FloatArray:
        """(sources, nodes). The share of each source's injection that enters at each node."""
        return self.injections.spread()

    @property
    def availability(self) -> Mapping[str, int]:
        return self.injections.availability

    @property
    def owners(self) -> tuple[str, ...]:
        return tuple(unit.equipment.name for unit in self.units)

    @property
    def q_per_p_bounds(self) -> FloatArray:
        """(2, units). The least and the most that a plan may set."""
        return np.array([unit.q_per_p_bounds for unit in self.units]).reshape(-1, 2).T

    @property
    def has_room(self) -> bool:
        """Whether any unit can move while the batteries are idle."""
        return bool((self._mean_room_mw() * self.problem.units.share).any())

    @functools.cached_property
    def units(self) -> tuple[RampingUnit, ...]:
        network, devices = self.network, self.injections.devices
        holder = self.grid.voltage_generator if self.grid.pcc_model == "load" else None
        alone = not self.generators and not self.flexible_loads
        placed: list[tuple[Generator | FlexibleLoad | Battery, int]] = [(each, -1) for each in self.generators]
        placed += [(each, -1) for each in self.flexible_loads]
        for device, battery in enumerate(self.batteries, len(devices)):
            if alone if battery.ramps is None else battery.ramps:
                placed.append((battery, device))
            elif battery.availability is not None:
                raise InputError(f"[[battery]] '{battery.name}': 'availability' is for a unit. Add ramps = true.")
        units = [
            RampingUnit(
                equipment=each,
                name=each.name,
                node=network.node_of_bus[each.bus],
                q_per_p=unit_q_per_p(network, each),
                device=device,
                holds_voltage=each.name == holder,
            )
            for each, device in placed
        ]
        for own in self.injections.outlets:
            if own.source >= 0 and (source := self.sources[own.source]).ramps:
                place = {"name": own.name, "node": own.node, "q_per_p": own.q_per_p}
                device = devices.index(own) if own.is_device else -1
                units.append(RampingUnit(equipment=source, device=device, outlet=own, **place))  # type: ignore[arg-type]
        return tuple(units)

    def source_power_mw(self, number: int, values: FloatArray) -> FloatArray:
        """One source's value. Scaling the grid's loads counts as injecting what they no longer draw."""
        return self.sources[number].power_mw(values) * float(self.injections.scale_mw[number])

    def power_mw(self, inputs: FloatArray) -> FloatArray:
        """The sources' values for inputs of shape (scenarios, sources)."""
        power_mw = np.empty(inputs.shape, order="F")
        for number in range(len(self.sources)):
            power_mw[:, number] = self.source_power_mw(number, inputs[:, number])
        return power_mw

    def room_mw(self, q_per_p: FloatArray | None = None) -> FloatArray:
        """(2, units). How far the active and the reactive bounds let each move, at these ratios or the study's."""
        ratios = [unit.q_per_p for unit in self.units] if q_per_p is None else q_per_p.tolist()
        rooms = [unit.room_mw(self.direction, ratio) for unit, ratio in zip(self.units, ratios, strict=True)]
        return np.array(rooms).reshape(-1, 2).T

    def scenarios(
        self,
        power_mw: FloatArray,
        battery_mw: FloatArray | None = None,
        soc: FloatArray | None = None,
        q_per_p: FloatArray | None = None,
    ) -> Scenarios:
        """The solver's input for these values of the sources. By default the batteries are idle, at their `soc`."""
        scenarios = self.injections.scenarios(power_mw, len(self.batteries))
        first_battery, room_mw = len(self.injections.devices), self.room_mw(q_per_p).min(axis=0)
        if battery_mw is not None:
            scenarios.injection_mw[:, first_battery:] = battery_mw
        stored_mw = self.storage.most_mw(self.direction, self.storage.soc if soc is None else soc, self.duration_hours)
        most_mw = np.minimum(room_mw, self._rate_limits_mw)
        shedding = np.array([isinstance(unit.equipment, FlexibleLoad) for unit in self.units], dtype=bool)

        headroom_mw = np.empty((len(power_mw), len(self.units)))
        headroom_mw[:] = most_mw
        for number, unit in enumerate(self.units):
            if unit.outlet:
                has_mw = -self.direction * unit.weight * power_mw[:, unit.outlet.source]
                headroom_mw[:, number] = np.minimum(has_mw, most_mw[number])
            elif shedding[number]:
                together_mw = most_mw[shedding & (self.problem.units.node == unit.node)].sum()
                demand_mw = self.injections.demand_mw(unit.node, power_mw, scenarios)
                headroom_mw[:, number] *= np.minimum(demand_mw / (together_mw or 1), 1)
                if unit.equipment.phases and all(each.node != unit.node for each in self.injections.outlets):
                    demand_mw *= load_share(self.network, unit.node, self.problem.units.phase_nodes[number])
                    headroom_mw[:, number] = np.minimum(headroom_mw[:, number], demand_mw)
            elif unit.device >= 0:
                now_mw = scenarios.injection_mw[:, unit.device]
                np.clip(now_mw, -room_mw[number], room_mw[number], out=now_mw)
                has_mw = np.minimum(stored_mw[..., unit.device - first_battery], room_mw[number])
                headroom_mw[:, number] = np.minimum(has_mw - self.direction * now_mw, self._rate_limits_mw[number])
            if (answers := self.injections.availability.get(unit.equipment.name)) is not None:
                headroom_mw[:, number] *= np.clip(power_mw[:, answers], 0, 1)
        return attrs.evolve(scenarios, headroom_mw=np.maximum(headroom_mw, 0, out=headroom_mw))

    @property
    def _equipment(self) -> list[PlacedSource | Generator | FlexibleLoad | Battery]:
        return [*self.sources, *self.generators, *self.flexible_loads, *self.batteries]

    @functools.cached_property
    def _rate_limits_mw(self) -> FloatArray:
        rates = [(unit.equipment.ramp_mw_per_min or math.inf) * (unit.weight or 1) for unit in self.units]
        return np.array(rates, dtype=np.float64) * self.activation_minutes

    def _mean_room_mw(self) -> FloatArray:
        """(units,). With the batteries idle, all flexible demand there to shed, and the sources at their mean."""
        room_mw: FloatArray = np.minimum(self.room_mw().min(axis=0), self._rate_limits_mw)
        stored_mw = self.storage.most_mw(self.direction, self.storage.soc, self.duration_hours)
        for number, unit in enumerate(self.units):
            if unit.outlet:
                mean_mw = self.mean_headroom_mw.get((unit.equipment.name, self.direction), 1.0)
                room_mw[number] = min(room_mw[number], unit.weight * mean_mw)
            elif unit.device >= 0:
                room_mw[number] = min(room_mw[number], stored_mw[unit.device - len(self.injections.devices)])
        return room_mw

    def _placed(self, things: Sequence[Outlet | RampingUnit]) -> dict[str, Any]:
        """The fields that devices and units share. An element is at the first bus of its node."""
        network, equipment = self.network, self._equipment
        named = {each.name: each.bus for each in equipment if not network.phases}
        first_bus = {node: bus for bus, node in reversed(list(network.node_of_bus.items()))}
        wanted = {each.name: each.phases for each in equipment}

        def nodes_of(thing: Outlet | RampingUnit) -> tuple[int, ...]:
            outlet = thing.outlet if isinstance(thing, RampingUnit) else thing
            if outlet and outlet.element >= 0:
                return element_nodes(network, outlet.element)
            return phase_nodes(network, thing.node, wanted[thing.name])

        return {
            "name": np.array([each.name for each in things], dtype=object),
            "bus": [first_bus[e.node] if named.get(e.name) is None else named[e.name] for e in things],
            "phase_nodes": tuple(map(nodes_of, things)) if network.phases else (),
            "node": np.array([each.node for each in things]),
            "q_per_p": np.array([each.q_per_p for each in things]),
        }

    def _devices(self) -> Devices:
        node = self.network.node_of_bus
        batteries = [Outlet(name=b.name, node=node[b.bus], q_per_p=q_per_p(b.power_factor)) for b in self.batteries]
        return Devices(**self._placed([*self.injections.devices, *batteries]))

    def _units(self) -> Units:
        share = self._mean_room_mw()
        for number, unit in enumerate(self.units):
            if unit.equipment.share is not None:
                share[number] = unit.equipment.share * unit.weight
            elif isinstance(unit.equipment, Battery):  # one that is empty now may not be later in the day
                share[number] = share[number] or unit.equipment.power_mw
        return Units(**self._placed(self.units), p_mw=np.array([unit.p_mw for unit in self.units]), share=share)

    def _inverters(self) -> Iterator[Inverter | None]:
        devices, unit_of = self.injections.devices, {unit.device: number for number, unit in enumerate(self.units)}
        for number, generator in enumerate(self.generators):
            yield unit_inverter(generator, number=number)
        for device, outlet in enumerate(devices):
            if outlet.inverter:
                yield attrs.evolve(outlet.inverter, device=device, unit=unit_of.get(device, -1))
        for device, battery in enumerate(self.batteries, len(devices)):
            yield unit_inverter(battery, device=device, number=unit_of.get(device, -1))

    def _pcc_load(self) -> PccLoad | None:
        if self.grid.pcc_model != "load":
            return None
        if self.network.phases:
            raise InputError('pcc_model = "load" is the paper\'s form for a balanced grid. Remove the key.')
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
        if generator.volt_var:
            raise InputError(f"'voltage_generator' holds its voltage, so {holder} cannot follow 'volt_var' too.")
        low, high = generator.q_bounds_mvar
        ratio = q_per_p(self.grid.pcc_power_factor)
        return PccLoad(q_per_p=ratio, unit=names.index(holder), q_min_mvar=low, q_max_mvar=high)
