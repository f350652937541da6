"""Choosing the units' ramp shares for each slot."""

from collections.abc import Mapping
from typing import ClassVar

import attrs
import numpy as np
from attrs.validators import ge, le

import rampcap
from rampcap import FloatArray
from rampcap_plugins.enhancements.requirements import refuse_slow_solver
from rampcap_plugins.enhancements.tuning import Search, Target

LEAST_SHARE = 1e-3
"""A unit that is better last still moves once the others are full."""
SPREADS = (0.5, 0.2, 0.08)


def best_shares(search: Search, plan: rampcap.Plan) -> FloatArray:
    """The shares are the squares of a free direction. The elements that one source drives keep their proportions."""
    microgrid = search.day.study.microgrid
    start: FloatArray = microgrid.problem.units.share if plan.share is None else plan.share
    start, free = start / (start.sum() or 1), np.flatnonzero(start > 0)
    names = [microgrid.owners[unit] for unit in free]
    if len(owners := list(dict.fromkeys(names))) < 2:
        return start
    owner = np.array([owners.index(name) for name in names])
    summed = np.bincount(owner, start[free])

    def shares(roots: FloatArray) -> FloatArray:
        share = np.zeros(len(start))
        chosen = np.maximum(roots**2 / max(float(roots @ roots), 1e-300), LEAST_SHARE)
        share[free] = start[free] * (chosen / summed)[owner]
        return share / float(share.sum())

    first = np.sqrt(summed)
    best = search.best(lambda roots: attrs.evolve(plan, share=shares(roots)), first, SPREADS, plan)
    return start if best is first else shares(best)


@attrs.frozen(kw_only=True)
class Dispatch:
    """Chooses each slot's ramp shares for the highest firm figure. A unit with `share = 0` stays out.

    Attributes:
        target: The figure to raise: the firm ramp ("increase"), or the firm export ("export").
        tuning_samples: The scenarios of each slot that the shares are tuned on.
    """

    tuned: ClassVar[bool] = True
    thread_safe: ClassVar[bool] = True

    target: Target = "increase"
    tuning_samples: int = attrs.field(default=2048, validator=[ge(100), le(100_000)])

    def check(self, study: rampcap.Study) -> None:
        refuse_slow_solver(study)

    def plan(self, day: rampcap.Day) -> Mapping[str, rampcap.Plan]:
        names, plans = day.study.microgrid.problem.units.name, {}
        for slot in day.slots:
            earlier = day.plans[slot]
            share = best_shares(Search(day, day.inputs(slot).draw(self.tuning_samples), self.target), earlier)
            rows = [{"unit": name, "share": own} for name, own in zip(names, share, strict=True)]
            plans[slot] = attrs.evolve(earlier, share=share, notes={**earlier.notes, "shares": rows})
        return plans
