"""What `init`, `check` and the report show of a feeder."""

import re

import numpy as np
import pytest

import rampcap
from rampcap_plugins.reports.feeder.coordinates import to_scale
from rampcap_plugins.reports.feeder.diagram import draw_up
from rampcap_plugins.reports.feeder.layout import lay_out
from rampcap_plugins.reports.findings import Findings
from tests.command import rampcap_command
from tests.grids.opendss.feeders import PLAIN, VALLEY, VILLAGE, network_of, run_by_opendss, study_of, written


def result_of(path, bus, out):
    tables = {"generator": [{"name": "G", "bus": bus, "phases": [3], "p_max_mw": 5}], "slots": ["12:00"]}
    return rampcap.run(study_of(path, solver="opendss", **tables), out)


def test_the_report_draws_each_bus_once_on_its_coordinates_and_names_the_phase(tmp_path):
    result = result_of(VALLEY, "farms", tmp_path)
    diagram, given = draw_up(Findings(result)), network_of(VALLEY).coordinates

    drawn = {label.split()[1]: point for label, point in diagram.buses.items() if label.startswith("bus")}
    steps, file_steps = (np.diff([each[bus] for bus in given], axis=0) for each in (drawn, given))
    np.testing.assert_allclose(steps, file_steps * [1, -1] * steps[0, 0] / file_steps[0, 0], atol=1)
    assert (len(diagram.dots), len(diagram.wires), len(diagram.transformers)) == (11, 10, 4)
    assert [word for _, word in diagram.grids] == ["PCC"]
    assert result.summary.element[0] == "line church_farms phase 3"
    assert diagram.place_of("thermal", "line church_farms phase 3")[1] == [drawn["church"], drawn["farms"]]
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "line church_farms phase 3" in page
    assert "11 buses, drawn on the grid file" in page
    assert draw_up(Findings(rampcap.load_result(tmp_path))) == diagram


def test_without_coordinates_it_is_drawn_by_connection(tmp_path):
    diagram = draw_up(Findings(result_of(VILLAGE, "barn", tmp_path)))

    assert (diagram.mapped, len(set(diagram.dots)), len(diagram.wires), len(diagram.ties)) == (False, 5, 4, 0)


def test_a_bus_that_was_never_placed_stands_at_its_neighbour():
    given = np.array([[np.nan, np.nan], [5000, 7000], [5010, 7000], [0, 0], [np.nan, np.nan]])
    layout = lay_out(5, [(0, 1), (1, 2), (2, 3), (3, 4)], 0)

    assert to_scale(given, layout, 100, 100).tolist() == [[0, 0], [0, 0], [100, 0], [100, 0], [100, 0]]
    assert to_scale(np.zeros((5, 2)), layout, 100, 100) is None


def test_coordinates_beside_the_master_file_serve_if_it_names_none(tmp_path):
    beside = written(tmp_path, "SOURCE, 0, 1\nEnd 3 4\nelsewhere 5 6", "Plain_BusXY.csv")

    network = network_of(written(tmp_path, PLAIN))

    assert network.coordinates == {"source": (0, 1), "end": (3, 4)}
    assert beside in network.files


def test_init_writes_a_study_whose_check_shows_each_phase_as_opendss_has_it(tmp_path):
    assert rampcap_command("init", tmp_path, "--grid", VALLEY).status == 0
    done = rampcap_command(
        "check", tmp_path / "study.toml", "--set", "grid.controllers=false", "--set", "solver=opendss"
    )

    circuit = run_by_opendss(VALLEY, "set controlmode=off", "solve").ActiveCircuit
    for phase in (1, 2, 3):
        shown = re.search(rf"Phase {phase}: (\S+) pu \(bus \w+\) to (\S+) pu", done.output).groups()
        own = circuit.AllNodeVmagPUByPhase(phase)
        assert [float(each) for each in shown] == pytest.approx([min(own), max(own)], abs=1e-4)
    assert f"Import of {-circuit.TotalPower[0] / 1000:.4f} MW at the PCC (bus grid)" in done.output
    assert float(re.search(r"within (\S+) pu of OpenDSS's own flow", done.output)[1]) < 1e-6
