import numpy as np
import pandas as pd
import pytest

import rampcap


def series(values, name="value", step="h", start="2024-06-01"):
    return pd.Series(values, pd.date_range(start, periods=len(values), freq=step), name=name)


def sunshine(days=20, peak=800):
    """Light from 06:00 to 18:00."""
    return np.tile(peak * np.sin(np.pi * (np.arange(24) - 5.5) / 12).clip(0), days)


@pytest.mark.parametrize(
    ("quantity", "unit", "value", "expected"),
    [
        ("irradiance", "W m-2", 500, 500),
        ("irradiance", "kW/m²", 0.5, 500),
        ("irradiance", "Wh/m^2", 125, 500),
        ("irradiance", "kJ/m2", 450, 500),
        ("irradiance", "J m**-2", 450_000, 500),
        ("irradiance", "J/cm2", 45, 500),
        ("irradiance", "MJ/m2/h", 1.8, 500),
        ("wind_speed", "km/h", 36, 10),
        ("wind_speed", "mph", 10, 4.4704),
        ("wind_speed", "knots", 10, 5.144444),
        ("wind_speed", "0.1 m/s", 55, 5.5),
        ("wind_speed", "metres per second", 5, 5),
        ("power", "W", 2e6, 2),
        ("power", "GW", 0.002, 2),
        ("power", "kWh", 500, 2),
        ("power", "MWh/h", 2, 2),
        ("factor", "%", 80, 0.8),
        ("factor", None, 0.8, 0.8),
        ("other", "m3/s", 12, 12),
    ],
)
def test_units_convert_at_a_step_of_15_minutes(read, quantity, unit, value, expected):
    records = read(series([value, value], step="15min"), quantity, unit=unit)
    assert records.values.tolist() == pytest.approx([expected] * 2)


@pytest.mark.parametrize(
    ("name", "quantity", "expected"),
    [
        ("Load [kW] (net)", "power", 0.036),
        ("load_kw", "power", 0.036),
        ("LoadMW", "power", 36),
        ("kWh imported", "power", 0.036),
        ("Leistung in W", "power", 36e-6),
        ("ghi_w_m2", "irradiance", 36),
        ("ghi_kwh_per_m2", "irradiance", 36_000),
        ("wind_km_h", "wind_speed", 10),
        ("wind m/s at hub", "wind_speed", 36),
    ],
)
def test_a_unit_is_taken_from_the_columns_name(read, name, quantity, expected):
    assert read(series([36, 36], name), quantity).values.iloc[0] == pytest.approx(expected)


@pytest.mark.parametrize("name", ["load", "kW x 1000", "kWh per day", "yield (kW/kWp)", "load (mW)"])
def test_a_unit_that_the_name_leaves_open_must_be_given(read, name):
    with pytest.raises(rampcap.InputError, match="Add `unit`"):
        read(series([1, 2], name))


@pytest.mark.parametrize(("name", "unit"), [("wind (m/s)", None), ("sun", "kW"), ("air (°C)", None)])
def test_a_unit_of_the_wrong_kind_is_an_error(read, name, unit):
    with pytest.raises(rampcap.InputError, match="but this source takes irradiance"):
        read(series([1, 2], name), "irradiance", unit=unit)


def test_a_unit_that_contradicts_the_file_wins_with_a_warning(read):
    records = read(series([1, 2], "load (kW)"), unit="MW")
    assert records.values.tolist() == [1, 2]
    assert "the file gives it in kW" in records.reading.warnings[0]


def test_gaps_are_left_out_and_counted_by_reason(read):
    cells = ["4", "", "NA", "-999", "9999", "99.9", "M", "-3", "77", "calm", "6"]
    records = read(series(cells, "m/s"), "wind_speed", missing=(77.0, "m"))
    assert records.values.tolist() == [4, 6]
    assert records.reading.left_out == {"blank": 2, "missing-value code": 5, "not a number": 1, "negative": 1}
    assert "'calm'" in records.reading.warnings[0]


def test_a_code_among_like_measurements_is_a_measurement(read):
    assert len(read(series([9500, 9999, 10400, -800, -999, -1200], "W")).values) == 6


def test_a_code_that_keeps_recurring_is_a_gap_even_among_measurements(read):
    assert len(read(series([500, -999, -2000, -999, -999, 1200], "kW")).values) == 3


def test_blank_irradiance_is_zero_at_night_and_a_gap_by_day(read):
    values = np.where(sunshine() > 0, sunshine(), np.nan)
    values[[24 * 3 + 12, 24 * 5 + 7, 24 * 8 + 16, 24 * 8 + 17]] = np.nan
    records = read(series(values, "W/m2"), "irradiance")
    assert records.reading.left_out == {"blank": 4}
    assert (records.values.between_time("18:00", "05:00") == 0).sum() == 20 * 12
    assert records.values.between_time("06:00", "17:00").min() > 100


def test_an_outage_of_weeks_is_not_taken_for_darkness(read):
    values = np.where(sunshine(90) > 0, sunshine(90), np.nan)
    values[24 * 20 : 24 * 70] = np.nan
    assert read(series(values, "W/m2"), "irradiance").values.between_time("06:00", "17:00").min() > 100


def test_an_hour_that_is_dark_only_in_winter_is_zero_then(read):
    values = np.where(sunshine(60) > 0, sunshine(60), np.nan).reshape(60, 24)
    values[:30, [6, 17]] = np.nan
    assert (read(series(values.ravel(), "W/m2"), "irradiance").values.at_time("06:00")[:20] == 0).sum() == 20


def test_a_sensors_offset_at_night_is_zero(read):
    assert read(series([-2.5, 100], "W/m2"), "irradiance").values.tolist() == [0, 100]


WIND = 7 * np.random.default_rng(1).weibull(2, 480)


@pytest.mark.parametrize(
    ("values", "unit", "quantity", "cause"),
    [
        (sunshine() * 3.6, "W/m2", "irradiance", "kJ/m2"),
        (sunshine() / 1000, "W/m2", "irradiance", "kW/m2"),
        (np.roll(sunshine(), 8), "W/m2", "irradiance", "shines at midnight.*UTC"),
        (np.roll(sunshine(), 4), "W/m2", "irradiance", "centred on 16:00"),
        (WIND * 3.6, "m/s", "wind_speed", "km/h"),
        (WIND * 1e5, "MW", "power", "W or kW"),
        (WIND.cumsum(), "kWh", "power", "running total"),
        (-WIND, "MW", "power", "sign"),
        (np.where(WIND < 3, 0.01, -WIND), "MW", "power", "sign"),
        (np.concatenate([WIND, np.zeros(240), WIND]), "MW", "power", "stand still on 10 days, longest at 0 from"),
        (np.concatenate([WIND, np.full(96, 4.5), WIND]), "m/s", "wind_speed", "on 4 days, longest at 4.5"),
        (np.concatenate([sunshine(), np.zeros(120), sunshine()]), "W/m2", "irradiance", "stand still on [56] days"),
        (np.append(WIND, 8888), "MW", "power", "`missing`"),
        (WIND * 10, "pu", "factor", "%"),
        (WIND * 0, "MW", "power", "Every value is 0"),
    ],
)
def test_implausible_values_get_a_warning_with_the_likely_cause(read, values, unit, quantity, cause):
    (warning,) = read(series(values), quantity, unit=unit).reading.warnings
    assert pd.Series([warning]).str.contains(cause).all(), warning


@pytest.mark.parametrize(
    ("values", "unit", "quantity"),
    [
        (sunshine(), "W/m2", "irradiance"),
        (WIND, "m/s", "wind_speed"),
        (WIND, "kW", "power"),
        (np.concatenate([WIND, np.zeros(100), np.full(400, 5.0)]), "kW", "power"),
    ],
)
def test_plausible_values_get_no_warning(read, values, unit, quantity):
    assert read(series(values), quantity, unit=unit).reading.warnings == ()


def test_the_nights_of_an_outage_that_is_left_blank_are_no_standstill(read):
    days = series(np.concatenate([sunshine(), sunshine(), np.full(360, np.nan), sunshine()]), "W/m2")
    assert not any("stand still" in warning for warning in read(days, "irradiance").reading.warnings)


def test_sunshine_is_judged_on_the_studys_clock(read):
    in_utc = series(np.roll(sunshine(), 7), "W/m2").tz_localize("UTC")
    assert read(in_utc, "irradiance").reading.warnings
    assert not read(in_utc, "irradiance", study_zone="America/Phoenix").reading.warnings


def test_irradiance_without_its_nights_is_flagged(read):
    days = series(sunshine(), "W/m2")
    assert "no rows at night" in read(days[days > 0], "irradiance").reading.warnings[0]
