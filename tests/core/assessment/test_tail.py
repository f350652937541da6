"""Tail verification, against closed forms and against solving everything."""

import attrs
import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats

import rampcap
from tests.studies import LinearSolver, linear, normal, run, said

Z = stats.norm.ppf(0.95)
TRUTH_MW = 10 - Z * np.sqrt(2)
CLIFF_MW = stats.norm.ppf(0.03)


@attrs.frozen
class Flattering:
    """Half a megawatt too high, and blind to the second source."""

    def fit(self, experiment):
        return self

    def predict(self, power_mw):
        return 10.5 - power_mw[:, 0]


def study(surrogate="ddspce", solver=None, **more):
    tables = {"surrogate": {"use": surrogate}, "solver": {"use": LinearSolver, **(solver or {})}}
    return linear(normal("A"), normal("B"), slots=["01:00"], **tables, **more)


def truth_with_cliff_mw():
    def miss(figure):
        feasible_low = integrate.quad(lambda a: stats.norm.pdf(a) * stats.norm.sf(10 - figure - a), CLIFF_MW, 9)[0]
        return 0.03 + feasible_low - 0.05

    return optimize.brentq(miss, 1, 10)


def test_verification_corrects_a_wrong_surrogate():
    result = run(study(Flattering))

    assert result.summary.rsc_mw[0] == pytest.approx(TRUTH_MW, rel=3e-3)
    assert result.summary.settled[0]
    assert said(result, "of the variance unexplained")


def test_without_verification_the_figure_is_the_surrogates_and_the_interval_says_so():
    row = run(study(Flattering), verification__tail=False).summary.iloc[0]

    assert row.rsc_mw == pytest.approx(10.5 - Z, rel=1e-3)
    assert (row.samples, row.solves) == (10_000, 250)
    assert row.rsc_low_mw < TRUTH_MW


def test_a_good_surrogate_spares_most_solves():
    row = run(study()).summary.iloc[0]

    assert row.rsc_mw == pytest.approx(TRUTH_MW, rel=3e-3)
    assert row.solves < 0.3 * row.samples


@pytest.mark.parametrize("seed", range(3))
def test_infeasible_scenarios_that_the_surrogate_ranks_best_are_found(seed):
    result = run(study(solver={"cliff_mw": CLIFF_MW}, seed=seed))

    assert result.summary.rsc_mw[0] == pytest.approx(truth_with_cliff_mw(), rel=3e-3)
    assert result.summary.infeasible_share[0] == pytest.approx(0.03, abs=1e-3)
    assert said(result, "training met infeasible")


def test_a_budget_is_kept_and_the_interval_allows_for_it():
    rows = pd.concat(
        run(study(solver={"cliff_mw": CLIFF_MW}, seed=seed), verification__max_solves=400).summary for seed in range(20)
    )

    assert (rows.solves <= 500 + 2 * 400).all()
    assert not rows.settled.any()
    assert ((rows.rsc_low_mw <= truth_with_cliff_mw()) & (truth_with_cliff_mw() <= rows.rsc_high_mw)).mean() >= 0.8


def test_a_small_budget_removes_a_surrogates_bias():
    @attrs.frozen
    class Biased(Flattering):
        def predict(self, power_mw):
            return 10.5 - power_mw.sum(axis=1) + 0.05 * np.sin(9 * power_mw[:, 0])

    result = run(study(Biased), verification__max_solves=200)

    assert result.summary.rsc_mw[0] == pytest.approx(TRUTH_MW, rel=5e-3)
    assert said(result, "solve budget ran out")


def test_a_small_budget_does_not_lean_high_on_the_papers_study():
    keys = {"slots": ["13:00"], "enhancement.use": "none", "sensitivity.use": "none"}

    def firm_mw(more):
        return rampcap.run(rampcap.load_study("paper", keys | more)).summary.rsc_mw[0]

    found_mw = np.mean([firm_mw({"verification.max_solves": 200, "seed": seed}) for seed in range(8)])

    assert -0.008 < found_mw / firm_mw({}) - 1 < 0.003  # the surrogate alone is 0.9% high


def test_a_failed_solve_counts_as_zero_and_is_reported():
    @attrs.frozen
    class Failing:
        def solve(self, problem, scenarios):
            answer = LinearSolver(cliff_mw=stats.norm.ppf(0.1)).solve(problem, scenarios)
            lost = answer.status != 0
            return attrs.evolve(answer, status=2 * lost, base_export_mw=np.where(lost, np.nan, answer.base_export_mw))

    result = run(study(), solver__use=Failing)

    row = result.summary.iloc[0]
    assert (row.rsc_mw, row.limit) == (0, "failed")
    assert row.failed_share == pytest.approx(0.1, abs=2e-3)
    assert np.isnan(row.firm_export_mw)
    assert said(result, "could not be solved")


def test_a_slots_figures_do_not_depend_on_which_other_slots_are_run():
    one, both = (run("paper", slots=slots, samples=1000).summary for slots in (["13:00"], ["13:00", "01:00"]))

    pd.testing.assert_series_equal(one.iloc[0], both.iloc[1], check_names=False, check_exact=True)
