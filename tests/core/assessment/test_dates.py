"""What a forecast for one date rests on, whatever else the study has."""

import attrs
import numpy as np
import pandas as pd
import pytest

import rampcap
from tests.studies import behind_a_line, hourly, linear, measured, normal_days, run, said

NOISE = 0.1 * normal_days(np.random.default_rng(0), 365)
RISING = NOISE + np.linspace(0, 4, 365)[:, None]
JULY = {"date": "2021-07-01", "slots": ["12:00"]}
WINDOW = slice(181 - 60, 181)
CALM = {"use": "quantiles", "frame": pd.DataFrame({"quantile": [0, 0.5, 1], "mw": 0.0}), "column": "mw"}


@attrs.frozen
class Amplifying:
    """An enhancement whose battery gives ten million times what the second source does."""

    def plan(self, day):
        return {slot: rampcap.Plan(battery_mw=lambda power_mw, soc: 1e7 * power_mw[:, 1:]) for slot in day.slots}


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


@pytest.mark.parametrize(("seed", "date"), [(0, "2021-06-01"), (1, "2021-10-15"), (2, "2022-01-01")])
def test_an_enhanced_figure_is_read_no_bolder_than_asked_however_seldom_the_baseline_is_missed(tmp_path, seed, date):
    # The plant is at its rating on a third of the days, so the baseline's figure is a tie that is never missed.
    plant_mw = np.random.default_rng(seed).uniform(0, 4.5, (365, 24)).clip(max=3)
    other_mw = np.random.default_rng(seed + 9).uniform(0, 1e-7, (365, 24))
    sources = measured("A", hourly(plant_mw), 2), measured("B", hourly(other_mw), 2)
    battery = [{"name": "S", "bus": 2, "power_mw": 1.0, "energy_mwh": 9.0}]
    tables = behind_a_line(tmp_path, *sources, date=date, battery=battery, enhancement={"use": Amplifying})
    last = (pd.Timestamp(date) - pd.Timestamp("2021-01-01")).days

    row = run(tables).summary.iloc[0]

    enhanced_mw = np.sort((5 - plant_mw - 1e7 * other_mw)[last - 60 : last, 12])
    assert row.rsc_mw == pytest.approx(2, abs=1e-4)
    assert enhanced_mw[0] - 1e-4 <= row.enhanced_rsc_mw <= enhanced_mw[2] + 1e-4


@pytest.mark.parametrize(("seed", "date"), [(0, "2021-12-01"), (1, "2021-05-10"), (2, None)])
@pytest.mark.parametrize(
    ("keys", "column", "what"),
    [({"generator__G__p_max_mw": 0.9}, "firm_export_mw", "export"), ({}, "rsc_mw", "figure")],
)
def test_independence_is_warned_of_for_the_figure_that_it_harms(tmp_path, keys, column, what, seed, date):
    series = hourly(np.random.default_rng(seed).random((365, 24)))
    tables = behind_a_line(tmp_path, *(measured(name, series, 2) for name in "ABCD"), calibration={"step": 0})
    tables |= {"date": date} if date else {}

    apart, joint = (run(tables, dependence=way, **keys) for way in ("independent", "joint"))

    (warning,) = (each for each in apart.record["coded_warnings"] if each["code"] == "independence")
    assert warning["mw"] == pytest.approx(apart.summary[column][0] - joint.summary[column][0], abs=0.01)
    assert warning["text"].count("Drawn jointly") == 1
    assert f"the firm {what} at 12:00" in warning["text"]
    assert 'dependence = "joint"' in warning["text"]


def seasonal_pair(seed, start="2023-01-01", days=365):
    """A typical year of a plant that peaks in summer, a meter that peaks in winter, and both laid on its days."""
    rng, time = np.random.default_rng(seed), pd.date_range("2001-01-01", periods=8760, freq="h")
    plant = pd.DataFrame({part: getattr(time, part) for part in ("month", "day", "hour")})
    plant["value"] = 1.5 - np.cos(2 * np.pi * time.dayofyear / 365) + 0.3 * rng.random(8760)
    load = hourly(0.2 * rng.random((days, 24)), start)
    load += 2 + 0.6 * np.cos(2 * np.pi * load.index.dayofyear.to_numpy() / 365)
    noon = load[load.index.hour == 12]
    by_day = plant[plant.hour == 12].set_index(["month", "day"]).value
    plant_mw = [by_day[at.month, min(at.day, 28) if at.month == 2 else at.day] for at in noon.index]
    return [measured("Solar", plant, 2), measured("Meter", load, 2, "load")], 5 - np.array(plant_mw) + noon


@pytest.mark.parametrize(("seed", "start", "days"), [(0, "2023-01-01", 365), (1, "2019-08-10", 900)])
def test_a_typical_year_is_paired_with_a_meter_by_calendar_day(tmp_path, seed, start, days):
    sources, rsc_mw = seasonal_pair(seed, start, days)

    result = run(behind_a_line(tmp_path, *sources, seed=seed))

    assert result.summary.rsc_mw[0] == pytest.approx(rsc_mw.quantile(0.05, "lower"), abs=0.01)
    assert not said(result, "drawn apart")


@pytest.mark.parametrize("date", ["2023-04-15", "2023-07-15", "2024-01-15"])
def test_a_typical_year_and_a_meter_both_follow_the_date(tmp_path, date):
    sources, rsc_mw = seasonal_pair(2, days=500)
    window = rsc_mw[rsc_mw.index < date][-60:]

    row = run(behind_a_line(tmp_path, *sources, date=date, calibration={"step": 0})).summary.iloc[0]

    assert (row.rsc_mw, row.mean_mw) == pytest.approx((np.sort(window)[2], window.mean()), abs=1e-3)


def test_a_backtest_scores_a_typical_year_and_a_meter_on_the_meters_days(tmp_path):
    sources, rsc_mw = seasonal_pair(3)

    days = rampcap.backtest(rampcap.load_study(behind_a_line(tmp_path, *sources))).backtest_days

    np.testing.assert_allclose(days.actual_mw, rsc_mw[30:], atol=1e-3)
