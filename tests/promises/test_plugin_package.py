"""A plugin package that was written against the first release runs unchanged.

The expected values follow by hand from its mill and its line, and the first release gives them too.
"""

import json
import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pandas as pd
import pytest

PACKAGE = Path(__file__).with_name("plugin_package")
SUITES = """
from mill_valley import kinds, others
from rampcap import load_study, testing

testing.check_source(kinds.Mill(0.5), expected={3: 1.5})
testing.check_enhancement(others.Trickle(), study=load_study("valley"))
"""


@pytest.fixture(scope="module")
def python(tmp_path_factory):
    """Runs a fresh Python, for which the package lies as pip would have laid it."""
    site = tmp_path_factory.mktemp("installed") / "site-packages"
    shutil.copytree(PACKAGE / "mill_valley", site / "mill_valley")
    project = tomllib.loads((PACKAGE / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    (info := site / "mill_valley-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: mill-valley\nVersion: 1.0\n")
    points = (f"{name} = {module}" for name, module in project["entry-points"]["rampcap"].items())
    (info / "entry_points.txt").write_text("\n".join(["[rampcap]", *points]))

    def run(*arguments):
        environment = os.environ | {"PYTHONPATH": str(site)}
        done = subprocess.run([sys.executable, *arguments], cwd=site.parent, env=environment, capture_output=True)
        assert done.returncode == 0, done.stderr.decode(errors="replace")

    return run


@pytest.mark.parametrize("flags", [[], ["--workers", "2"]], ids=["alone", "with workers"])
def test_each_kind_of_plugin_and_each_hook_does_what_it_did(python, tmp_path, flags):
    python("-m", "rampcap", "run", "valley", "--out", str(tmp_path), *flags)

    summary = pd.read_csv(tmp_path / "summary.csv")
    assert summary.rsc_mw.tolist() == pytest.approx([2.5, 2.5])
    assert summary.enhanced_rsc_mw.tolist() == pytest.approx([2.75, 2.75])
    assert pd.read_csv(tmp_path / "sensitivity.csv").blame.tolist() == [1, 1]
    assert pd.read_csv(tmp_path / "survey.csv").iloc[0].to_dict() == {
        "slot": "00:00",
        "steps": "lossless plane everything soak survey",
        "devices": "M@7 B@7",
        "first_unit": "G",
        "confidence": 0.95,
        "line_mw": 4,
        "written_line_mw": 4,
        "node": 1,
        "load_mw": 0,
        "soc": 0.5,
        "hours": 12,
        "dominant": "M",
        "mean_mw": 1,
        "drawn_mw": 1.5,
        "days": "4 2 1",
        "solved_mw": 3.25,
    }
    first, *slots, last = json.loads((tmp_path / "heard.json").read_text(encoding="utf-8"))
    assert (first, last) == ("valley 00:00 12:00", "run 5.00")
    assert sorted(slots) == ["baseline 00:00 2.50", "baseline 12:00 2.50", "enhanced 00:00 2.75", "enhanced 12:00 2.75"]


def test_it_still_passes_the_conformance_suites_that_it_passed(python):
    python("-c", SUITES)
