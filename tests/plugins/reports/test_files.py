import csv
import html
import shlex
import subprocess
import sys

import attrs
import numpy as np
import pytest

import rampcap
from tests.command import rampcap_command
from tests.plugins.reports.studies import ODD_NAMES, run_of, with_tables


@pytest.mark.parametrize("kind", ["paper", "oddly_named", "backtest", "siting", "sweep"])
def test_a_page_redrawn_from_the_files_is_the_same_page(request, kind, tmp_path):
    request.getfixturevalue(kind).save(tmp_path)
    fresh = (tmp_path / "report.html").read_bytes()
    (tmp_path / "report.html").unlink()
    assert rampcap_command("report", tmp_path).status == 0
    assert (tmp_path / "report.html").read_bytes() == fresh


def test_a_figure_on_the_edge_of_rounding_reads_the_same_after_saving(paper, tmp_path):
    with_tables(paper, summary=paper.summary.assign(rsc_mw=4.125 + 1e-13)).save(tmp_path / "fresh")
    rampcap.load_result(tmp_path / "fresh").save(tmp_path / "loaded")
    assert (tmp_path / "fresh/report.html").read_bytes() == (tmp_path / "loaded/report.html").read_bytes()


@pytest.mark.parametrize("kind", ["paper", "backtest", "siting", "sweep"])
def test_the_command_on_the_page_repeats_the_result(request, kind, tmp_path, monkeypatch):
    result = request.getfixturevalue(kind)
    monkeypatch.chdir(tmp_path)
    result.save("DIR")
    command = (tmp_path / "DIR/report.html").read_text(encoding="utf-8").split("<pre>")[1].split("</pre>")[0]
    rampcap_command(*shlex.split(command)[1:])
    name, column = next(iter(result.tables)), "mean_offer_mw" if kind == "backtest" else "rsc_mw"
    np.testing.assert_allclose(rampcap.load_result("NEW").tables[name][column], result.tables[name][column])


def test_a_study_from_memory_is_not_said_to_repeat_from_its_record(tmp_path):
    result = run_of()
    study = {**result.record["study"], "grid": {"use": "pandapower", "network": "<pandapowerNet in memory>"}}
    attrs.evolve(result, record={**result.record, "study": study}).save(tmp_path)
    assert "DIR/run.json" not in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_names_stay_text_in_a_spreadsheet(oddly_named, tmp_path):
    oddly_named.save(tmp_path)
    files = [path.read_text(encoding="utf-8-sig").splitlines() for path in tmp_path.glob("*.csv")]
    cells = {cell for lines in files for row in csv.reader(lines) for cell in row}
    assert "'=1+1" in cells
    assert not any(cell.startswith("=") for cell in cells)
    assert rampcap.load_result(tmp_path).sensitivity.source.tolist() == ODD_NAMES


def test_names_stay_text_in_a_notebook(oddly_named):
    table = with_tables(oddly_named, summary=oddly_named.summary.assign(dominant=" ".join(ODD_NAMES)))._repr_html_()
    assert "<b>" not in table
    assert "mathjax_ignore" in table
    assert all(name in html.unescape(table) for name in ODD_NAMES)


def test_libraries_are_imported_only_when_they_are_used(paper, tmp_path):
    paper.save(tmp_path)
    script = """if True:
        import sys, rampcap
        result = rampcap.load_result(sys.argv[1])
        assert "jinja2" not in sys.modules
        result.save(sys.argv[1])
        assert "jinja2" in sys.modules and "matplotlib" not in sys.modules
        result.figure("day")._repr_png_()
        assert "matplotlib.pyplot" not in sys.modules
    """
    subprocess.run([sys.executable, "-c", script, tmp_path], check=True)
