"""Which records make up a slot, and which sources are drawn together."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import rampcap
from tests.studies import hourly, linear, measured, normal, normal_days, run, said

DAYS = normal_days(np.random.default_rng(1), 200)
NOON = ["12:00"]


def test_joint_sources_take_one_moment():
    result = run(linear(measured("A", hourly(DAYS)), measured("B", hourly(-DAYS)), slots=NOON))

    assert result.record["groups"] == [["A", "B"]]
    assert result.summary.rsc_mw[0] == pytest.approx(10)  # they cancel


def test_one_record_gives_its_own_order_statistic():
    result = run(linear(measured("A", hourly(DAYS)), slots=NOON, confidence=[0.95, 0.9]))

    worst = np.sort(10 - DAYS[:, 12])
    np.testing.assert_allclose(result.levels.rsc_mw, worst[[9, 19]])
    np.testing.assert_allclose(result.levels.expected_shortfall_mw, [worst[:10].mean(), worst[:20].mean()])
    assert result.summary.firm_export_mw[0] == pytest.approx(10)


def test_assuming_independence_of_correlated_records_is_warned_of_with_its_size():
    series = hourly(DAYS)

    result = run(linear(measured("A", series), measured("B", series), slots=NOON, dependence="independent"))

    assert result.summary.joint_rsc_mw[0] == pytest.approx(np.sort(10 - 2 * DAYS[:, 12])[9])
    assert said(result, f"is {result.summary.joint_rsc_mw[0]:.2f} MW and not {result.summary.rsc_mw[0]:.2f}")


def test_uncorrelated_records_bring_no_such_warning():
    sources = measured("A", hourly(DAYS)), measured("B", hourly(DAYS[::-1]))

    assert not said(run(linear(*sources, slots=NOON, dependence="independent")), "correlated")


def test_records_of_other_periods_are_independent_and_a_group_key_overrides():
    first, later = hourly(DAYS), hourly(DAYS, start="2023-01-01")
    sources = [measured("A", first), measured("B", later), measured("C", first), measured("D", first, group="own")]

    assert run(linear(*sources, slots=NOON)).record["groups"] == [["A", "C"], ["B"], ["D"]]


def test_a_group_without_a_common_moment_is_refused():
    sources = measured("A", hourly(DAYS), group="g"), measured("B", hourly(DAYS, start="2023-01-01"), group="g")

    with pytest.raises(rampcap.InputError, match="A, B: their records have no moment"):
        run(linear(*sources))


def test_an_overlap_that_discards_much_is_warned_of():
    result = run(linear(measured("A", hourly(DAYS)), measured("B", hourly(DAYS[:80])), slots=NOON))

    assert result.inputs.records.tolist() == [80, 80]
    assert said(result, "A: drawing them together with the rest of their group keeps as little as 40%")


def test_weather_sources_that_end_up_independent_are_warned_of():
    speeds = [{"frame": hourly(5 + DAYS, start), "unit": "m/s"} for start in ("2021-01-01", "2023-01-01")]
    sources = [{"use": "wind", "name": f"W{n}", "bus": 5, "rated_mw": 1.0, "data": d} for n, d in enumerate(speeds)]

    assert said(run(linear(*sources, slots=NOON)), "drawn independently of each other: W0 | W1")


def test_records_in_different_zones_meet_at_the_same_instant():
    utc = hourly(DAYS, zone="UTC")
    sources = measured("A", utc), measured("B", -utc.tz_convert("America/Toronto"))

    result = run(linear(*sources, slots=NOON, timezone="Asia/Tokyo"))

    assert result.summary.std_mw[0] == pytest.approx(0)
    assert result.inputs.mean_mw[0] == pytest.approx(DAYS[:, 3].mean())


def test_a_long_record_serves_every_slot_that_it_spans():
    inputs = run(linear(measured("A", hourly(DAYS)), slot_minutes=15, slots=["12:00", "12:45", "13:00"])).inputs

    np.testing.assert_allclose(inputs.mean_mw, DAYS[:, [12, 12, 13]].mean(axis=0))


def test_short_records_are_each_a_sample_and_evidence_is_counted_in_days():
    fine = normal_days(np.random.default_rng(2), 30, slots=96)

    result = run(linear(measured("A", hourly(fine, step="15min")), measured("B", hourly(DAYS[:30])), slots=NOON))

    assert result.inputs.records.tolist() == [120, 120]
    assert result.inputs.std_mw[0] == pytest.approx(fine[:, 48:52].std())
    assert said(result, "as few as 30 days")


def test_months_and_weekdays_select_records():
    series = hourly(DAYS)

    inputs = run(linear(measured("A", series), slots=NOON, months=[2, 3], weekdays=["Sat", 7])).inputs

    chosen = series.at_time("12:00")["2021-02":"2021-03"].loc[lambda s: s.index.day_name().isin(["Saturday", "Sunday"])]
    assert (inputs.records[0], inputs.mean_mw[0]) == (len(chosen), pytest.approx(chosen.mean()))


def test_named_distributions_are_independent_even_when_alike():
    result = run(linear(normal("A"), normal("B"), slots=NOON))

    assert result.summary.rsc_mw[0] == pytest.approx(10 - stats.norm.ppf(0.95) * np.sqrt(2), rel=2e-3)


def uniform_table(top_mw):
    return pd.DataFrame({"slot": "12:00", "quantile": [0, 0.5, 1], "mw": [0, top_mw / 2, top_mw]})


def test_sources_that_name_one_quantile_table_share_a_draw():
    data = {"use": "quantiles", "frame": uniform_table(2), "column": "mw"}
    sources = [{"use": "generation", "name": name, "bus": 5, "data": data} for name in "AB"]

    assert run(linear(*sources, slots=NOON)).summary.rsc_mw[0] == pytest.approx(10 - 4 * 0.95, abs=1e-3)


@pytest.mark.parametrize(("sign", "expected_mw"), [(1, 10 - 4 * 0.95), (-1, 10 - 2)])
def test_forecast_quantiles_take_their_dependence_from_the_records(sign, expected_mw):
    sources = [
        measured(name, hourly(records), forecast={"use": "quantiles", "frame": uniform_table(2), "column": "mw"})
        for name, records in (("A", DAYS), ("B", sign * DAYS))
    ]

    assert run(linear(*sources, slots=NOON)).summary.rsc_mw[0] == pytest.approx(expected_mw, abs=0.02)


def test_ensemble_members_belong_together_across_sources():
    members = pd.DataFrame(DAYS[:40].T, columns=[f"member{n:02d}" for n in range(40)])
    time = pd.date_range("2024-06-30", periods=24, freq="h")
    sources = [
        {
            "use": "generation",
            "name": name,
            "bus": 5,
            "forecast": {"use": "ensemble", "frame": frame.assign(time=time), "unit": "MW"},
        }
        for name, frame in (("A", members), ("B", 2 * members[members.columns[::-1]]))
    ]

    result = run(linear(*sources, slots=NOON))

    assert result.summary.rsc_mw[0] == pytest.approx(np.sort(10 - 3 * DAYS[:40, 12])[1])
    assert said(result, "as few as 40 days or ensemble members")


def test_kilowatts_given_as_megawatts_are_warned_of():
    def warned(scale):
        station = measured("E", hourly(scale * np.abs(DAYS)), use="ev", rated_mw=2.0)
        return said(run(linear(station, slots=NOON)), "far outside its range")

    assert (warned(1), warned(1000)) == (False, True)


def test_a_record_of_one_season_is_warned_of_unless_that_season_is_asked_for():
    days = normal_days(np.random.default_rng(0), 365)
    autumn, year = (
        linear(measured("A", each), slots="12:00") for each in (hourly(days[:78], "2021-10-15"), hourly(days))
    )

    assert said(run(autumn), "A: the records have next to nothing of Jan, Feb, Mar, Apr, May, Jun, Jul, Aug, Sep, so")
    assert said(run(autumn, months=[9, 10]), "next to nothing of Sep, so")
    for result in (run(autumn, months=[11, 12]), run(autumn, date="2022-01-01"), run(year, weekdays="Sun")):
        assert not said(result, "next to nothing")


@pytest.mark.parametrize(
    ("first", "second", "change"), [("h", "5min", 270), ("15min", "h", 100), ("30min", "10min", 200), ("h", "min", 340)]
)
def test_a_record_whose_step_changes_weighs_each_day_alike(first, second, change):
    daily = np.linspace(4, 0, 365) + np.random.default_rng(change).random(365)
    start, turn = pd.Timestamp("2021-01-01"), pd.Timestamp("2021-01-01") + pd.Timedelta(days=change)
    time = pd.date_range(start, turn, freq=first).union(pd.date_range(turn, "2022-01-01", freq=second))[:-1]

    row = run(linear(measured("A", pd.Series(daily[time.dayofyear - 1], time)), slots=["12:00"])).summary.iloc[0]

    assert (row.rsc_mw, row.mean_mw) == pytest.approx((np.sort(10 - daily)[18], 10 - daily.mean()))
