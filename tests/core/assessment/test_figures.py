"""The firm ramp and the firm export where their right values are known: short records, rare faults, failing units."""

import itertools
import tracemalloc

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from scipy import stats

import rampcap
from rampcap.assessment.outcomes import Outcomes
from tests.marks import quick_only
from tests.studies import behind_a_line, codes, hourly, linear, measured, normal, run, uniform


def read_from(values):
    return Outcomes(values, days=[np.arange(len(values))], complete=True).firm(0.05)


def test_at_every_length_that_is_not_warned_of_a_new_day_misses_at_most_half_a_point_too_often():
    # A new day falls below the k-th lowest of n with probability k/(n + 1).
    misses = {days: read_from(np.arange(1.0, days + 1)) / (days + 1) for days in range(59, 1200)}

    assert max(misses.values()) <= 0.055
    assert min(misses.values()) >= 0.04
    assert all(read_from(np.arange(1.0, days + 1)) == -(-days // 20) for days in range(300, 1200))


@pytest.mark.parametrize(("days", "rank", "warned"), [(58, 3, True), (61, 3, False), (81, 4, False), (365, 19, False)])
def test_a_run_reads_a_short_record_at_that_level(days, rank, warned):
    values = np.random.default_rng(days).random((days, 24))

    result = run(linear(measured("A", hourly(values)), slots=["12:00"]))

    assert result.summary.rsc_mw[0] == pytest.approx(np.sort(10 - values[:, 12])[rank - 1])
    assert ("few-days" in codes(result)) == warned


@pytest.mark.parametrize(("seed", "days"), [(0, 3653), (3, 3653), (8, 1500), (12, 6000)])
def test_rare_infeasible_records_count_however_the_surrogate_ranks_them(tmp_path, seed, days):
    rng = np.random.default_rng(seed)
    time = pd.date_range("2001-01-01", periods=96 * days, freq="15min")
    time = time[time.hour == 12]
    plant_mw, load_mw = rng.uniform(0, 4.8, len(time)), rng.gamma(4, 0.66, len(time))
    net_mw = plant_mw - load_mw
    rsc_mw = np.where(net_mw + 2 < -5, 0, np.minimum(2, 5 - net_mw))
    sources = measured("A", pd.Series(plant_mw, time), 2), measured("L", pd.Series(load_mw, time), 2, "load")

    row = run(behind_a_line(tmp_path, *sources, p_max_mw=2.0, confidence=0.999, seed=seed)).summary.iloc[0]

    assert row.rsc_mw == pytest.approx(np.quantile(rsc_mw, 0.001, method="inverted_cdf"), abs=1e-4)
    assert row.infeasible_share == pytest.approx(np.mean(rsc_mw == 0))
    assert row.infeasible_share > 0
    assert row.settled


@pytest.mark.parametrize("seed", range(4))
def test_a_rare_infeasible_corner_of_endless_scenarios_counts_where_the_slot_is_called_settled(tmp_path, seed):
    # The load exceeds 7 MW, which the generator cannot bring within the line's rating, once in 250 times.
    load = normal("L", std_mw=7 / stats.norm.isf(0.004), bus=2) | {"use": "load"}
    truth_mw = 5 - load["data"]["parameters"]["scale"] * stats.norm.isf(0.046 + 1e-12)

    row = run(behind_a_line(tmp_path, load, uniform("A", 0, 1e-3), p_max_mw=2.0, seed=seed)).summary.iloc[0]

    assert row.settled
    assert row.rsc_mw == pytest.approx(truth_mw, abs=0.02)


@pytest.mark.parametrize("keys", [{}, {"surrogate": {"use": "mcs"}}, {"verification": {"tail": False}}])
@pytest.mark.parametrize("low_mw", [5.5, 4.0])
def test_there_is_no_firm_export_where_too_many_scenarios_are_infeasible(tmp_path, low_mw, keys):
    result = run(behind_a_line(tmp_path, uniform("A", low_mw, 7.5), **keys))

    assert np.isnan(result.summary.firm_export_mw[0])
    assert "infeasible" in codes(result)


def test_infeasible_scenarios_use_up_the_firm_exports_misses(tmp_path):
    # 2% lie above the line's 5 MW, so the figure is the 3rd percentile of the plant, and the generator's 0.5 MW.
    row = run(behind_a_line(tmp_path, uniform("A", 0.1, 5.1), p_max_mw=0.5)).summary.iloc[0]

    assert row.firm_export_mw == pytest.approx(0.1 + 0.03 * 5 + 0.5, abs=2e-3)


@pytest.mark.parametrize(("surrogate", "method"), list(itertools.product(["ddspce", "mcs"], ["shapley", "sobol"])))
def test_a_ramp_that_only_rounding_moves_has_no_driver(surrogate, method):
    tables = {"grid": {"use": "ieee33"}, "generator": [{"name": "G", "bus": 1, "p_max_mw": 2.0}], "slots": ["12:00"]}
    tables |= {"source": [normal("A", 0.05), normal("B", 0.05, 18)], "samples": 512, "dependence": "independent"}

    table = run(tables, surrogate__use=surrogate, sensitivity__use=method).sensitivity

    assert not table.dominant.any()
    assert (table.drop(columns="deciding").select_dtypes("float") == 0).all(axis=None)


def units(count, availability):
    return [{"name": f"G{n}", "bus": 2, "p_max_mw": 1.0, "availability": availability} for n in range(count)]


@pytest.mark.parametrize("seed", quick_only(range(3), [0]))
@pytest.mark.parametrize("sources", [[], [uniform("A", 0, 0.5), uniform("B", 0, 0.4)]], ids=["alone", "with plants"])
@pytest.mark.parametrize(("availability", "firm_mw"), [(0.986, 3), (0.9872, 3), (0.9873, 4), (0.989, 4)])
def test_the_figure_jumps_exactly_where_the_chance_of_a_failure_crosses_the_level(
    tmp_path, availability, firm_mw, sources, seed
):
    # All four answer 19 times in 20 at 0.95^(1/4) = 0.98726.
    row = run(behind_a_line(tmp_path, *sources, generator=units(4, availability), seed=seed)).summary.iloc[0]

    assert row.rsc_mw == pytest.approx(firm_mw, abs=1e-6)
    assert row.mean_mw == pytest.approx(4 * availability, abs=5e-3)


@pytest.mark.parametrize(("count", "availability"), [(12, 0.9), (20, 0.9974), (20, 0.9975), (30, 0.97)])
def test_many_units_give_the_binomial_figure(tmp_path, count, availability):
    small = [unit | {"p_max_mw": 0.1} for unit in units(count, availability)]

    row = run(behind_a_line(tmp_path, generator=small, sensitivity={"use": "none"})).summary.iloc[0]

    assert row.rsc_mw == pytest.approx(0.1 * stats.binom.ppf(0.05, count, availability), abs=1e-6)


@pytest.mark.parametrize("keys", [{}, {"date": "2021-12-01"}, {"surrogate": {"use": "mcs"}}])
@pytest.mark.parametrize(("availability", "firm_mw"), [(0.986, 3), (0.989, 4)])
def test_failures_are_weighed_exactly_beside_records(tmp_path, availability, firm_mw, keys):
    plant = measured("A", hourly(np.random.default_rng(0).random((365, 24))), 2)

    row = run(behind_a_line(tmp_path, plant, generator=units(4, availability), **keys)).summary.iloc[0]

    assert row.rsc_mw == pytest.approx(firm_mw, abs=1e-6)


@pytest.mark.parametrize("surrogate", ["ddspce", "mcs"])
def test_an_unreliable_unit_is_ranked_beside_the_sources(tmp_path, surrogate):
    generator = [{"name": "Old", "bus": 2, "p_max_mw": 2.0, "availability": 0.8}, *units(1, 0.999)]

    result = run(behind_a_line(tmp_path, uniform("A", 0, 1), generator=generator, surrogate={"use": surrogate}))

    table = result.sensitivity.set_index("source")
    assert table.shapley.to_dict() == pytest.approx({"A": 0, "Old": 0.998, "G0": 0.002}, abs=0.02)
    assert table.kind["Old"] == "availability"
    assert list(table.index[table.dominant]) == ["Old"]


def test_the_upstream_voltage_is_ranked_beside_the_sources():
    data = {"distribution": "uniform", "parameters": {"loc": 0.99, "scale": 0.05}, "unit": "pu"}
    tables = {"grid": {"use": "ieee33"}, "generator": [{"name": "G", "bus": 18, "p_max_mw": 6.0}], "slots": ["12:00"]}

    result = run(tables | {"source": [normal("A", 0.01), {"use": "pcc-voltage", "name": "Upstream", "data": data}]})

    assert result.sensitivity.set_index("source").shapley["Upstream"] > 0.98
    assert list(result.sensitivity.source[result.sensitivity.dominant]) == ["Upstream"]


def test_a_tap_changer_that_hunts_is_named():
    net = pp.create_empty_network()
    pp.create_ext_grid(net, pp.create_bus(net, 110.0))
    pp.create_transformer(net, 0, pp.create_bus(net, 20.0), "25 MVA 110/20 kV")
    pp.create_transformer(net, 1, pp.create_bus(net, 20.0), "25 MVA 110/20 kV")
    net.trafo.loc[1, "vn_hv_kv"] = 20.0
    # The two are in series and watch one bus. Together they move it by 3%, from above their band to below it.
    changers = [
        {"name": name, "transformer": f"trafo {number}", "bus": 2, "lower_pu": 0.976, "upper_pu": 0.993}
        for number, name in enumerate(["East", "West"])
    ]
    tables = {"grid": {"use": "pandapower", "network": net}, "generator": [{"name": "G", "bus": 1, "p_max_mw": 2.0}]}

    result = run(tables | {"tap_changer": changers, "source": [uniform("A", 0, 1, bus=1)], "slots": ["12:00"]})

    (warning,) = (each["text"] for each in result.record["coded_warnings"] if each["code"] == "hunting")
    assert warning.startswith("East")
    assert (result.summary.rsc_mw[0], result.summary.failed_share[0]) == pytest.approx((0, 1))


@pytest.mark.exhaustive
@pytest.mark.parametrize("surrogate", ["ddspce", "mcs"])
def test_the_most_sources_and_the_most_samples_go_together(surrogate):
    sources = [normal(f"S{number}", 0.1) for number in range(200)]
    tables = linear(*sources, samples=2_000_000, slots=["12:00"], surrogate={"use": surrogate})
    tracemalloc.start()
    try:
        row = run(tables).summary.iloc[0]
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()

    assert row.rsc_mw == pytest.approx(10 - stats.norm.ppf(0.95) * np.sqrt(2), rel=2e-3)
    assert peak < 1.6e9  # half of what the injections alone would take at once


def test_a_design_too_large_to_hold_is_refused_with_its_size():
    sources = [normal(f"S{number}", 0.1) for number in range(200)]

    class Greedy:
        def fit(self, experiment):
            experiment.training(2_000_000)

    with pytest.raises(rampcap.InputError, match=r"GB.*Lower"):
        run(linear(*sources, slots=["12:00"], surrogate={"use": Greedy}))
