"""The rule by which `bess-firming` runs the batteries in one slot."""

import attrs
import numpy as np

import rampcap
from rampcap import FloatArray
from rampcap_plugins.enhancements.planes import Planes

PASSES = 4
TOLERANCE = 0.01
"""With several limits near, the passes end a little short of the floor."""


@attrs.frozen(eq=False, kw_only=True)
class FirmingRule:
    """Keep the estimated RSC at `floor_mw`; with whatever slack there is, steer the charge to `aim_soc`.

    Attributes:
        planes: Over the sources' injections, then the states of charge, then the batteries' powers.
        hopeless_mw: Below this estimate for idle batteries, their energy is saved for a moment that it can rescue.
    """

    planes: Planes
    storage: rampcap.Storage
    hours: float
    floor_mw: float
    hopeless_mw: float
    aim_soc: FloatArray

    @property
    def effect(self) -> FloatArray:
        """(batteries, planes). What a megawatt of discharge does to each margin."""
        return self.planes.slope[-len(self.aim_soc) :]

    def idle_mw(self, power_mw: FloatArray, soc: FloatArray) -> FloatArray:
        """(n, planes). Each margin with the batteries idle."""
        return self.planes.each(np.hstack([power_mw, soc, np.zeros_like(soc)]))

    def lifted(self, idle_mw: FloatArray, soc: FloatArray, floor_mw: float) -> tuple[FloatArray, FloatArray]:
        """The powers that come nearest to a floor, and the estimate that they reach."""
        storage, effect = self.storage, self.effect
        lowest, highest = -storage.most_mw(-1, soc, self.hours), storage.most_mw(1, soc, self.hours)
        surplus_mw = (soc - self.aim_soc) * storage.energy_mwh / self.hours
        battery_mw = np.clip(
            surplus_mw * np.where(surplus_mw > 0, storage.one_way, 1 / storage.one_way), lowest, highest
        )
        for _ in range(PASSES):
            margins = idle_mw + battery_mw @ effect
            rows = np.flatnonzero(margins.min(axis=1) < floor_mw - 1e-9)
            worst = margins[rows].argmin(axis=1)
            # Each battery gives the same part of its room, weighed by its effect on the margin that binds.
            own = effect.T[worst]
            room_mw = np.where(own > 0, highest[rows], lowest[rows]) - battery_mw[rows]
            weighed_mw = room_mw * np.abs(own) / np.abs(own).max(axis=1, keepdims=True).clip(min=1e-12)
            part = (floor_mw - margins[rows, worst]) / (weighed_mw * own).sum(axis=1).clip(min=1e-12)
            battery_mw[rows] += np.clip(part[:, None] * weighed_mw, -np.abs(room_mw), np.abs(room_mw))
        return battery_mw, (idle_mw + battery_mw @ effect).min(axis=1)

    def __call__(self, power_mw: FloatArray, soc: FloatArray) -> FloatArray:
        idle_mw = self.idle_mw(power_mw, soc)
        battery_mw, reached_mw = self.lifted(idle_mw, soc, self.floor_mw)
        unaided_mw = idle_mw.min(axis=1)
        futile = (unaided_mw < self.hopeless_mw) | (
            reached_mw < np.minimum(unaided_mw, self.floor_mw) - TOLERANCE * abs(self.floor_mw)
        )
        return np.where(futile[:, None], 0.0, battery_mw)
