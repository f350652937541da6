import numpy as np
import pytest

from rampcap_plugins.sources.measured import Charging, Generation, Load
from rampcap_plugins.sources.pv import Pv
from rampcap_plugins.sources.wind import Wind

CURVE = {"curve_m_s": (3, 5, 10, 20), "curve_mw": (0, 0.5, 2, 2)}


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        (Pv(rated_mw=2), {-5: 0, 75: 0.075, 150: 0.3, 500: 1, 1400: 2}),
        (Pv(rated_mw=2, knee_w_m2=0), {0: 0, 75: 0.15}),
        (Wind(rated_mw=3), {2: 0, 6: 1, 12: 3, 25: 3, 25.1: 0}),
        (Wind(rated_mw=3, hub_height_m=160, measured_height_m=10, shear_exponent=0.25), {3: 1, 13: 0}),
        (Wind(**CURVE), {2: 0, 4: 0.25, 7.5: 1.25, 20: 2, 21: 0}),
        (Wind(rated_mw=6, **CURVE), {4: 0.75, 15: 6}),
        (Charging(rated_mw=2), {-1: 0, 0.5: -0.5, 3: -2}),
        (Load(), {0.5: -0.5}),
        (Generation(), {0.5: 0.5}),
    ],
)
def test_a_source_follows_its_curve(source, expected):
    np.testing.assert_allclose(source.power_mw(np.array(list(expected), dtype=float)), list(expected.values()))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "'rated_mw' is missing"),
        ({"rated_mw": 1, "hub_height_m": 80}, "go together"),
        ({"rated_mw": 1, "rated_m_s": 2}, "must rise"),
        ({"curve_m_s": (3, 5), "curve_mw": (0,)}, "same length"),
        (CURVE | {"cut_in_m_s": 4}, "replaces"),
    ],
)
def test_a_wind_plant_that_makes_no_sense_is_refused(options, words):
    with pytest.raises(ValueError, match=words):
        Wind(**options)
