"""Whatever features a study combines, fresh days miss its figures as seldom as it says, or it warns of the cause."""

import functools
from typing import ClassVar

import attrs
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import rampcap
from tests.combinations.features import AXES, choices, world_of
from tests.combinations.world import deliver

QUICK = max(map(len, AXES.values()))
"""So many studies hold every choice once."""
ALL = 120
FRESH_DAYS = 1500
MISS = 0.05
SLACK = 0.005
SIGMAS = 3.5
WATTS_MW = 2e-3


@attrs.frozen
class Claim:
    """Figures of one kind, such as the firm ramp of each slot.

    Attributes:
        below, reached: The mean share of fresh days that fall below a figure, and that do not exceed it.
        error: The standard error that a record of this length leaves in those shares.
    """

    name: str
    below: float
    reached: float
    error: float

    @classmethod
    def of(cls, name, figures_mw, outcomes_mw, days):
        """One figure for each column of the outcomes. A figure that is NaN promises nothing."""
        figures_mw = np.nan_to_num(np.asarray(figures_mw, float), nan=-np.inf)
        below, reached = outcomes_mw < figures_mw - WATTS_MW, outcomes_mw <= figures_mw + WATTS_MW
        variance = MISS * (1 - MISS) * (1 / days + 1 / len(outcomes_mw)) / len(figures_mw)
        return cls(name, below.mean(), reached.mean(), np.sqrt(variance))


@attrs.frozen
class Witness:
    """The last enhancement of the chain. It changes nothing, and notes the plans with the date that they are for."""

    plans: ClassVar[list] = []

    def plan(self, day):
        self.plans.append((day.study.settings.date, day.plans))
        return day.plans


def fresh_days(world):
    """A figure for a date may hold for the days that it rests on, or follow their trend to the date itself."""
    if date := world.keys.get("date"):
        return [pd.date_range(end=date, periods=61)[:-1], pd.DatetimeIndex([date])]
    return [world.days]


def claims_on(world, study, result, calendar, plans):
    summary, days = result.summary, calendar[np.arange(FRESH_DAYS) * len(calendar) // FRESH_DAYS]
    quarters = [4 * int(slot[:2]) + number % 4 for number, slot in enumerate(summary.slot)]
    for prefix, own in [("", None), *([("enhanced_", plans)] if plans else [])]:
        delivery = deliver(world, study, days, quarters, own)
        for column, sign, outcomes_mw in [
            ("rsc_mw", 1, delivery.rsc_mw),
            ("firm_export_mw", world.feeder.direction, delivery.reach_mw),
        ]:
            yield Claim.of(
                prefix + column, sign * summary[prefix + column], outcomes_mw[:, quarters], summary.days.min()
            )
    for claim in world.claims:
        yield Claim.of(*claim(world, result, functools.partial(deliver, world, study, days, plans=plans)))


@functools.cache
def judged(number):
    """A study's claims, and whether it warns of a cause that it really has."""
    world = world_of(number, choices(number))
    tables = world.study()
    if "enhancement" in tables:
        tables["enhancement"] = [*tables["enhancement"], {"use": Witness}]
    Witness.plans.clear()
    study = rampcap.load_study(tables)
    result = rampcap.run(study)
    plans = next((plans for date, plans in Witness.plans if date == study.settings.date), None)
    found = [list(claims_on(world, study, result, calendar, plans)) for calendar in fresh_days(world)]
    claims = [
        attrs.evolve(same[0], below=min(each.below for each in same), reached=max(each.reached for each in same))
        for same in zip(*found, strict=True)
    ]
    return claims, bool(world.excuses & {warning["code"] for warning in result.record["coded_warnings"]})


def case(number):
    name = "-".join([str(number), *(function.__name__ for function in choices(number))])
    return pytest.param(number, id=name, marks=[pytest.mark.exhaustive] * (number >= QUICK))


@pytest.mark.parametrize("number", [case(number) for number in range(ALL)])
def test_a_figure_holds_on_fresh_days_or_the_run_says_why_not(number):
    claims, warned = judged(number)

    assert warned or not [claim for claim in claims if claim.below > MISS + SLACK + SIGMAS * claim.error]
    assert warned or not [claim for claim in claims if claim.reached < (MISS - SIGMAS * claim.error) / 2]


@pytest.mark.exhaustive
def test_no_feature_leans_high_over_all_the_studies_that_have_it():
    """One study's record leaves room for a small bias, which many studies together do not."""
    rows = [
        {"feature": function.__name__, **attrs.asdict(claim)}
        for number in range(ALL)
        for claim in ([] if judged(number)[1] else judged(number)[0])
        for function in choices(number)
    ]
    table = (
        pd.DataFrame(rows)
        .groupby(["feature", "name"])
        .agg(below=("below", "mean"), error=("error", lambda errors: np.linalg.norm(errors) / len(errors)))
    )

    too_high = table[table.below > MISS + SLACK + stats.norm.isf(0.01 / len(table)) * table.error]
    assert too_high.empty, too_high.to_string()
