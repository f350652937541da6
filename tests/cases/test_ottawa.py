"""The paper's study against plain Monte Carlo on the real records, computed without rampcap."""

import attrs
import numpy as np
import pandas as pd
import pytest

import rampcap
from tests.studies import run

TWO = ["01:00", "13:00"]
BARE = {"enhancement__use": "none", "sensitivity__use": "none"}


@attrs.frozen
class Fixed:
    share: tuple[float, ...]
    q_per_p: tuple[float, ...]

    def plan(self, day):
        return dict.fromkeys(day.slots, rampcap.Plan(share=np.array(self.share), q_per_p=np.array(self.q_per_p)))


@pytest.fixture(scope="module")
def case(shared):
    return shared / "cases" / "ottawa"


@pytest.fixture(scope="module")
def study(case):
    return case / "study.toml"


@pytest.fixture(scope="module")
def expected(case):
    return pd.read_csv(case / "expected.csv")


@pytest.fixture(scope="module")
def smoothed(study):
    return run(study)


def test_the_bundled_study_gives_the_figures_of_the_records(expected):
    summary = run("paper").summary

    np.testing.assert_allclose(summary.rsc_mw, expected.rsc_mw, rtol=0.02)
    assert (summary.enhanced_rsc_mw > summary.rsc_mw).all()


def test_monte_carlo_agrees(study, expected):
    summary = run(study, surrogate__use="mcs", samples=100_000, **BARE).summary

    for column in ("rsc_mw", "mean_mw", "std_mw"):
        np.testing.assert_allclose(summary[column], expected[column], rtol=0.015)


@pytest.mark.parametrize("seed", [2, 3, 4])
def test_every_slot_is_within_one_percent(study, expected, seed):
    np.testing.assert_allclose(run(study, seed=seed, **BARE).summary.rsc_mw, expected.rsc_mw, rtol=0.01)


@pytest.mark.parametrize("name", ["records", "paper"])
def test_sobol_indices_agree(case, study, name):
    found = run(study if name == "records" else name, slots=TWO).sensitivity

    wanted = pd.read_csv(case / "expected_sobol.csv")
    assert found.source.tolist() == wanted.source.tolist()
    np.testing.assert_allclose(found[["first", "total"]], wanted[["first", "total"]], atol=0.04)


def test_smoothing_agrees_for_any_named_sources(case, study):
    for row in pd.read_csv(case / "expected_smoothing.csv").fillna("").itertuples():
        found = run(study, slots=[row.slot], enhancement__sources=row.smoothed.split()).summary.iloc[0]

        assert found.enhanced_rsc_mw == pytest.approx(row.rsc_mw, rel=0.01)
        assert found.enhanced_std_mw == pytest.approx(row.std_mw, rel=0.02)
        assert found.enhanced_firm_export_mw == pytest.approx(row.firm_export_mw, rel=0.005)


def test_smoothing_raises_every_slot(smoothed):
    assert (smoothed.summary.enhanced_rsc_mw > smoothed.summary.rsc_mw).all()


def test_the_cost_of_assuming_independence_is_measured(smoothed, expected):
    np.testing.assert_allclose(smoothed.summary.joint_miss_share, expected.joint_miss_share, atol=0.02)


def test_joint_draws_agree(case, study, expected):
    result = run(study, dependence="joint", enhancement__use="none")

    np.testing.assert_allclose(result.summary.rsc_mw, expected.joint_rsc_mw, atol=0.02)
    shares = result.sensitivity[result.sensitivity.slot == "01:00"].shapley
    np.testing.assert_allclose(shares, pd.read_csv(case / "expected_shapley.csv").shapley, atol=0.04)


def test_the_backtest_is_missed_as_often_as_it_says(study):
    pooled = rampcap.backtest(rampcap.load_study(study, {"dependence": "joint"})).coverage.set_index("method")

    assert 0.035 <= pooled.miss_share["calibrated"] <= 0.06
    assert pooled.verdict.tolist() == ["holds", "missed too often", "holds"]


@pytest.mark.exhaustive
def test_bids_are_missed_as_often_as_they_say(study):
    offer = {"activation_minutes": 12.5, "duration_minutes": 60, "directions": ["up"]}
    study = rampcap.load_study(study, {"dependence": "joint", "enhancement.use": "none", "offer": offer})

    bids = rampcap.backtest(study).backtest_offer_days.query("offer_mw > 0")

    assert len(bids) > 500
    assert 0.035 <= bids.missed.mean() <= 0.065


def test_dispatch_adds_what_the_trial_found(study):
    summary = run(study, slots=TWO, enhancement__use="dispatch").summary

    assert (summary.enhanced_rsc_mw / summary.rsc_mw >= [1.30, 1.07]).all()


def test_reactive_power_lifts_the_night_without_a_battery(study):
    result = run(study, slots=["01:00"], enhancement__use=["dispatch", "reactive"], sensitivity__use="none")
    found = {"share": list(result.shares.share), "q_per_p": list(result.power_factors.q_per_p)}

    fresh = run(study, slots=["01:00"], seed=77, enhancement={"use": Fixed, **found}, sensitivity__use="none")

    assert result.summary.enhanced_rsc_mw[0] >= 9.9
    assert fresh.summary.enhanced_rsc_mw[0] >= 9.9


def test_firming_through_the_day_beats_smoothing_slot_by_slot(study, smoothed):
    result = run(study, enhancement__use="bess-firming", sensitivity__use="none")

    assert result.summary.enhanced_rsc_mw.mean() > smoothed.summary.enhanced_rsc_mw.mean()
    np.testing.assert_allclose(result.batteries[result.batteries.slot == "23:00"].mean_soc, 0.5, atol=0.02)
