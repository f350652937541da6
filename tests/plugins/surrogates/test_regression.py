import numpy as np
import pytest
from sklearn.linear_model import lars_path

from rampcap_plugins.surrogates.regression import select
from rampcap_plugins.surrogates.truncation import candidates


@pytest.fixture
def problem():
    rng = np.random.default_rng(3)
    terms = rng.normal(size=(40, 80)) + 0.5 * rng.normal(size=80)
    terms = (terms - terms.mean(axis=1, keepdims=True)) / terms.std(axis=1, keepdims=True)
    return terms, 3 + np.array([5, -4, 3, 2, -1, 1]) @ terms[5:35:5] + 0.3 * rng.normal(size=80)


@pytest.mark.parametrize("priority", [1.0, np.resize([1, 1 / 2, 1 / 3], 40)])
def test_terms_enter_in_the_order_of_scikit_learns_least_angle_path(problem, priority):
    terms, response = problem
    chosen = select(terms, response, priority).chosen.tolist()
    _, order, _ = lars_path(terms.T * priority, response - response.mean(), method="lar")
    assert chosen == order[: len(chosen)]
    assert set(chosen) >= set(range(5, 35, 5))


def test_coefficients_and_errors_are_those_of_refitting_without_each_point(problem):
    terms, response = problem
    fit = select(terms, response)
    design = np.column_stack([np.ones(80), terms[fit.chosen].T])

    def least_squares(rows):
        return np.linalg.lstsq(design[rows], response[rows], rcond=None)[0]

    missed = [response[i] - design[i] @ least_squares(np.arange(80) != i) for i in range(80)]
    error = np.mean(np.square(missed)) / response.var()
    correction = 80 / (80 - design.shape[1]) * (1 + np.trace(np.linalg.inv(design.T @ design)))
    np.testing.assert_allclose([fit.constant, *fit.coefficients], least_squares(slice(None)))
    assert (fit.loo_error, fit.corrected_loo_error) == pytest.approx((error, error * correction))


def test_a_copy_of_a_chosen_term_stays_out(problem):
    terms, response = problem
    chosen = select(np.vstack([terms, terms, -terms]), response).chosen
    assert (chosen % 40).tolist() == select(terms, response).chosen.tolist()


@pytest.mark.parametrize(
    ("degree", "q_norm", "count"), [(1, 0.5, 5), (3, 1.0, 55), (4, 1.0, 125), (3, 0.5, 15), (4, 0.5, 20 + 10)]
)
def test_five_inputs_have_the_known_number_of_candidates(degree, q_norm, count):
    assert len(candidates(5, degree, q_norm)[0]) == count


def test_candidates_stay_bounded_and_keep_every_linear_term():
    inputs, degrees = candidates(200, 10, 1.0)
    assert len(inputs) <= 2200
    assert sorted(inputs[degrees.sum(axis=1) == 1, 0]) == list(range(200))
