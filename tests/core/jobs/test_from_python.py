"""`rampcap.assess`, `rampcap.fit` and `rampcap.plugin`."""

import datetime
import re
from pathlib import Path

import attrs
import numpy as np
import pandas as pd
import pytest

import rampcap
from tests.studies import two_bus, two_bus_rsc_mw

SOURCES = ("generation", 0.8, 0.15), ("load", 0.5, 0.1)


def ishigami(x):
    return np.sin(x[:, 0]) + 7 * np.sin(x[:, 1]) ** 2 + 0.1 * x[:, 2] ** 4 * np.sin(x[:, 0])


def uniform(rows, seed=0):
    return np.random.default_rng(seed).uniform(-np.pi, np.pi, (rows, 3))


@pytest.mark.parametrize("more", [{}, {"surrogate": "mcs"}, {"verification": {"tail": False}}])
def test_a_slot_has_the_runs_figures_and_the_scenarios_behind_them(more):
    study = rampcap.load_study(two_bus(*SOURCES, **more))
    slot, result = rampcap.assess(study, datetime.time(12)), rampcap.run(study)
    pd.testing.assert_series_equal(slot.figures, result.summary.loc[0, slot.figures.index], check_names=False)
    pd.testing.assert_frame_equal(slot.sensitivity, result.sensitivity)
    assert slot.warnings == result.warnings
    samples = slot.samples
    assert list(samples) == ["A", "B", "rsc_mw", "solved"]
    assert samples.rsc_mw.quantile(0.05) == pytest.approx(slot.figures.rsc_mw, abs=0.005)
    assert samples.solved[samples.rsc_mw <= slot.figures.rsc_mw].all() == ("verification" not in more)
    some = samples[::500]
    expected_mw = [two_bus_rsc_mw(mw) for mw in some.A + some.B]
    assert some.rsc_mw.to_numpy() == pytest.approx(expected_mw, abs=0.003)
    assert slot.model.predict(some[list(slot.inputs.names)]) == pytest.approx(expected_mw, abs=0.003)


def test_samples_carry_their_weight_where_a_unit_may_fail():
    tables = two_bus(*SOURCES)
    tables["generator"][0]["availability"] = 0.97
    samples = rampcap.assess(rampcap.load_study(tables), "03:00").samples
    assert samples.weight[samples.G == 0].sum() == pytest.approx(0.03)


@pytest.mark.parametrize("slot", ["12:30", "noon", 12.5, None, "12:00,13:00"])
def test_what_is_no_slot_is_refused(slot):
    with pytest.raises(rampcap.InputError, match="is no slot"):
        rampcap.assess(rampcap.load_study(two_bus(*SOURCES)), slot)


def test_names_stay_text_in_a_notebook():
    tables = two_bus(*SOURCES)
    tables["source"][0]["name"] = "<b>A"
    x = pd.DataFrame(uniform(50), columns=["<b>A", "B", "C"])
    for shown in (rampcap.assess(rampcap.load_study(tables), "12:00"), rampcap.fit(x, x.sum(axis=1))):
        assert "&lt;b&gt;A" in shown._repr_html_()
        assert "<b>" not in shown._repr_html_()
        assert "<b>A" in repr(shown)


def test_the_fit_finds_the_indices_of_the_ishigami_function():
    x, unseen = uniform(2000), uniform(1000, seed=1)
    fit = rampcap.fit(x, ishigami(x), max_degree=12)
    assert fit.indices["first"].to_numpy() == pytest.approx([0.3139, 0.4424, 0], abs=0.015)
    assert fit.indices["total"].to_numpy() == pytest.approx([0.5576, 0.4424, 0.2437], abs=0.015)
    assert fit.predict(unseen) == pytest.approx(ishigami(unseen), abs=0.1)
    assert fit.error < 1e-4
    assert fit.terms.coefficient[0] == pytest.approx(3.5, abs=0.1)
    assert (fit.terms.coefficient[1:] ** 2).sum() == pytest.approx(13.845, rel=0.05)


def test_the_error_is_that_on_unseen_rows():
    x, noise = uniform(400), np.random.default_rng(1).standard_normal(400)
    assert rampcap.fit(x, noise).error > 0.97
    assert rampcap.fit(x, x[:, 0] / x[:, 0].std() + noise).error == pytest.approx(0.5, abs=0.08)


def test_columns_go_by_name_and_correlated_ones_are_warned_of(caplog):
    x = pd.DataFrame(uniform(100), columns=["a", "b", "c"]).assign(c=lambda x: x.a + 0.1 * x.c)
    fit = rampcap.fit(x, 2 * x.a - x.b)
    assert fit.predict(x[["c", "b", "a"]]) == pytest.approx((2 * x.a - x.b).to_numpy())
    assert list(fit.indices.index) == ["a", "b", "c"]
    assert "'a' and 'c' have a rank correlation" in caplog.text


@attrs.frozen
class Wrapped:
    def fit(self, experiment):
        return rampcap.plugin("surrogate", "ddspce", max_degree=1).fit(experiment)


def test_an_installed_plugin_can_be_wrapped():
    x = uniform(100)
    assert rampcap.fit(x, ishigami(x), use=Wrapped).terms.degree.max() == 1


X = uniform(20)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: rampcap.fit(X, X[:5, 0]), "one value for each of the 20 rows"),
        (lambda: rampcap.fit(X[:5], X[:5, 0]), "10 rows or more"),
        (lambda: rampcap.fit(np.where(X > 3, np.nan, X), X[:, 0]), "missing or infinite in row"),
        (lambda: rampcap.fit(pd.DataFrame({"a": ["x"] * 20}), X[:, 0]), "column 'a' of 'x' must hold real numbers"),
        (lambda: rampcap.fit(pd.DataFrame(X), pd.Series(X[:, 0])[::-1]), "different indexes"),
        (lambda: rampcap.fit(X, X[:, 0], degree=3), "max_degree"),
        (lambda: rampcap.fit(X, X[:, 0], use="mcs"), "data has none"),
        (lambda: rampcap.fit(X, X[:, 0]).predict(X[:, :2]), r"shape \(rows, 3\)"),
        (lambda: rampcap.plugin("surogate", "ddspce"), "surrogate"),
        (lambda: rampcap.plugin("surrogate", "dspce"), "ddspce"),
        (lambda: rampcap.plugin("surrogate", "ddspce", max_degree=0), "max_degree"),
    ],
)
def test_a_wrong_call_is_told_why(call, words):
    with pytest.raises(rampcap.InputError, match=words):
        call()


def test_the_manuals_examples_run():
    page, names = (Path(__file__).parents[3] / "docs/python.md").read_text(encoding="utf-8"), {"__name__": __name__}
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), names)
    assert names["plane"].figures.surrogate_error > names["noon"].figures.surrogate_error
