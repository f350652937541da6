import itertools

import numpy as np
import pytest

import rampcap
from rampcap_plugins.sensitivity.sobol import Sobol, subset_indices
from tests.plugins.surrogates.synthetic import (
    G_FIRST,
    G_TOTAL,
    ISHIGAMI_1,
    ISHIGAMI_2,
    ISHIGAMI_13,
    FunctionExperiment,
    TableInputs,
    fitted,
    ishigami,
    sobol_g,
    uniform,
)


@pytest.fixture(params=["coefficients", "sampling"])
def indices(request):
    """The columns for a function, by each route."""

    def analyse(function, records):
        inputs = TableInputs(records, samples=40_000)
        model = fitted(function, inputs) if request.param == "coefficients" else FunctionExperiment(function)
        return Sobol().analyse(model, inputs)

    return analyse


def test_the_ishigami_function_has_its_closed_form_indices(indices):
    found = indices(ishigami, uniform(-np.pi, np.pi, 3))
    assert list(found) == ["first", "total"]
    assert found["first"] == pytest.approx([ISHIGAMI_1, ISHIGAMI_2, 0], abs=0.015)
    assert found["total"] == pytest.approx([ISHIGAMI_1 + ISHIGAMI_13, ISHIGAMI_2, ISHIGAMI_13], abs=0.015)


def test_sobols_g_function_has_its_closed_form_indices(indices):
    found = indices(sobol_g, uniform(0, 1, 8))
    assert found["first"] == pytest.approx(G_FIRST, abs=0.025)
    assert found["total"] == pytest.approx(G_TOTAL, abs=0.025)


def test_more_than_ten_inputs_keep_their_order(indices):
    weights = np.array([3, 14, 1, 7, 12, 5, 9, 2, 13, 6, 11, 4, 10, 8.0])
    found = indices(lambda x: x @ weights, uniform(0, 1, 14))
    assert found["total"] == pytest.approx(weights**2 / (weights**2).sum(), rel=0.05)


def test_a_constant_input_has_index_zero(indices):
    records = uniform(0, 1, 3)
    records[:, 1] = 0.1
    found = indices(lambda x: x @ [1, 5, 2], records)
    assert found["first"][1] == found["total"][1] == 0
    assert found["first"] == pytest.approx([0.2, 0, 0.8], abs=0.015)


def test_a_response_that_varies_by_rounding_alone_gives_zeros(indices):
    found = indices(lambda x: (0.3 + x[:, 0]) - x[:, 0], uniform(0, 1, 2))
    assert found["first"].tolist() == found["total"].tolist() == [0, 0]


def test_any_subset_has_its_index_from_the_coefficients():
    inputs = TableInputs(uniform(-np.pi, np.pi, 3))
    found = subset_indices(fitted(ishigami, inputs).partial_variances(inputs.marginals))
    expected = {(0,): ISHIGAMI_1, (1,): ISHIGAMI_2, (0, 2): ISHIGAMI_13}
    for subset in [(0,), (1,), (2,), (0, 1), (0, 2), (1, 2), (0, 1, 2)]:
        assert found.get(subset, 0) == pytest.approx(expected.get(subset, 0), abs=1e-3)


@pytest.mark.parametrize("days", [2, 9])
def test_on_a_stretch_of_the_record_the_coefficients_agree_with_every_combination(days):
    def response(x):
        return x[:, 0] ** 3 + x[:, 0] * x[:, 1] ** 2 - x.prod(axis=1)

    records = np.random.default_rng(4).exponential(size=(300, 3))
    model, stretch = fitted(response, TableInputs(records)), TableInputs(records[:days])
    grid = response(np.array(list(itertools.product(*stretch.marginals)))).reshape(days, days, days)
    first = [grid.mean(axis=tuple({0, 1, 2} - {i})).var() for i in range(3)]
    total = [grid.var(axis=i).mean() for i in range(3)]
    found = Sobol().analyse(model, stretch)
    assert found["first"] == pytest.approx(first / grid.var())
    assert found["total"] == pytest.approx(total / grid.var())


def test_a_stretch_in_which_nothing_varies_gives_zeros():
    model = fitted(lambda x: x.prod(axis=1), TableInputs(uniform(0, 1, 2)))
    assert Sobol().analyse(model, TableInputs(np.full((7, 2), 0.1)))["total"].tolist() == [0, 0]


def test_dependent_inputs_are_refused():
    inputs = TableInputs(uniform(0, 1, 2), independent=False)
    with pytest.raises(rampcap.InputError, match="shapley"):
        Sobol().analyse(fitted(lambda x: x.sum(axis=1), inputs), inputs)


def test_an_outside_model_can_offer_its_partial_variances():
    class Outside:
        def partial_variances(self, marginals):
            return {(0,): 2.0, (0, 1): 6.0}

    found = Sobol().analyse(Outside(), TableInputs(uniform(0, 1, 2)))
    assert (found["first"].tolist(), found["total"].tolist()) == ([0.25, 0], [1, 0.75])


def test_two_dozen_units_that_seldom_fail_have_their_closed_form_indices(indices):
    failures, size_mw = np.resize([2, 28, 100, 0], 24), np.linspace(0.5, 2, 24)
    variances = size_mw**2 * failures * (2000 - failures)
    found = indices(lambda x: x @ size_mw, (np.arange(2000)[:, None] >= failures).astype(float))
    assert found["total"] == pytest.approx(variances / variances.sum(), rel=0.1)
    assert found["first"] == pytest.approx(variances / variances.sum(), abs=0.015)
