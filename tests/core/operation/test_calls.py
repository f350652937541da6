"""An offer holds from a call's first record to its last."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal, special

import rampcap
from tests.studies import behind_a_line, codes, hourly, measured, run, said, uniform

WAYS = ["before-call", "schedule", "without-call"]
PRODUCT = {"activation_minutes": 10, "duration_minutes": 60, "step_mw": 0.001}


def wind_mw(seed, days, steps=96):
    """(days, steps) from 0 to 3 MW, with a memory of about five hours."""
    memory = 0.95 ** (96 / steps)
    noise = np.random.default_rng(seed).standard_normal(days * steps + 500) * np.sqrt(1 - memory**2)
    return 3 * special.ndtr(signal.lfilter([1], [1, -memory], noise)[500:]).reshape(days, steps)


def windy(folder, wind, **offer):
    """The generator can add or drop 2 MW, and the line carries 5."""
    source = measured("Wind", hourly(wind, step=f"{1440 // wind.shape[1]}min"), bus=2)
    return behind_a_line(
        folder, source, offer=PRODUCT | offer, generator=[{"name": "G", "bus": 2, "p_mw": 2, "p_max_mw": 4}]
    )


def held_mw(wind, way, direction, records, schedule=None):
    """(days, 6 blocks), by trying every call. A call covers so many records, or those that its block has left."""
    sign, base = (1 if direction == "up" else -1), wind + 2
    end = np.minimum(wind + 4, 5) if direction == "up" else wind
    schedule = (wind if schedule is None else schedule).reshape(-1, 24, wind.shape[1] // 24).mean(axis=(0, 2)) + 2
    per_block, held = wind.shape[1] // 6, np.full((len(wind), 6), np.inf)
    for first in range(wind.shape[1]):
        block = first // per_block
        for record in range(first, min(first + records, (block + 1) * per_block)):
            reference = {
                "before-call": base[:, first],
                "schedule": schedule[record * 24 // wind.shape[1]],
                "without-call": base[:, record],
            }[way]
            held[:, block] = np.minimum(held[:, block], sign * (end[:, record] - reference))
    return held.clip(min=0)


def gentle(wind):
    """So that the line is never overloaded before a call."""
    return 0.6 * wind


@pytest.mark.parametrize("way", WAYS)
def test_each_way_of_measuring_matches_its_closed_form_and_holds_on_fresh_days(tmp_path, way):
    wind, fresh = gentle(wind_mw(0, 400)), gentle(wind_mw(1, 4000))

    offers = run(windy(tmp_path, wind, measured_from=way)).offers

    for direction, own in offers.groupby("direction"):
        np.testing.assert_allclose(own.rsc_mw, np.sort(held_mw(wind, way, direction, 5), axis=0)[19], atol=1e-4)
        share = (held_mw(fresh, way, direction, 5, schedule=wind) < own.offer_mw.to_numpy() - 1e-6).mean()
        if (way, direction) == ("without-call", "down"):  # simply the unit's room
            assert share == 0
        else:
            assert 0.035 < share < 0.06


@pytest.mark.parametrize("direction", ["up", "down"])
def test_the_schedule_that_offers_are_measured_from_is_saved(tmp_path, direction):
    wind = gentle(wind_mw(0, 100))

    run(windy(tmp_path, wind, measured_from="schedule", directions=[direction])).save(tmp_path / "out")

    schedule = rampcap.load_result(tmp_path / "out").tables["offer_schedule"]
    assert schedule.slot.tolist() == [f"{hour:02}:00" for hour in range(24)]
    np.testing.assert_allclose(schedule.export_mw, 2 + wind.reshape(100, 24, -1).mean(axis=(0, 2)), atol=1e-4)


@pytest.mark.parametrize(
    ("steps", "slot_minutes", "duration", "records"),
    [(24, 60, 60, 2), (24, 60, 59, 1), (24, 15, 30, 1), (24, 20, 130, 3), (48, 120, 45, 2), (96, 60, 600, 16)],
)
def test_a_call_covers_the_records_that_begin_within_its_duration(tmp_path, steps, slot_minutes, duration, records):
    wind = gentle(wind_mw(2, 400, steps))
    tables = windy(tmp_path, wind, duration_minutes=duration, directions=["down"])

    result = run(tables, slot_minutes=slot_minutes)

    expected_mw = np.sort(held_mw(wind, "before-call", "down", records), axis=0)[19]
    np.testing.assert_allclose(result.offers.rsc_mw, expected_mw, atol=1e-4)
    np.testing.assert_allclose(result.offers.movement_mw, 2 - expected_mw, atol=1e-4)
    assert set(zip(result.offers.limit, result.offers.element, strict=True)) == {("generator_p", "G")}
    assert ("coarse-records" in codes(result)) == (records == 1)


def test_a_unit_that_fails_is_out_for_the_whole_call_and_fails_once_a_day(tmp_path):
    def offer_mw(availability):
        units = [{"name": f"G{n}", "bus": 2, "p_max_mw": 1.0, "availability": availability} for n in range(4)]
        tables = behind_a_line(
            tmp_path, measured("A", hourly(np.zeros((70, 24))), bus=2), generator=units, offer=PRODUCT
        )
        return run(tables, offer__directions=["up"], offer__step_mw=0.3).offers.rsc_mw

    np.testing.assert_allclose(offer_mw(0.989), 4, atol=1e-4)
    np.testing.assert_allclose(offer_mw(0.986), 3, atol=1e-4)


class Charging:
    def plan(self, day):
        return {slot: rampcap.Plan(battery_mw=lambda power_mw, soc: np.full_like(soc, -0.1)) for slot in day.slots}


def test_a_battery_cannot_spend_charge_that_it_would_only_have_gained_without_the_call(tmp_path):
    battery = {"name": "B", "bus": 2, "power_mw": 2.0, "energy_mwh": 10.0, "soc": 0.1}
    source = measured("A", hourly(np.zeros((70, 24))), bus=2)
    offer = PRODUCT | {"duration_minutes": 120, "directions": ["up"]}

    offers = run(
        behind_a_line(tmp_path, source, generator=[], battery=[battery], offer=offer), enhancement__use=Charging
    ).offers

    # It stops charging, and spreads what it held at the start of the block over two hours.
    np.testing.assert_allclose(offers.rsc_mw, 0.1 + (1 + 0.4 * np.arange(6)) / 2, atol=1e-4)


@pytest.mark.parametrize("history", [True, False])
@pytest.mark.parametrize("minutes", [15, 20])
def test_a_forecast_finer_than_the_slots_or_the_history_keeps_its_worst_step(tmp_path, history, minutes):
    times = pd.date_range("2024-06-01", periods=1440 // minutes, freq=f"{minutes}min")
    top_mw = np.where((times.hour == 7) & (times.minute == 2 * minutes), 3.0, 1.0)
    forecast = {"use": "quantiles", "frame": pd.DataFrame({"q0": 0.9 * top_mw, "q100": top_mw}, times), "unit": "MW"}
    source = measured("Sun", hourly(wind_mw(3, 200, 24)), bus=2, forecast=forecast)
    offer = PRODUCT | {"block_minutes": 60, "directions": ["up"]}

    result = run(behind_a_line(tmp_path, source if history else source | {"data": forecast}, offer=offer))

    assert result.offers.rsc_mw[7] == pytest.approx(5 - 3 * (0.9 + 0.1 * 0.95), abs=0.003)
    assert said(
        result, "err high" if history else f"afresh every {minutes} minutes. Real sources move less, so that errs low"
    )


@pytest.mark.parametrize(("date", "night_mw"), [("2024-03-31", None), ("2024-10-27", 1.2)])
def test_blocks_follow_the_wall_clock_on_days_of_23_and_25_hours(tmp_path, date, night_mw):
    times = pd.date_range(date, pd.Timestamp(date) + pd.Timedelta("23h"), freq="h", tz="Europe/Berlin")
    top_mw = np.where(times.hour.duplicated() | (times.hour == 12), 4.0, 2.0)
    data = {"use": "quantiles", "frame": pd.DataFrame({"q0": 0.0, "q100": top_mw}, times), "unit": "MW"}
    tables = behind_a_line(tmp_path, uniform("A", 0, 1) | {"data": data}, offer=PRODUCT | {"directions": ["up"]})

    offers = run(tables, date=date, timezone="Europe/Berlin").offers

    plain_mw = 5 - 2 * 0.95**0.25
    np.testing.assert_allclose(
        offers.rsc_mw, [night_mw or plain_mw, plain_mw, plain_mw, 1.2, *[plain_mw] * 2], atol=0.04
    )


def test_every_plan_that_an_offer_rests_on_is_written():
    result = run("starter", slots=["12:00"], samples=500, offer=PRODUCT, calibration__renew_days=400)

    assert result.smoothing.slot.nunique() == 24


def test_a_way_of_measuring_that_does_not_exist_is_refused(tmp_path):
    with pytest.raises(rampcap.InputError, match=r"measured_from.*before-call"):
        rampcap.load_study(behind_a_line(tmp_path, offer=PRODUCT | {"measured_from": "baseline"}))
