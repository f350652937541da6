"""The volt-var and volt-watt curves that a study writes out or names."""

import itertools
from typing import Any, Literal

import attrs
import numpy as np

from rampcap.model.controls import Curve


def _check_points(v_pu: tuple[float, ...], key: str, values: tuple[float, ...], least: float) -> None:
    if len(v_pu) < 2 or len(v_pu) != len(values):
        raise ValueError(
            f"'v_pu' has {len(v_pu)} points and '{key}' has {len(values)}. Give each the same two or more."
        )
    if not all(0.5 <= v <= 1.5 for v in v_pu):
        raise ValueError(f"'v_pu' must be in per unit, from 0.5 to 1.5. Divide volts by the nominal: {list(v_pu)}")
    if any(a >= b for a, b in itertools.pairwise(v_pu)):
        raise ValueError(f"'v_pu' must rise from each point to the next: {list(v_pu)}")
    if not all(least <= value <= 1 for value in values):
        raise ValueError(f"'{key}' must be shares of the rating, from {least:g} to 1: {list(values)}")
    if any(a < b for a, b in itertools.pairwise(values)):
        raise ValueError(f"'{key}' must not rise with the voltage, and is positive where it injects: {list(values)}")


@attrs.frozen
class VoltVar:
    """Reactive power against voltage, linear between the points and flat beyond them.

    Attributes:
        v_pu: The voltages, rising.
        q_pu: The reactive power at each, as a share of `rated_mva`. It is positive where it injects.
    """

    v_pu: tuple[float, ...]
    q_pu: tuple[float, ...]

    def __attrs_post_init__(self) -> None:
        _check_points(self.v_pu, "q_pu", self.q_pu, -1)

    @property
    def largest_q_pu(self) -> float:
        return max(map(abs, self.q_pu))

    def in_mvar(self, rated_mva: float) -> Curve:
        return Curve(np.array(self.v_pu), rated_mva * np.array(self.q_pu))

    def rating_for(self, rated_mw: float) -> float:
        """The `rated_mva` that leaves room for this much at the largest Q: `rated_mw / √(1 − q²)`."""
        return float(rated_mw / (1 - self.largest_q_pu**2) ** 0.5) if self.largest_q_pu < 1 else float("nan")


@attrs.frozen
class VoltWatt:
    """The most active power against voltage, linear between the points and flat beyond them.

    Attributes:
        v_pu: The voltages, rising.
        p_pu: The most output at each, as a share of `rated_mw`.
    """

    v_pu: tuple[float, ...]
    p_pu: tuple[float, ...]

    def __attrs_post_init__(self) -> None:
        _check_points(self.v_pu, "p_pu", self.p_pu, 0)

    def in_mw(self, rated_mw: float) -> Curve:
        return Curve(np.array(self.v_pu), rated_mw * np.array(self.p_pu))


def _of_230(*volts: float) -> tuple[float, ...]:
    return tuple(v / 230 for v in volts)


VoltVarName = Literal["ieee1547-a", "ieee1547-b", "as4777-a", "as4777-b", "as4777-c", "vde4105"]
VoltWattName = Literal["ieee1547-a", "ieee1547-b", "as4777-a", "as4777-b", "as4777-c"]

# docs/controls.md names the source of each.
VOLT_VAR = {
    "ieee1547-a": VoltVar((0.9, 1.0, 1.1), (0.25, 0, -0.25)),
    "ieee1547-b": VoltVar((0.92, 0.98, 1.02, 1.08), (0.44, 0, 0, -0.44)),
    "as4777-a": VoltVar(_of_230(207, 220, 240, 258), (0.44, 0, 0, -0.6)),
    "as4777-b": VoltVar(_of_230(205, 220, 235, 255), (0.3, 0, 0, -0.4)),
    "as4777-c": VoltVar(_of_230(215, 230, 240, 255), (0.44, 0, 0, -0.6)),
    "vde4105": VoltVar((0.93, 0.97, 1.03, 1.07), (0.436, 0, 0, -0.436)),
}
VOLT_WATT = {
    "ieee1547-a": VoltWatt((1.06, 1.1), (1, 0)),
    "ieee1547-b": VoltWatt((1.06, 1.1), (1, 0)),
    "as4777-a": VoltWatt(_of_230(253, 260), (1, 0.2)),
    "as4777-b": VoltWatt(_of_230(250, 260), (1, 0.2)),
    "as4777-c": VoltWatt(_of_230(253, 260), (1, 0.2)),
}


def volt_var_of(written: VoltVarName | VoltVar | None) -> VoltVar | None:
    return VOLT_VAR[written] if isinstance(written, str) else written


def volt_watt_of(written: VoltWattName | VoltWatt | None) -> VoltWatt | None:
    return VOLT_WATT[written] if isinstance(written, str) else written


def not_zero(_: Any, field: Any, value: float) -> None:
    if value == 0:
        raise ValueError(f"'{field.name}' must not be 0. It is above 0 to inject, and below 0 to absorb.")


def refuse_curve_beside(volt_var: object, power_factor: float) -> None:
    if volt_var is not None and power_factor != 1:
        raise ValueError("'volt_var' and 'power_factor' both set the reactive power. Keep one of them.")
