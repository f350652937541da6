import json
from pathlib import Path

import pytest

import rampcap
from tests.command import rampcap_command
from tests.core import toy

DIFFERS = "The figures may differ"


def summary(folder):
    return (folder / "summary.csv").read_bytes()


def rewrite(path, change):
    record = json.loads(path.read_text())
    change(record)
    path.write_text(json.dumps(record))


@pytest.mark.parametrize("name", ["paper", "starter"])
def test_a_bundled_study_is_repeated_on_another_install(tmp_path, name):
    first = rampcap.run(rampcap.load_study(name, {"slots": "13:00", "samples": 200, "seed": 7}), tmp_path / "first")
    record = tmp_path / "first" / "run.json"
    (path,) = map(Path, first.record["input_hashes"])
    record.write_text(record.read_text().replace(json.dumps(str(path)), json.dumps(rf"C:\Python\site\{path.name}")))
    done = rampcap_command("run", record, "--out", tmp_path / "again")
    assert done.status == 0
    assert DIFFERS not in done.errors
    assert summary(tmp_path / "again") == summary(tmp_path / "first")


def test_a_repeat_can_be_repeated_without_any_study_file_after_the_project_has_moved(desk):
    toy.load_frame().to_csv(desk.write("project/data/load.csv"))
    study = desk.write(
        "project/a.toml", 'extends = "../study.toml"\nsource = [{name = "L", data.path = "data/load.csv"}]'
    )
    desk.command(study=study, out=desk.path / "project" / "first")
    for path in (desk.study, study, desk.path / "load.csv"):
        path.unlink()
    moved = (desk.path / "project").rename(desk.path / "moved")
    for old, new in (("first", "second"), ("second", "third")):
        assert DIFFERS not in desk.command(study=moved / old / "run.json", out=moved / new).errors
    assert summary(moved / "third") == summary(moved / "first")


def test_a_sweep_is_repeated_with_the_defaults_and_files_of_each_variant(desk):
    (toy.load_frame() + 1).to_csv(desk.write("sub/load.csv"))
    desk.study.write_text(desk.study.read_text().replace('sensitivity = { use = "none" }', "samples = 50"))
    variants = '[{ source.L.data.path = "load.csv" }, { dependence = "independent" }]'
    desk.command(study=desk.write("sub/a.toml", f'extends = "../study.toml"\nsweep.variant = {variants}'))
    assert desk.command(study=desk.out / "run.json", out=desk.path / "again").status == 0
    first, again = rampcap.load_result(desk.out), rampcap.load_result(desk.path / "again")
    assert list(again.sweep.rsc_mw) == pytest.approx(toy.firm_mw(29) + toy.firm_mw(30))
    assert {"shapley", "first"} <= set(again.sensitivity)
    assert summary(desk.path / "again") == summary(desk.out)
    assert again.warnings == first.warnings


def test_a_changed_input_version_or_code_is_told_and_recorded(desk):
    desk.command()
    (toy.load_frame() + 1).to_csv(desk.path / "load.csv")
    rewrite(desk.out / "run.json", lambda record: record["versions"].update(numpy="0.1"))
    rewrite(desk.out / "run.json", lambda record: record["code_hashes"].update({"solver ceiling": "other"}))
    done = desk.command(study=desk.out / "run.json", out=desk.path / "again")
    recorded = " ".join(rampcap.load_result(desk.path / "again").warnings)
    for what in ("load.csv has changed", "and was 0.1", "the code of solver ceiling has changed"):
        assert what in done.errors
        assert what in recorded


def test_a_missing_input_is_named_and_not_replaced_by_another_of_its_name(desk):
    desk.command()
    (desk.path / "load.csv").unlink()
    (toy.load_frame() + 1).to_csv(desk.out / "load.csv")
    done = desk.command(study=desk.out / "run.json", out=desk.path / "again")
    assert done.status == 2
    assert f"there is no file {desk.path / 'load.csv'}" in done.errors


def test_what_existed_only_in_memory_is_named_and_can_be_passed_again(desk):
    data = {"source.L.data": {"frame": toy.load_frame(), "unit": "MW"}}
    rampcap.run(desk.load(data), desk.out)
    record = desk.out / "run.json"
    with pytest.raises(rampcap.InputError, match=r"'source\.L\.data\.frame' was a DataFrame that existed only in mem"):
        desk.load(study=record)
    with pytest.raises(rampcap.InputError, match=r"'solver\.use' was the plugin 'ceiling' from .*toy"):
        rampcap.load_study(record, data)
    again = rampcap.run(desk.load(data, record))
    assert list(again.summary.rsc_mw) == pytest.approx(toy.firm_mw())
    assert any("only in memory" in text for text in again.warnings)


def test_a_repeat_does_not_replace_the_record_that_it_repeats(desk):
    desk.command()
    desk.take_hours()
    done = desk.command("--set", "seed=9", study=desk.out / "run.json")
    assert (done.status, desk.take_hours()) == (2, [])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"format_version": 2}', "a later rampcap"),
        ("[1]", "is no run.json"),
        ("{", "is no run.json"),
        ('{"format_version": 1, "kind": "run"}', "not as rampcap wrote it"),
    ],
)
def test_a_record_that_cannot_be_understood_is_refused(desk, text, message):
    with pytest.raises(rampcap.InputError, match=message):
        rampcap.load_study(desk.write("run.json", text))
