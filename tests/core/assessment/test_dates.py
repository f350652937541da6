"""What a forecast for one date rests on, whatever else the study has."""

import numpy as np
import pandas as pd
import pytest

import rampcap
from tests.studies import hourly, linear, measured, normal_days, run, said

NOISE = 0.1 * normal_days(np.random.default_rng(0), 365)
RISING = NOISE + np.linspace(0, 4, 365)[:, None]
JULY = {"date": "2021-07-01", "slots": ["12:00"]}
WINDOW = slice(181 - 60, 181)
CALM = {"use": "quantiles", "frame": pd.DataFrame({"quantile": [0, 0.5, 1], "mw": 0.0}), "column": "mw"}


def test_beside_a_forecast_the_rest_of_its_group_rests_on_the_latest_days():
    result = run(linear(measured("A", hourly(RISING)), measured("B", hourly(NOISE), forecast=CALM), **JULY))

    assert result.summary.days[0] == 60
    assert result.summary.rsc_mw[0] == pytest.approx(np.sort(10 - RISING[WINDOW, 12])[2], abs=0.02)


def test_beside_a_forecast_later_days_never_stand_in_for_earlier_ones():
    tables = linear(measured("A", hourly(RISING)), measured("B", hourly(NOISE), forecast=CALM), date="2021-01-05")

    with pytest.raises(rampcap.InputError, match="records on 4 days before 2021-01-05"):
        run(tables)


@pytest.mark.parametrize("keys", [{"source__B__group": "own"}, {"dependence": "independent"}])
def test_a_short_record_of_its_own_does_not_hold_the_others_back(keys):
    result = run(linear(measured("A", hourly(RISING)), measured("B", hourly(0 * NOISE[:90])), **JULY), **keys)

    assert result.inputs.mean_mw[0] == pytest.approx(RISING[WINDOW, 12].mean())
    assert result.summary.mean_mw[0] == pytest.approx(10 - RISING[WINDOW, 12].mean())
    assert not said(result, "old days")


@pytest.mark.parametrize(
    ("records", "keys"),
    [
        ([hourly(RISING), hourly(NOISE[:120])], {}),
        ([pd.concat([hourly(RISING[:70]), hourly(RISING[179:], start="2021-06-29")])], {}),
        ([hourly(RISING)], {"months": [1, 2]}),
    ],
    ids=["the group's overlap ends", "a long gap", "other months"],
)
def test_a_window_of_old_days_is_warned_of(records, keys):
    sources = [measured(f"S{number}", series) for number, series in enumerate(records)]

    assert said(run(linear(*sources, **JULY, **keys)), "rests on old days")


def test_a_forecast_in_another_zone_is_put_on_the_records_clock():
    time = pd.date_range("2021-07-01", periods=48, freq="h", tz="UTC")
    frame = pd.DataFrame({"time": time, "p0": time.hour, "p50": time.hour, "p100": time.hour})
    source = measured("A", hourly(NOISE, zone="Etc/GMT+5"), forecast={"frame": frame, "unit": "MW"})

    assert run(linear(source, **JULY)).inputs.mean_mw[0] == pytest.approx(17)
    assert said(run(linear(source | {"data": {"frame": hourly(NOISE), "unit": "MW"}}, **JULY)), "so are the slots")


def test_independence_is_still_warned_of_where_nothing_calibrates_it():
    series = hourly(RISING)
    sources = measured("A", series), measured("B", series), measured("C", series, forecast=CALM)

    assert said(run(linear(*sources, dependence="independent", **JULY)), "strongly correlated")


def test_a_backtest_takes_no_notice_of_a_forecast():
    members = pd.DataFrame({"time": pd.date_range("2021-07-01", periods=24, freq="h"), "member1": 0.0, "member2": 1.0})
    plain = linear(measured("A", hourly(RISING)), slots=["12:00"])
    forecast = {"source.A.forecast": {"frame": members, "unit": "MW"}}

    without, beside = (rampcap.backtest(rampcap.load_study(plain, keys)) for keys in ({}, forecast))

    pd.testing.assert_frame_equal(beside.backtest, without.backtest)
    assert said(beside, "without its forecasts")


@pytest.mark.parametrize(
    ("date", "window"),
    [("2031-07-01", np.arange(121, 181)), ("2010-01-16", np.arange(-45, 15)), ("2032-02-29", np.arange(-1, 59))],
)
def test_a_typical_year_gives_the_season_before_a_date_of_any_year(date, window):
    series = hourly(RISING)
    parts = {name: getattr(series.index, name) for name in ("month", "day", "hour")}
    typical = measured("A", pd.DataFrame(parts | {"value": series.to_numpy()}))

    result = run(linear(typical, slots="12:00", date=date))

    assert result.inputs.mean_mw[0] == pytest.approx(RISING[window, 12].mean())
    assert result.summary.mean_mw[0] == pytest.approx(10 - RISING[window, 12].mean())
    assert said(result, "knows nothing of that year's own weather")
    assert not said(result, "old days")
