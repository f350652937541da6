import importlib.metadata

import numpy as np
import pandas as pd
import pytest

import rampcap
from rampcap.assessment.calibration import calibrate
from rampcap.assessment.outcomes import Outcomes
from rampcap.config.settings import Calibration
from tests.command import rampcap_command
from tests.marks import quick_only
from tests.studies import hourly, linear, measured, normal, normal_days, run, said

DAYS = normal_days(np.random.default_rng(3), 150, 0.5)
SLOTS = ["06:00", "12:00"]


def backtest(tables, **overrides):
    return rampcap.backtest(rampcap.load_study(tables, overrides))


def study(days, **more):
    series = hourly(days)
    other_period = measured("C", hourly(0.3 * DAYS, start="2015"))
    return linear(measured("A", series), measured("B", series), other_period, normal("D", 0.2), slots=SLOTS, **more)


@pytest.mark.parametrize("dependence", ["joint", "independent"])
def test_later_records_cannot_change_an_earlier_days_figure(dependence):
    record = np.vstack([DAYS, DAYS[:20]])
    changed = np.vstack([record[:100], 3 + record[100:], DAYS[:7]])

    before, after = (backtest(study(days, dependence=dependence)).backtest_days for days in (record, changed))

    columns = ["date", "slot", "offer_mw", "historical_offer_mw"]
    first_changed_day = "2021-04-11"
    early = [table[table.date <= first_changed_day][columns].reset_index(drop=True) for table in (before, after)]
    pd.testing.assert_frame_equal(*early, check_exact=True)
    assert len(early[0]) == 2 * 71
    assert after[after.date == "2021-05-10"].offer_mw.sum() < before[before.date == "2021-05-10"].offer_mw.sum()


def test_a_run_for_a_date_gives_the_figure_that_the_backtest_scores():
    record = np.vstack([DAYS, DAYS[:20]])
    days = backtest(study(record)).backtest_days

    summary = run(study(record), date="2021-05-01", surrogate__use="ddspce").summary

    np.testing.assert_allclose(summary.rsc_mw, days[days.date == "2021-05-01"].offer_mw)
    assert summary.days.tolist() == [60, 60]


def test_the_scores_are_those_of_the_record():
    result = backtest(linear(measured("A", hourly(DAYS)), slots=["12:00"]))

    actual = 10 - DAYS[:, 12]
    offers = np.array([np.sort(actual[:n])[min(-(-n // 20), int(0.055 * (n + 1))) - 1] for n in range(30, 150)])
    error = actual[30:] - offers
    row = result.backtest.iloc[0]
    assert (row.days, row.historical_misses) == (120, (error < 0).sum())
    assert row.historical_mean_offer_mw == pytest.approx(offers.mean())
    assert row.historical_pinball_loss_mw == pytest.approx(np.maximum(0.05 * error, -0.95 * error).mean())


def test_calibration_keeps_its_promise_under_drift_where_history_does_not():
    drifting = normal_days(np.random.default_rng(4), 400) + np.linspace(0, 3, 400)[:, None]

    pooled = backtest(linear(measured("A", hourly(drifting)))).coverage.set_index("method")

    assert 0.035 < pooled.miss_share["calibrated"] < 0.06
    assert pooled.verdict["historical"] == "missed too often"


def test_a_short_record_proves_nothing():
    assert backtest(linear(measured("A", hourly(DAYS[:50])), slots=["12:00"])).record["verdict"] == "inconclusive"


def test_the_level_moves_down_on_each_miss_until_nothing_is_offered():
    calibrated = calibrate(lambda days: Outcomes(np.ones(9)), np.zeros(6), 0.05, Calibration(min_days=2, step=0.04))

    # The levels are 0.05, 0.012, -0.026 and -0.064.
    assert calibrated.figure_mw.tolist() == pytest.approx([1, 1, 1 - 0.026 / 0.05, 0])
    assert calibrated.next_miss == pytest.approx(0.05 - 3 * 0.04 * 0.95 + 0.04 * 0.05)


def test_after_a_run_of_misses_the_figure_and_the_offer_are_cut_and_not_withdrawn():
    days = np.zeros((66, 24))
    days[60:] = 0.1 * np.arange(1, 7)[:, None]  # each of the last six days is the worst so far
    offer = {"activation_minutes": 5, "duration_minutes": 5, "directions": ["up"]}
    tables = linear(measured("A", hourly(days)), slots="12:00", date="2021-03-08", calibration={"min_days": 60})

    result = run(tables, offer=offer)

    level = 0.05 - 6 * 0.01 * 0.95
    assert result.summary.quantile_level[0] == pytest.approx(level)
    assert [result.summary.rsc_mw[0], *result.offers.rsc_mw] == pytest.approx([9.4 * (1 + level / 0.05)] * 7)
    assert said(result, "cut below the worst")


def test_a_date_needs_earlier_days_and_a_stale_record_is_warned_of():
    with pytest.raises(rampcap.InputError, match="records on 9 days before 2021-01-10"):
        run(study(np.vstack([DAYS, DAYS])), date="2021-01-10")
    assert said(
        run(study(np.vstack([DAYS, DAYS])), date="2022-03-01"), "rests on old days, from 2021-08-29 to 2021-10-27"
    )


def test_a_study_without_records_cannot_be_backtested(tmp_path):
    done = rampcap_command("backtest", "paper", "--out", tmp_path)

    assert done.status == 2
    assert "no source has records" in done.errors


@pytest.mark.parametrize("year", quick_only(["723170TYA.CSV", "703165TY.csv"], ["723170TYA.CSV"]))
def test_the_study_that_init_writes_is_missed_as_often_as_it_says(tmp_path, year):
    weather = importlib.metadata.distribution("pvlib").locate_file(f"pvlib/data/{year}")
    assert rampcap_command("init", tmp_path).status == 0
    sets = [part for name in ("Solar", "Wind") for part in ("--set", f"source.{name}.data.path={weather}")]

    done = rampcap_command("backtest", tmp_path / "study.toml", "--out", tmp_path / "out", *sets)

    assert done.status == 0, done.errors
    table = pd.read_csv(tmp_path / "out" / "backtest.csv")
    assert len(table) == 24
    assert 0.035 <= table.misses.sum() / table.days.sum() <= 0.06
    assert "Verdict: holds" in done.output
