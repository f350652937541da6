import json
import re
import subprocess
import sys

import pandas as pd
import pytest

import rampcap
from tests.command import rampcap_command
from tests.studies import linear, normal, run

QUICK = ["--set", 'slots=["01:00", "13:00"]', "--set", "samples=500"]


@pytest.fixture(scope="module")
def paper(tmp_path_factory):
    out = tmp_path_factory.mktemp("paper")
    return rampcap_command("run", "paper", "--out", out, *QUICK), out


def test_run_prints_both_figures_before_and_after_with_the_dominant_sources(paper):
    done, out = paper
    row = pd.read_csv(out / "summary.csv").iloc[0]

    line = next(line for line in done.output.splitlines() if line.startswith("01:00"))

    for column in ("rsc_mw", "firm_export_mw", "enhanced_rsc_mw", "enhanced_firm_export_mw"):
        assert f"{row[column]:.2f}" in line
    assert sorted(line.split()[-2:]) == ["WT1", "WT4"]
    assert "baseline 13:00" in done.errors
    assert "\x1b" not in done.output + done.errors


def test_run_records_how_it_was_made(paper):
    record = json.loads((paper[1] / "run.json").read_text())

    assert record["study"]["samples"] == 500
    assert record["study"]["solver"]["use"] == "continuation"
    assert all(digest.startswith("sha256:") for digest in record["input_hashes"].values())
    assert 0 < record["surrogate"]["baseline"]["13:00"]["holdout_error"] < 0.05
    assert {"versions", "timings", "warnings", "seed"} <= set(record)


def test_run_says_which_limits_bind_and_how_often(paper):
    limits = pd.read_csv(paper[1] / "limits.csv").query("stage == 'baseline' and slot == '13:00'")

    assert limits.share.sum() == pytest.approx(1)
    assert limits.tail_share.sum() == pytest.approx(1)
    assert set(limits.limit) == {"vmax", "thermal"}


def test_check_shows_the_base_flow_and_what_was_read(tmp_path):
    done = rampcap_command("check", "starter", "--out", tmp_path, "--set", "grid.vmin_pu=0.95")

    assert done.status == 0
    for words in ("0.9131 pu (bus 18)", "Import of 3.9177 MW", "reader 'tmy3'", "8760 kept", "Solar, Wind | Chargers"):
        assert words in done.output
    assert "0 to 1013 W/m², mean 178.8" in done.output
    assert "breaks a limit: the voltage is too low at bus 18" in done.errors
    assert len(pd.read_csv(tmp_path / "inputs.csv")) == 24 * 3


def test_check_says_when_the_base_flow_does_not_converge():
    sets = ["generator.Engine.p_max_mw=900", "generator.Engine.p_mw=900"]

    done = rampcap_command("check", "starter", *(part for each in sets for part in ("--set", each)))

    assert done.status == 2
    assert "does not converge" in done.errors


def test_init_writes_a_study_that_runs_and_never_overwrites_one(tmp_path):
    assert rampcap_command("init", tmp_path).status == 0
    assert rampcap_command("run", tmp_path / "study.toml", "--out", tmp_path / "out", *QUICK).status == 0
    (tmp_path / "study.toml").write_text("mine")

    assert rampcap_command("init", tmp_path).status == 2
    assert (tmp_path / "study.toml").read_text() == "mine"


def test_a_saved_result_opens_with_its_names_intact(tmp_path):
    names = ["=1+1", "'-x", "007", "NA", "Süd"]
    result = run(linear(*map(normal, names), slots=["01:00"], samples=100))

    result.save(tmp_path)

    assert rampcap.load_result(tmp_path).inputs.source.tolist() == names
    assert ",'=1+1," in (tmp_path / "inputs.csv").read_text(encoding="utf-8-sig")


@pytest.mark.parametrize("arguments", [["--version"], ["--help"], ["run", "--help"]])
def test_help_waits_for_no_numerical_library(arguments):
    script = f"import sys; from rampcap.cli import main; sys.exit(main({arguments!r}) or 'numpy' in sys.modules)"

    assert subprocess.run([sys.executable, "-c", script], capture_output=True).returncode == 0


def test_the_paper_study_does_not_import_pandapower(tmp_path):
    script = (
        "import sys; from rampcap.cli import main;"
        f"main(['--help']); status = main(['run', 'paper', '--out', {str(tmp_path)!r}, *{QUICK!r}]);"
        "sys.exit(status or 'pandapower' in sys.modules)"
    )

    assert subprocess.run([sys.executable, "-c", script], capture_output=True).returncode == 0


@pytest.fixture
def kilowatts(tmp_path):
    """An 18.6 kW generator at the PCC, so that this is the firm figure."""
    path = tmp_path / "study.toml"
    path.write_text(
        'extends = "starter"\nslots = "12:00"\nsamples = 200\nbattery = []\nenhancement = "none"\n'
        + "".join(f'[[generator]]\nname = "{name}"\nbus = 1\np_max_mw = 0.0093\n' for name in ("Engine", "Turbine"))
    )
    return [path, "--out", tmp_path / "out"]


def test_kilowatts_keep_their_digits_and_an_offer_is_never_rounded_up(kilowatts):
    done = rampcap_command(
        "run", *kilowatts, "--set", "offer={activation_minutes=5, duration_minutes=5, step_mw=0.0005}"
    )

    rows = [line.split() for line in done.output.splitlines()]
    assert ["12:00", "0.0186", "0.0186-0.0186"] in [row[:3] for row in rows]
    assert ["12:00", "16:00", "0.0000", "0.0185"] in rows
    assert "baseline 12:00: 0.0186 MW" in done.errors


@pytest.mark.parametrize(
    ("command", "keys", "text"), [("backtest", "seed=1", "0.01860"), ("site", "site.buses=[2]", "0.0186")]
)
def test_the_other_commands_show_kilowatts_too(kilowatts, command, keys, text):
    assert text in rampcap_command(command, *kilowatts, "--set", keys).output.split()


def test_a_terminal_gets_a_bar_for_each_stage(tmp_path, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")

    done = rampcap_command("run", "paper", "--out", tmp_path, *QUICK)

    assert done.status == 0
    assert re.search(r"baseline .*2/2.*\n.*enhanced .*2/2", done.errors)
    assert "baseline 01:00" not in done.errors


def test_the_version_is_the_one_that_a_result_records(paper):
    done, record = rampcap_command("--version"), json.loads((paper[1] / "run.json").read_text())

    assert (done.status, done.output) == (0, f"rampcap {record['versions']['rampcap']}\n")
