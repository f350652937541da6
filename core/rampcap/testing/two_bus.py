"""One bus behind one impedance, where the ramp has a closed form. The base is 1 MVA, so per unit is MW.

With the voltage E at the near end and the injection S = P + jQ at the far one, u = |V|² solves
u² − (E² + 2·(rP + xQ))·u + |z|²·|S|² = 0, and the line loses z·|S|²/u. Where S answers to |V|, that is one root.
"""

import math
from typing import Any, NamedTuple

import attrs
import numpy as np
from scipy.optimize import brentq, minimize_scalar

from rampcap.config.equipment import Generator, q_per_p
from rampcap.model.arrays import FloatArray
from rampcap.model.controls import Inverter, TapChanger
from rampcap.model.problem import Limit, Status

BASE_KV = 10.0
Z_PU = 0.02 + 0.03j
LOAD_MVA = 0.6 + 0.2j
SOURCE_POWER_FACTOR = 0.98
PCC_POWER_FACTOR = 0.95
TAP_RATIOS = np.linspace(1.025, 0.975, 5)


def far_end(near_pu: float, injection_mva: complex) -> tuple[float, complex]:
    """The far end's voltage, and the power that arrives at the near end. NaN beyond the collapse."""
    half = near_pu**2 / 2 + (Z_PU.conjugate() * injection_mva).real
    discriminant = half**2 - abs(Z_PU * injection_mva) ** 2
    u = half + math.sqrt(discriminant) if discriminant >= 0 and half > 0 else math.nan
    return math.sqrt(u), injection_mva - Z_PU * abs(injection_mva) ** 2 / u


def q_for_1_pu(p_mw: float) -> float:
    """The reactive injection with which both ends are at 1 pu."""
    size = abs(Z_PU) ** 2
    return (Z_PU.imag - math.sqrt(Z_PU.imag**2 - size * (size * p_mw**2 - 2 * Z_PU.real * p_mw))) / size


class Scenario(NamedTuple):
    """With `load_mva`, the load draws half of that at constant power and half as an impedance, whatever its factor."""

    plant_mw: float
    load_factor: float
    pcc_pu: float = 1.0
    load_mva: complex = 0j


class State(NamedTuple):
    vm_pu: float
    export_mw: float
    margins: dict[Limit, float]
    tap_position: float
    inverter_mva: complex


class Answer(NamedTuple):
    status: Status
    base_export_mw: float
    rsc_mw: float = 0.0
    start_mw: float = 0.0
    limit: Limit = Limit.NONE


@attrs.frozen(kw_only=True)
class Case:
    """A ramp problem on that network. A plant, the load and the units are all at bus 2.

    Attributes:
        tap: The ratio of a transformer at the near end.
        ring: Splits the impedance into two paths of twice its size, one of them through an empty bus 3.
        holding_mvar: A generator at bus 2 holds 1 pu within plus and minus this.
    """

    name: str
    scenarios: tuple[Scenario, ...] = (Scenario(0.3, 0.8),)
    units: tuple[Generator, ...] = (Generator(name="G", bus=2, p_max_mw=5.0, power_factor=0.9),)
    direction: int = 1
    vmin_pu: float = 0.95
    vmax_pu: float = 1.05
    rating_ka: float | None = None
    rating_mva: float = 0.0
    tap: float = 1.0
    ring: bool = False
    holding_mvar: float = 0.0
    pcc_is_load: bool = False
    inverter: Inverter | None = None
    changer: TapChanger | None = None

    def grid_table(self) -> dict[str, Any]:
        buses = [(1, 3, 0j), (2, 2 if self.holding_mvar else 1, LOAD_MVA), *[(3, 1, 0j)] * self.ring]
        lines = [(1, 2, 2 * Z_PU), (1, 3, Z_PU), (3, 2, Z_PU)] if self.ring else [(1, 2, Z_PU)]
        machines = [(1, 1e3), *[(2, self.holding_mvar)] * bool(self.holding_mvar)]
        case = {
            "baseMVA": 1.0,
            "bus": [[bus, kind, s.real, s.imag, 0, 0, 1, 1, 0, BASE_KV, 1, 1.1, 0.9] for bus, kind, s in buses],
            "gen": [[bus, 0, 0, most_mvar, -most_mvar, 1, 1, 1] for bus, most_mvar in machines],
            "branch": [[*ends, z.real, z.imag, 0, self.rating_mva, 0, 0, self.tap, 0, 1] for *ends, z in lines],
        }
        table = {"use": "matpower", "case": case, "vmin_pu": self.vmin_pu, "vmax_pu": self.vmax_pu}
        if self.pcc_is_load:
            table |= {"pcc_model": "load", "pcc_power_factor": PCC_POWER_FACTOR, "voltage_generator": "G"}
        return table | {"line_rating_ka": self.rating_ka}

    @property
    def headroom_mw(self) -> FloatArray:
        return np.array([unit.p_headroom_mw(self.direction, 0.0) for unit in self.units])

    @property
    def shares(self) -> FloatArray:
        return np.array([unit.share or unit.p_headroom_mw(self.direction, 0.0) for unit in self.units])

    def injection_mva(self, scenario: Scenario, tau: float, vm_pu: float = 1.0) -> tuple[complex, complex]:
        """All that enters at bus 2, and the inverter's part of it."""
        moved_mw = self.direction * np.minimum(self.headroom_mw, self.shares * tau)
        units = [
            (u.p_mw + mw) * complex(1, q_per_p(u.power_factor)) for u, mw in zip(self.units, moved_mw, strict=True)
        ]
        plant, free, own = scenario.plant_mw * complex(1, q_per_p(SOURCE_POWER_FACTOR)), 0j, 0j
        if inverter := self.inverter:
            free, voltage = plant * (inverter.device == 0) + units[0] * (inverter.unit == 0), np.array(vm_pu)
            p_mw = min(free.real, float(inverter.volt_watt(voltage))) if inverter.volt_watt else free.real
            q_mvar = float(inverter.volt_var(voltage)) if inverter.volt_var else p_mw * free.imag / free.real
            own = complex(min(p_mw, math.sqrt(inverter.rated_mva**2 - q_mvar**2)), q_mvar)
        load = scenario.load_mva * (1 + vm_pu**2) / 2 or scenario.load_factor * LOAD_MVA
        total = plant + sum(units) - free + own - load
        if self.holding_mvar:
            total += 1j * np.clip(q_for_1_pu(total.real) - total.imag, -self.holding_mvar, self.holding_mvar)
        return complex(total), own

    def flow(self, scenario: Scenario, tau: float, position: float) -> tuple[float, complex]:
        """`far_end`, at the injection that its own voltage calls for."""
        ratio = np.interp(position, np.arange(len(TAP_RATIOS)), TAP_RATIOS) if self.changer else self.tap

        def given(vm_pu: float) -> tuple[float, complex]:
            return far_end(scenario.pcc_pu / ratio, self.injection_mva(scenario, tau, vm_pu)[0])

        return given(brentq(lambda v: given(v)[0] - v, 0.8, 1.2) if self.inverter or scenario.load_mva else 1.0)

    def settled(self, scenario: Scenario, tau: float, position: float) -> float:
        """Where the taps come to rest from this position; NaN if they hunt."""
        if not (changer := self.changer) or (tau and not changer.during_ramp):
            return position
        last, middle_pu = len(TAP_RATIOS) - 1, (changer.lower_pu + changer.upper_pu) / 2
        if changer.continuous:
            low, high = (self.flow(scenario, tau, end)[0] for end in (0, last))
            held_pu = min(max(middle_pu, low), high)
            return float(brentq(lambda at: self.flow(scenario, tau, at)[0] - held_pu, 0, last))
        for _ in TAP_RATIOS:
            vm_pu, before = self.flow(scenario, tau, position)[0], position
            position = min(max(position + int(vm_pu < changer.lower_pu) - int(vm_pu > changer.upper_pu), 0), last)
            if position == before:
                return position
        return math.nan

    def state(self, scenario: Scenario, tau: float) -> State:
        """The ramp moves the voltage one way, so the taps' path from τ = 0 needs no stop on the way."""
        position = self.settled(scenario, tau, self.settled(scenario, 0.0, self.changer.start if self.changer else 0))
        vm_pu, export_mva = self.flow(scenario, tau, position)
        injection_mva, inverter_mva = self.injection_mva(scenario, tau, vm_pu if vm_pu > 0 else 1.0)
        banded_pu = vm_pu
        if self.pcc_is_load:
            vm_pu, base_mva = self.flow(scenario, 0.0, position)
            step = complex(1, q_per_p(PCC_POWER_FACTOR))

            def surplus_mw(draw_mw: float) -> float:
                return injection_mva.real + far_end(vm_pu, -base_mva - draw_mw * step)[1].real

            export_mva = base_mva + brentq(surplus_mw, -1, self.headroom_mw.sum()) * step
            banded_pu = far_end(vm_pu, -export_mva)[0]
        margins = {Limit.VMAX: self.vmax_pu - banded_pu, Limit.VMIN: banded_pu - self.vmin_pu}
        if self.rating_ka:
            margins[Limit.THERMAL] = self.rating_ka - abs(injection_mva) / vm_pu / (math.sqrt(3) * BASE_KV)
        if self.rating_mva:
            margins[Limit.THERMAL] = self.rating_mva - max(abs(injection_mva), abs(export_mva))
        return State(vm_pu, export_mva.real, margins, position, inverter_mva)

    def gain_mw(self, scenario: Scenario, tau: float) -> float:
        return self.direction * (self.state(scenario, tau).export_mw - self.state(scenario, 0.0).export_mw)

    def answer(self, scenario: Scenario) -> Answer:
        """The first feasible stretch: bracketed on a grid of τ, with its ends found as roots."""

        def margin(tau: float) -> float:
            return min(self.state(scenario, tau).margins.values())

        base_export_mw = self.state(scenario, 0.0).export_mw
        if math.isnan(base_export_mw):
            return Answer(Status.FAILED, base_export_mw)
        taus = np.linspace(0, (self.headroom_mw / self.shares).max(), 101)
        feasible = np.array([margin(tau) >= 0 for tau in taus])
        if not feasible.any():
            return Answer(Status.INFEASIBLE, base_export_mw)
        first = int(feasible.argmax())
        start = brentq(margin, taus[first - 1], taus[first]) if first else 0.0
        end, limit = taus[-1], Limit.GENERATOR_P
        if not feasible[first:].all():
            last = first + int(feasible[first:].argmin())
            end = brentq(margin, taus[last - 1], taus[last])
            margins = self.state(scenario, end).margins
            limit = min(margins, key=margins.__getitem__)
        if self.gain_mw(scenario, end) < self.gain_mw(scenario, end * (1 - 1e-6)):
            end, limit = minimize_scalar(lambda tau: -self.gain_mw(scenario, tau), bounds=(start, end)).x, Limit.NOSE
        return Answer(Status.OK, base_export_mw, self.gain_mw(scenario, end), self.gain_mw(scenario, start), limit)
