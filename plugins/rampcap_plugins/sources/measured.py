"""Sources whose input is already a power, or a factor on one."""

from typing import ClassVar

import attrs
import numpy as np
from attrs.validators import gt, le

from rampcap import FloatArray, Quantity


@attrs.frozen(kw_only=True)
class Charging:
    """A charging station: a load at unit power factor, whose input is the demand in MW.

    Attributes:
        rated_mw: The most that it draws.
    """

    quantity: ClassVar[Quantity] = "power"

    rated_mw: float = attrs.field(validator=gt(0))

    def power_mw(self, demand_mw: FloatArray) -> FloatArray:
        return -np.clip(demand_mw, 0, self.rated_mw)


@attrs.frozen(kw_only=True)
class Load:
    """A measured demand in MW, on top of the grid's own load.

    Attributes:
        power_factor: It draws reactive power at this factor.
    """

    quantity: ClassVar[Quantity] = "power"

    power_factor: float = attrs.field(default=1.0, validator=[gt(0), le(1)])

    def power_mw(self, demand_mw: FloatArray) -> FloatArray:
        return -demand_mw


@attrs.frozen(kw_only=True)
class Generation:
    """A measured output in MW.

    Attributes:
        power_factor: It injects reactive power at this factor.
    """

    quantity: ClassVar[Quantity] = "power"

    power_factor: float = attrs.field(default=1.0, validator=[gt(0), le(1)])

    def power_mw(self, output_mw: FloatArray) -> FloatArray:
        return output_mw


@attrs.frozen
class LoadScale:
    """A factor on all of the grid's own loads, active and reactive. It has no bus."""

    quantity: ClassVar[Quantity] = "factor"
    scales_loads: ClassVar[bool] = True

    def power_mw(self, factor: FloatArray) -> FloatArray:
        return 1 - factor
