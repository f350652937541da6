"""Each way to vary the microgrid, with both directions, the report, sweeps, workers and siting."""

import numpy as np
import pandas as pd
import pytest

import rampcap
from tests.command import rampcap_command
from tests.marks import quick_only

BUSES = "Bus,P (kW),Q (kvar)\n1,0,0\n2,800,300\n3,1200,500\n"
LINES = "From,To,R (ohm),X (ohm)\n1,2,1.0,2.0\n2,3,3.0,1.5\n"
STUDY = """
slots = ["13:00"]
samples = 2000
site = { buses = [2, 3], sizes_mw = [0.5] }
[grid]
use = "tables"
buses = "buses.csv"
lines = "lines.csv"
base_kv = 10
pcc = 1
vmin_pu = 0.92
vmax_pu = 1.03
[[generator]]
name = "Engine"
bus = 3
p_mw = 1.0
p_max_mw = 4.0
[[source]]
use = "generation"
name = "Mill"
bus = 2
data = { distribution = "uniform", parameters = { loc = 0.4, scale = 0.1 }, unit = "MW" }
"""


def uniform(low, width, unit="pu"):
    return f'data = {{ distribution = "uniform", parameters = {{ loc = {low}, scale = {width} }}, unit = "{unit}" }}'


# What each adds to the study, and the cause that must then rank first.
FEATURES = {
    "profiles": ('grid.profiles = "loads.csv"', "file's loads"),
    "elements": (f'[[source]]\nuse = "load-scale"\nname = "Farm"\nelements = {{ bus = 3 }}\n{uniform(0.3, 1)}', "Farm"),
    "pcc-voltage": (f'[[source]]\nuse = "pcc-voltage"\nname = "Upstream"\n{uniform(0.99, 0.03)}', "Upstream"),
    "availability": ('[[generator]]\nname = "Old"\nbus = 2\np_mw = 0.5\np_max_mw = 9\navailability = 0.9', "Old"),
    "ramps": (
        'direction = "down"\n[[source]]\nuse = "generation"\nname = "Park"\nbus = 2\nramps = true\n'
        + uniform(0, 1, "MW"),
        "Park",
    ),
}


@pytest.fixture(params=FEATURES)
def feature(request, tmp_path):
    times = pd.date_range("2023-01-01", periods=24 * 90, freq="h", name="time")
    loads = np.random.default_rng(0).uniform(300, 1300, (len(times), 2)).round()
    pd.DataFrame(loads, times, ["load 2 (kW)", "load 3 (kW)"]).to_csv(tmp_path / "loads.csv")
    added, cause = FEATURES[request.param]
    files = {
        "buses.csv": BUSES,
        "lines.csv": LINES,
        "plain.toml": STUDY,
        "own.toml": f'extends = "plain.toml"\n{added}',
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    return tmp_path / "own.toml", cause


def summary_of(study, out, *more):
    done = rampcap_command("run", study, "--out", study.parent / out, *more)
    assert done.status == 0, done.errors
    return pd.read_csv(study.parent / out / "summary.csv")


def test_it_ranks_first_and_the_report_names_it(feature):
    study, cause = feature

    summary_of(study, "out")

    ranks = pd.read_csv(study.parent / "out/sensitivity.csv").sort_values("shapley")
    assert ranks.source.iloc[-1] == cause
    assert cause.rpartition(" ")[2] in (study.parent / "out/report.html").read_text("utf-8")


@pytest.mark.parametrize("feature", quick_only(FEATURES, ["profiles"]), indirect=True)
def test_a_sweep_over_both_directions_on_workers_gives_the_figures_of_single_runs(feature):
    study, _ = feature
    (sweep := study.with_name("sweep.toml")).write_text('extends = "own.toml"\nsweep.grid.direction = ["up", "down"]')

    swept = summary_of(sweep, "swept", "--workers", "2")

    alone = [rampcap.run(rampcap.load_study(study, {"direction": way})).summary.rsc_mw[0] for way in ("up", "down")]
    np.testing.assert_allclose(swept.rsc_mw, alone, rtol=1e-8)
    assert min(alone) > 0.2


def test_siting_gains_what_a_run_with_that_battery_gains(feature):
    study, _ = feature
    loaded = rampcap.load_study(study, {"site.power_mw": 0.5})

    sites = rampcap.site(loaded).tables["sites"].set_index("bus")

    battery = {"name": "New", "bus": 2, "power_mw": 0.5, "energy_mwh": 1.0, "ramps": True}
    without, built = (
        rampcap.run(each).summary.rsc_mw[0] for each in (loaded, rampcap.load_study(study, {"battery": [battery]}))
    )
    assert sites.gain_mw[2] == pytest.approx(built - without, abs=0.02 * built)
