"""docs/plugins.md builds docs/example-plugin, and what it shows is what happens."""

import re
import tomllib
from pathlib import Path

import pandas as pd
import pytest

from rampcap import testing
from tests.command import rampcap_command

EXAMPLE = Path(__file__).parents[3] / "docs" / "example-plugin"
TUTORIAL = (EXAMPLE.parent / "plugins.md").read_text(encoding="utf-8")
RIVER = EXAMPLE / "src" / "rampcap_example" / "river.py"
HELP_SHOWN, FAILURE_SHOWN = re.findall(r"```text\n(.*?)```", TUTORIAL, re.DOTALL)


@pytest.fixture
def modules(monkeypatch):
    """The example's entry points, importable and not installed."""
    monkeypatch.syspath_prepend(EXAMPLE / "src")
    project = tomllib.loads((EXAMPLE / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    return list(project["entry-points"]["rampcap"].values())


def test_the_code_blocks_are_the_packages_files():
    shown = dict(re.findall(r"^`(\S+)`:\n\n```\w+\n(.*?)```", TUTORIAL, re.MULTILINE | re.DOTALL))
    files = [path for pattern in ("*.toml", "src/**/*.py", "tests/*.py") for path in EXAMPLE.glob(pattern)]

    assert shown == {path.relative_to(EXAMPLE).as_posix(): path.read_text(encoding="utf-8") for path in files}


def test_the_help_is_as_shown(modules):
    assert HELP_SHOWN in rampcap_command("plugins", "run-of-river", "--plugin", modules[0]).output


def test_the_failure_is_as_shown():
    names = {"__name__": __name__}
    exec(RIVER.read_text(encoding="utf-8").replace("self.rated_flow_m3_s", "flow_m3_s.max()"), names)

    with pytest.raises(AssertionError, match="^" + re.escape(FAILURE_SHOWN)):
        testing.check_source(names["RunOfRiver"](rated_mw=2.0, rated_flow_m3_s=10.0))


def test_kriging_gives_the_figure_of_solving_every_sample(modules, tmp_path):
    pytest.importorskip("sklearn")
    named = [word for module in modules for word in ("--plugin", module)]
    # Unverified, so that the figure is the surrogate's own.
    changes = ["--set", "slots=12:00", "--set", "verification.tail=false", "--set", "samples=100"]

    done = rampcap_command("run", EXAMPLE / "compare.toml", "--out", tmp_path / "out", *changes, *named)

    assert done.status == 0, done.errors
    rsc_mw = pd.read_csv(tmp_path / "out" / "sweep.csv").set_index("variant").rsc_mw
    assert rsc_mw["kriging"] == pytest.approx(rsc_mw["mcs"], abs=1e-3)
