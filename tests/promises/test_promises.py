"""What a release has offered keeps working, and what users have stored with it keeps opening.

Never remove a line of offered.txt, nor write a file of format-1 again: make the code serve them.
"""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import rampcap
from tests.command import rampcap_command
from tests.promises import surface

RESULTS = {
    "run": (rampcap.run, "study.toml"),
    "tuned": (rampcap.run, "tuned.toml"),
    "sweep": (rampcap.run, "sweep.toml"),
    "backtest": (rampcap.backtest, "study.toml"),
    "site": (rampcap.site, "study.toml"),
}


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(Path(__file__).with_name("format-1"), tmp_path / "stored")


def test_all_that_was_offered_is_still_there():
    assert sorted(surface.offered() - surface.today()) == []


def test_nothing_is_offered_by_accident():
    assert sorted(surface.today() - surface.offered()) == [], "to keep these for good: python -m tests.promises.surface"


@pytest.mark.parametrize("name", RESULTS)
def test_a_stored_result_opens_whole_and_is_drawn(stored, name):
    result = rampcap.load_result(stored / name)

    assert result.warnings == json.loads((stored / name / "run.json").read_text(encoding="utf-8"))["warnings"]
    for file in (stored / name).glob("*.csv"):
        written, table = pd.read_csv(file), result.tables[file.stem]
        assert list(table) == list(written)
        numbers = [column for column in written.select_dtypes("number") if written[column].notna().any()]
        pd.testing.assert_frame_equal(table[numbers], written[numbers])
    assert rampcap_command("report", stored / name).status == 0
    assert "MW" in (stored / name / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("origin", ["its study file", "its run.json"])
@pytest.mark.parametrize("name", RESULTS)
def test_a_stored_study_gives_all_its_columns_and_its_figures_again(stored, name, origin):
    job, file = RESULTS[name]
    saved = rampcap.load_result(stored / name)

    again = job(rampcap.load_study(stored / file if origin == "its study file" else stored / name / "run.json"))

    assert set(saved.record) <= set(again.record)
    for table, rows in saved.tables.items():
        assert set(rows) <= set(again.tables[table]), table
    main, figure = next(iter(saved.tables)), "mean_offer_mw" if name == "backtest" else "rsc_mw"
    assert again.tables[main][figure].tolist() == pytest.approx(saved.tables[main][figure].tolist(), rel=0.02)
