"""A study's `[sampler]`: what it draws, what it works with, and what is refused."""

import attrs
import numpy as np
import pytest
from scipy import stats

import rampcap
from rampcap.uncertainty.sampling import Sample
from tests.studies import Spendthrift, hourly, linear, measured, normal, run, said, two_bus, two_bus_rsc_mw

Z = stats.norm.ppf(0.95)
PLAIN = ["sobol", "latin-hypercube", "random"]


def copula(*pairs):
    return {"use": "gaussian-copula", "correlation": [list(pair) for pair in pairs]}


def recorded(correlation=0.8, days=400, **more):
    values = np.random.default_rng(1).multivariate_normal([0, 0], [[1, correlation], [correlation, 1]], (days, 24))
    return linear(measured("A", hourly(values[..., 0])), measured("B", hourly(values[..., 1])), slots=["05:00"], **more)


@pytest.mark.parametrize("correlation", [-0.7, 0, 0.6, 1])
@pytest.mark.parametrize(("use", "sign"), [("generation", 1), ("load", -1)])
def test_the_copula_gives_the_closed_form_on_two_buses(correlation, use, sign):
    tables = two_bus(("generation", 0.8, 0.15), (use, 0.5, 0.1), sampler=copula(("A", "B", correlation)))
    std_mw = np.sqrt(0.15**2 + 0.1**2 + 2 * sign * correlation * 0.15 * 0.1)
    assert run(tables).summary.rsc_mw[0] == pytest.approx(two_bus_rsc_mw(0.8 + sign * 0.5 + Z * std_mw), abs=0.004)


@pytest.mark.parametrize("use", PLAIN)
def test_each_plain_sampler_gives_the_closed_form_and_is_recorded(use):
    result = run(two_bus(("generation", 0.8, 0.15), ("load", 0.5, 0.1)), sampler__use=use)
    assert result.summary.rsc_mw[0] == pytest.approx(two_bus_rsc_mw(0.3 + Z * np.hypot(0.15, 0.1)), abs=0.01)
    assert result.record["study"]["sampler"] == {"use": use}


@attrs.frozen
class Constant:
    level: float

    def sequence(self, space):
        return lambda count: np.full((count, len(space.names)), self.level)


@pytest.mark.parametrize(("level", "pick"), [(0.0, np.min), (1.0, np.max)])
@pytest.mark.parametrize(
    "more", [{}, {"offer": {"activation_minutes": 5, "duration_minutes": 60, "block_minutes": 1440}}]
)
def test_the_samplers_levels_pick_the_records(level, pick, more):
    days_mw = np.random.default_rng(0).random((256, 1)).repeat(24, axis=1)
    tables = linear(measured("A", hourly(days_mw)), sampler={"use": Constant, "level": level}, samples=200, **more)
    result = run(tables)
    assert result.summary.rsc_mw.to_numpy() == pytest.approx(10 - pick(days_mw))
    if more:
        assert result.offers.offer_mw[0] == pytest.approx(10 - pick(days_mw), abs=0.1)


@pytest.mark.parametrize("level", [-0.1, 1.5])
def test_a_level_outside_0_to_1_is_the_samplers_fault(level):
    with pytest.raises(rampcap.PluginError, match="not from 0 to 1"):
        run(linear(normal("A"), sampler={"use": Constant, "level": level}))


@pytest.mark.parametrize("dependence", ["joint", "independent"])
def test_the_copula_is_fitted_to_the_records(dependence):
    result = run(recorded(sampler=copula(), dependence=dependence))
    assert result.summary.rsc_mw[0] == pytest.approx(10 - Z * np.sqrt(3.6), abs=0.25)
    assert result.summary.samples[0] > 400
    assert not said(result, "Drawn jointly")


def test_a_correlation_that_the_records_belie_is_warned_of():
    result = run(recorded(sampler=copula(("A", "B", -0.5))))
    assert result.summary.rsc_mw[0] == pytest.approx(10 - Z, abs=0.2)
    assert said(result, "The sampler ties the sources together otherwise")


def test_the_backtest_and_a_date_draw_by_the_copula():
    fitted, belied = (recorded(days=70, sampler=each) for each in (copula(), copula(("A", "B", -0.9))))
    right, wrong = (rampcap.backtest(rampcap.load_study(each)).backtest for each in (fitted, belied))
    assert right.historical_miss_share[0] < 0.12
    assert wrong.historical_miss_share[0] > 0.25
    assert run(belied, date="2021-02-10").summary.rsc_mw[0] > run(fitted, date="2021-02-10").summary.rsc_mw[0]


def test_the_copula_ties_the_forecasts_of_a_date():
    tables = linear(normal("A"), normal("B"), sampler=copula(("A", "B", 0.5)), date="2024-05-01", slots=["05:00"])
    assert run(tables).summary.rsc_mw[0] == pytest.approx(10 - Z * np.sqrt(3), abs=0.03)


@pytest.mark.parametrize("use", PLAIN[1:])
def test_a_plain_sampler_serves_a_date_and_the_backtest(use):
    tables = recorded(0, days=120, sampler=use, dependence="independent")
    assert rampcap.backtest(rampcap.load_study(tables)).backtest.miss_share[0] < 0.12
    assert run(tables, date="2021-04-30").summary.rsc_mw[0] == pytest.approx(10 - Z * np.sqrt(2), abs=0.8)


@pytest.mark.parametrize("use", [*PLAIN, "gaussian-copula"])
def test_an_enhancement_is_scored_on_the_samplers_own_scenarios(use):
    battery = {"name": "S", "bus": 5, "power_mw": 1.0, "energy_mwh": 9.0}
    summary = run(recorded(sampler=use, battery=[battery], enhancement={"use": Spendthrift})).summary
    assert summary.enhanced_rsc_mw[0] == pytest.approx(summary.rsc_mw[0] - 1)


@attrs.frozen
class Lockstep:
    couples = True

    def sequence(self, space):
        return lambda count: space.rng.random((count, 1)).repeat(len(space.names), axis=1)


def test_no_sampler_can_tie_a_units_failure_to_a_source():
    tables = linear(normal("A"), normal("B"), sampler={"use": Lockstep})
    tables["generator"][0]["availability"] = 0.7
    correlation = np.corrcoef(Sample(rampcap.load_study(tables).uncertainty.inputs("05:00")).power_mw().T)
    assert correlation[0] == pytest.approx([1, 1, 0], abs=0.04)


THREE = normal("A"), normal("B"), normal("C")


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        (linear(*THREE, sampler=copula(("A", "B", 0.9), ("B", "C", 0.9), ("A", "C", -0.9))), "eigenvalue"),
        (linear(*THREE, sampler=copula(("A", "b", 0.5))), "'b', which is no source"),
        (linear(*THREE, sampler=copula(("A", "B", 1.2))), "from -1 to 1"),
        (linear(*THREE, sampler="halton"), "latin-hypercube"),
        (linear(*THREE, sampler=copula(), dependence="independent", sensitivity="sobol"), "needs independent inputs"),
        (linear(*THREE, sampler=copula(), offer={"activation_minutes": 5, "duration_minutes": 60}), "whole days"),
        (
            recorded(
                sampler=copula(),
                enhancement="bess-firming",
                battery=[{"name": "S", "bus": 5, "power_mw": 1.0, "energy_mwh": 2.0}],
            ),
            "whole days",
        ),
        (linear(*recorded()["source"], normal("C"), sampler=copula(), date="2022-02-01"), "same days for C"),
    ],
)
def test_what_cannot_be_drawn_is_refused_at_load_time(tables, words):
    with pytest.raises(rampcap.InputError, match=words) as raised:
        rampcap.load_study(tables)
    assert "[s" in str(raised.value)


def test_a_backtest_of_the_copula_needs_records_of_every_source():
    study = rampcap.load_study(linear(*recorded()["source"], normal("C"), sampler=copula()))
    with pytest.raises(rampcap.InputError, match="same days for C"):
        rampcap.backtest(study)


def test_the_default_sensitivity_allows_for_the_copula():
    assert (
        rampcap.load_study(two_bus(("load", 1, 0.1), sampler=copula(), dependence="independent")).sensitivity.name
        == "shapley"
    )
