"""One scenario's ramp: the flow at any τ, and how far that is from each limit."""

import attrs
import numpy as np

import rampcap
from rampcap_plugins.solvers.reference.power_flow import NoFlowError, PowerFlow, Setting, State, tolerance_pu
from rampcap_plugins.solvers.reference.settling import Settler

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
        bands: (tap changers, 2). Margins too, negative where a discrete changer has to move: its voltage's distance
            from the lower and the upper end of its band.
        holder_mvar: What the holding unit gives beyond its power factor.
    """

    tau: float
    gain_mw: float
    margins: rampcap.FloatArray
    bands: rampcap.FloatArray
    setting: Setting
    state: State
    holder_mvar: float

    @property
    def feasible(self) -> bool:
        return bool(self.margins.min() >= 0)


class HuntingError(NoFlowError):
    """Tap changers came back to the positions of an earlier round."""

    def __init__(self, changer: int) -> None:
        super().__init__()
        self.changer = changer


class Ramp:
    """Raises `NoFlowError` if the flow at τ = 0 does not converge, or the taps do not settle there.

    Attributes:
        origin: The state at τ = 0, once the taps have settled.
        fills: The τ at which each unit is full; 0 for one that never moves.
        noise_mw: A change in export below this says nothing.
        shows_collapse: Whether a flow that fails from a point just before it marks the end of the curve. Repeating
            flows, for voltage-dependent loads, curves or a PCC that is a load, can fail sooner, as OpenDSS's does.
    """

    def __init__(self, flow: PowerFlow, problem: rampcap.RampProblem, scenarios: rampcap.Scenarios, row: int) -> None:
        self._flow, self._problem = flow, problem
        network, units, changers = problem.network, problem.units, problem.tap_changers
        self._headroom_mw = scenarios.headroom_mw[row]
        load_factor = float(scenarios.load_factor[row])
        change_mva = _change_of_elements_mva(problem, scenarios, row)
        varying_pu = network.nodes.fixed_pu[1:] - load_factor * network.nodes.load_pu[1:]
        self._varying_mva = varying_pu * network.base_mva + change_mva[1:]
        saved_pu = np.abs(network.nodes.voltage_pu[network.pcc])
        self._start = Setting(
            device_mva=scenarios.injection_mw[row] * (1 + 1j * problem.devices.q_per_p),
            unit_mva=self._units_mva(0.0),
            node_mva=change_mva.sum(axis=0),
            load_factor=load_factor,
            pcc_vm_pu=float(saved_pu if scenarios.pcc_pu is None else scenarios.pcc_pu[row]),
            tap_position=np.array([each.start for each in changers], dtype=float),
            element_mva=None if scenarios.element_mva is None else scenarios.element_mva[row],
        )

        self.fills = np.divide(self._headroom_mw, units.share, out=np.zeros(len(units)), where=units.share > 0)
        self.noise_mw = 100 * tolerance_pu(network) * network.base_mva
        smooth_controls = problem.inverters or any(each.continuous for each in changers)
        self.shows_collapse = not (problem.pcc_load or self._varying_mva.any() or smooth_controls or network.phases)
        self._settler = Settler(problem, 10 * tolerance_pu(network))

        self._pcc_load: rampcap.PccLoad | None = None
        self._moving = np.ones(len(changers), dtype=bool)
        settled = self.tap_rounds(self._solved(0.0, self._start, 0.0, None))[-1]
        self._pcc_load = problem.pcc_load
        self._moving = np.array([each.during_ramp for each in changers], dtype=bool)
        self.origin = self._point(0.0, settled.setting, settled.state, 0.0)

    def at(self, tau: float, near: Point) -> Point:
        """With the discrete taps as at `near`. Raises `NoFlowError` if the flow does not converge from there."""
        setting = attrs.evolve(self._start, tap_position=near.setting.tap_position)
        if self._pcc_load is None:
            return self._solved(tau, setting, 0.0, near.state)
        return self._with_pcc_as_load(self._pcc_load, tau, setting, near)

    def tap_rounds(self, point: Point) -> list[Point]:
        """This state, and the one after each round of tap steps, until none moves. Raises `HuntingError`."""
        rounds, discrete = [point], [not each.continuous for each in self._problem.tap_changers]
        while True:
            position = point.setting.tap_position.copy()
            for changer in np.flatnonzero(point.bands.min(axis=1) < 0).tolist():
                vm_pu = point.state.changer_vm_pu[changer]
                position[changer] = self._flow.tap_step(changer, int(position[changer]), vm_pu)
            if not (moved := position != point.setting.tap_position).any():
                return rounds
            if any((position == each.setting.tap_position)[discrete].all() for each in rounds):
                raise HuntingError(int(moved.argmax()))
            point = self.at(point.tau, attrs.evolve(point, setting=attrs.evolve(point.setting, tap_position=position)))
            rounds.append(point)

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

    def _solved(self, tau: float, setting: Setting, holder_mvar: float, near: State | None) -> Point:
        """The flow with the units at τ, and with the smooth controls settled."""
        unit_mva = self._units_mva(tau)
        if self._pcc_load is not None:
            unit_mva[self._pcc_load.unit] += 1j * holder_mvar
        free = attrs.evolve(setting, unit_mva=unit_mva)
        return self._point(tau, *self._settler.settled(free, self._moving, self._state, near), holder_mvar)

    def _state(self, setting: Setting, near: State | None) -> State:
        """The flow, repeated until what voltage-dependent loads draw agrees with their voltages."""
        for _ in range(100):
            assumed_mva = self._beyond_nominal_mva(near)
            near = self._run(attrs.evolve(setting, node_mva=setting.node_mva + assumed_mva), near)
            if near is None:
                break
            if np.abs(self._beyond_nominal_mva(near) - assumed_mva).sum() < self.noise_mw / 10:
                return near
        raise NoFlowError

    def _run(self, setting: Setting, near: State | None) -> State | None:
        """One flow. With a generator at a Q limit, it hands on the start that it was given.

        Every flow begins with all generators holding their voltage. From voltages that have sagged under Q limits,
        that first round diverges or finds a low solution, long before the collapse.
        """
        state = self._flow.run(setting, near)
        if state is None or near is None:
            return state
        nodes = self._problem.network.nodes
        limited = nodes.holding & (np.abs(state.vm_pu - np.abs(nodes.voltage_pu)) > _ROUNDING)
        return attrs.evolve(state, start=near.start) if limited.any() else state

    def _beyond_nominal_mva(self, state: State | None) -> rampcap.ComplexArray:
        vm_pu = np.ones(1) if state is None else np.nan_to_num(state.vm_pu, nan=1)
        return np.asarray(self._varying_mva[0] * (vm_pu - 1) + self._varying_mva[1] * (vm_pu**2 - 1))

    def _with_pcc_as_load(self, load: rampcap.PccLoad, tau: float, setting: Setting, near: Point) -> Point:
        """Find the PCC's voltage and the holding unit's Q at which the ordinary flow meets the paper's form."""
        from scipy.optimize import root

        network, first = self._problem.network, self.origin.state
        node = self._problem.units.node[load.unit]
        # The root finder's differences are relative, so both unknowns are kept near 1.
        scale_mvar = 10 * max(float(self._headroom_mw.sum()), self.noise_mw)
        tried: list[tuple[float, Point]] = []

        def mismatch(unknowns: rampcap.FloatArray) -> list[float]:
            holder_mvar = (unknowns[1] - 1) * scale_mvar
            point = self._solved(tau, attrs.evolve(setting, pcc_vm_pu=unknowns[0]), holder_mvar, near.state)
            state = point.state
            more = state.export_mva - first.export_mva
            errors = [state.vm_pu[node] - first.vm_pu[node], (more.imag - load.q_per_p * more.real) / scale_mvar]
            tried.append((max(map(abs, errors)), point))
            return [0.0, 0.0] if tried[-1][0] < enough else errors

        enough = max(1e-10, self.noise_mw / scale_mvar)
        guess = [near.state.vm_pu[network.pcc], 1 + near.holder_mvar / scale_mvar]
        root(mismatch, guess, method="hybr", options={"xtol": 1e-12, "eps": 1e-11, "factor": 0.1, "maxfev": 20})
        error, point = min(tried, key=lambda each: each[0])
        if not error < 100 * enough:
            raise NoFlowError
        return point

    def _point(self, tau: float, setting: Setting, state: State, holder_mvar: float) -> Point:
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
            bands=self._bands(setting, state) + _ROUNDING,
            setting=setting,
            state=state,
            holder_mvar=holder_mvar,
        )

    def _bands(self, setting: Setting, state: State) -> rampcap.FloatArray:
        """An end of the band is far away for a changer that has no step left to answer it with."""
        bands = np.full((len(self._moving), 2), _FAR)
        for number, changer in enumerate(self._problem.tap_changers):
            if self._moving[number] and not changer.continuous:
                vm_pu, last = state.changer_vm_pu[number], len(changer.taps.ratio) - 1
                goal = setting.tap_position[number] + changer.raises * np.array([1, -1])
                inside = np.array([vm_pu - changer.lower_pu, changer.upper_pu - vm_pu]) / VOLTAGE_STRIDE_PU
                bands[number] = np.where((goal >= 0) & (goal <= last), inside, _FAR)
        return bands


def _change_of_elements_mva(
    problem: rampcap.RampProblem, scenarios: rampcap.Scenarios, row: int
) -> rampcap.ComplexArray:
    """(3, nodes). What the varied elements inject beyond their part of the file's sums, by the power of |V|."""
    change_mva = np.zeros((3, len(problem.network.nodes)), dtype=complex)
    elements, varied = problem.network.elements, list(problem.varied)
    if elements is not None and scenarios.element_mva is not None:
        factor = np.where(np.array(elements.kind)[varied] == "loads", scenarios.load_factor[row], 1)
        more_mva, parts = scenarios.element_mva[row] - factor * elements.power_mva[varied], elements.parts[:, varied]
        np.add.at(change_mva.T, elements.node[varied], (parts.real * more_mva.real + 1j * parts.imag * more_mva.imag).T)
    return change_mva
