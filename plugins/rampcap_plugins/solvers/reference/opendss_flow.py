"""OpenDSS's own power flow, on the circuit that the `opendss` grid model has read."""

import weakref
from typing import Any

import numpy as np

import rampcap
from rampcap_plugins.solvers.reference.power_flow import Setting, State, next_position

# Rounding keeps a part without an earth from the tighter one.
_TOLERANCES = (1e-10, 1e-6)
_MOST_ITERATIONS = 100


class OpenDssFlow:
    """The study's equipment is one constant-power load on each phase. The engine's controls are off."""

    def __init__(self, problem: rampcap.RampProblem) -> None:
        network, origin = problem.network, problem.network.origin
        if network.phases is None or network.elements is None or not (isinstance(origin, dict) and "opendss" in origin):
            raise rampcap.InputError('it needs a grid with use = "opendss". For this one, use "pandapower".')
        self._problem, self._phases, self._elements = problem, network.phases, network.elements
        self._engine = _engine_with(origin["opendss"])
        weakref.finalize(self, self._engine.ClearAll)
        self._circuit = self._engine.ActiveCircuit
        self._tapped = [origin["tapped"][each.taps.transformer] for each in problem.tap_changers]
        self._taps = [network.taps.index(each.taps) for each in problem.tap_changers]
        self._volts = 1000 * network.nodes.base_kv / np.sqrt(3)
        self._legs = [*problem.devices.phase_nodes, *problem.units.phase_nodes]
        self._outlets = sorted({node for nodes in self._legs for node in nodes})
        self._is_load = np.array(self._elements.kind) == "loads"
        self._prepare()
        self._start = np.array(self._circuit.YNodeVarray)
        names = {name.lower(): place for place, name in enumerate(self._circuit.YNodeOrder)}
        self._places = [names[self._address(node)] for node in range(len(network.nodes))]
        self._meter = _Meter(self._circuit, origin["conductors"])
        self._held: dict[object, Any] = {}
        self._element_mva = self._elements.power_mva

    def _address(self, node: int) -> str:
        return f"{self._phases.bus[node]}.{self._phases.number[node]}"

    def _prepare(self) -> None:
        """A plant that is varied becomes a generator with its law, whose power can be set freely."""
        circuit, phases, commands = self._circuit, self._phases, []
        for node in self._outlets:
            other = phases.number[phases.against[node]] if phases.against[node] >= 0 else 0
            commands.append(
                f'new load.rampcap_{node} phases=1 bus1="{self._address(node)}.{other}" kw=0 kvar=0 status=fixed '
                f"kv={self._volts[node] * phases.nominal_pu[node] / 1000} vlowpu=0 vminpu=0 vmaxpu=100"
            )
        for number in (each for each in self._problem.varied if not self._is_load[each]):
            kind, name = self._elements.columns.iloc[number][["table", "index"]]
            circuit.SetActiveElement(f"{kind}.{name}")
            plant = circuit.ActiveCktElement
            keys = {key: plant.Properties(key).Val for key in ("phases", "bus1", "conn", "kv", "vminpu", "vmaxpu")}
            limited = kind != "generator" and plant.Properties("limitcurrent").Val.lower() == "yes"
            keys |= {"model": 7 if limited else plant.Properties("model").Val, "status": "fixed"}
            plant.Enabled = False
            commands.append(f"new generator.rampcap_{number} " + " ".join(f'{k}="{v}"' for k, v in keys.items()))
        for command in (*commands, f"set maxiterations={_MOST_ITERATIONS}"):
            self._engine.Text.Command = command
        for number in (each for each in self._problem.varied if not self._is_load[each]):
            self._set_element(number, self._elements.power_mva[number])
        self._solve()

    def run(self, setting: Setting, near: State | None) -> State | None:
        self._apply(setting)
        start = self._start if near is None else near.start
        # The engine's voltages begin with the earth's.
        self._engine._api_util.ffi.memmove(self._engine.YMatrix.GetVPointer() + 2, start, start.nbytes)
        return self._state(setting) if self._solve() else None

    def tap_step(self, changer: int, position: int, vm_pu: float) -> int:
        return next_position(self._problem.tap_changers[changer], position, vm_pu)

    def _solve(self) -> bool:
        solution = self._circuit.Solution
        for tolerance in _TOLERANCES:
            solution.Tolerance = tolerance
            solution.SolveNoControl()
            if solution.Converged:
                return bool(np.isfinite(self._circuit.YNodeVarray).all())
        return False

    def _changes(self, key: object, value: Any) -> bool:
        """Setting some values makes the engine factor its matrix anew, so they are set only when they differ."""
        changes, self._held[key] = self._held.get(key) != value, value
        return bool(changes)

    def _apply(self, setting: Setting) -> None:
        circuit = self._circuit
        element_mva = self._elements.power_mva * np.where(self._is_load, setting.load_factor, 1)
        if setting.element_mva is not None:
            element_mva[list(self._problem.varied)] = setting.element_mva
        for number in np.flatnonzero(element_mva != self._element_mva).tolist():
            self._set_element(number, element_mva[number])
        self._element_mva = element_mva

        node_mva = np.zeros(len(self._volts), dtype=complex)
        for nodes, mva in zip(self._legs, [*setting.device_mva, *setting.unit_mva], strict=True):
            node_mva[list(nodes)] += mva / len(nodes)
        for node in self._outlets:
            _set_power(circuit.Loads, f"rampcap_{node}", -node_mva[node])
        if self._changes("source", setting.pcc_vm_pu):
            circuit.Vsources.Name, circuit.Vsources.pu = "source", setting.pcc_vm_pu
        for changer, (name, winding, saved), position in zip(
            self._problem.tap_changers, self._tapped, setting.tap_position, strict=True
        ):
            if not self._changes(changer, position):
                continue
            if not winding:
                circuit.Capacitors.Name = name
                (circuit.Capacitors.Close if position else circuit.Capacitors.Open)()
            else:
                circuit.Transformers.Name, circuit.Transformers.Wdg = name, winding
                circuit.Transformers.Tap = saved * changer.taps.ratio[int(position)].real

    def _set_element(self, number: int, mva: complex) -> None:
        if not self._is_load[number]:
            # Only a command also renews the impedance that it turns into outside its band.
            self._engine.Text.Command = f"edit generator.rampcap_{number} kw={1000 * mva.real} kvar={1000 * mva.imag}"
            return None
        loads = self._circuit.Loads
        loads.Name = self._elements.columns["index"].iloc[number]
        # The script's multipliers are in the element's power already.
        loads.Status, loads.Growth = 1, "rampcap_none"
        return _set_power(loads, loads.Name, -mva)

    def _state(self, setting: Setting) -> State:
        problem, network, circuit = self._problem, self._problem.network, self._circuit
        start, external = np.array(circuit.YNodeVarray), network.nodes.external
        voltage = start.view(complex)[self._places] / self._volts
        voltage[external] = network.nodes.voltage_pu[external] / abs(network.nodes.voltage_pu[network.pcc])
        voltage[external] *= setting.pcc_vm_pu
        vm_pu, ratio = self._phases.vm_pu(voltage), np.ones(len(network.taps))
        for changer, number, position in zip(problem.tap_changers, self._taps, setting.tap_position, strict=True):
            ratio[number] = changer.taps.ratio[int(position)].real
        sensed = [
            abs(each.sensor.matrix(len(voltage), ratio) @ voltage)[0] if each.sensor else vm_pu[each.node]
            for each in problem.tap_changers
        ]
        inverters = [
            each.device if each.device >= 0 else len(problem.devices) + each.unit for each in problem.inverters
        ]
        current_pu = self._meter.amperes() * self._volts[network.branches.ends] / (1e6 * network.base_mva)
        return State(
            vm_pu=vm_pu,
            loading_percent=100 * (current_pu / problem.bounds.flow_pu).max(axis=1, initial=0),
            export_mva=complex(*circuit.TotalPower) / 1000,
            inverter_vm_pu=np.array([vm_pu[list(self._legs[each])].mean() for each in inverters]),
            changer_vm_pu=np.array(sensed),
            start=start,
        )


class _Meter:
    """The engine's own currents at both ends of each branch. `conductors` has its element and those two."""

    def __init__(self, circuit: Any, conductors: tuple[tuple[str, int, int], ...]) -> None:
        self._circuit, elements = circuit, circuit.PDElements
        sizes = np.multiply(elements.AllNumConductors, elements.AllNumTerminals)
        first = dict(zip(map(str.lower, elements.AllNames), np.cumsum(sizes) - sizes, strict=True))
        places = [[first[name] + end for end in ends] for name, *ends in conductors]
        self._places = np.array(places, dtype=np.int64).reshape(-1, 2)
        # A delta's coils do not carry the currents of its terminals.
        self._coils: list[tuple[int, str, list[int]]] = []
        for branch, (key, *ends) in enumerate(conductors):
            kind, _, name = key.partition(".")
            if kind == "transformer":
                circuit.Transformers.Name = name
                width, windings = circuit.ActiveCktElement.NumConductors, circuit.Transformers.NumWindings
                if width > 2:
                    self._coils.append((branch, name, [2 * (end % width * windings + end // width) for end in ends]))

    def amperes(self) -> rampcap.FloatArray:
        amperes = np.abs(np.asarray(self._circuit.PDElements.AllCurrents).view(complex)[self._places])
        for branch, name, places in self._coils:
            self._circuit.Transformers.Name = name
            amperes[branch] = np.abs(np.asarray(self._circuit.Transformers.WdgCurrents).view(complex)[places])
        return np.asarray(amperes)


def _set_power(kind: Any, name: str, mva: complex) -> None:
    kind.Name = name
    kind.kW = 1000 * mva.real
    kind.kvar = 1000 * mva.imag


def _engine_with(commands: tuple[str, ...]) -> Any:
    """Making a context would move the process to the folder in which the library was loaded, unless forbidden."""
    from dss import DSS

    allowed, DSS.AllowChangeDir = DSS.AllowChangeDir, False
    try:
        engine = DSS.NewContext()
    finally:
        DSS.AllowChangeDir = allowed
    for command in (*commands, "new growthshape.rampcap_none npts=1 year=[0] mult=[1]"):
        engine.Text.Command = command
    return engine
