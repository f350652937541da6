"""What a microgrid on two buses delivers, from the closed form of its power flow. It shares no code with the solvers.

Everything stands at bus 2, behind an impedance Z from the PCC. With S injected there and V₁ at the near end,
u = |V₂|² solves u² − (V₁² + 2·Re(Z̄·S))·u + |Z·S|² = 0. The base is 1 MVA.
"""

import attrs
import numpy as np

Z_PU = 0.012 + 0.012j
TAP_STEP = 0.0125
TAP_RANGE = 2


@attrs.frozen(kw_only=True)
class Scenarios:
    """Arrays have one row a scenario. Those of the units have one column a unit."""

    plant_mw: np.ndarray
    other_mw: np.ndarray
    pcc_pu: np.ndarray
    headroom_mw: np.ndarray
    share: np.ndarray
    q_per_p: np.ndarray
    running_mw: np.ndarray


@attrs.define(kw_only=True)
class Feeder:
    """The plant's curves are (voltages, Mvar) and (voltages, MW). With a `tap_band`, the branch is a transformer."""

    direction: int = 1
    rating_mva: float = 5.0
    vmin_pu: float = 0.85
    vmax_pu: float = 1.15
    volt_var: tuple | None = None
    volt_watt: tuple | None = None
    tap_band: tuple | None = None
    taps_during_ramp: bool = True

    def deliver(self, scenarios):
        """`export(0)`, the RSC, whether there is a feasible stretch, and whether it begins at τ = 0."""
        size = len(scenarios.plant_mw)
        start = self._settled(scenarios, np.zeros(size), np.zeros(size), moving=True)
        low, high = np.zeros(size), (scenarios.headroom_mw / np.maximum(scenarios.share, 1e-9)).max(axis=1)
        for _ in range(26):
            tau = (low + high) / 2
            room = self._settled(scenarios, tau, start["tap"], moving=self.taps_during_ramp)["ahead"]
            low, high = np.where(room, tau, low), np.where(room, high, tau)
        end = self._settled(scenarios, low, start["tap"], moving=self.taps_during_ramp)
        feasible = start["ahead"] & end["behind"]
        return start["export"], feasible * self.direction * (end["export"] - start["export"]), feasible, start["behind"]

    def _settled(self, scenarios, tau, tap, *, moving):
        for _ in range(2 * TAP_RANGE if self.tap_band and moving else 0):
            v = self._flow(scenarios, tau, tap)["v"]
            moved = np.clip(tap + (v > self.tap_band[1]) - (v < self.tap_band[0]), -TAP_RANGE, TAP_RANGE)
            if np.array_equal(moved, tap):
                break
            tap = moved
        return self._flow(scenarios, tau, tap)

    def _flow(self, scenarios, tau, tap):
        """`ahead` and `behind` say whether the limits that the ramp runs into, and those that it leaves, are kept."""
        moved_mw = self.direction * np.minimum(scenarios.headroom_mw, scenarios.share * tau[:, None])
        units_mw = scenarios.running_mw + moved_mw
        ratio, v = 1 + TAP_STEP * tap, scenarios.pcc_pu
        fixed = scenarios.other_mw + units_mw.sum(axis=1) + 1j * (units_mw * scenarios.q_per_p).sum(axis=1)
        for _ in range(10 if self.volt_var or self.volt_watt else 1):
            s = fixed + np.minimum(scenarios.plant_mw, np.interp(v, *self.volt_watt) if self.volt_watt else np.inf)
            s += 1j * np.interp(v, *self.volt_var) if self.volt_var else 0
            half = (scenarios.pcc_pu / ratio) ** 2 / 2 + (Z_PU.conjugate() * s).real
            v = np.sqrt(half + np.sqrt(half**2 - np.abs(Z_PU * s) ** 2))
        current = np.abs(s) / v
        overloaded = current / np.minimum(ratio, 1) > self.rating_mva
        upper = (v <= self.vmax_pu) & ~(overloaded & (s.real > 0))
        lower = (v >= self.vmin_pu) & ~(overloaded & (s.real < 0))
        ahead, behind = (upper, lower)[:: self.direction]
        return {"v": v, "tap": tap, "export": s.real - Z_PU.real * current**2, "ahead": ahead, "behind": behind}
