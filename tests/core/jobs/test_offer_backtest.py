"""Offers and enhanced figures have a record of their own, from earlier days only."""

from typing import ClassVar

import attrs
import numpy as np
import pandas as pd
import pytest

import rampcap
from tests.command import rampcap_command
from tests.core.operation.test_calls import WAYS, gentle, held_mw, wind_mw, windy
from tests.studies import behind_a_line, codes, hourly, measured, run, said, uniform

BATTERY = {"name": "B", "bus": 2, "power_mw": 0.5, "energy_mwh": 40.0}


def backtest(tables, **overrides):
    return rampcap.backtest(rampcap.load_study(tables, {key.replace("__", "."): v for key, v in overrides.items()}))


@pytest.mark.parametrize("way", WAYS)
def test_bids_are_scored_on_what_each_day_could_deliver(tmp_path, way):
    wind = gentle(wind_mw(4, 365, 24))

    result = backtest(windy(tmp_path, wind, measured_from=way, step_mw=0.1, directions=["up"]))

    days = result.backtest_offer_days.query("block == '08:00'")
    for day in (30, 200):
        truth_mw = held_mw(wind[day : day + 1], way, "up", 2, schedule=wind[max(day - 60, 0) : day])[0, 2]
        assert days.actual_mw.iloc[day - 30] == pytest.approx(truth_mw, abs=1e-4)
    table = result.backtest_offers
    assert list(table)[:5] == ["block", "direction", "days", "misses", "miss_share"]
    assert set(result.backtest) - {"slot"} <= set(table)
    assert table.misses[2] == (days.actual_mw < days.offer_mw - 1e-6).sum()
    np.testing.assert_allclose(days.offer_mw * 10, np.round(days.offer_mw * 10))
    assert table.miss_share.mean() < 0.06
    assert "too cautious" not in set(table.verdict), "the step accounts for the misses that are spared"


@pytest.mark.parametrize("way", WAYS)
def test_fine_bids_are_missed_as_often_as_they_say_in_both_directions(tmp_path, way):
    result = backtest(windy(tmp_path, gentle(wind_mw(4, 365, 24)), measured_from=way))

    share = result.backtest_offers.groupby("direction").miss_share.mean()
    assert 0.035 < share["up"] < 0.06
    assert share["down"] == 0 if way == "without-call" else 0.035 < share["down"] < 0.06
    assert result.coverage.set_index("method").verdict["offers"] == "holds"


@attrs.frozen
class MeanFollower:
    """The battery takes up the wind's distance from the mean of the days that it is shown."""

    tuned = True
    means: ClassVar[list] = []

    def plan(self, day):
        self.means.append(mean_mw := day.inputs("12:00").mean_mw[0])
        return dict.fromkeys(day.slots, rampcap.Plan(battery_mw=lambda power_mw, soc: mean_mw - power_mw[:, :1]))


@pytest.mark.parametrize("way", ["before-call", "schedule"])
@pytest.mark.parametrize("dependence", ["joint", "independent"])
def test_later_records_cannot_change_an_earlier_days_offer(tmp_path, way, dependence):
    def walked(wind):
        tables = windy(tmp_path, wind, measured_from=way, block_minutes=720)
        tables["source"][0]["ramps"] = True
        tables["source"] += [measured("Other", hourly(0.1 * wind[:, ::-1]), bus=2), uniform("Drawn", 0, 0.1)]
        tables["generator"][0]["availability"] = 0.99
        keys = {"battery": [BATTERY], "enhancement__use": MeanFollower, "calibration__renew_days": 25}
        return backtest(tables, dependence=dependence, **keys)

    wind = gentle(wind_mw(5, 100, 24))
    first, second = walked(wind[:71]), walked(np.concatenate([wind[:70], 0.5 * wind[70:]]))

    for table, columns in (("backtest_offer_days", "historical_offer_mw"), ("backtest_days", "enhanced_offer_mw")):
        short, long = first.tables[table], second.tables[table]
        long = long[long.date.isin(short.date)]
        np.testing.assert_array_equal(short[columns], long[columns])
        assert short[columns].nunique() > 5
    short, long = first.backtest_offer_days, second.backtest_offer_days
    long = long[long.date.isin(short.date)]
    np.testing.assert_array_equal(short.offer_mw, long.offer_mw)
    assert not np.array_equal(short.actual_mw, long.actual_mw)


def test_plans_are_renewed_from_the_days_before_and_scored_on_the_days_after(tmp_path):
    wind = np.repeat(np.arange(100)[:, None] / 100, 24, axis=1)
    tables = behind_a_line(tmp_path, measured("Wind", hourly(wind), bus=2), battery=[BATTERY | {"power_mw": 1.0}])
    MeanFollower.means.clear()

    result = backtest(tables, enhancement__use=MeanFollower, calibration__renew_days=40)

    means = [wind[:30].mean(), wind[10:70].mean()]
    np.testing.assert_allclose(MeanFollower.means, means)
    np.testing.assert_allclose(result.backtest_days.enhanced_actual_mw, 5 - np.repeat(means, [40, 30]), atol=1e-4)
    assert result.coverage.method.tolist() == ["calibrated", "historical", "enhanced"]
    assert result.backtest.enhanced_misses[0] == result.backtest_days.enhanced_missed.sum() > 0


@pytest.mark.parametrize("way", WAYS)
def test_the_offer_for_a_date_is_the_one_that_the_backtest_scored(tmp_path, way):
    tables = windy(tmp_path, gentle(wind_mw(6, 200, 24)), measured_from=way, step_mw=0.05)

    offers, days = run(tables, date="2021-06-15").offers, backtest(tables).backtest_offer_days

    np.testing.assert_allclose(offers.offer_mw, days[days.date == "2021-06-15"].offer_mw)
    earlier = days[days.date < "2021-06-15"].groupby(["block", "direction"], sort=False).missed
    np.testing.assert_allclose(offers.backtest_miss_share, earlier.mean())
    assert (offers.offer_mw <= offers.rsc_mw + 1e-9).all()
    assert (offers.rsc_mw < offers.offer_mw + 0.05).all()


def test_an_offer_learns_from_its_own_misses_and_not_from_its_slots(tmp_path):
    """Gusts grow from day to day in the first block. They never touch the RSC, which is the unit's room."""
    wind = np.zeros((100, 24))
    wind[:, 2] = np.arange(100) / 100
    tables = windy(tmp_path, wind, directions=["down"])

    dated, plain = run(tables, date="2021-04-10", direction="down", slots=["02:00"]), run(tables)

    assert dated.summary.quantile_level[0] == pytest.approx(0.05, abs=1e-3)
    assert dated.offers.quantile_level[0] < 0
    assert dated.offers.offer_mw[0] < 2 - 0.99
    np.testing.assert_allclose(dated.offers.quantile_level[1:], 0.05, atol=1e-3)
    assert plain.offers.backtest_miss_share[0] == 1
    assert said(plain, "bid on the offers for a date")


def test_a_record_without_whole_days_still_has_its_slots_scored(tmp_path):
    series = hourly(wind_mw(7, 60, 24))
    tables = behind_a_line(tmp_path, measured("Wind", series.between_time("09:00", "15:00"), bus=2), battery=[BATTERY])

    result = backtest(tables, enhancement__use="bess-smoothing")

    assert result.backtest.days[0] == 30
    assert "left-out" in codes(result)


def test_the_command_shows_progress_and_a_verdict_and_workers_change_nothing(tmp_path):
    sets = ['slots=["12:00"]', "months=[5,6,7]", "offer={activation_minutes=5, duration_minutes=60}"]
    sets += ["enhancement.sources=[Solar]"]
    sets = [part for each in sets for part in ("--set", each)]

    done = rampcap_command("backtest", "starter", "--out", tmp_path / "one", *sets)
    rampcap_command("backtest", "starter", "--out", tmp_path / "two", "--workers", "2", *sets)

    assert "past days 2018-05-01 to 2018-06-29" in done.errors
    assert "The offers were missed on" in done.output
    assert len(pd.read_csv(tmp_path / "one" / "backtest_offers.csv")) == 12
    for name in ("backtest.csv", "backtest_offers.csv", "backtest_offer_days.csv"):
        assert (tmp_path / "one" / name).read_bytes() == (tmp_path / "two" / name).read_bytes()
    assert "The offer for a block" in (tmp_path / "one" / "report.html").read_text(encoding="utf-8")
