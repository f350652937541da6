"""A plugin that breaks its contract in a run is named, the exit status is 1, and no figure is written."""

from pathlib import Path

import attrs
import numpy as np
import pytest

import rampcap
from tests.command import rampcap_command
from tests.promises.plugin_package.mill_valley import kinds as outside
from tests.studies import LinearSolver, linear, normal, run

# For each plugin: a piece of its code, and what takes its place to give a wrong shape, a NaN and an exception.
BREAKAGES = {
    "grid plugin 'copper'": ("shunt_pu=[0, 0]", "shunt_pu=[0]", "shunt_pu=[0, np.nan]", "shunt_pu=1 / 0"),
    "source plugin 'mill'": ("self.mw_per_turn * turns", "turns[:-1]", "turns * np.nan", "1 / 0"),
    "reader plugin 'turns'": (
        "values=values,",
        "values=values.reset_index(drop=True),",
        "values=values * np.nan,",
        "values=1 / 0,",
    ),
    "solver plugin 'lossless'": (
        "rsc_mw=self.line_mw - export_mw",
        "rsc_mw=4.0",
        "rsc_mw=zeros * np.nan",
        "rsc_mw=1 / 0",
    ),
    "surrogate plugin 'plane'": ("self.slope * power_mw[:, 0]", "power_mw", "power_mw[:, 0] * np.nan", "1 / 0"),
    "sensitivity plugin 'everything'": ("np.ones(1)", "np.ones(2)", "[np.nan]", "1 / 0"),
    "enhancement plugin 'soak'": ("np.full_like(soc, -self.power_mw)", "soc[:, 0]", "soc * np.nan", "1 / 0"),
}
FAULTS = {"shape": ("shape", "without a time index"), "nan": ("NaN",), "exception": ("raised ZeroDivisionError",)}


def run_with(folder, sound, broken):
    code = Path(outside.__file__).read_text()
    assert code.count(sound) == 1
    (folder / "broken.py").write_text(code.replace(sound, broken))
    study = outside.write_study(folder)
    return rampcap_command("run", study, "--out", folder / "out", "--plugin", folder / "broken.py")


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("culprit", BREAKAGES)
def test_a_fault_is_laid_at_the_plugins_door(culprit, fault, tmp_path):
    sound, *broken = BREAKAGES[culprit]

    done = run_with(tmp_path, sound, dict(zip(FAULTS, broken, strict=True))[fault])

    assert done.status == 1
    assert f"Error: the {culprit} from {tmp_path / 'broken.py'}" in done.errors
    assert any(words in done.errors for words in FAULTS[fault])
    assert "Traceback" not in done.errors
    assert not (tmp_path / "out" / "summary.csv").exists()


def test_a_crash_while_taking_options_names_the_class(tmp_path):
    field = "    mw_per_turn: float\n"

    done = run_with(tmp_path, field, f"{field}    def __attrs_post_init__(self): 1 / 0\n")

    assert done.status == 1
    assert "broken.Mill raised ZeroDivisionError" in done.errors


def test_an_input_error_from_a_plugin_is_the_users_and_gets_its_place(tmp_path):
    done = run_with(tmp_path, "return rampcap.Records(", "raise rampcap.InputError('the wheel is dry.')  # ")

    assert done.status == 2
    assert "[[source]] 'M': data: the wheel is dry." in done.errors


def test_a_reader_whose_claim_crashes_is_named_and_passed_over(tmp_path):
    done = run_with(tmp_path, "return 10 if", "return 1 / 0 if")

    assert "Passing over the reader plugin 'turns'" in done.errors


def test_a_failing_observer_is_named(tmp_path):
    done = run_with(
        tmp_path, "def register_grids():", "def study_started(): 1 / 0\n@rampcap.hookimpl\ndef register_grids():"
    )

    assert done.status == 1
    assert f"the hook `study_started` of {tmp_path / 'broken.py'} raised ZeroDivisionError" in done.errors


@pytest.mark.parametrize(
    ("column", "value", "words"),
    [
        ("status", 0.0, "integer arrays"),
        ("limit", 99, "a limit that rampcap does not have"),
        ("element", 33, "an element that the problem does not have"),
        ("base_export_mw", np.nan, "for a scenario that did not fail"),
        ("rsc_mw", -1.0, "a negative rsc_mw"),
        ("status", rampcap.Status.INFEASIBLE, "other than 0"),
    ],
)
def test_a_solvers_answer_that_cannot_be_true_is_refused(column, value, words):
    class Careless:
        def solve(self, problem, scenarios):
            return attrs.evolve(LinearSolver().solve(problem, scenarios), **{column: np.full(len(scenarios), value)})

    with pytest.raises(rampcap.PluginError, match=words):
        run(linear(normal("A"), slots="12:00", samples=200), solver__use=Careless)
