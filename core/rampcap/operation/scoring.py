"""Scenarios to score a plan on where no surrogate can: its outcome depends on the day, not just on the moment."""

import itertools
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np
import pandas as pd

from rampcap.model.arrays import FloatArray, IntArray
from rampcap.model.planning import Plan
from rampcap.model.slots import stream
from rampcap.operation.simulation import Folds, Operated, along_days, operate
from rampcap.study.study import Study
from rampcap.uncertainty.sampling import Sample


@attrs.frozen(eq=False)
class Trial:
    """One slot's scenarios, all to be solved. The rest is as in `Outcomes`."""

    operated: Operated
    days: Sequence[IntArray]
    complete: bool
    weight: FloatArray | None


def trial_size(study: Study) -> int:
    return min(study.settings.samples, study.solve_budget or study.settings.samples)


def held_out_trial(study: Study, slot: str, folds: Folds) -> Trial:
    """The baseline's own scenarios, each under the plan that was tuned without its day."""
    inputs = attrs.evolve(
        study.uncertainty.inputs(slot), samples=trial_size(study), rng=stream(study.settings.seed, slot, "sample")
    )
    sample = Sample(inputs)
    days = sample.days  # the first is of the group that varies most
    fold = folds.of_days(days[0]) if days else np.zeros(len(sample), dtype=np.int64)
    operated = operate(study, [plans.get(slot, Plan()) for plans in folds.plans], fold, sample.power_mw(), None)
    return Trial(operated, days, sample.complete, sample.weight)


def carried_trials(
    study: Study, slots: Sequence[str], folds: Folds, count: int
) -> tuple[dict[str, Trial], pd.DataFrame]:
    """Whole days with the charge carried, and a table of how each battery fares in every slot."""
    rng = stream(study.settings.seed, "00:00", "scored moments")
    days = study.uncertainty.day_sample(count, "scored days", steady=True)
    trials, rows = {}, []
    for number, steps in itertools.groupby(along_days(study, folds, days), key=lambda step: step[0]):
        slot, states = study.settings.all_slots[number], [state for _, state in steps]
        rows += _battery_rows(study, slot, states)
        # All of the slot's moments if that is affordable; else each day is called at one of them.
        every = len(states) == 1 or days.size * len(states) <= count
        moment = rng.permutation(days.size) % len(states)
        picks = [np.flatnonzero(every | (moment == n)) for n in range(len(states))]
        if slot in slots:
            arrays = {
                name: np.concatenate([getattr(state, name)[pick] for state, pick in zip(states, picks, strict=True)])
                for name in ("power_mw", "battery_mw", "soc", "soc_after", "fold")
            }
            recorded = [day[np.concatenate(picks)] for day in days.days if day is not None]
            weight = study.uncertainty.outages.weights(study.uncertainty.outages.answers(arrays["power_mw"]))
            trials[slot] = Trial(Operated(**arrays, plans=states[0].plans), recorded, days.complete and every, weight)
    return trials, pd.DataFrame(rows)


def _battery_rows(study: Study, slot: str, states: Sequence[Operated]) -> list[dict[str, Any]]:
    """States of charge are at the end of the slot; full and empty are at any moment in it."""
    soc = np.array([state.soc_after for state in states])
    columns = {
        "mean_mw": np.mean([state.battery_mw for state in states], axis=(0, 1)),
        "mean_soc": soc[-1].mean(axis=0),
        "low_soc": np.quantile(soc[-1], 0.05, axis=0),
        "high_soc": np.quantile(soc[-1], 0.95, axis=0),
        "full_share": (soc.max(axis=0) > 1 - 1e-9).mean(axis=0),
        "empty_share": (soc.min(axis=0) < 1e-9).mean(axis=0),
    }
    return [
        {"slot": slot, "battery": battery.name, **{name: values[number] for name, values in columns.items()}}
        for number, battery in enumerate(study.microgrid.batteries)
    ]
