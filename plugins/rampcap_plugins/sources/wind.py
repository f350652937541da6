"""Wind turbines."""

from typing import ClassVar

import attrs
import numpy as np
from attrs.validators import ge, gt, le, optional

from rampcap import FloatArray, Quantity

DEFAULT_CUT_IN_M_S, DEFAULT_RATED_M_S, DEFAULT_CUT_OUT_M_S = 3.0, 12.0, 25.0


def speed_at_hub(speed_m_s: FloatArray, measured_m: float, hub_m: float, exponent: float) -> FloatArray:
    """Hellmann's power law of wind shear."""
    return speed_m_s * float((hub_m / measured_m) ** exponent)


def linear_output(speed_m_s: FloatArray, cut_in_m_s: float, rated_m_s: float, cut_out_m_s: float) -> FloatArray:
    """Output as a share of the rating: linear from cut-in to the rated speed, flat, and 0 above cut-out."""
    return np.clip((speed_m_s - cut_in_m_s) / (rated_m_s - cut_in_m_s), 0, 1) * (speed_m_s <= cut_out_m_s)


@attrs.frozen(kw_only=True)
class Wind:
    """A wind plant, whose input is wind speed in m/s.

    Attributes:
        rated_mw: Output from the rated speed to cut-out.
        cut_in_m_s: Output rises linearly from this speed.
        rated_m_s: The speed that gives the rated output.
        cut_out_m_s: Above this speed it stops.
        power_factor: It injects reactive power at this factor, or absorbs it if this is below 0.
        curve_m_s: Rising speeds of a tabulated power curve, in place of the three above. Output is 0 outside them.
        curve_mw: The output at those speeds. With `rated_mw`, the curve is scaled to that peak.
        hub_height_m: Lifts the recorded speed to this height.
        measured_height_m: The height of the recorded speed, needed with `hub_height_m`. Weather stations use 10.
        shear_exponent: Of the power law between the two heights. The default is 1/7.
    """

    thread_safe: ClassVar[bool] = True
    quantity: ClassVar[Quantity] = "wind_speed"

    rated_mw: float | None = attrs.field(default=None, validator=optional(gt(0)))
    cut_in_m_s: float = attrs.field(default=DEFAULT_CUT_IN_M_S, validator=ge(0))
    rated_m_s: float = DEFAULT_RATED_M_S
    cut_out_m_s: float = DEFAULT_CUT_OUT_M_S
    power_factor: float = attrs.field(default=1.0, validator=[ge(-1), le(1)])
    curve_m_s: tuple[float, ...] | None = None
    curve_mw: tuple[float, ...] | None = None
    hub_height_m: float | None = attrs.field(default=None, validator=optional(gt(0)))
    measured_height_m: float | None = attrs.field(default=None, validator=optional(gt(0)))
    shear_exponent: float = attrs.field(default=1 / 7, validator=[ge(0), le(1)])

    def __attrs_post_init__(self) -> None:
        if (self.hub_height_m is None) != (self.measured_height_m is None):
            raise ValueError("'hub_height_m' and 'measured_height_m' go together. Weather stations measure at 10 m.")
        if not self.cut_in_m_s < self.rated_m_s <= self.cut_out_m_s:
            raise ValueError("'cut_in_m_s', 'rated_m_s' and 'cut_out_m_s' must rise in that order")
        if self.curve_m_s is not None or self.curve_mw is not None:
            self._check_curve(self.curve_m_s or (), self.curve_mw or ())
        elif self.rated_mw is None:
            raise ValueError("the key 'rated_mw' is missing. Add it, or give 'curve_m_s' and 'curve_mw'.")

    def _check_curve(self, speeds: tuple[float, ...], outputs: tuple[float, ...]) -> None:
        if len(speeds) != len(outputs) or len(speeds) < 2:
            raise ValueError("'curve_m_s' and 'curve_mw' must be lists of the same length, 2 or more")
        if (np.diff(speeds) <= 0).any() or min(outputs) < 0 or max(outputs) == 0:
            raise ValueError("'curve_m_s' must rise, and 'curve_mw' must have some output and none below 0")
        corners = (self.cut_in_m_s, self.rated_m_s, self.cut_out_m_s)
        if corners != (DEFAULT_CUT_IN_M_S, DEFAULT_RATED_M_S, DEFAULT_CUT_OUT_M_S):
            raise ValueError("'curve_m_s' replaces 'cut_in_m_s', 'rated_m_s' and 'cut_out_m_s'. Remove those.")

    def power_mw(self, speed_m_s: FloatArray) -> FloatArray:
        if self.hub_height_m and self.measured_height_m:
            speed_m_s = speed_at_hub(speed_m_s, self.measured_height_m, self.hub_height_m, self.shear_exponent)
        if self.curve_m_s and self.curve_mw:
            scale = self.rated_mw / max(self.curve_mw) if self.rated_mw else 1.0
            return scale * np.interp(speed_m_s, self.curve_m_s, self.curve_mw, left=0, right=0)
        return (self.rated_mw or 0) * linear_output(speed_m_s, self.cut_in_m_s, self.rated_m_s, self.cut_out_m_s)
