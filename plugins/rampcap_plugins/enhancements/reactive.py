"""Choosing the units' power factors for each slot."""

import math
from collections.abc import Mapping
from typing import ClassVar

import attrs
import numpy as np
from attrs.validators import ge, gt, le

import rampcap
from rampcap import FloatArray
from rampcap_plugins.enhancements.requirements import refuse_slow_solver
from rampcap_plugins.enhancements.tuning import Search, Target

SPREADS = (0.8, 0.8, 0.4, 0.2, 0.1)
"""More rounds than for shares: reactive power changes which limit binds, and so which scenarios are low."""


def best_ratios(search: Search, plan: rampcap.Plan, most: float) -> FloatArray:
    """Each unit's Q/P, within ±`most` as far as its own bounds allow. It is `middle + half·sin(x)` for a free x."""
    microgrid = search.day.study.microgrid
    units, bounds = microgrid.problem.units, microgrid.q_per_p_bounds
    start = np.clip(units.q_per_p if plan.q_per_p is None else plan.q_per_p, *bounds)
    low, high = np.clip([[-most], [most]], *bounds)
    runs = ((units.share if plan.share is None else plan.share) > 0) | (units.p_mw != 0)
    if not len(free := np.flatnonzero((low < high) & runs)):
        return np.asarray(np.clip(start, low, high))
    middle, half = (high + low)[free] / 2, (high - low)[free] / 2

    def ratios(x: FloatArray) -> FloatArray:
        ratio: FloatArray = np.clip(start, low, high)
        ratio[free] = middle + half * np.sin(x)
        return ratio

    first = np.arcsin(np.clip((start[free] - middle) / half, -1, 1))
    return ratios(search.best(lambda x: attrs.evolve(plan, q_per_p=ratios(x)), first, SPREADS, plan))


@attrs.frozen(kw_only=True)
class Reactive:
    """Chooses each slot's power factors, injecting or absorbing, for the generators and ramping batteries.

    Attributes:
        target: The figure to raise: the firm ramp ("increase"), or the firm export ("export").
        min_power_factor: The lowest that a unit may be asked for, either way.
        tuning_samples: The scenarios of each slot that the power factors are tuned on.
    """

    tuned: ClassVar[bool] = True
    thread_safe: ClassVar[bool] = True

    target: Target = "increase"
    min_power_factor: float = attrs.field(default=0.9, validator=[gt(0), le(1)])
    tuning_samples: int = attrs.field(default=2048, validator=[ge(100), le(100_000)])

    def check(self, study: rampcap.Study) -> None:
        low, high = study.microgrid.q_per_p_bounds
        if not (low < high).any():
            raise rampcap.InputError(
                "no unit has a power factor to choose. It needs a generator or a ramping battery that neither follows "
                "'volt_var' nor holds the voltage, and whose bounds leave room for reactive power."
            )
        refuse_slow_solver(study)

    def plan(self, day: rampcap.Day) -> Mapping[str, rampcap.Plan]:
        microgrid, most, plans = day.study.microgrid, math.tan(math.acos(self.min_power_factor)), {}
        names, (low, high) = microgrid.problem.units.name, microgrid.q_per_p_bounds
        for slot in day.slots:
            earlier = day.plans[slot]
            ratios = best_ratios(Search(day, day.inputs(slot).draw(self.tuning_samples), self.target), earlier, most)
            factors = np.where(ratios < 0, -1, 1) / np.hypot(1, ratios)
            rows = [
                {"unit": names[unit], "power_factor": factors[unit], "q_per_p": ratios[unit]}
                for unit in np.flatnonzero(low < high)
            ]
            plans[slot] = attrs.evolve(earlier, q_per_p=ratios, notes={**earlier.notes, "power_factors": rows})
        return plans
