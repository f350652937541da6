"""The suite for enhancements."""

import attrs
import numpy as np
import pandas as pd

from rampcap.model.arrays import FloatArray
from rampcap.model.contracts import Enhancement
from rampcap.model.planning import Plan
from rampcap.model.problem import Solution
from rampcap.operation.enhancements import PlanningDay, chain_plans
from rampcap.operation.planning import planning_day
from rampcap.registry.traits import traits_of
from rampcap.study.loading import load_study
from rampcap.study.study import Study
from rampcap.testing.comparing import require, require_close, require_same
from rampcap.testing.suite import Suite, pickled

POINTS = 64


def check_enhancement(enhancement: Enhancement, *, study: Study | None = None) -> None:
    """Check that an enhancement's plans are sound, can be carried out in real time, and fit into a chain.

    Args:
        study: What to plan for. By default two generators, a wind plant, a charging station and a battery on the
            33-bus feeder, in two slots of twelve hours.
    """
    __tracebackhide__ = True
    study = study or _small_study()
    day = planning_day(study, {}, whole=traits_of(enhancement, "enhancement").carry_charge)
    _EnhancementSuite(enhancement, day).run()


def _small_study() -> Study:
    rng, stamps = np.random.default_rng(0), pd.date_range("2024-01-01", periods=240, freq="12h")
    wind_m_s, charging_mw = (pd.Series(each, stamps) for each in (8 * rng.weibull(2, 240), rng.uniform(0, 0.5, 240)))
    return load_study(
        {
            "slot_minutes": 720,
            "samples": 1000,
            "grid": {"use": "ieee33", "vmin_pu": 0.85, "vmax_pu": 1.05},
            "generator": [{"name": f"G{bus}", "bus": bus, "p_max_mw": 5.0} for bus in (12, 30)],
            "source": [
                {"use": "wind", "name": "W", "bus": 16, "rated_mw": 1.0, "data": {"frame": wind_m_s, "unit": "m/s"}},
                {"use": "ev", "name": "EV", "bus": 14, "rated_mw": 0.5, "data": {"frame": charging_mw, "unit": "MW"}},
            ],
            "battery": [{"name": "B", "bus": 15, "power_mw": 0.5, "energy_mwh": 12.0}],
        }
    )


@attrs.frozen(eq=False, kw_only=True)
class _WatchedDay(PlanningDay):
    solved: list[int] = attrs.field(factory=list)

    def solve(self, plan: Plan, power_mw: FloatArray, soc: FloatArray | None = None) -> Solution:
        self.solved.append(len(power_mw))
        return super().solve(plan, power_mw, soc)


@attrs.frozen
class _EnhancementSuite(Suite[Enhancement]):
    kind = "enhancement"

    day: PlanningDay

    def battery_mw(self, plan: Plan, slot: str, rows: slice = slice(None)) -> FloatArray | None:
        """In drawn states, with the batteries from empty to full."""
        if plan.battery_mw is None:
            return None
        soc = np.linspace(0, 1, POINTS)[:, None].repeat(len(self.day.study.microgrid.batteries), axis=1)
        states = self.day.inputs(slot).draw(POINTS)[rows], soc[rows]
        given = tuple(each.copy() for each in states)
        battery_mw = plan.battery_mw(*given).copy()
        require(all(map(np.array_equal, given, states)), "its `battery_mw` wrote to the arrays that it was given")
        return battery_mw

    def answer(self, plugin: Enhancement) -> dict[str, tuple[Plan, FloatArray | None]]:
        if self.traits.check:
            self.traits.check(self.day.study)
        plans = chain_plans(self.day, [self.at_boundary(plugin)])
        return {slot: (plan, self.battery_mw(plan, slot)) for slot, plan in plans.items()}

    def must_act_on_the_present(self) -> None:
        """The batteries' power must depend on each scenario alone: no operator knows the rest of the batch."""
        for slot, (plan, battery_mw) in self.first_answer.items():
            for rows in (slice(None, POINTS // 2, -1), slice(7, 8)):
                if (part_mw := self.battery_mw(plan, slot, rows)) is not None:
                    require_close(f"a power at {slot} in another batch", part_mw, battery_mw[rows], 1e-6)

    def must_give_usable_plans(self) -> None:
        """A plan must pickle, and leave some unit a share."""
        for slot, (plan, battery_mw) in self.first_answer.items():
            require_same("a plan's powers and its copy's", battery_mw, self.battery_mw(pickled(plan), slot))
            require(plan.share is None or np.any(plan.share), f"every share at {slot} is 0")

    def must_fit_into_a_chain(self) -> None:
        """It must keep what earlier enhancements planned, and be `tuned` if it tries plans on the solver."""
        units, no_cap_mw = self.day.study.microgrid.problem.units, np.full(len(self.day.study.source_names), np.inf)
        earlier = Plan(share=units.share, q_per_p=units.q_per_p, cap_mw=no_cap_mw, notes={"earlier": [{"row": 1}]})
        later = attrs.evolve(self.day, plans=dict.fromkeys(self.day.slots, earlier))
        day = _WatchedDay(**attrs.asdict(later, recurse=False))
        for slot, plan in self.plugin.plan(day).items():
            lost = [name for name in ("share", "q_per_p", "cap_mw") if getattr(plan, name) is None]
            lost += ["notes"] * ("earlier" not in plan.notes)
            require(not lost, f"it drops the earlier {', '.join(lost)} at {slot}. Evolve `day.plans[slot]`")
        require(
            self.traits.tuned or not day.solved,
            "it calls `day.solve` and does not set `tuned`, so it would be scored on the days that it has seen",
        )
