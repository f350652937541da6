import json

import numpy as np
import pytest

from rampcap_plugins.surrogates.ddspce import Ddspce
from tests.plugins.surrogates.synthetic import FunctionExperiment, TableInputs, fitted, ishigami, unexplained, uniform


def skewed(sources, seed=0):
    return np.random.default_rng(seed).beta(0.8, 2, (365, sources))


def test_a_sparse_polynomial_is_recovered_exactly_with_its_degree():
    def cubic(x):
        return 2 + x[:, 0] - 3 * x[:, 1] * x[:, 3] + x[:, 2] ** 3

    inputs = TableInputs(skewed(5))
    model = fitted(cubic, inputs)
    points = inputs.draw(10_001)
    np.testing.assert_allclose(model.predict(points), cubic(points), atol=1e-9)
    assert model.details["degree"] == 3


def test_the_ishigami_function_is_learnt_from_250_points():
    inputs = TableInputs(uniform(-np.pi, np.pi, 3))
    assert unexplained(fitted(ishigami, inputs), ishigami, inputs.draw(5000)) < 1e-4


def test_the_options_bound_the_search():
    model = fitted(ishigami, TableInputs(uniform(-np.pi, np.pi, 3)), max_degree=3, q_norm=0.5)
    assert (model.details["degree"], model.details["q_norm"]) == (3, 0.5)
    assert all(len(term) <= 1 for term in model.coefficients)


def test_the_reported_error_is_near_the_error_on_new_points():
    def kinked(x):
        return np.minimum(x[:, 0] + x[:, 1], 0.4 + x[:, 2])

    inputs = TableInputs(skewed(6))
    model = fitted(kinked, inputs)
    details = json.loads(json.dumps(model.details))
    assert 1 / 3 < details["corrected_loo_error"] / unexplained(model, kinked, inputs.draw(5000)) < 3


@pytest.mark.parametrize("value", [0.0, 0.1 + 0.2, -7e3])
def test_a_constant_response_gives_a_constant(value):
    inputs = TableInputs(skewed(3))
    model = fitted(lambda x: value * (1 + x[:, 0]) / (1 + x[:, 0]), inputs)
    np.testing.assert_allclose(model.predict(inputs.draw(10)), value)
    assert (model.details["terms"], model.details["loo_error"]) == (1, 0)


@pytest.mark.parametrize("sources", [0, 3])
def test_inputs_that_are_all_constant_give_a_constant(sources):
    inputs = TableInputs(np.full((20, sources), 0.1), independent=False)
    model = fitted(lambda x: 4 + x.sum(axis=1), inputs)
    np.testing.assert_allclose(model.predict(inputs.draw(3)), 4 + 0.1 * sources)


def test_identical_inputs_are_fitted_on_the_records():
    def response(x):
        return np.exp(-x @ np.linspace(0.1, 0.5, 12))

    inputs = TableInputs(np.repeat(skewed(3), 4, axis=1), independent=False)
    assert unexplained(fitted(response, inputs), response, inputs.records) < 1e-3


def test_points_held_at_the_mean_tell_identical_inputs_apart():
    def response(x):
        return x @ [3, -1, 0, 2] + x[:, 0] * x[:, 1]

    model = fitted(response, TableInputs(np.repeat(skewed(1), 4, axis=1), independent=False), True)
    apart = skewed(4, seed=1)
    np.testing.assert_allclose(model.predict(apart), response(apart), atol=1e-8)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("lit", [1, 3, 8])
def test_sources_that_are_rarely_on_cause_no_wild_values(lit, seed):
    def response(x):
        return np.minimum(8 - x[:, 4] - x[:, 5], 7.6 - x[:, 6]) - x[:, :4].sum(axis=1)

    records = skewed(7, seed)
    records[:, :4] = 0
    records[:lit, :4] = np.geomspace(0.05, 1e-5, lit)[:, None]
    inputs = TableInputs(records, rng=np.random.default_rng(seed))
    all_lit = inputs.draw(500)
    all_lit[:, :4] = 0.05
    error = fitted(response, inputs).predict(all_lit) - response(all_lit)
    assert np.abs(error).max() < 0.8


@pytest.mark.parametrize("seed", range(4))
def test_a_large_source_that_the_training_points_miss_is_still_learnt(seed):
    records = np.random.default_rng(seed).random((2000, 3))
    records[:, 0] = 0
    records[:2, 0] = 20, 0.01
    inputs = TableInputs(records, rng=np.random.default_rng(seed))
    experiment = FunctionExperiment(lambda x: 30 - x.sum(axis=1), inputs)
    assert Ddspce().fit(experiment).predict(np.array([[20, 0.5, 0.5]])) == pytest.approx(9)
    assert experiment.solves == 253


@pytest.mark.parametrize("sources", [40, 200])
def test_many_sources_are_fitted_with_the_interactions_of_the_strongest(sources):
    weights = np.geomspace(1e-3, 1, sources) ** (sources / 40)

    def response(x):
        return x @ weights + 2 * x[:, -1] * x[:, -2]

    inputs = TableInputs(skewed(sources))
    assert unexplained(fitted(response, inputs), response, inputs.draw(2000)) < 1e-3


def test_the_fewest_training_points_allowed_give_a_sane_model():
    inputs = TableInputs(skewed(12))
    model = fitted(lambda x: 5 * x[:, 11] + 0.1 * np.sin(9 * x[:, 0]), inputs, training_samples=10)
    assert unexplained(model, lambda x: 5 * x[:, 11], inputs.draw(1000)) < 0.1


def test_a_prediction_does_not_depend_on_the_rest_of_its_batch():
    inputs = TableInputs(uniform(-np.pi, np.pi, 3))
    model, points = fitted(ishigami, inputs, max_degree=5), inputs.draw(5000)
    np.testing.assert_array_equal(model.predict(points)[-3:], model.predict(points[-3:]))


def units_and_weather(units, availability, seed):
    """Columns of 0 and 1, then a dozen skewed ones, then two constants."""
    rng = np.random.default_rng(seed)
    answers = rng.permuted(np.tile(np.arange(4000)[:, None] < 4000 * availability, units), axis=0)
    return TableInputs(np.hstack([answers, rng.beta(0.8, 2, (4000, 12)), np.full((4000, 2), 0.3)]), rng=rng)


@pytest.mark.parametrize("availability", [0.95, 0.986, 0.999, 0.01])
def test_a_unit_that_seldom_fails_is_learnt_with_what_its_failure_depends_on(availability):
    def response(x):
        return x[:, :12] @ np.linspace(0.5, 1.5, 12) + 2 * x[:, 0] * x[:, 12] - np.exp(0.1 * x[:, 12:].sum(axis=1))

    inputs = units_and_weather(12, availability, seed=0)
    model, points = fitted(response, inputs), inputs.draw(500)
    for column in (0, 11):  # one at its rarer value, and then two
        points[:, column] = availability < 0.5
        assert np.abs(model.predict(points) - response(points)).mean() < 0.02


@pytest.mark.parametrize("seed", range(4))
def test_units_that_never_fail_together_in_training_cause_no_wild_values_when_they_do(seed):
    def response(x):
        return np.minimum(x[:, :6].sum(axis=1), 6.4 - x[:, 6] - x[:, 7])

    inputs = units_and_weather(6, 0.98, seed)
    points = inputs.draw(200)
    points[:, :3] = 0
    assert np.abs(fitted(response, inputs).predict(points) - response(points)).mean() < 0.7
