"""One scenario's ramp: the flow at any τ, and how far that is from each limit."""

import attrs
import numpy as np

import rampcap
from rampcap_plugins.solvers.reference.power_flow import PowerFlow, State, tolerance_pu

# Margins are counted in strides: the change that one step of the scan may make close to a limit.
VOLTAGE_STRIDE_PU = 0.02
LOADING_STRIDE_PERCENT = 30.0
REACTIVE_STRIDE_SHARE = 0.3
# A generator may hold its bus exactly at the band's end, which rounding must not turn into a violation.
_ROUNDING = 5e-8
_FAR = 1e6


@attrs.frozen(eq=False, kw_only=True)
class Point:
    """The state at one τ.

    Attributes:
        gain_mw: `direction·export`.
        margins: Negative where violated: vmax at each node, vmin at each node, each branch, and for a PCC that
            is a load the holding unit's two Q bounds.
        holder_mvar: What that unit gives beyond its power factor.
    """

    tau: float
    gain_mw: float
    margins: rampcap.FloatArray
    state: State
    holder_mvar: float

    @property
    def feasible(self) -> bool:
        return bool(self.margins.min() >= 0)


class NoFlowError(Exception):
    """A power flow that the search depends on did not converge."""


class Ramp:
    """Raises `NoFlowError` if the flow at τ = 0 does not converge.

    Attributes:
        fills: The τ at which each unit is full; 0 for one that never moves.
        noise_mw: A change in export below this says nothing.
        shows_collapse: Whether a flow that fails from a point just before it marks the end of the curve. Repeating
            flows, for voltage-dependent loads or a PCC that is a load, can fail sooner.
    """

    def __init__(self, flow: PowerFlow, problem: rampcap.RampProblem, scenarios: rampcap.Scenarios, row: int) -> None:
        self._flow, self._problem = flow, problem
        network, devices, units = problem.network, problem.devices, problem.units
        self._load_factor = float(scenarios.load_factor[row])
        self._headroom_mw = scenarios.headroom_mw[row]
        self._devices_mva = np.zeros(len(network.nodes), dtype=complex)
        np.add.at(self._devices_mva, devices.node, scenarios.injection_mw[row] * (1 + 1j * devices.q_per_p))
        varying_pu = network.nodes.fixed_pu[1:] - self._load_factor * network.nodes.load_pu[1:]
        self._varying_mva = varying_pu * network.base_mva

        self.fills = np.divide(self._headroom_mw, units.share, out=np.zeros(len(units)), where=units.share > 0)
        self.noise_mw = 100 * tolerance_pu(network) * network.base_mva
        self.shows_collapse = problem.pcc_load is None and not self._varying_mva.any()
        self._set_vm_pu = float(np.abs(network.nodes.voltage_pu[network.pcc]))
        self.origin = self._point(0.0, self._state(0.0, self._set_vm_pu, 0.0, None), 0.0)

    def at(self, tau: float, near: Point) -> Point:
        """Raises `NoFlowError` if the flow does not converge from `near`."""
        if self._problem.pcc_load is None:
            return self._point(tau, self._state(tau, self._set_vm_pu, 0.0, near.state), 0.0)
        return self._with_pcc_as_load(self._problem.pcc_load, tau, near)

    def limit_of(self, margin: int) -> tuple[rampcap.Limit, int]:
        """What a position in `Point.margins` stands for."""
        nodes, branches = len(self._problem.network.nodes), len(self._problem.network.branches)
        if margin < 2 * nodes:
            return rampcap.Limit.VMAX if margin < nodes else rampcap.Limit.VMIN, margin % nodes
        if margin < 2 * nodes + branches or self._problem.pcc_load is None:
            return rampcap.Limit.THERMAL, margin - 2 * nodes
        return rampcap.Limit.GENERATOR_Q, self._problem.pcc_load.unit

    def _units_mva(self, tau: float) -> rampcap.ComplexArray:
        units = self._problem.units
        p_mw = units.p_mw + self._problem.direction * np.minimum(self._headroom_mw, units.share * tau)
        return np.asarray(p_mw * (1 + 1j * units.q_per_p))

    def _state(self, tau: float, pcc_vm_pu: float, holder_mvar: float, near: State | None) -> State:
        """The flow, repeated until what voltage-dependent loads draw agrees with their voltages."""
        problem = self._problem
        injection_mva = self._devices_mva.copy()
        np.add.at(injection_mva, problem.units.node, self._units_mva(tau))
        if problem.pcc_load is not None:
            injection_mva[problem.units.node[problem.pcc_load.unit]] += 1j * holder_mvar
        for _ in range(100):
            assumed_mva = self._beyond_nominal_mva(near)
            near = self._run(injection_mva + assumed_mva, pcc_vm_pu, near)
            if near is None:
                break
            if np.abs(self._beyond_nominal_mva(near) - assumed_mva).sum() < self.noise_mw / 10:
                return near
        raise NoFlowError

    def _run(self, injection_mva: rampcap.ComplexArray, pcc_vm_pu: float, near: State | None) -> State | None:
        """One flow. With a generator at a Q limit, it hands on the start that it was given.

        Every flow begins with all generators holding their voltage. From voltages that have sagged under Q limits,
        that first round diverges or finds a low solution, long before the collapse.
        """
        state = self._flow.run(injection_mva, self._load_factor, pcc_vm_pu, near)
        if state is None or near is None:
            return state
        nodes = self._problem.network.nodes
        limited = nodes.holding & (np.abs(state.vm_pu - np.abs(nodes.voltage_pu)) > _ROUNDING)
        return attrs.evolve(state, start=near.start) if limited.any() else state

    def _beyond_nominal_mva(self, state: State | None) -> rampcap.ComplexArray:
        vm_pu = np.ones(1) if state is None else np.nan_to_num(state.vm_pu, nan=1)
        return np.asarray(self._varying_mva[0] * (vm_pu - 1) + self._varying_mva[1] * (vm_pu**2 - 1))

    def _with_pcc_as_load(self, load: rampcap.PccLoad, tau: float, near: Point) -> Point:
        """Find the PCC's voltage and the holding unit's Q at which the ordinary flow meets the paper's form."""
        from scipy.optimize import root

        network, first = self._problem.network, self.origin.state
        node = self._problem.units.node[load.unit]
        # The root finder's differences are relative, so both unknowns are kept near 1.
        scale_mvar = 10 * max(float(self._headroom_mw.sum()), self.noise_mw)
        tried: list[tuple[float, Point]] = []

        def mismatch(unknowns: rampcap.FloatArray) -> list[float]:
            holder_mvar = (unknowns[1] - 1) * scale_mvar
            state = self._state(tau, unknowns[0], holder_mvar, near.state)
            more = state.export_mva - first.export_mva
            errors = [state.vm_pu[node] - first.vm_pu[node], (more.imag - load.q_per_p * more.real) / scale_mvar]
            tried.append((max(map(abs, errors)), self._point(tau, state, holder_mvar)))
            return [0.0, 0.0] if tried[-1][0] < enough else errors

        enough = max(1e-10, self.noise_mw / scale_mvar)
        guess = [near.state.vm_pu[network.pcc], 1 + near.holder_mvar / scale_mvar]
        root(mismatch, guess, method="hybr", options={"xtol": 1e-12, "eps": 1e-11, "factor": 0.1, "maxfev": 20})
        error, point = min(tried, key=lambda each: each[0])
        if not error < 100 * enough:
            raise NoFlowError
        return point

    def _point(self, tau: float, state: State, holder_mvar: float) -> Point:
        problem = self._problem
        margins = [
            (problem.bounds.vmax_pu - state.vm_pu) / VOLTAGE_STRIDE_PU,
            (state.vm_pu - problem.bounds.vmin_pu) / VOLTAGE_STRIDE_PU,
            (100 - state.loading_percent) / LOADING_STRIDE_PERCENT,
        ]
        if (load := problem.pcc_load) is not None:
            q_mvar = self._units_mva(tau)[load.unit].imag + holder_mvar
            bounds = np.array([load.q_max_mvar, load.q_min_mvar])
            size_mvar = np.abs(bounds[np.isfinite(bounds)]).max(initial=0) or problem.network.base_mva
            margins.append((bounds - q_mvar) * [1, -1] / (REACTIVE_STRIDE_SHARE * size_mvar))
        return Point(
            tau=tau,
            gain_mw=problem.direction * state.export_mva.real,
            margins=np.fmin(np.concatenate(margins), _FAR) + _ROUNDING,
            state=state,
            holder_mvar=holder_mvar,
        )
