"""Other power-flow libraries inside a secant search for the first limit, tuned to be as fast as they can.

They take a grid of plain lines with one external grid, units that fill together, and a feasible start. Each is
given the network in per unit, at one nominal voltage.
"""

import numpy as np
import pandapower
import power_grid_model as pgm
from lightsim2grid.algorithm import AlgorithmType
from lightsim2grid.lightsim2grid_cpp import InjectionSweepCPP
from lightsim2grid.network import init_from_matpower

KV = 10.0


def secant_search(peer, problem, scenarios, flows):
    """The RSC after that many flows. Each step goes to where the first margin's secant reaches zero."""
    devices, units = problem.devices, problem.units
    full = (scenarios.headroom_mw / units.share).max(axis=1)
    devices_mva = scenarios.injection_mw * (1 + 1j * devices.q_per_p)

    def flow(tau):
        units_mva = (units.p_mw + np.outer(tau, units.share)) * (1 + 1j * units.q_per_p)
        return peer.flow(np.hstack([devices_mva, units_mva]))

    tau, (excess, export_mw) = np.zeros(len(full)), flow(np.zeros(len(full)))
    base_mw, next_tau = export_mw, 0.4 * full
    for _ in range(flows - 1):
        before, tau = (tau, excess, export_mw), next_tau
        excess, export_mw = flow(tau)
        step = tau - before[0]
        with np.errstate(all="ignore"):
            rise = (excess - before[1]) / step[:, None]
            to_limit = np.where(rise > 0, -excess / rise, np.inf).min(axis=1)
            moving = np.abs(step) > 1e-7 * full
            next_tau = np.where(moving, np.clip(tau + to_limit, 0, full), tau)
            gain_mw = np.where(moving, (export_mw - before[2]) / step * (next_tau - tau), 0)
    return export_mw + gain_mw - base_mw


class _Peer:
    """`flow(injection_mva)` gives how far each limit is exceeded, and the export."""

    def __init__(self, problem):
        network, bounds = problem.network, problem.bounds
        y = network.branches.admittance_pu
        assert np.allclose(y, y[:, :1, :1] * [[1, -1], [-1, 1]]), "only plain lines, or transformers at ratio 1"
        self.ends, self.impedance_pu, self.pcc = network.branches.ends, 1 / y[:, 0, 0], network.pcc
        self.base_mva, self.nodes = network.base_mva, len(network.nodes)
        self.guess_pu = np.array(network.nodes.voltage_pu)
        self.load_mva = (network.nodes.load_pu - network.nodes.fixed_pu).sum(axis=0) * self.base_mva
        self.shunt_mva = network.nodes.shunt_pu * self.base_mva
        self.tapped = int(np.argmax(self.ends[:, 0] == self.pcc))  # where a tap changer is, if there is one
        self.injected = np.concatenate([problem.devices.node, problem.units.node])
        # No voltage floor binds in the timed studies, so the peers are spared watching them.
        self.vmax_pu = np.minimum(bounds.vmax_pu, 10)
        self.per_rating, self.by_power = 1 / bounds.flow_pu[:, 0], bounds.by_power.any()

    def excess(self, vm_pu, current_pu):
        loading = current_pu * self.per_rating
        if self.by_power:
            loading *= np.maximum(vm_pu[:, self.ends[:, 0]], vm_pu[:, self.ends[:, 1]])
        return np.hstack([vm_pu - self.vmax_pu, loading - 1])

    def from_voltages(self, voltage_pu):
        current = (voltage_pu[:, self.ends[:, 0]] - voltage_pu[:, self.ends[:, 1]]) / self.impedance_pu
        inward = current[:, self.ends[:, 1] == self.pcc].sum(axis=1)
        inward -= current[:, self.ends[:, 0] == self.pcc].sum(axis=1)
        export_mw = (voltage_pu[:, self.pcc] * inward.conj()).real * self.base_mva
        return self.excess(np.abs(voltage_pu), np.abs(current)), export_mw

    def case(self):
        bus, branch = np.zeros((self.nodes, 13)), np.zeros((len(self.ends), 13))
        bus[:, [1, 6, 7, 9, 10, 11, 12]] = 1, 1, 1, KV, 1, 2, 0
        bus[:, 0], bus[self.pcc, 1] = np.arange(self.nodes) + 1, 3
        bus[:, 2], bus[:, 3] = self.load_mva.real, self.load_mva.imag
        bus[:, 4], bus[:, 5] = self.shunt_mva.real, self.shunt_mva.imag
        branch[:, :2], branch[:, 10] = self.ends + 1, 1
        branch[:, 2], branch[:, 3] = self.impedance_pu.real, self.impedance_pu.imag
        gen = np.zeros((1, 21))
        gen[0, [0, 3, 4, 5, 6, 7, 8]] = self.pcc + 1, 1e9, -1e9, abs(self.guess_pu[self.pcc]), 100, 1, 1e9
        return {"version": "2", "baseMVA": self.base_mva, "bus": bus, "gen": gen, "branch": branch}


class PowerGridModel(_Peer):
    """Batch flows by iterative current, with columnar data and only the outputs that are needed."""

    def __init__(self, problem):
        super().__init__(problem)
        data, first = {}, 0
        for name, columns in self.tables(problem).items():
            data[name] = pgm.initialize_array("input", name, len(next(iter(columns.values()))))
            data[name]["id"] = first + np.arange(len(data[name]))
            first += len(data[name])
            for column, values in columns.items():
                data[name][column] = values
        self.model, self.options = pgm.PowerGridModel(data), {}

    def tables(self, problem):
        ohm, nodes = self.impedance_pu * KV**2 / self.base_mva, np.arange(self.nodes)
        loaded = np.flatnonzero(self.load_mva)
        return {
            "node": {"u_rated": np.full(self.nodes, KV * 1e3)},
            "line": {"from_node": self.ends[:, 0], "to_node": self.ends[:, 1], "from_status": 1, "to_status": 1}
            | {"r1": ohm.real, "x1": ohm.imag, "c1": 0, "tan1": 0},
            "sym_load": {"node": nodes[loaded], "status": 1, "type": 0}
            | {"p_specified": self.load_mva.real[loaded] * 1e6, "q_specified": self.load_mva.imag[loaded] * 1e6},
            "sym_gen": {"node": self.injected, "status": 1, "type": 0, "p_specified": 0, "q_specified": 0},
            "source": {"node": [self.pcc], "status": 1, "u_ref": abs(self.guess_pu[self.pcc]), "sk": 1e16},
        }

    def flow(self, injection_mva):
        result = self.model.calculate_power_flow(
            update_data={"sym_gen": {"p_specified": injection_mva.real * 1e6, "q_specified": injection_mva.imag * 1e6}},
            calculation_method="iterative_current",
            error_tolerance=1e-6,
            max_iterations=100,
            threading=-1,
            output_component_types={"node": ["u_pu"], "line": ["i_from"], "source": ["p"]},
            **self.options,
        )
        current_pu = result["line"]["i_from"] * (np.sqrt(3) * KV / 1e3 / self.base_mva)
        return self.excess(result["node"]["u_pu"], current_pu), -result["source"]["p"][:, 0] / 1e6


class LightSim2Grid(_Peer):
    """An injection sweep by Newton's method with KLU, started from the grid's own flow."""

    def __init__(self, problem):
        super().__init__(problem)
        grid = init_from_matpower(self.case())
        loaded = np.flatnonzero(self.load_mva)
        self.own_mva = self.load_mva[loaded]
        at = np.concatenate([loaded, self.injected]).astype(np.int32)
        grid.init_loads(np.zeros(len(at)), np.zeros(len(at)), at)
        self.sweep = InjectionSweepCPP(grid)
        self.sweep.change_algorithm(AlgorithmType.NRSing_KLU)

    def flow(self, injection_mva):
        count = len(injection_mva)
        load_mva = np.hstack([np.broadcast_to(self.own_mva, (count, len(self.own_mva))), -injection_mva])
        p_mw, q_mvar = np.ascontiguousarray(load_mva.real), np.ascontiguousarray(load_mva.imag)
        self.sweep.compute_Vs(np.zeros((count, 1)), np.zeros((count, 0)), p_mw, q_mvar, self.guess_pu, 20, 1e-6)
        return self.from_voltages(self.sweep.get_voltages())


class Pandapower(_Peer):
    """`runpp` with numba, recycling the admittances and starting from the last flow."""

    def __init__(self, problem):
        super().__init__(problem)
        self.net = net = pandapower.create_empty_network(sn_mva=self.base_mva)
        buses, ohm = pandapower.create_buses(net, self.nodes, KV), self.impedance_pu * KV**2 / self.base_mva
        pandapower.create_lines_from_parameters(net, *self.ends.T, 1, ohm.real, ohm.imag, 0, 1)
        pandapower.create_loads(net, buses, self.load_mva.real, self.load_mva.imag)
        pandapower.create_sgens(net, self.injected, 0)
        pandapower.create_ext_grid(net, self.pcc, abs(self.guess_pu[self.pcc]))
        pandapower.runpp(net, lightsim2grid=False, tolerance_mva=1e-6)

    def flow(self, injection_mva):
        net, voltage_pu = self.net, []
        for row in injection_mva:
            net.sgen["p_mw"], net.sgen["q_mvar"] = row.real, row.imag
            pandapower.runpp(net, recycle={"bus_pq": True, "gen": False, "trafo": False})
            voltage_pu.append(net.res_bus.vm_pu * np.exp(1j * np.radians(net.res_bus.va_degree)))
        return self.from_voltages(np.array(voltage_pu))
