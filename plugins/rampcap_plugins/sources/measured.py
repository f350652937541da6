"""Sources whose input is already a power, a factor on one, or a voltage."""

from typing import ClassVar

import attrs
import numpy as np
from attrs.validators import ge, gt, le

from rampcap import FloatArray, InputError, Quantity


@attrs.frozen(kw_only=True)
class Charging:
    """A charging station: a load at unit power factor, whose input is the demand in MW.

    Attributes:
        rated_mw: The most that it draws.
    """

    thread_safe: ClassVar[bool] = True
    quantity: ClassVar[Quantity] = "power"

    rated_mw: float = attrs.field(validator=gt(0))

    def power_mw(self, demand_mw: FloatArray) -> FloatArray:
        return -np.clip(demand_mw, 0, self.rated_mw)


@attrs.frozen(kw_only=True)
class Load:
    """A measured demand in MW, on top of the grid's own load.

    Attributes:
        power_factor: It draws reactive power at this factor, or gives it if this is below 0.
    """

    thread_safe: ClassVar[bool] = True
    quantity: ClassVar[Quantity] = "power"

    power_factor: float = attrs.field(default=1.0, validator=[ge(-1), le(1)])

    def power_mw(self, demand_mw: FloatArray) -> FloatArray:
        return -demand_mw


@attrs.frozen(kw_only=True)
class Generation:
    """A measured output in MW.

    Attributes:
        power_factor: It injects reactive power at this factor, or absorbs it if this is below 0.
    """

    thread_safe: ClassVar[bool] = True
    quantity: ClassVar[Quantity] = "power"

    power_factor: float = attrs.field(default=1.0, validator=[ge(-1), le(1)])

    def power_mw(self, output_mw: FloatArray) -> FloatArray:
        return output_mw


@attrs.frozen
class LoadScale:
    """A factor on the grid's own loads, active and reactive: all of them, or its `elements`. It has no bus."""

    thread_safe: ClassVar[bool] = True
    quantity: ClassVar[Quantity] = "factor"
    scales_loads: ClassVar[bool] = True

    def power_mw(self, factor: FloatArray) -> FloatArray:
        return 1 - factor


@attrs.frozen
class PccVoltage:
    """The magnitude that the main grid holds at the PCC, in pu. It has no bus."""

    thread_safe: ClassVar[bool] = True
    quantity: ClassVar[Quantity] = "voltage"
    sets_pcc_voltage: ClassVar[bool] = True

    def power_mw(self, voltage_pu: FloatArray) -> FloatArray:
        for wrong in voltage_pu[(voltage_pu < 0.5) | (voltage_pu > 1.5)][:1]:
            raise InputError(
                f"the PCC's voltage must be in per unit, from 0.5 to 1.5, and one value is {wrong:g}. Divide kV or V "
                "by the nominal voltage, and leave out the records of an outage."
            )
        return voltage_pu
