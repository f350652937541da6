"""What the operator controls: generators, flexible loads, batteries and tap changers."""

import math

import attrs
from attrs.validators import ge, gt, le, min_len, optional

from rampcap.config.curves import VoltVar, VoltVarName, not_zero, refuse_curve_beside
from rampcap.model.phases import Bus

POWER_FACTOR = [ge(-1.0), le(1.0), not_zero]
CHANCE = optional([ge(0), le(1)])


def q_per_p(power_factor: float) -> float:
    """`Q/P = ±tan(acos|pf|)`, with the sign of the power factor."""
    return math.copysign(math.tan(math.acos(abs(power_factor))), power_factor) + 0.0


@attrs.frozen(kw_only=True)
class Unit:
    """The keys of all equipment that can answer a call.

    Attributes:
        name: Unique in the study.
        bus: The grid's own number or name for it.
        phases: On a three-phase feeder, those that share its power, such as [1, 3]. By default all at its bus.
        share: Its part in the ramp, relative to the other units'. By default its headroom.
        ramp_mw_per_min: How fast it can move, which bounds offers. By default at once.
        availability: The chance that it answers a call. By default it always does.
    """

    name: str
    bus: Bus
    phases: tuple[int, ...] | None = attrs.field(default=None, validator=optional(min_len(1)))
    share: float | None = attrs.field(default=None, validator=optional(ge(0)))
    ramp_mw_per_min: float | None = attrs.field(default=None, validator=optional(gt(0)))
    availability: float | None = attrs.field(default=None, validator=CHANCE)


@attrs.frozen(kw_only=True)
class ReactiveUnit(Unit):
    """A unit that sets its own reactive power.

    Attributes:
        power_factor: It injects reactive power at this factor, or absorbs it if this is below 0.
        volt_var: In place of `power_factor`, a curve's name, or its points as `{ v_pu = [...], q_pu = [...] }`.
        rated_mva: The most apparent power. With a curve, by default enough for full output at its largest Q.
    """

    power_factor: float = attrs.field(default=1.0, validator=POWER_FACTOR)
    volt_var: VoltVarName | VoltVar | None = None
    rated_mva: float | None = attrs.field(default=None, validator=optional(gt(0)))

    def __attrs_post_init__(self) -> None:
        refuse_curve_beside(self.volt_var, self.power_factor)

    def within_rating_mw(self, ratio: float) -> float:
        """The most that its rating allows at `Q = ratio·P`. With a curve, the solver sees to that."""
        return self.rated_mva / math.hypot(1, ratio) if self.rated_mva and not self.volt_var else math.inf


@attrs.frozen(kw_only=True)
class Generator(ReactiveUnit):
    """A dispatchable unit.

    Attributes:
        p_max_mw: Most output.
        p_min_mw: Least output, to which a downward ramp backs it off.
        p_mw: Output before the call.
        q_min_mvar, q_max_mvar: Bounds on reactive output. A unit that reaches one is full.
    """

    p_max_mw: float = attrs.field(validator=gt(0))
    p_min_mw: float = attrs.field(default=0.0, validator=ge(0))
    p_mw: float = 0.0
    q_min_mvar: float | None = None
    q_max_mvar: float | None = None

    def __attrs_post_init__(self) -> None:
        refuse_curve_beside(self.volt_var, self.power_factor)
        if not self.p_min_mw <= self.p_mw <= self.p_max_mw:
            raise ValueError(
                f"'p_mw' must be from 'p_min_mw' ({self.p_min_mw:g}) to 'p_max_mw' ({self.p_max_mw:g}): {self.p_mw:g}"
            )
        (low, high), ratio = self.q_bounds_mvar, q_per_p(self.power_factor)
        if self.volt_var and (low, high) != (-math.inf, math.inf):
            raise ValueError("'volt_var' sets the reactive power. Put 'q_min_mvar' and 'q_max_mvar' into its curve.")
        if not low <= self.p_mw * ratio <= high:
            raise ValueError(
                f"'p_mw' and 'power_factor' give {self.p_mw * ratio:.4g} Mvar before the call, which is outside "
                f"'q_min_mvar' to 'q_max_mvar' ({low:g} to {high:g}). Change one of them."
            )
        if self.p_mw > self.within_rating_mw(ratio):
            raise ValueError(f"'p_mw' and 'power_factor' take more than the 'rated_mva' of {self.rated_mva:g}.")

    @property
    def q_bounds_mvar(self) -> tuple[float, float]:
        low, high = self.q_min_mvar, self.q_max_mvar
        return -math.inf if low is None else low, math.inf if high is None else high

    def p_headroom_mw(self, direction: int, ratio: float) -> float:
        """How far its active bounds and its rating let it move at `Q = ratio·P`."""
        most_mw = min(self.p_max_mw, self.within_rating_mw(ratio))
        return most_mw - self.p_mw if direction > 0 else self.p_mw - self.p_min_mw

    def q_headroom_mw(self, direction: int, ratio: float) -> float:
        """How far its reactive bounds let it move."""
        return direction * (self.q_bounds_mvar[bool(direction * ratio > 0)] / ratio - self.p_mw) if ratio else math.inf


@attrs.frozen(kw_only=True)
class FlexibleLoad(Unit):
    """Demand that is shed in an upward ramp. Those at one bus never shed more than it draws in the scenario.

    Attributes:
        shed_mw: The most that it sheds.
        power_factor: Of the demand that is shed. By default that of the grid's load, unless the bus has a source.
    """

    shed_mw: float = attrs.field(validator=gt(0))
    power_factor: float | None = attrs.field(default=None, validator=optional(POWER_FACTOR))


@attrs.frozen(kw_only=True)
class Battery(ReactiveUnit):
    """Storage. Its power is positive when it discharges.

    Attributes:
        power_mw: Most power, either way.
        energy_mwh: Usable energy.
        soc: State of charge at the start, as a share of `energy_mwh`.
        efficiency: Round-trip efficiency; charging and discharging each keep its square root.
        ramps: Whether it joins the ramp. By default only where the study has no generator or flexible load.
    """

    power_mw: float = attrs.field(validator=gt(0))
    energy_mwh: float = attrs.field(validator=gt(0))
    soc: float = attrs.field(default=0.5, validator=[ge(0), le(1)])
    efficiency: float = attrs.field(default=1.0, validator=[gt(0), le(1)])
    ramps: bool | None = None


@attrs.frozen(kw_only=True)
class TapChangerSettings:
    """Steps a transformer's taps to keep a voltage in a band.

    Attributes:
        name: Unique in the study.
        transformer: As the grid file numbers it, such as "trafo 0".
        lower_pu, upper_pu: The band, which must be at least one step wide.
        bus: The bus whose voltage it keeps. By default the transformer's low side.
        during_ramp: Whether it also moves during a call, or only before it.
    """

    name: str
    transformer: str
    lower_pu: float = attrs.field(validator=[ge(0.5), le(1.5)])
    upper_pu: float = attrs.field(validator=[ge(0.5), le(1.5)])
    bus: Bus | None = None
    during_ramp: bool = True

    def __attrs_post_init__(self) -> None:
        if self.lower_pu >= self.upper_pu:
            raise ValueError(f"'lower_pu' ({self.lower_pu:g}) must be below 'upper_pu' ({self.upper_pu:g}).")
