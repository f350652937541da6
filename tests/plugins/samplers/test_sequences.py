import numpy as np
import pandas as pd
import pytest
from scipy import special
from scipy.stats import qmc

import rampcap
from rampcap_plugins.samplers import sobol
from rampcap_plugins.samplers.copula import GaussianCopula
from rampcap_plugins.samplers.plain import LatinHypercube


def space(names, **more):
    return rampcap.SampleSpace(names=tuple(names), rng=np.random.default_rng(0), **more)


def drawn_correlation(correlation, names, **more):
    levels = GaussianCopula(correlation=correlation).sequence(space(names, **more))(16_384)
    return np.corrcoef(special.ndtri(levels).T)


@pytest.mark.parametrize("table", [sobol._TABLE, "moved.npz"])
@pytest.mark.parametrize("dimensions", [1, 12, 200])
def test_sobol_points_are_scipys_in_batches_of_any_size(dimensions, table, monkeypatch):
    monkeypatch.setattr(sobol, "_TABLE", table)
    draw = sobol.sobol_points(dimensions, np.random.default_rng(5))
    ours = np.concatenate([draw(count) for count in (3, 0, 1, 1000, 3092)])
    np.testing.assert_array_equal(ours, qmc.Sobol(dimensions, rng=np.random.default_rng(5)).random(4096))


def test_a_latin_hypercube_has_one_point_in_each_stratum():
    levels = LatinHypercube().sequence(space("AB"))(50)
    assert (np.sort(levels.T * 50).astype(int) == np.arange(50)).all()


@pytest.mark.parametrize("value", [-1, -0.4, 0.6, 1])
def test_the_copula_draws_the_given_correlation_and_no_other(value):
    found = drawn_correlation([["C", "A", value]], "ABC")
    np.testing.assert_allclose(found, [[1, 0, value], [0, 1, 0], [value, 0, 1]], atol=0.005)


def test_the_copula_finds_the_correlation_behind_skewed_records():
    truth = np.array([[1, 0.7, -0.3], [0.7, 1, 0], [-0.3, 0, 1]])
    records = pd.DataFrame(np.exp(2 * np.random.default_rng(1).multivariate_normal([0] * 3, truth, 20_000)))
    found = drawn_correlation((), "ABC", records=(records.set_axis(list("ABC"), axis=1),), joint=False)
    np.testing.assert_allclose(found, truth, atol=0.02)


@pytest.mark.parametrize(("joint", "twins", "with_load"), [(True, 1, 0.5), (False, 0, 0)])
def test_the_twin_of_a_named_source_follows_it_under_joint_dependence(joint, twins, with_load):
    sun, load = np.random.default_rng(2).random((2, 400))
    records = pd.DataFrame({"PV1": sun, "PV2": 2 * sun, "Load": load})
    found = drawn_correlation([["PV1", "Load", 0.5]], records, records=(records,), joint=joint)
    assert [found[0, 2], found[0, 1], found[1, 2]] == pytest.approx([0.5, twins, with_load], abs=0.005)


def test_a_named_source_that_is_idle_in_this_slot_drops_out():
    found = drawn_correlation([["PV", "A", 0.5], ["A", "B", 0.3]], "AB")
    assert found[0, 1] == pytest.approx(0.3, abs=0.005)
