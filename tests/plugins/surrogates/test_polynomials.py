import math

import numpy as np
import pytest
from scipy import special

from rampcap_plugins.surrogates.polynomials import change_of_basis, orthonormal_basis

LEVELS = (np.arange(400_000) + 0.5) / 400_000


def test_uniform_samples_give_legendre_polynomials():
    x = np.linspace(-1, 1, 21)
    expected = [math.sqrt(2 * k + 1) * special.eval_legendre(k, x) for k in range(11)]
    np.testing.assert_allclose(orthonormal_basis(2 * LEVELS - 1, 10).at(x), expected, atol=1e-5)


def test_normal_samples_give_hermite_polynomials_in_any_unit():
    x = np.linspace(-2, 2, 21)
    expected = [special.eval_hermitenorm(k, x) / math.sqrt(math.factorial(k)) for k in range(5)]
    basis = orthonormal_basis(5000 + 300 * special.ndtri(LEVELS), 4)
    np.testing.assert_allclose(basis.at(5000 + 300 * x), expected, atol=0.02)


@pytest.mark.parametrize("offset", [0, 1e6])
def test_skewed_data_in_the_thousands_with_a_mass_at_zero_is_orthonormal(offset):
    rng = np.random.default_rng(1)
    values = offset + np.where(rng.random(5000) < 0.6, 0, rng.gamma(1.5, 900, 5000))
    table = orthonormal_basis(values, 10).at(values)
    np.testing.assert_allclose(table @ table.T / len(values), np.eye(11), atol=1e-8)


@pytest.mark.parametrize("distinct", [1, 2, 3, 5])
def test_k_distinct_values_carry_degree_k_minus_one(distinct):
    values = np.repeat(0.1 + np.arange(distinct) ** 2, 7 * np.arange(1, distinct + 1))
    assert orthonormal_basis(values, 10).degree == distinct - 1


@pytest.mark.parametrize(("values", "degree"), [([0.3, 0.1 + 0.2], 0), ([0, 0.3, 0.1 + 0.2], 1)])
def test_values_that_differ_by_rounding_count_as_one(values, degree):
    assert orthonormal_basis(np.array(values), 10).degree == degree


def test_the_change_of_basis_to_its_own_values_is_the_identity():
    values = np.random.default_rng(2).exponential(size=300)
    np.testing.assert_allclose(change_of_basis(orthonormal_basis(values, 5), values), np.eye(6), atol=1e-10)
