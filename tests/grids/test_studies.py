import numpy as np
import pandas as pd
import pytest

from rampcap_grids.studies import Paper, reduce_records
from tests.marks import quick_only
from tests.studies import run


def test_the_script_makes_the_table_that_ships(shared, tmp_path):
    data = shared / "data"
    weather, sessions = data / "weather/weatherstats_ottawa_hourly.csv", data / "ev/acndata_caltech_2018.csv.gz"

    reduce_records.main(weather, sessions, tmp_path / "quantiles.csv")

    made, shipped = (
        pd.read_csv(path, comment="#") for path in (tmp_path / "quantiles.csv", Paper().files()["quantiles.csv"])
    )
    pd.testing.assert_frame_equal(made, shipped, atol=2e-4)


def test_the_paper_study_gives_the_monte_carlo_figures_of_its_records():
    summary = run("paper", slots=["01:00", "13:00"]).summary

    np.testing.assert_allclose(summary.rsc_mw, [6.356, 4.02], rtol=0.02)
    np.testing.assert_allclose(summary.enhanced_rsc_mw, [7.589, 5.221], rtol=0.02)


@pytest.mark.parametrize("seed", quick_only([1, 2, 3], [1]))
def test_a_study_with_some_infeasible_scenarios_is_within_one_percent_of_monte_carlo(seed, some_infeasible):
    keys, reference = some_infeasible

    summary = run("paper", seed=seed, **keys).summary

    assert 0.02 < reference.infeasible_share[0] < 0.04
    assert summary.rsc_mw[0] == pytest.approx(reference.rsc_mw[0], rel=0.01)


@pytest.fixture(scope="module")
def some_infeasible():
    """Heavy charging at the end of the feeder, whose low voltage the ramp cannot always cure."""
    keys = {
        "slots": ["09:00"],
        "enhancement__use": "none",
        "source__EV1__bus": 18,
        "generator__DG1__bus": 6,
        "grid__vmin_pu": 0.924,
    }
    return keys, run("paper", seed=9, surrogate__use="mcs", sensitivity__use="none", samples=2**19, **keys).summary
