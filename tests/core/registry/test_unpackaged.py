"""Outside plugins that are not installed: a module, a file, or a class in a notebook."""

import shutil
import sys
import tomllib

import attrs
import pandas as pd
import pytest

import rampcap
from tests.command import rampcap_command
from tests.promises.plugin_package.mill_valley import kinds as outside


@pytest.fixture
def study(tmp_path):
    return outside.write_study(tmp_path)


def test_an_outside_plugin_of_each_kind_shapes_the_result(study):
    result = rampcap.run(rampcap.load_study(study, plugins=[outside]))

    noon = result.summary.set_index("slot").loc["12:00"]
    assert noon.element == "the busbar"  # the grid
    assert result.inputs.mean_input.tolist() == [2.0, 2.0]  # the reader
    assert result.inputs.mean_mw.tolist() == [1.0, 1.0]  # the source
    assert noon.rsc_mw == pytest.approx(4.0 - 1.5)  # the solver
    assert result.record["surrogate"]["baseline"]["12:00"]["slope"] == pytest.approx(-1)  # the surrogate
    assert result.sensitivity.blame.tolist() == [1.0, 1.0]  # the sensitivity method
    assert noon.enhanced_rsc_mw == pytest.approx(4.0 - 1.5 + 0.25)  # the enhancement


@pytest.mark.parametrize("named", ["mine.py", "mine", outside.__name__], ids=["file", "local module", "module"])
def test_the_command_line_takes_plugins_from(named, study, monkeypatch):
    shutil.copy(outside.__file__, study.parent / "mine.py")
    monkeypatch.chdir(study.parent)

    done = rampcap_command("run", study, "--out", "out", "--plugin", named)

    assert done.status == 0, done.errors
    assert pd.read_csv("out/summary.csv").rsc_mw.tolist() == [2.5, 2.5]


def test_a_module_named_twice_does_not_clash_with_itself():
    for named in (outside.__file__, outside.__name__):
        assert rampcap_command("plugins", "mill", "--plugin", named, "--plugin", named).errors == ""


def test_a_class_from_a_notebook_needs_no_hook(study):
    @attrs.frozen
    class Doubled:
        mw_per_turn: float

        def power_mw(self, turns):
            return 2 * self.mw_per_turn * turns

    tables = tomllib.loads(outside.STUDY)
    tables["source"][0] |= {"use": Doubled, "data": study.parent / "turns.mill"}
    overrides = {"solver.use": outside.Lossless, "solver.line_mw": 5.0}

    result = rampcap.run(rampcap.load_study(tables, overrides, plugins=outside.__name__))

    assert result.summary.rsc_mw.tolist() == pytest.approx([5.0 - 3.0] * 2)
    assert "source Doubled" in result.record["versions"]["plugins"]


@pytest.mark.parametrize(
    ("code", "said"),
    [
        ("import no_such_module", "No module named 'no_such_module'"),
        ("raise SystemExit(0)", "SystemExit"),
        ("RAMPCAP_API = 99", "targets plugin API 99"),
        ("def register_sources(): return {}", "@rampcap.hookimpl"),
        ("import rampcap\n@rampcap.hookimpl\ndef register_source(): return {}", "unknown hook 'register_source'"),
        ("import rampcap\n@rampcap.hookimpl\ndef register_sources(): return [int]", "a dict with names as keys"),
    ],
)
def test_a_file_that_is_no_plugin_is_named_with_the_reason(code, said, tmp_path):
    (tmp_path / "mine.py").write_text(code)

    done = rampcap_command("plugins", "--plugin", tmp_path / "mine.py")

    assert done.status == 2
    assert "mine.py" in done.errors
    assert said in done.errors


def test_a_class_given_as_a_module_is_refused_with_the_cure():
    with pytest.raises(rampcap.InputError, match="Give a plugin's class as 'use'"):
        rampcap.load_study("paper", plugins=[outside.Mill])


@pytest.mark.parametrize(
    "line",
    [
        'surrogate.use = "trap"',
        'surrogate.use = "trap.py"',
        'surrogate.use = "trap:Plane"',
        'surrogate.use = "trap.Plane"',
        'plugins = ["trap"]',
        'plugin = "trap.py"',
        'extends = "trap.py"',
        'sweep.grid."surrogate.use" = ["trap:Plane"]',
        'grid = { use = "matpower", path = "trap.py" }',
        'source = [{ use = "load", name = "L", bus = 2, data = "trap.py" }]',
    ],
)
def test_a_study_file_alone_never_runs_code(line, tmp_path, monkeypatch):
    (tmp_path / "trap.py").write_text("open('sprung', 'w').close()")
    rest = 'generator = [{ name = "G", bus = 2, p_max_mw = 1.0 }]\n' + 'grid.use = "ieee33"' * (line[:4] != "grid")
    (tmp_path / "study.toml").write_text(f"{line}\n{rest}")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)

    assert rampcap_command("run", "study.toml", "--out", "out").status == 2
    assert not (tmp_path / "sprung").exists()
    assert "trap" not in sys.modules

    rampcap_command("plugins", "--plugin", "trap.py")
    assert (tmp_path / "sprung").exists(), "the trap would have told"
