"""The physics of the batteries. Powers and states of charge have shape (scenarios, batteries)."""

import attrs
import numpy as np

from rampcap.model.arrays import FloatArray


@attrs.frozen(eq=False, kw_only=True)
class Storage:
    """All batteries as arrays of shape (batteries,). Power is positive when they discharge.

    Attributes:
        soc: The state of charge that the study gives.
        one_way: The share of energy that charging keeps, and likewise discharging.
    """

    power_mw: FloatArray
    energy_mwh: FloatArray
    soc: FloatArray
    one_way: FloatArray

    def most_mw(self, direction: int, soc: FloatArray, hours: float) -> FloatArray:
        """The most that each can give (direction 1) or take (-1) for so long."""
        share = soc * self.one_way if direction > 0 else (1 - soc) / self.one_way
        return np.minimum(self.power_mw, share * self.energy_mwh / hours)

    def clip(self, battery_mw: FloatArray, soc: FloatArray, hours: float) -> FloatArray:
        """The nearest powers that ratings and energy allow for so long."""
        return np.clip(battery_mw, -self.most_mw(-1, soc, hours), self.most_mw(1, soc, hours))

    def after(self, battery_mw: FloatArray, soc: FloatArray, hours: float) -> FloatArray:
        """The state of charge after so long at a power that `clip` allows."""
        drawn_mw = np.where(battery_mw > 0, battery_mw / self.one_way, battery_mw * self.one_way)
        return np.clip(soc - drawn_mw * hours / self.energy_mwh, 0, 1)  # the clip takes rounding errors only
