"""What the operator controls: generators, flexible loads and batteries."""

import math

import attrs
from attrs.validators import ge, gt, le, optional

from rampcap.config.settings import POWER_FACTOR


def q_per_p(power_factor: float) -> float:
    return math.tan(math.acos(power_factor))


@attrs.frozen(kw_only=True)
class Generator:
    """A dispatchable unit.

    Attributes:
        name: Unique in the study.
        bus: The grid's own number for it.
        p_max_mw: Most output.
        p_min_mw: Least output, to which a downward ramp backs it off.
        p_mw: Output before the call.
        power_factor: It injects reactive power at this factor.
        share: Its part in the ramp, relative to the other units'. By default its headroom.
        q_min_mvar, q_max_mvar: Bounds on reactive output. A unit that reaches one is full.
        ramp_mw_per_min: How fast it can move, which bounds offers. By default at once.
    """

    name: str
    bus: int
    p_max_mw: float = attrs.field(validator=gt(0))
    p_min_mw: float = attrs.field(default=0.0, validator=ge(0))
    p_mw: float = 0.0
    power_factor: float = attrs.field(default=1.0, validator=POWER_FACTOR)
    share: float | None = attrs.field(default=None, validator=optional(ge(0)))
    ramp_mw_per_min: float | None = attrs.field(default=None, validator=optional(gt(0)))
    q_min_mvar: float | None = None
    q_max_mvar: float | None = None

    def __attrs_post_init__(self) -> None:
        if not self.p_min_mw <= self.p_mw <= self.p_max_mw:
            raise ValueError(
                f"'p_mw' must be from 'p_min_mw' ({self.p_min_mw:g}) to 'p_max_mw' ({self.p_max_mw:g}): {self.p_mw:g}"
            )
        low, high = self.q_bounds_mvar
        if not low <= (q_mvar := self.p_mw * q_per_p(self.power_factor)) <= high:
            raise ValueError(
                f"'p_mw' and 'power_factor' give {q_mvar:.4g} Mvar before the call, which is outside "
                f"'q_min_mvar' to 'q_max_mvar' ({low:g} to {high:g}). Change one of them."
            )

    @property
    def q_bounds_mvar(self) -> tuple[float, float]:
        low, high = self.q_min_mvar, self.q_max_mvar
        return -math.inf if low is None else low, math.inf if high is None else high

    def p_headroom_mw(self, direction: int) -> float:
        """How far its active bounds let it move."""
        return self.p_max_mw - self.p_mw if direction > 0 else self.p_mw - self.p_min_mw

    def q_headroom_mw(self, direction: int) -> float:
        """How far its reactive bounds let it move at its power factor."""
        ratio = q_per_p(self.power_factor)
        return direction * (self.q_bounds_mvar[direction > 0] / ratio - self.p_mw) if ratio else math.inf


@attrs.frozen(kw_only=True)
class FlexibleLoad:
    """Demand that is shed in an upward ramp. Those at one bus never shed more than it draws in the scenario.

    Attributes:
        name: Unique in the study.
        bus: The grid's own number for it.
        shed_mw: The most that it sheds.
        power_factor: Of the demand that is shed. By default that of the grid's load, unless the bus has a source.
        share: Its part in the ramp, relative to the other units'. By default `shed_mw`.
        ramp_mw_per_min: How fast it can move, which bounds offers. By default at once.
    """

    name: str
    bus: int
    shed_mw: float = attrs.field(validator=gt(0))
    power_factor: float | None = attrs.field(default=None, validator=optional(POWER_FACTOR))
    share: float | None = attrs.field(default=None, validator=optional(ge(0)))
    ramp_mw_per_min: float | None = attrs.field(default=None, validator=optional(gt(0)))


@attrs.frozen(kw_only=True)
class Battery:
    """Storage at unit power factor. Its power is positive when it discharges.

    Attributes:
        name: Unique in the study.
        bus: The grid's own number for it.
        power_mw: Most power, either way.
        energy_mwh: Usable energy.
        soc: State of charge at the start, as a share of `energy_mwh`.
        efficiency: Round-trip efficiency; charging and discharging each keep its square root.
        ramps: Whether it joins the ramp. By default only where the study has no generator or flexible load.
        share: Its part in the ramp, relative to the other units'. By default its headroom when idle.
        ramp_mw_per_min: How fast it can move, which bounds offers. By default at once.
    """

    name: str
    bus: int
    power_mw: float = attrs.field(validator=gt(0))
    energy_mwh: float = attrs.field(validator=gt(0))
    soc: float = attrs.field(default=0.5, validator=[ge(0), le(1)])
    efficiency: float = attrs.field(default=1.0, validator=[gt(0), le(1)])
    ramps: bool | None = None
    share: float | None = attrs.field(default=None, validator=optional(ge(0)))
    ramp_mw_per_min: float | None = attrs.field(default=None, validator=optional(gt(0)))
