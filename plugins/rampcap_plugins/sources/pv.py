"""Solar plants."""

from typing import ClassVar

import attrs
import numpy as np
from attrs.validators import ge, gt, le

from rampcap import FloatArray, Quantity


def pv_output(irradiance_w_m2: FloatArray, knee_w_m2: float, standard_w_m2: float) -> FloatArray:
    """Output as a share of the rating: quadratic below the knee, then linear up to 1."""
    irradiance = np.clip(irradiance_w_m2, 0, standard_w_m2)
    return irradiance / standard_w_m2 * (np.minimum(irradiance / knee_w_m2, 1) if knee_w_m2 else 1.0)


@attrs.frozen(kw_only=True)
class Pv:
    """A solar plant, whose input is irradiance in W/m².

    Attributes:
        rated_mw: Output at the standard irradiance and above.
        knee_w_m2: Below this irradiance, output falls with its square.
        standard_w_m2: The irradiance that gives the rated output.
        power_factor: It injects reactive power at this factor, or absorbs it if this is below 0.
    """

    thread_safe: ClassVar[bool] = True
    quantity: ClassVar[Quantity] = "irradiance"

    rated_mw: float = attrs.field(validator=gt(0))
    knee_w_m2: float = attrs.field(default=150.0, validator=ge(0))
    standard_w_m2: float = attrs.field(default=1000.0, validator=gt(0))
    power_factor: float = attrs.field(default=1.0, validator=[ge(-1), le(1)])

    def __attrs_post_init__(self) -> None:
        if self.knee_w_m2 > self.standard_w_m2:
            raise ValueError(f"'knee_w_m2' must not be above 'standard_w_m2' ({self.standard_w_m2:g})")

    def power_mw(self, irradiance_w_m2: FloatArray) -> FloatArray:
        return self.rated_mw * pv_output(irradiance_w_m2, self.knee_w_m2, self.standard_w_m2)
