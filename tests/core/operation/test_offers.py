import numpy as np
import pandas as pd
import pytest

import rampcap
from tests.command import rampcap_command
from tests.studies import Spendthrift, feeder, hourly, linear, measured, normal_days, run, said

PRODUCT = {"activation_minutes": 12.5, "duration_minutes": 30, "block_minutes": 240, "step_mw": 0.25}


def test_a_block_is_the_quantile_of_each_days_worst_record():
    days = normal_days(np.random.default_rng(0), 200, slots=96)

    result = run(linear(measured("A", hourly(days, step="15min")), offer=PRODUCT | {"directions": ["up"]}))

    expected_mw = np.sort((10 - days).reshape(200, 6, 16).min(axis=2), axis=0)[9]
    offers = result.offers
    np.testing.assert_allclose(offers.rsc_mw, expected_mw)
    np.testing.assert_allclose(offers.offer_mw, np.floor(expected_mw * 4) / 4)
    np.testing.assert_allclose(offers.baseline_export_mw, days.reshape(200, 6, 16).mean(axis=(0, 2)))
    assert (offers.rsc_mw < result.summary.rsc_mw.to_numpy().reshape(6, 4).min(axis=1)).all()
    assert (offers.block.iloc[-1], offers.end.iloc[-1]) == ("20:00", "24:00")


def test_ramp_rates_and_duration_bound_each_direction():
    generator = {"name": "G", "bus": 1, "p_max_mw": 5.0, "p_mw": 1.5, "p_min_mw": 1.0, "ramp_mw_per_min": 0.1}
    battery = {"name": "B", "bus": 1, "power_mw": 1.0, "energy_mwh": 1.0, "soc": 0.2, "ramps": True}
    source = measured("A", hourly(np.zeros((70, 24))))

    offers = run(feeder(source, generator=[generator], battery=[battery], offer=PRODUCT, slots=["00:00"])).offers

    first = offers[offers.block == "00:00"].set_index("direction")
    assert first.rsc_mw.to_dict() == pytest.approx({"up": 1.25 + 0.2 / 0.5, "down": 0.5 + 1.0})
    assert first.offer_mw.to_dict() == {"up": 1.5, "down": 1.5}
    assert set(offers.baseline) == {"export just before the call; batteries idle"}


def test_a_scenario_that_starts_outside_the_limits_counts_as_zero():
    demand = np.zeros((70, 24))
    demand[:, 5] = 0.5  # which takes the end of the feeder below 0.9 pu

    result = run(feeder(measured("A", hourly(demand), bus=18, use="load"), offer=PRODUCT, slots=["05:00"]))

    up = result.offers[result.offers.direction == "up"]
    assert result.summary.rsc_mw[0] > 5
    assert (up.offer_mw > 0).tolist() == [True, False, True, True, True, True]


def test_a_block_must_be_whole_slots():
    with pytest.raises(rampcap.InputError, match="multiple of 'slot_minutes'"):
        rampcap.load_study(feeder(offer=PRODUCT | {"block_minutes": 90}))


def test_solar_and_a_battery_without_any_generator_can_offer(tmp_path):
    sets = ["generator=[]", "samples=500", 'slots=["12:00"]', "offer={activation_minutes=5, duration_minutes=15}"]
    sets.append("months=[5,6,7]")

    done = rampcap_command("run", "starter", "--out", tmp_path, *(part for each in sets for part in ("--set", each)))

    assert done.status == 0, done.errors
    summary = pd.read_csv(tmp_path / "summary.csv")
    assert 0.8 < summary.rsc_mw[0] < 1.15  # a 1 MW battery, give or take the change in losses
    assert len(pd.read_csv(tmp_path / "offers.csv")) == 12
    assert "Offers in MW, measured from the export just before the call" in done.output


def with_gaps(days):
    series = hourly(normal_days(np.random.default_rng(0), 200))
    return measured("A", series[~(series.index.dayofyear.isin(range(40, 40 + days)) & (series.index.hour < 4))])


def test_days_with_gaps_are_not_dropped_in_silence():
    keys = {"offer": PRODUCT, "slots": ["12:00"]}

    assert said(run(linear(with_gaps(10), **keys)), "10 of 200 days lack over a tenth of their records (February)")
    with pytest.raises(rampcap.InputError, match=r"60 of 200 days lack .* \(February, March, April\)"):
        run(linear(with_gaps(60), **keys))


def test_an_enhancement_that_lowers_an_offer_says_so():
    battery = {"name": "B", "bus": 10, "power_mw": 1.0, "energy_mwh": 9.0}
    keys = {"battery": [battery], "slots": ["12:00"], "offer": PRODUCT | {"directions": ["up"]}}

    result = run(linear(measured("A", hourly(np.zeros((70, 24)))), **keys), enhancement__use=Spendthrift)

    assert (result.offers.rsc_mw[1], result.offers.unenhanced_rsc_mw[1]) == (9, 10)
    assert said(result, "lowers these offers, by up to 1 MW: up from 04:00.")


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({}, "offered down from 00:00, 04:00, 08:00, 12:00, 16:00, 20:00. No unit has room to move that way"),
        ({"solver__cliff_mw": 1.0}, "offered up from 00:00, 04:00, 08:00, 12:00, 16:00, 20:00. On too many days"),
        ({"offer__step_mw": 20}, "less than the 'step_mw' of 20 to offer: up from 00:00"),
    ],
)
def test_an_offer_of_nothing_is_given_its_own_cause(keys, words):
    tables = (linear if keys else feeder)(measured("A", hourly(np.zeros((70, 24)))), slots="12:00", offer=PRODUCT)

    assert said(run(tables, **keys), words)


def test_under_a_quantile_forecast_each_day_keeps_its_rank():
    level = np.random.default_rng(0).permutation(100)[:, None] + np.zeros(24)
    forecast = {"use": "quantiles", "frame": pd.DataFrame({"quantile": [0, 1], "mw": [0.0, 2.0]}), "column": "mw"}
    source = measured("A", hourly(level), forecast=forecast)

    offers = run(linear(source, slots="12:00", offer=PRODUCT | {"directions": ["up"]})).offers

    # Days that changed rank from hour to hour would give 10 − 2 · 0.95 ** (1 / 4) = 8.025.
    np.testing.assert_allclose(offers.rsc_mw, 10 - 2 * 0.95, atol=0.02)
    np.testing.assert_allclose(offers.baseline_export_mw, 1, atol=0.01)


def test_an_ensembles_block_is_the_quantile_of_each_members_worst_record():
    days = normal_days(np.random.default_rng(0), 100, slots=48)
    times = pd.date_range("2021-07-01", periods=48, freq="30min")
    members = pd.DataFrame(days.T, times, [f"member{n}" for n in range(100)])
    source = {"use": "generation", "name": "A", "bus": 10, "data": {"frame": members, "unit": "MW"}}

    offers = run(linear(source, slots="12:00", offer=PRODUCT | {"directions": ["up"]})).offers

    np.testing.assert_allclose(offers.rsc_mw, np.sort((10 - days).reshape(100, 6, 8).min(axis=2), axis=0)[4])
