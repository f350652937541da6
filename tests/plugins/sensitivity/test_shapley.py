import itertools

import numpy as np
import pytest

from rampcap_plugins.sensitivity.shapley import Shapley, shares_from_orders
from tests.plugins.surrogates.synthetic import FunctionExperiment, TableInputs, fitted


def shared_weather(sources, days=500):
    """Skewed and correlated, with the first two identical."""
    rng = np.random.default_rng(5)
    records = rng.beta(1, 2, (days, 1)) + 0.5 * rng.random((days, sources))
    records[:, 1] = records[:, 0]
    return records


def by_definition(function, records):
    """The variance that goes as each source is held, averaged over every order."""
    sources = records.shape[1]
    shares = np.zeros(sources)
    orders = list(itertools.permutations(range(sources)))
    for order in orders:
        points = records.copy()
        for source in order:
            before = function(points).var()
            points[:, source] = records[:, source].mean()
            shares[source] += before - function(points).var()
    return shares / len(orders) / function(records).var()


def shares_of(function, records, route):
    inputs = TableInputs(records, independent=False)
    model = fitted(function, inputs, holds_at_mean=True) if route == "parts" else FunctionExperiment(function)
    return Shapley().analyse(model, inputs)["shapley"]


@pytest.mark.parametrize(
    ("route", "sources", "tolerance"),
    [("parts", 4, 1e-9), ("parts", 40, 1e-9), ("solves", 4, 1e-9), ("solves", 40, 0.005)],
)
def test_a_linear_model_has_the_closed_form_with_negative_shares(route, sources, tolerance):
    records, weights = shared_weather(sources), np.resize([3.0, -1.0, 2.0, 0.5], sources)
    response = records @ weights
    expected = [np.cov(part, response)[0, 1] / response.var(ddof=1) for part in (records * weights).T]
    found = shares_of(lambda x: x @ weights, records, route)
    assert found == pytest.approx(expected, abs=tolerance)
    assert found[1] < 0 < found[0]


def interacting(x):
    return x[:, 0] * x[:, 2] ** 2 - 2 * x[:, 1] * x[:, 2] * x[:, 3] + x[:, 4] ** 2


@pytest.mark.parametrize("route", ["parts", "subsets"])
def test_interactions_are_shared_as_the_definition_says(route):
    records = shared_weather(5)
    model = fitted(interacting, TableInputs(records)) if route == "parts" else FunctionExperiment(interacting)
    found = Shapley().analyse(model, TableInputs(records, independent=False))["shapley"]
    assert found == pytest.approx(by_definition(interacting, records), abs=1e-8)


def test_sampled_orders_approach_the_definition():
    records, rng = shared_weather(5), np.random.default_rng(6)
    points = np.repeat(records, 400, axis=0)
    found = shares_from_orders(interacting, records.mean(axis=0), points, np.arange(5), rng)
    assert found / interacting(records).var() == pytest.approx(by_definition(interacting, records), abs=0.015)


def test_an_outside_model_can_offer_its_anchored_parts():
    class Outside:
        def predict(self, x):
            return x[:, 0]

        def anchored_parts(self, anchor, x):
            return {(1, 2): (x - anchor)[:, 1:].prod(axis=1)}

    found = Shapley().analyse(Outside(), TableInputs(shared_weather(3), independent=False))
    assert found["shapley"] == pytest.approx([0, 0.5, 0.5])


@pytest.mark.parametrize("sources", [4, 7])
@pytest.mark.parametrize("route", ["parts", "solves"])
class TestWhatDoesNotVary:
    def test_a_constant_source_has_no_share(self, route, sources):
        records = shared_weather(sources)
        records[:, 2] = 0.1
        found = shares_of(lambda x: x.sum(axis=1) ** 2, records, route)
        assert found[2] == 0
        assert found.sum() == pytest.approx(1)

    def test_a_constant_response_gives_zeros(self, route, sources):
        assert not shares_of(lambda x: (0.3 + x[:, 0]) - x[:, 0], shared_weather(sources), route).any()

    def test_sources_that_cancel_give_zeros(self, route, sources):
        assert not shares_of(lambda x: 5 + x[:, 0] - x[:, 1], shared_weather(sources), route).any()

    def test_a_stretch_in_which_nothing_varies_gives_zeros(self, route, sources):
        model = FunctionExperiment(lambda x: x.sum(axis=1))
        if route == "parts":
            model = fitted(model.function, TableInputs(shared_weather(sources)))
        assert not Shapley().analyse(model, TableInputs(np.full((7, sources), 0.1)))["shapley"].any()


@pytest.mark.parametrize("samples", [200, 2000])
def test_forty_sources_cost_at_most_forty_solves_a_sample(samples):
    model = FunctionExperiment(lambda x: x.max(axis=1))
    Shapley().analyse(model, TableInputs(shared_weather(40), independent=False, samples=samples))
    assert 30 * samples < model.solves <= 40 * samples


@pytest.mark.parametrize("route", ["expansion", "sampling"])
def test_two_dozen_units_that_seldom_fail_share_the_variance_as_they_cause_it(route):
    failures, size_mw = np.resize([2, 28, 100, 0], 24), np.linspace(0.5, 2, 24)
    inputs = TableInputs((np.arange(2000)[:, None] >= failures).astype(float), samples=40_000)
    solver = FunctionExperiment(lambda x: x @ size_mw)
    model = fitted(solver.function, inputs, holds_at_mean=True) if route == "expansion" else solver
    variances = size_mw**2 * failures * (2000 - failures)
    assert Shapley().analyse(model, inputs)["shapley"] == pytest.approx(variances / variances.sum(), abs=0.015)
