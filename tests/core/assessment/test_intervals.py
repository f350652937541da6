"""The 90% intervals, on made-up records whose truth is known. Each slot is an independent repetition."""

import numpy as np
import pytest
from scipy import stats

from rampcap.assessment.outcomes import Outcomes
from rampcap.assessment.sensitivity import dominant_sources
from tests.marks import quick_only
from tests.studies import hourly, linear, measured, normal, normal_days, run

Z = stats.norm.ppf(0.95)


@pytest.mark.parametrize("days", [100, 300, 1000])
@pytest.mark.parametrize("memory", [0, 0.5, 0.8, 0.9])
def test_the_interval_of_one_record_holds_the_truth_nine_times_in_ten(days, memory):
    held = []
    for record in normal_days(np.random.default_rng(days), days, memory, slots=800).T:
        low, high = Outcomes(record, days=[np.arange(days)], complete=True).interval(0.05)
        held.append(low <= -Z <= high)

    assert 0.85 <= np.mean(held) <= 0.95


def two_periods(rng):
    return [measured(n, hourly(normal_days(rng, 300, 0.7), start)) for n, start in (("A", "2021"), ("B", "2023"))], 2


def one_record_drawn_three_times(rng):
    series = hourly(normal_days(rng, 300, 0.5))
    return [measured(name, series, group=name) for name in "ABC"], 3


def four_records_a_slot(rng):
    days = 0.8 * normal_days(rng, 200, 0.6).repeat(4, axis=1) + 0.6 * normal_days(rng, 200, slots=96)
    return [measured("A", hourly(days, step="15min"))], 1


@pytest.mark.parametrize(
    "records", quick_only([two_periods, one_record_drawn_three_times, four_records_a_slot], [four_records_a_slot])
)
def test_a_runs_interval_holds_the_truth_nine_times_in_ten(records):
    held = []
    for seed in range(15):
        sources, variance = records(np.random.default_rng(seed))
        summary = run(linear(*sources, seed=seed, samples=4096)).summary
        truth_mw = 10 - Z * np.sqrt(variance)
        held += ((summary.rsc_low_mw <= truth_mw) & (truth_mw <= summary.rsc_high_mw)).tolist()

    assert 0.85 <= np.mean(held) <= 0.95


def test_more_samples_do_not_make_a_record_longer():
    sources, _ = two_periods(np.random.default_rng(0))

    few, many = (run(linear(*sources, samples=n, slots=["01:00"])).summary.iloc[0] for n in (5000, 80_000))

    assert many.rsc_high_mw - many.rsc_low_mw > 0.75 * (few.rsc_high_mw - few.rsc_low_mw)


def test_a_record_too_short_to_bound_the_figure_gives_a_low_end_of_zero():
    series = hourly(normal_days(np.random.default_rng(0), 12))

    assert run(linear(measured("A", series), slots=["01:00"])).summary.rsc_low_mw[0] == 0


def test_the_intervals_of_the_indices_hold_the_truth():
    held = []
    for seed in range(4):
        rng = np.random.default_rng(seed)
        sources = [measured(name, hourly(scale * normal_days(rng, 300, 0.5))) for name, scale in (("A", 1), ("B", 0.5))]
        table = run(
            linear(*sources, seed=seed, samples=2048), sensitivity__use="shapley", surrogate__use="ddspce"
        ).sensitivity
        first = table[table.source == "A"]
        held += ((first.shapley_low <= 0.8) & (first.shapley_high >= 0.8)).tolist()

    assert 0.82 <= np.mean(held) <= 0.98


def test_shapley_shares_are_summed_by_kind():
    load = normal("C", 1.0) | {"use": "load"}
    study = linear(normal("A", 1.0), normal("B", 1.0), load, slots=["01:00"])

    by_kind = run(study, sensitivity__use="shapley", surrogate__use="ddspce").sensitivity_by_kind

    assert by_kind.set_index("kind").shapley.to_dict() == pytest.approx({"generation": 2 / 3, "load": 1 / 3}, abs=0.01)


@pytest.mark.parametrize(
    ("first", "total", "expected"),
    [
        ([0.1, 0.5, 0.3], [0.2, 0.5, 0.3], ((1, 2), False)),
        ([0.3, 0.2, 0.1], [0.3, 0.4, 0.6], ((2, 1), True)),
        ([1.2, -0.2, 0.0], [1.2, -0.2, 0.0], ((0,), False)),
        ([0.0, 0.0, 0.0], [0.0, 0.0, 0.0], ((), False)),
    ],
)
def test_dominant_sources_are_the_fewest_that_reach_the_share(first, total, expected):
    assert dominant_sources(np.array(first), np.array(total), 0.8) == expected
