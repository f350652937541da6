"""`rampcap init --grid`."""

import tomllib
from pathlib import Path

import pandapower as pp
import pytest
from pandapower.control import DiscreteTapControl

import rampcap
from tests.command import rampcap_command
from tests.grids.test_profiles import like_simbench, with_const_controls

FIVE_BUSES = Path(__file__).parents[2] / "grids/five_buses.m"
FEEDER = """New Circuit.own basekv=12.47 bus1=Head
New Line.a bus1=Head bus2=Far length=2 units=km
New Load.a bus1=Far kv=12.47 kw=900
New PVSystem.Roof bus1=Far kv=12.47 kva=500 pmpp=400
Set voltagebases=[12.47]
Calcvoltagebases
"""


def initialised(grid, folder, *more):
    done = rampcap_command("init", folder / "own", "--grid", grid, *more)
    assert done.status == 0, done.errors
    study = folder / "own/study.toml"
    return study, study.read_text("utf-8")


def test_the_study_turns_on_what_the_file_holds_and_keeps_its_names_as_text(tmp_path):
    net = like_simbench()
    net.sgen["name"] = 'Süd "1"\n[[generator]]\x7f{{ 1 + 1 }}'
    DiscreteTapControl(net, 0, 1.0, 1.03)
    pp.to_json(net, grid := tmp_path / "it's #1.json")

    study, text = initialised(grid, tmp_path)

    tables = tomllib.loads(text)
    assert tables["grid"] == {"use": "pandapower", "path": "../it's #1.json", "profiles": True, "controllers": True}
    assert [unit["bus"] for unit in tables["generator"]] == [3]
    assert 'table = "sgen", index = 0, bus = 3: solar, 4 MW, with a profile, "Süd' in text
    assert "{{ 1 + 1 }}" in text
    assert rampcap.load_study(study).microgrid.network.profiles.used
    assert rampcap_command("init", study, "--grid", grid).status == 2


def test_series_without_times_and_controllers_that_cannot_act_are_left_to_fill_in(tmp_path):
    net = with_const_controls()
    pp.create_ext_grid(net, pp.create_bus(net, 20))
    DiscreteTapControl(net, 0, 1.0, 1.001)
    pp.to_json(net, grid := tmp_path / "grid.json")

    study, text = initialised(grid, tmp_path, "--pcc", "0")

    assert "FILL IN: the file's 3 records have no times" in text
    assert "narrower than any tap step" in text
    network = rampcap.load_study(study).microgrid.network
    assert (network.profiles.used, network.controllers.used) == (True, False)


@pytest.mark.parametrize("use", ["matpower", "opendss"])
def test_the_study_of_any_models_file_runs_as_it_is(use, tmp_path):
    grid = FIVE_BUSES
    if use == "opendss":
        pytest.importorskip("dss")
        (grid := tmp_path / "master.DSS").write_text(FEEDER)

    study, text = initialised(grid, tmp_path)

    assert tomllib.loads(text)["grid"]["use"] == use
    assert rampcap_command("check", study).status == 0


def test_another_programs_file_is_named_and_nothing_is_written(tmp_path):
    (grid := tmp_path / "grid.raw").write_text("0, 100.0, 33\n")

    done = rampcap_command("init", tmp_path, "--grid", grid)

    assert (done.status, "PSS/E" in done.errors) == (2, True)
    assert not (tmp_path / "study.toml").exists()
