"""One bus behind one impedance, where the ramp has a closed form. The base is 1 MVA, so per unit is MW.

With the voltage E at the near end and the injection S = P + jQ at the far one, u = |V|² solves
u² − (E² + 2·(rP + xQ))·u + |z|²·|S|² = 0, and the line loses z·|S|²/u.
"""

import math
from typing import Any

import attrs
import numpy as np
from scipy.optimize import brentq, minimize_scalar

from rampcap.config.equipment import Generator, q_per_p
from rampcap.model.arrays import FloatArray
from rampcap.model.problem import Limit, Status

BASE_KV = 10.0
Z_PU = 0.02 + 0.03j
LOAD_MVA = 0.6 + 0.2j
SOURCE_POWER_FACTOR = 0.98
PCC_POWER_FACTOR = 0.95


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


@attrs.frozen
class State:
    vm_pu: float
    export_mw: float
    margins: dict[Limit, float]


@attrs.frozen
class Answer:
    status: Status
    base_export_mw: float
    rsc_mw: float = 0.0
    start_mw: float = 0.0
    limit: Limit = Limit.NONE


@attrs.frozen(kw_only=True)
class Case:
    """A ramp problem on that network. A plant, the load and the units are all at bus 2.

    Attributes:
        scenarios: The plant's injection in MW and the factor on the load, for each scenario.
        tap: The ratio of a transformer at the near end.
        ring: Splits the impedance into two paths of twice its size, one of them through an empty bus 3.
        holding_mvar: A generator at bus 2 holds 1 pu within plus and minus this.
    """

    name: str
    scenarios: tuple[tuple[float, float], ...] = ((0.3, 0.8),)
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
        return np.array([unit.p_headroom_mw(self.direction) for unit in self.units])

    @property
    def shares(self) -> FloatArray:
        return np.array([unit.share or unit.p_headroom_mw(self.direction) for unit in self.units])

    def injection_mva(self, scenario: tuple[float, float], tau: float) -> complex:
        plant_mw, load_factor = scenario
        total = plant_mw * complex(1, q_per_p(SOURCE_POWER_FACTOR)) - load_factor * LOAD_MVA
        for unit, moved_mw in zip(self.units, np.minimum(self.headroom_mw, self.shares * tau), strict=True):
            total += (unit.p_mw + self.direction * moved_mw) * complex(1, q_per_p(unit.power_factor))
        if self.holding_mvar:
            total += 1j * np.clip(q_for_1_pu(total.real) - total.imag, -self.holding_mvar, self.holding_mvar)
        return complex(total)

    def state(self, scenario: tuple[float, float], tau: float) -> State:
        injection_mva = self.injection_mva(scenario, tau)
        vm_pu, export_mva = far_end(1 / self.tap, injection_mva)
        banded_pu = vm_pu
        if self.pcc_is_load:
            vm_pu, base_mva = far_end(1.0, self.injection_mva(scenario, 0.0))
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
        return State(vm_pu, export_mva.real, margins)

    def gain_mw(self, scenario: tuple[float, float], tau: float) -> float:
        return self.direction * (self.state(scenario, tau).export_mw - self.state(scenario, 0.0).export_mw)

    def answer(self, scenario: tuple[float, float]) -> Answer:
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


PLAIN = Case(name="the voltage rises to its limit", scenarios=((0.0, 1.0), (0.9, 0.5)))
CASES = (
    PLAIN,
    Case(name="the voltage is too low at the start", scenarios=((0.0, 3.5),)),
    Case(name="no state is feasible, or there is no power flow", scenarios=((3.5, 1.0), (0.0, 40.0))),
    Case(name="the line's current reaches its rating", rating_ka=0.05),
    Case(name="the line's apparent power reaches its rating", rating_mva=0.9),
    Case(
        name="one unit fills and the other goes on",
        units=(
            Generator(name="G", bus=2, p_max_mw=0.4, power_factor=0.8, share=3.0),
            Generator(name="H", bus=2, p_max_mw=2.0, p_mw=0.2, share=1.0),
        ),
        scenarios=((0.0, 1.0), (1.2, 1.0)),
    ),
    Case(
        name="a downward ramp",
        units=(Generator(name="G", bus=2, p_max_mw=3.0, p_mw=2.0, power_factor=0.9),),
        direction=-1,
        scenarios=((0.0, 4.0),),
    ),
    Case(
        name="export peaks before any limit",
        units=(Generator(name="G", bus=2, p_max_mw=30.5),),
        vmin_pu=0.5,
        vmax_pu=1.5,
        scenarios=((0.0, 1.0),),
    ),
    Case(name="a transformer off its nominal ratio", tap=0.98),
    Case(name="a ring", ring=True),
    Case(name="a generator holds the voltage until its reactive limit", holding_mvar=0.6),
    Case(name="the PCC is a load", pcc_is_load=True, units=(Generator(name="G", bus=2, p_max_mw=2.5),)),
)
