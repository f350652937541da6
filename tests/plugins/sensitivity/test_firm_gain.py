import numpy as np
import pytest
from scipy import stats

from tests.studies import LinearSolver, linear, normal, run, two_bus, two_bus_rsc_mw


@pytest.mark.parametrize(
    ("correlation", "confidence", "verification"),
    [(0, 0.95, {}), (0, 0.8, {"tail": False}), (0.8, 0.99, {}), (0.5, 0.95, {"max_solves": 500})],
)
def test_the_gains_on_two_buses_are_those_of_the_closed_form(correlation, confidence, verification):
    tables = two_bus(("generation", 0.8, 0.15), ("load", 0.5, 0.1), sensitivity="firm-gain", confidence=confidence)
    sampler = {"use": "gaussian-copula", "correlation": [["A", "B", correlation]]}
    table = run(tables, sampler=sampler, verification=verification).sensitivity
    std_mw = np.sqrt(0.15**2 + 0.1**2 - 2 * correlation * 0.15 * 0.1), 0.1, 0.15
    as_it_is_mw, *held_mw = (two_bus_rsc_mw(0.3 + stats.norm.ppf(confidence) * each) for each in std_mw)
    expected_mw = np.array(held_mw) - as_it_is_mw
    assert table.gain_mw.to_numpy() == pytest.approx(expected_mw, abs=0.004)
    assert (table.gain_mw_low < table.gain_mw).all()
    assert (table.gain_mw_high - table.gain_mw_low < 0.03).all()
    assert table.dominant[0] == (expected_mw[0] > 0)
    assert not table.dominant[expected_mw < 0].any()


def test_a_gain_that_a_cliff_hides_from_the_surrogate_is_found():
    tables = linear(normal("A"), normal("B"), solver={"use": LinearSolver, "cliff_mw": -1.0}, slots=["05:00"])
    result = run(tables, surrogate__use="ddspce", sensitivity__use="firm-gain")
    assert result.sensitivity.gain_mw.to_numpy() == pytest.approx([10 - 1.645, 0], abs=0.01)
    assert result.summary.dominant[0] == "A"
