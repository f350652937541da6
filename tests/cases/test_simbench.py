"""SimBench's grids with their year of profiles, against answers that were computed without rampcap."""

import copy
import functools

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
import simbench

import rampcap
from tests.marks import quick_only
from tests.studies import run

SEMI_URBAN = "1-MV-semiurb--1-sw"
UNITS = [{"name": "DG1", "bus": 20, "p_max_mw": 9.0, "power_factor": 0.95}, {"name": "DG2", "bus": 70, "p_max_mw": 9.0}]
net_of = functools.cache(simbench.get_simbench_net)


def study(name, generator, **more):
    return {"grid": {"use": "pandapower", "network": net_of(name), "profiles": True}, "generator": generator, **more}


@pytest.mark.parametrize("name", quick_only([SEMI_URBAN, "1-MV-rural--0-sw"], [SEMI_URBAN]))
def test_a_years_figures_are_those_of_all_its_records(shared, tmp_path, name):
    folder = shared / "cases/profiles" / name
    pp.to_json(net_of(name), str(tmp_path / "grid.json"))
    expected = pd.read_csv(folder / "expected.csv")

    result = rampcap.run(rampcap.load_study(folder / "study.toml", {"grid.path": str(tmp_path / "grid.json")}))

    columns = ["rsc_mw", "mean_mw", "infeasible_share"]
    np.testing.assert_allclose(result.summary[columns], expected[columns], atol=1e-3)
    # The known answers count an infeasible record with the export that it starts at, which it cannot deliver.
    lower_mw = expected.firm_export_mw - result.summary.firm_export_mw
    assert (lower_mw.isna() == (expected.infeasible_share > 0.05)).all()
    assert (lower_mw.dropna() > -1e-3).all()
    assert (lower_mw[expected.infeasible_share == 0] < 1e-3).all()
    assert (result.summary.samples == expected.records).all()
    assert {"file's loads", "file's solar", "file's wind"} <= set(result.sensitivity.source)
    assert result.summary.dominant.str.contains("file's wind").all()


@pytest.mark.exhaustive
def test_the_semi_urban_year_is_missed_as_often_as_it_says():
    result = rampcap.backtest(rampcap.load_study(study(SEMI_URBAN, UNITS)))

    assert 0.035 <= result.coverage.miss_share[0] <= 0.06


@pytest.mark.exhaustive
def test_bids_on_the_semi_urban_year_are_missed_as_often_as_they_say():
    """Within the file's own band nearly every bid is 0, and cannot be missed."""
    offer = {"activation_minutes": 12.5, "duration_minutes": 60, "directions": ["up"]}

    result = rampcap.backtest(rampcap.load_study(study(SEMI_URBAN, UNITS, offer=offer), {"grid.vmax_pu": 1.1}))

    assert 0.035 <= result.coverage.set_index("method").miss_share["offers"] <= 0.065


def ramp_by_pandapower(net, bus, most_mw):
    """Bisection on plain power flows. The ramp must start within the limits."""
    unit = pp.create_sgen(net, bus, 0.0)

    def export_mw(p_mw):
        net.sgen.loc[unit, "p_mw"] = p_mw
        pp.runpp(net, numba=False)
        vm_pu = net.res_bus.vm_pu.drop(net.ext_grid.bus)
        loading = max(net.res_line.loading_percent.max(), net.res_trafo.loading_percent.max())
        within = (vm_pu <= net.bus.max_vm_pu[vm_pu.index]).all() and loading <= 100
        return -net.res_ext_grid.p_mw.sum() if within else None

    low, high, start_mw = 0.0, most_mw, export_mw(0.0)
    if start_mw is None:
        return 0.0
    for _ in range(12):
        middle = (low + high) / 2
        low, high = (low, middle) if export_mw(middle) is None else (middle, high)
    return export_mw(low) - start_mw


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    ("name", "most_mw"), [("1-LV-rural1--2-sw", 0.3), ("1-LV-semiurb4--1-no_sw", 0.6), ("1-MV-comm--2-sw", 12.0)]
)
def test_other_grids_give_the_ramps_that_simbench_and_pandapower_do(name, most_mw):
    net = net_of(name)
    bus, time = int(net.load.bus.iloc[-1]), pd.to_datetime(net.profiles["load"].time, dayfirst=True)
    rows = np.flatnonzero((time.dt.month == 4) & (time.dt.weekday == 6) & (time.dt.hour == 12) & (time.dt.minute == 0))
    absolute, expected_mw = simbench.get_absolute_values(net, profiles_instead_of_study_cases=True), []
    for row in rows:
        own = copy.deepcopy(net)
        for (table, column), values in absolute.items():
            if len(own[table]):
                own[table][column] = values.iloc[row]
        expected_mw.append(ramp_by_pandapower(own, bus, most_mw))
    units = [{"name": "G", "bus": bus, "p_max_mw": most_mw}]

    row = run(study(name, units, slot_minutes=15, slots="12:00", months=4, weekdays="Sun")).summary.iloc[0]

    assert max(expected_mw) > 0
    assert (row.rsc_mw, row.mean_mw) == pytest.approx((min(expected_mw), np.mean(expected_mw)), abs=5e-4 * most_mw)
