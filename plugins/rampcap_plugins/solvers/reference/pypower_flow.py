"""PYPOWER's Newton power flow."""

import numpy as np
import scipy.sparse
from pypower.bustypes import bustypes
from pypower.idx_bus import VA
from pypower.idx_gen import GEN_BUS, PG, QG, QMAX, QMIN, VG
from pypower.makeSbus import makeSbus
from pypower.makeYbus import makeYbus
from pypower.newtonpf import newtonpf
from pypower.ppoption import ppoption

import rampcap
from rampcap_plugins.solvers.reference.origins import Case
from rampcap_plugins.solvers.reference.power_flow import (
    MOST_ITERATIONS,
    Setting,
    State,
    end_ratios,
    next_position,
    sensed,
    tolerance_pu,
)


class PypowerFlow:
    """The steps of `runpf`, whose own Q limits also bind the reference bus and would move it."""

    def __init__(self, problem: rampcap.RampProblem, case: Case) -> None:
        self._network = network = problem.network
        self._problem, self._bounds, self._case = problem, problem.bounds, case
        bus, gen, base_mva = case.bus.copy(), case.gen.copy(), network.base_mva
        self._saved = makeYbus(base_mva, bus, case.branch)
        self._set_taps(np.array([changer.taps.saved for changer in problem.tap_changers], dtype=float))
        self._reference, self._holding, _ = bustypes(bus, gen)
        self._options = ppoption(PF_TOL=tolerance_pu(network), PF_MAX_IT=MOST_ITERATIONS, VERBOSE=0)

        at = gen[:, GEN_BUS].astype(int)
        gen[np.isin(at, [*self._reference, *self._holding]), QG] = 0
        gen[np.isin(at, self._reference), PG] = 0
        self._power_pu = makeSbus(base_mva, bus, gen)
        self._set_vm_pu = np.ones(len(bus))
        self._set_vm_pu[at] = gen[:, VG]
        self._q_min_pu, self._q_max_pu = (
            np.bincount(at, np.where(np.isnan(gen[:, column]), none, gen[:, column]), len(bus)) / base_mva
            for column, none in ((QMIN, -np.inf), (QMAX, np.inf))
        )

    def _set_taps(self, position: rampcap.FloatArray) -> None:
        """PYPOWER's admittances, with the ends' shunts added and the ratios of these positions."""
        ends, count = self._network.branches.ends, len(self._network.nodes)
        ratio, rows = end_ratios(self._problem, position), np.arange(len(ends))
        self._position, self._admittance, self._end_admittances = position, self._saved[0], []
        for side, saved in enumerate(self._saved[1:]):
            values = np.column_stack([np.ravel(saved[rows, ends[:, end]]) for end in (0, 1)]) if len(ends) else ratio
            values = values * np.where(ends[:, :1] == ends[:, 1:], 0.5, 1)  # both ends of a loop read the same entry
            values[:, side] += self._case.end_shunt_pu[:, side]
            values /= ratio * ratio[:, [side]].conj()
            tapped = scipy.sparse.csr_matrix((values.ravel(), (rows.repeat(2), ends.ravel())), saved.shape)
            at_nodes = scipy.sparse.csr_matrix((np.ones(len(ends)), (ends[:, side], rows)), (count, len(ends)))
            self._admittance = self._admittance + at_nodes @ (tapped - saved)
            self._end_admittances.append(tapped)

    def tap_step(self, changer: int, position: int, vm_pu: float) -> int:
        return next_position(self._problem.tap_changers[changer], position, vm_pu)

    def run(self, setting: Setting, near: State | None) -> State | None:
        network, reference, holding = self._network, self._reference, self._holding
        if not np.array_equal(setting.tap_position, self._position):
            self._set_taps(setting.tap_position)
        power = self._power_pu + setting.injection_mva(self._problem) / network.base_mva
        power -= (setting.load_factor - 1) * network.nodes.load_pu.sum(axis=0)
        voltage = np.array(network.nodes.voltage_pu if near is None else near.start)
        voltage[holding] *= self._set_vm_pu[holding] / np.abs(voltage[holding])
        voltage[reference] = self._set_vm_pu[reference] * np.exp(1j * np.radians(self._case.bus[reference, VA]))
        voltage[network.pcc] *= setting.pcc_vm_pu / abs(voltage[network.pcc])
        while True:
            free = np.setdiff1d(np.arange(len(voltage)), [*reference, *holding])
            if len(reference) < len(voltage):
                voltage, converged, _ = newtonpf(
                    self._admittance, power, voltage, reference, holding, free, self._options
                )
                if not converged:
                    return None
            supplied = voltage * np.conj(self._admittance @ voltage) - power
            # As in pandapower: all units beyond a limit go to it at once, and stay there for this flow.
            allowed = np.clip(supplied.imag[holding], self._q_min_pu[holding], self._q_max_pu[holding])
            if not (beyond := allowed != supplied.imag[holding]).any():
                return self._state(voltage, supplied[network.pcc])
            power[holding[beyond]] += 1j * allowed[beyond]
            holding = holding[~beyond]

    def _state(self, voltage: rampcap.ComplexArray, import_pu: complex) -> State:
        at_ends = voltage[self._network.branches.ends]
        current = np.column_stack([each @ voltage for each in self._end_admittances])
        flow = np.abs(current)
        flow *= np.where(self._bounds.by_power[:, None], np.abs(at_ends), 1)
        return State(
            vm_pu=np.abs(voltage),
            loading_percent=100 * (flow / self._bounds.flow_pu).max(axis=1),
            export_mva=self._case.scheduled_mw - import_pu * self._network.base_mva,
            start=voltage,
            **sensed(self._problem, np.abs(voltage)),
        )
