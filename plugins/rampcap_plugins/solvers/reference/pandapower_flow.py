"""pandapower's `runpp`, with voltages, loadings and export read from its result tables."""

import copy
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandapower
import pandas as pd
from pandapower.pypower.idx_bus import VA, VM

import rampcap
from rampcap_plugins.solvers.reference.conversions import net_of_case
from rampcap_plugins.solvers.reference.origins import case_of, is_net
from rampcap_plugins.solvers.reference.pandapower_taps import NetTaps, TwoPortTaps
from rampcap_plugins.solvers.reference.power_flow import MOST_ITERATIONS, Setting, State, sensed, tolerance_pu


class PandapowerFlow:
    """Works on its own copy of the net, with one more static generator at each node."""

    def __init__(self, problem: rampcap.RampProblem) -> None:
        self._network = network = problem.network
        self._problem = problem
        self._loading: _RatedElements | _TwoPorts
        self._taps: NetTaps | TwoPortTaps
        if is_net(network.origin):
            net: Any = copy.deepcopy(network.origin)
            self._node_of_bus = pd.Series(network.node_of_bus)
            self._loading, self._taps = _RatedElements(problem, net), NetTaps(problem, net)
        else:
            net = net_of_case(case := case_of(network), network.base_mva)
            self._node_of_bus = pd.Series(range(len(network.nodes)))
            self._loading, self._taps = _TwoPorts(problem), TwoPortTaps(problem, net, case)
        self._net = net
        self._nodes = self._node_of_bus.drop_duplicates()
        self._rows = net.bus.index.get_indexer(self._nodes.index)
        self._own_sgens = net.sgen.p_mw.to_numpy(float) + 1j * net.sgen.q_mvar.to_numpy(float)
        pandapower.create_sgens(net, self._nodes.index, p_mw=0.0)
        self._scaling = net.load.scaling.to_numpy(float)
        self._grids_at_pcc, self._gens_at_pcc = (
            (table.bus.map(self._node_of_bus) == network.pcc).to_numpy() for table in (net.ext_grid, net.gen)
        )
        self._pcc_vm_pu = np.nan
        self._built_for: rampcap.FloatArray | None = None
        # pandapower would make every injection at a bus as voltage-dependent as its loads. The caller adds that part.
        self._options = {"voltage_depend_loads": False, "enforce_q_lims": True, "max_iteration": MOST_ITERATIONS}
        self._options |= {"numba": False, "lightsim2grid": False}

    def tap_step(self, changer: int, position: int, vm_pu: float) -> int:
        return self._taps.step(changer, position, vm_pu)

    def run(self, setting: Setting, near: State | None) -> State | None:
        net, pcc_vm_pu = self._net, setting.pcc_vm_pu
        sgens = np.concatenate([self._own_sgens, setting.injection_mva(self._problem)[self._nodes.to_numpy()]])
        net.sgen["p_mw"], net.sgen["q_mvar"] = sgens.real, sgens.imag
        net.load["scaling"] = self._scaling * setting.load_factor
        if moved := pcc_vm_pu != self._pcc_vm_pu:
            net.ext_grid.loc[self._grids_at_pcc, "vm_pu"] = net.gen.loc[self._gens_at_pcc, "vm_pu"] = pcc_vm_pu
            self._pcc_vm_pu = pcc_vm_pu
        if self._built_for is None or not np.array_equal(setting.tap_position, self._built_for):
            self._taps.set(setting.tap_position)
            self._built_for = None
        for start in self._starts(near, moved):
            try:
                pandapower.runpp(net, tolerance_mva=tolerance_pu(self._network), **self._options, **start)
            except (pandapower.LoadflowNotConverged, FloatingPointError):  # the second: a DC start with x = 0
                continue
            self._built_for = setting.tap_position
            return self._state()
        return None

    def _starts(self, near: State | None, pcc_moved: bool) -> Iterator[dict[str, Any]]:
        net = self._net
        if near is not None and self._built_for is None:
            # A tap has moved. pandapower's recycling of transformers would close their open switches.
            bus = near.start[net._pd2ppc_lookups["bus"][net.bus.index]].real
            yield {"init_vm_pu": np.nan_to_num(bus[:, VM], nan=1), "init_va_degree": np.nan_to_num(bus[:, VA])}
        elif near is not None:
            # Recycling keeps the admittances and begins at the stored voltages, which takes a third of the time.
            # Rebuilding the generators releases those that the last flow left at a Q limit.
            net._ppc["bus"] = near.start.copy()
            yield {"recycle": {"bus_pq": True, "gen": pcc_moved or len(net.gen) > 0, "trafo": False}}
            return
        guess = pd.Series(self._network.nodes.voltage_pu[self._node_of_bus], self._node_of_bus.index)
        guess = guess.reindex(net.bus.index, fill_value=1).to_numpy()
        starts = [{"init": "auto"}, {"init_vm_pu": np.abs(guess), "init_va_degree": np.angle(guess, deg=True)}]
        # A DC flow cannot see the phase shifts inside a converted case's two-ports.
        yield from starts if isinstance(self._loading, _RatedElements) else reversed(starts)

    def _state(self) -> State:
        net = self._net
        vm_pu = np.full(len(self._network.nodes), np.nan)
        vm_pu[self._nodes.to_numpy()] = net.res_bus.vm_pu.to_numpy()[self._rows]
        grids, gens = self._grids_at_pcc, self._gens_at_pcc
        slacks = gens & net.gen.slack.to_numpy(bool)
        import_mw = net.res_ext_grid.p_mw.to_numpy()[grids].sum() + net.res_gen.p_mw.to_numpy()[slacks].sum()
        import_mvar = net.res_ext_grid.q_mvar.to_numpy()[grids].sum() + net.res_gen.q_mvar.to_numpy()[gens].sum()
        return State(
            vm_pu=vm_pu,
            loading_percent=self._loading.percent(net),
            export_mva=-complex(import_mw, import_mvar),
            start=net._ppc["bus"].copy(),
            **sensed(self._problem, vm_pu),
        )


class _RatedElements:
    """pandapower's own `loading_percent`, which a three-winding transformer's branches all share."""

    def __init__(self, problem: rampcap.RampProblem, net: Any) -> None:
        network, allowed_pu = problem.network, problem.bounds.flow_pu
        branches = network.branches
        self._scale = np.ones(len(branches))
        self._places: dict[str, tuple[list[int], list[int]]] = {}
        for number in np.flatnonzero(np.isfinite(allowed_pu).any(axis=1)):
            name, _, index = branches.label[number].partition(" ")
            if name not in ("line", "trafo", "trafo3w") or not index.isdecimal():
                raise rampcap.InputError(
                    f"this solver cannot find '{branches.label[number]}' in the pandapower net. "
                    'Set use = "continuation".'
                )
            numbers, rows = self._places.setdefault(name, ([], []))
            numbers.append(int(number))
            rows.append(net[name].index.get_loc(int(index)))
            end = allowed_pu[number].argmin()
            if np.isfinite(rating_pu := branches.rating_pu[number, end]):
                self._scale[number] = rating_pu / allowed_pu[number, end]
            else:  # a line that the study rates, and the file does not
                line = net.line.loc[int(index)]
                base_ka = network.base_mva / (np.sqrt(3) * network.nodes.base_kv[branches.ends[number, end]])
                net.line.loc[int(index), "max_i_ka"] = allowed_pu[number, end] * base_ka / (line.df * line.parallel)

    def percent(self, net: Any) -> rampcap.FloatArray:
        percent = np.zeros(len(self._scale))
        for name, (numbers, rows) in self._places.items():
            percent[numbers] = net[f"res_{name}"].loading_percent.to_numpy()[rows]
        return np.asarray(np.nan_to_num(percent) * self._scale)


class _TwoPorts:
    """The flows in a converted case, whose buses are all at 1 kV."""

    def __init__(self, problem: rampcap.RampProblem) -> None:
        self._bounds = problem.bounds

    def percent(self, net: Any) -> rampcap.FloatArray:
        def ends(pattern: str) -> rampcap.FloatArray:
            return np.column_stack([net.res_impedance[pattern.format(end)] for end in ("from", "to")])

        power, current = np.hypot(ends("p_{}_mw"), ends("q_{}_mvar")), np.sqrt(3) * ends("i_{}_ka")
        flow_pu = np.where(self._bounds.by_power[:, None], power, current) / net.sn_mva
        return np.asarray(100 * (flow_pu / self._bounds.flow_pu).max(axis=1))
