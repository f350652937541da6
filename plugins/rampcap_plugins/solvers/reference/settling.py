"""The state at which the smooth controls agree with the flow: inverters' curves and continuous tap changers.

The library's flow maps what the controls put out, u, to the voltages that they sense, v. Repeating flow and curve in
turn, as pandapower's controllers do, diverges on a steep curve. So the curves are solved against the linear model
v ≈ v₀ + S·(u − u₀), the flow is run there, and S is corrected by Broyden's update, until u stays. S only steers: the
answer is a plain flow that lies on the curves.
"""

from collections.abc import Callable

import attrs
import numpy as np

import rampcap
from rampcap_plugins.solvers.reference.power_flow import NoFlowError, Setting, State

_MOST_FLOWS = 40
_FLOWS_ON_ONE_MODEL = 10
_NUDGE = 1e-5
_SETTLED_PU = 1e-10


def inverter_mva(inverter: rampcap.Inverter, free_mva: complex, q_per_p: float, vm_pu: float) -> complex:
    """What an inverter injects at this voltage, where its device and unit would inject `free_mva` without it."""
    voltage = np.array(vm_pu)
    p_mw = free_mva.real if inverter.volt_watt is None else min(free_mva.real, float(inverter.volt_watt(voltage)))
    if inverter.volt_var is None:
        return p_mw * complex(1, q_per_p)
    q_mvar = float(inverter.volt_var(voltage))
    room_mw = max(inverter.rated_mva**2 - q_mvar**2, 0) ** 0.5
    return complex(min(max(p_mw, -room_mw), room_mw), q_mvar)


def behind_inverters(problem: rampcap.RampProblem, setting: Setting) -> rampcap.ComplexArray:
    """(inverters,). What the device and the unit of each inject together."""
    devices, units = np.append(setting.device_mva, 0), np.append(setting.unit_mva, 0)
    return np.array([devices[each.device] + units[each.unit] for each in problem.inverters], dtype=complex)


class Settler:
    """Settles one scenario's controls, and keeps S from one τ to the next.

    u is each inverter's P, each one's Q, both in per unit, and each continuous changer's position times its step.
    """

    def __init__(self, problem: rampcap.RampProblem, tolerance_pu: float) -> None:
        self._problem, self._tolerance_pu = problem, max(tolerance_pu, _SETTLED_PU)
        self._count = len(problem.inverters)
        self._q_per_p = [
            problem.devices.q_per_p[each.device] if each.device >= 0 else problem.units.q_per_p[each.unit]
            for each in problem.inverters
        ]
        self._continuous = np.flatnonzero([each.continuous for each in problem.tap_changers])
        changers = [problem.tap_changers[number] for number in self._continuous]
        self._step_pu = np.array([each.taps.step_pu or 1.0 for each in changers])
        self._last = np.array([len(each.taps.ratio) - 1 for each in changers]) * self._step_pu
        self._raises = np.array([each.raises for each in changers])
        self._set_pu = np.array([(each.lower_pu + each.upper_pu) / 2 for each in changers])
        self._slopes: rampcap.FloatArray | None = None

    def settled(
        self,
        free: Setting,
        moving: rampcap.BoolArray,
        run: Callable[[Setting, State | None], State],
        near: State | None,
    ) -> tuple[Setting, State]:
        """Raises `NoFlowError` if they do not settle.

        Args:
            free: With what would be injected without the curves, and the positions to start from.
            moving: (tap changers,). Which may move.
        """
        if not self._count and not moving[self._continuous].any():
            return free, run(free, near)
        free_mva, held = behind_inverters(self._problem, free), ~moving[self._continuous]
        taps = free.tap_position[self._continuous] * self._step_pu
        output = self._output(free_mva, np.ones(self._count) if near is None else near.inverter_vm_pu, taps)
        state = run(self._setting(free, output), near)
        for flows in range(1, _MOST_FLOWS):
            if self._slopes is None or flows % _FLOWS_ON_ONE_MODEL == 0:
                self._slopes = self._measured_slopes(free, output, state, run)
            step = self._on_model(self._slopes, free_mva, held, output, self._sensed(state)) - output
            if np.abs(step).max() < self._tolerance_pu:
                return self._setting(free, output), state
            before, output = state, output + step
            state = run(self._setting(free, output), before)
            if np.abs(step).max() > 1000 * self._tolerance_pu:
                surprise = self._sensed(state) - self._sensed(before) - self._slopes @ step
                self._slopes = self._slopes + np.outer(surprise, step) / (step @ step)
        raise NoFlowError

    def _sensed(self, state: State) -> rampcap.FloatArray:
        return np.concatenate([state.inverter_vm_pu, state.changer_vm_pu[self._continuous]])

    def _output(
        self, free_mva: rampcap.ComplexArray, vm_pu: rampcap.FloatArray, taps: rampcap.FloatArray
    ) -> rampcap.FloatArray:
        power_mva = np.array(list(map(inverter_mva, self._problem.inverters, free_mva, self._q_per_p, vm_pu)))
        power_pu = power_mva / self._problem.network.base_mva
        return np.concatenate([power_pu.real, power_pu.imag, taps])

    def _setting(self, free: Setting, output: rampcap.FloatArray) -> Setting:
        """An inverter's whole power goes to its device, or to its unit if it has none."""
        p_pu, q_pu, taps = np.split(output, [self._count, 2 * self._count])
        devices, units = np.append(free.device_mva, 0), np.append(free.unit_mva, 0)
        for inverter, power_pu in zip(self._problem.inverters, p_pu + 1j * q_pu, strict=True):
            devices[inverter.device] = power_mva = power_pu * self._problem.network.base_mva
            units[inverter.unit] = power_mva if inverter.device < 0 else 0
        position = free.tap_position.copy()
        position[self._continuous] = taps / self._step_pu
        return attrs.evolve(free, device_mva=devices[:-1], unit_mva=units[:-1], tap_position=position)

    def _measured_slopes(
        self, free: Setting, output: rampcap.FloatArray, state: State, run: Callable[[Setting, State], State]
    ) -> rampcap.FloatArray:
        """S by finite differences. A tap is nudged away from its nearer end."""
        taps = output[2 * self._count :]
        nudges = _NUDGE * np.concatenate([np.ones(2 * self._count), np.where(taps > self._last / 2, -1, 1)])
        nudged = [self._sensed(run(self._setting(free, output + each), state)) for each in np.diag(nudges)]
        return np.asarray((np.array(nudged) - self._sensed(state)).T / nudges)

    def _on_model(
        self,
        slopes: rampcap.FloatArray,
        free_mva: rampcap.ComplexArray,
        held: rampcap.BoolArray,
        output: rampcap.FloatArray,
        sensed_pu: rampcap.FloatArray,
    ) -> rampcap.FloatArray:
        """The u that settles on the linear model, by a damped Newton's method in inverters' voltages and taps."""
        count = self._count

        def output_at(unknowns: rampcap.FloatArray) -> rampcap.FloatArray:
            return self._output(free_mva, unknowns[:count], unknowns[count:])

        def residual(unknowns: rampcap.FloatArray) -> tuple[rampcap.FloatArray, rampcap.BoolArray]:
            """With which changers are between their ends. Each of those holds its voltage."""
            vm_pu, taps = sensed_pu + slopes @ (output_at(unknowns) - output), unknowns[count:]
            wanted = taps - self._raises * (vm_pu[count:] - self._set_pu)
            allowed = np.where(held, output[2 * count :], np.clip(wanted, 0, self._last))
            return unknowns - np.concatenate([vm_pu[:count], allowed]), (allowed == wanted) & ~held

        unknowns = np.concatenate([sensed_pu[:count], output[2 * count :]])
        inverters = np.arange(len(unknowns)) < count
        for _ in range(100):
            error, holding = residual(unknowns)
            if np.abs(error).max() < 1e-15:
                break
            bend = (output_at(unknowns + 1e-9 * inverters) - output_at(unknowns))[: 2 * count] / 1e-9
            by_voltage = (slopes[:, : 2 * count] * bend).reshape(len(slopes), 2, count).sum(axis=1)
            moves, own = np.hstack([by_voltage, slopes[:, 2 * count :]]), np.eye(len(unknowns))
            taps = np.where(holding[:, None], self._raises[:, None] * moves[count:], own[count:])
            # The small diagonal shares the work between parallel changers that hold one voltage.
            step = -np.linalg.solve(np.vstack([own[:count] - moves[:count], taps]) + 1e-6 * own, error)
            size = np.linalg.norm(error)
            shares = (
                share for share in 0.5 ** np.arange(30) if np.linalg.norm(residual(unknowns + share * step)[0]) < size
            )
            if (share := next(shares, None)) is None and size < 1e-12:
                break
            unknowns = unknowns + (step * share if share else -0.01 * error)
        else:
            raise NoFlowError
        unknowns[count:] = np.clip(unknowns[count:], 0, self._last)
        return output_at(unknowns)
