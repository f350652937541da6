"""`reactive` against scans of a unit's power factor, on the 33-bus feeder."""

import numpy as np
import pytest
from scipy.stats import norm

import rampcap
from tests.studies import feeder, normal, run

G = {"name": "G", "bus": 15, "p_max_mw": 20.0}
QUIET = {"slots": ["01:00"], "samples": 1024, "sensitivity": {"use": "none"}, "surrogate": {"use": "mcs"}}
DRAWS = 0.1 * norm.ppf(np.clip(np.linspace(0, 1, 201), 1 / 4096, 1 - 1 / 4096))[:, None]
"""Their ends are those of the 2,048 tuning scenarios, since the furthest decides whether a start is harmed."""
RATIOS = np.tan(np.arccos(0.9)) * np.linspace(-1, 1, 201)


def study(*generators, **more):
    return feeder(normal("A", 0.1, bus=12), generator=list(generators)) | QUIET | more


def scanned(tables, ratios):
    """The solution at each Q/P of G."""
    solver = rampcap.load_study(tables).scenario_solver
    return [solver.solve(DRAWS, rampcap.Plan(q_per_p=np.array([ratio]))) for ratio in ratios]


@pytest.mark.parametrize(
    ("bounds", "target"),
    [({}, "increase"), ({}, "export"), ({"rated_mva": 4.5}, "increase"), ({"q_min_mvar": -0.8}, "export")],
)
def test_it_finds_the_best_power_factor_within_the_units_bounds(bounds, target):
    tables = study(G | bounds)
    scan = [np.quantile(s.rsc_mw + (target == "export") * s.base_export_mw, 0.05) for s in scanned(tables, RATIOS)]

    result = run(tables, enhancement={"use": "reactive", "target": target})

    column = "rsc_mw" if target == "increase" else "firm_export_mw"
    written = run(study(G | bounds | {"power_factor": result.power_factors.power_factor[0]}))
    assert result.summary[f"enhanced_{column}"][0] == pytest.approx(max(scan), abs=0.03)
    assert result.summary[f"enhanced_{column}"][0] == pytest.approx(written.summary[column][0], abs=0.01)
    assert max(scan) > result.summary[column][0] + 0.1


def test_it_goes_no_lower_than_the_least_power_factor():
    result = run(study(G | {"power_factor": 0.8}), enhancement={"use": "reactive", "min_power_factor": 0.99})

    assert result.power_factors.power_factor[0] == pytest.approx(-0.99, abs=1e-4)


def test_downward_it_injects_but_never_pushes_the_start_outside_the_band():
    grid = {"use": "ieee33", "vmin_pu": 0.93, "vmax_pu": 1.005}
    tables = study(G | {"bus": 8, "p_mw": 2.6}, direction="down", grid=grid)
    scan = scanned(tables, RATIOS)
    figures = np.array([np.quantile(each.rsc_mw, 0.05) for each in scan])
    best = figures[[not each.status.any() and not each.start_mw.any() for each in scan]].max()

    result = run(tables, enhancement={"use": "reactive"})

    assert result.summary.rsc_mw[0] + 0.05 < best < figures.max() - 0.05
    assert result.summary.enhanced_rsc_mw[0] == pytest.approx(best, abs=0.03)


def test_a_ramping_battery_absorbs_and_a_unit_that_stays_out_keeps_its_own():
    battery = {"name": "B", "bus": 15, "power_mw": 9.0, "energy_mwh": 90.0, "ramps": True}
    idle = G | {"share": 0, "power_factor": 0.97}
    expected = run(study(idle, battery=[battery | {"power_factor": -0.97}])).summary.rsc_mw[0]

    result = run(study(idle, battery=[battery]), enhancement={"use": "reactive", "min_power_factor": 0.97})

    assert result.power_factors.power_factor.tolist() == pytest.approx([0.97, -0.97], abs=1e-4)
    assert result.summary.enhanced_rsc_mw[0] == pytest.approx(expected, rel=0.005)


def test_a_study_without_a_power_factor_to_choose_is_refused():
    tables = study(flexible_load=[{"name": "F", "bus": 24, "shed_mw": 0.2}], enhancement={"use": "reactive"})

    with pytest.raises(rampcap.InputError, match="no unit has a power factor to choose"):
        rampcap.load_study(tables)
