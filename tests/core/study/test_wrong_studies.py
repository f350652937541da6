"""A wrong study gets exit status 2 and one message that says where and what to do."""

import pytest

from tests.command import rampcap_command

STUDY = """\
slots = ["01:00"]
samples = 200
[grid]
use = "ieee33"
[[generator]]
name = "DG1"
bus = 10
p_max_mw = 2.0
[[source]]
use = "wind"
name = "WT1"
bus = 6
rated_mw = 1.0
data = { path = "wind.csv", column = "speed", unit = "m/s" }
"""
RECORDS = "time,speed\n" + "".join(
    f"2024-01-{day:02d} {h:02d}:00,{day % 9}\n" for day in range(1, 29) for h in (0, 1, 2)
)


@pytest.fixture
def study(tmp_path):
    (tmp_path / "wind.csv").write_text(RECORDS)
    (tmp_path / "study.toml").write_text(STUDY)
    return tmp_path / "study.toml"


def refusal(*arguments):
    done = rampcap_command(*arguments)
    assert done.status == 2
    assert done.errors.count("\n") == 1, done.errors
    return done.errors


@pytest.mark.parametrize("command", ["run", "check"])
@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("samples", "sampels", ["top level", "'sampels'", "Did you mean 'samples'"]),
        ("rated_mw", "rated_kw", ["[[source]] 'WT1'", "'rated_kw'", "Did you mean 'rated_mw'"]),
        ("column =", "colum =", ["'WT1'", "data", "Did you mean 'column'"]),
        ('"wind"', '"wnid"', ["'WT1'", "no source plugin 'wnid'", "Did you mean 'wind'"]),
        ("bus = 6", "bus = 34", ["[[source]] 'WT1'", "34", "1 to 33"]),
        ("bus = 6", 'bus = "six"', ["'bus' must be a whole number"]),
        ("bus = 6", "bus = 6.5", ["'bus' must be a whole number"]),
        ("bus = 6", "bus = true", ["'bus' must be a whole number"]),
        ("bus = 6\n", "", ["'WT1'", "'bus' is missing"]),
        ("wind.csv", "wnid.csv", ["'WT1'", "wnid.csv", "Did you mean 'wind.csv'"]),
        ('"speed"', '"sped"', ["'WT1'", "sped", "speed"]),
        ('"WT1"', '"DG1"', ["'DG1' is used 2 times"]),
        ("p_max_mw = 2.0", "p_max_mw = -2.0", ["[[generator]] 'DG1'", "'p_max_mw' must be > 0"]),
        ("p_max_mw = 2.0", "p_max_mw = nan", ["'p_max_mw' must be a number"]),
        ("p_max_mw = 2.0", "p_max_mw = 2.0\np_mw = 3.0", ["'p_mw' must be from"]),
        ("p_max_mw = 2.0", "p_max_mw = 2,0", ["not valid TOML", "line 8", "decimals with a point"]),
        ("[[generator]]", "[generator]", ["double brackets"]),
        ("samples = 200", "confidence = 95", ["'confidence'", "0.95 for 95%"]),
        ("samples = 200", "samples = 1e12", ["'samples' must be <= 2000000"]),
        ("samples = 200", "slot_minutes = 7", ["divide a day"]),
        ("samples = 200", 'timezone = "Mars/Olympus"', ["'timezone'", "Europe/Berlin"]),
        ("samples = 200", "months = [7]", ["no record falls in the slot 01:00", "'months'"]),
        ("samples = 200", 'weekdays = ["Mond", "Xu"]', ["'weekdays'"]),
        ('"01:00"', '"01:30"', ["01:30", "60-minute slot"]),
        ('"01:00"', '"13:00"', ["WT1", "no record falls in the slot 13:00"]),
        ('"ieee33"', '"ieee33"\nvmin_pu = 1.2', ["[grid]", "band", "empty"]),
        ('"ieee33"', '"ieee33"\npcc_model = "load"', ["'voltage_generator'", "DG1"]),
        ("[grid]", '[sensitivity]\nuse = "sobol"\n[grid]', ["needs independent inputs", "shapley"]),
        ("[grid]", '[enhancement]\nuse = "bess-smoothing"\n[grid]', ["[enhancement]", "needs a battery"]),
        ("[grid]", "[verification]\ntale = false\n[grid]", ["verification", "Did you mean 'tail'"]),
    ],
)
def test_a_wrong_study_gets_one_message_that_names_the_place_and_the_cure(study, command, old, new, words):
    study.write_text(STUDY.replace(old, new, 1))

    message = refusal(command, study, "--out", study.parent / "out")

    assert all(word in message for word in ["study.toml", *words]), message


@pytest.mark.parametrize(
    ("assignment", "words"),
    [("samples", "key=value"), ("source.WT2.bus=3", "Did you mean 'WT1'"), ("samples.many=3", "single value")],
)
def test_a_wrong_override_is_explained(study, assignment, words):
    assert words in refusal("check", study, "--set", assignment)


def test_a_misspelt_bundled_name_is_corrected():
    assert "Did you mean 'paper'" in refusal("check", "papre")


def test_too_many_sources_are_refused(study):
    source = STUDY[STUDY.index("[[source]]") :]
    study.write_text(STUDY + "".join(source.replace("WT1", f"W{n}") for n in range(200)))

    assert "200 at most" in refusal("check", study)


def test_a_study_with_nothing_to_ramp_is_not_run(study):
    assert "nothing can ramp" in refusal("run", study, "--out", study.parent / "out", "--set", "generator=[]")


def test_a_refused_run_leaves_earlier_results_as_they_were(study):
    out = study.parent / "out"
    assert rampcap_command("run", study, "--out", out).status == 0
    before = {path: path.read_bytes() for path in out.glob("*.*") if path.is_file()}

    refusal("run", study, "--out", out, "--set", 'slots=["13:00"]')

    assert {path: path.read_bytes() for path in out.glob("*.*") if path.is_file()} == before
    assert out / "summary.csv" in before
