import itertools
import json
import os
import shutil
import threading
from pathlib import Path

import pytest

import rampcap
from rampcap.results import result as result_module
from rampcap.results.folder import claim
from tests.core import toy


def visible(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def test_a_second_run_is_turned_away_while_the_first_holds_the_folder(desk):
    order = desk.write("wait 3")
    first = desk.start()
    desk.wait_until(lambda: len(desk.journal()) == 3 or first.poll() is not None)
    second = desk.command("--set", "solver.ceiling_mw=9", "--set", "slots=01:00")
    order.unlink()
    first.communicate()
    assert (first.returncode, second.status) == (0, 2)
    assert "another rampcap is writing" in second.errors
    assert list(rampcap.load_result(desk.out).summary.rsc_mw) == pytest.approx(toy.firm_mw())


def test_a_second_thread_is_turned_away_too(desk):
    done = []
    with claim(desk.out):
        thread = threading.Thread(target=lambda: done.append(desk.command()))
        thread.start()
        thread.join()
    assert done[0].status == 2


@pytest.mark.parametrize("fault", [KeyboardInterrupt, OSError])
@pytest.mark.parametrize("step", ["rampcap.jobs.stages.assess", "rampcap.results.result.write_table"])
def test_a_failed_or_interrupted_run_or_save_changes_nothing(desk, monkeypatch, step, fault):
    desk.command()
    desk.write("out/notes.txt", "mine")
    before = visible(desk.out)

    def fail(*arguments, **keywords):
        raise fault

    monkeypatch.setattr(step, fail)
    assert desk.command("--set", "solver.ceiling_mw=9").status == 1
    assert visible(desk.out) == before


def test_a_save_that_is_killed_at_any_step_mixes_nothing_and_opens_whole(tmp_path, monkeypatch):
    def save(folder, mark, names):
        with claim(folder) as held, held.staging() as staged:
            for name in names:
                (staged / name).write_text(mark)

    def photographed(original):
        def step(*arguments, **keywords):
            shutil.copytree(tmp_path / "out", tmp_path / f"killed {next(numbers)}")
            return original(*arguments, **keywords)

        return step

    old, new, numbers = ["a.csv", "old.csv", "run.json"], ["a.csv", "new.csv", "run.json", "z.csv"], itertools.count()
    save(tmp_path / "out", "old", old)
    with monkeypatch.context() as patch:
        for name in ("rename", "replace", "unlink"):
            patch.setattr(Path, name, photographed(getattr(Path, name)))
        save(tmp_path / "out", "new", new)
    whole, outcomes = [dict.fromkeys(old, b"old"), dict.fromkeys(new, b"new")], set()
    for folder in tmp_path.glob("killed *"):
        assert len(set(visible(folder).values())) <= 1
        assert "run.json" not in visible(folder) or visible(folder) in whole
        with claim(folder):
            outcomes.add(whole.index(visible(folder)))
    assert outcomes == {0, 1}


def test_a_reader_never_gets_tables_of_two_results(desk, monkeypatch):
    rampcap.run(desk.load(), desk.out)
    later, read_table = [rampcap.run(desk.load({"solver.ceiling_mw": 9}))], result_module.read_table

    def overtaken(*arguments):
        table = read_table(*arguments)
        while later:
            later.pop().save(desk.out)
        return table

    monkeypatch.setattr(result_module, "read_table", overtaken)
    opened = rampcap.load_result(desk.out)
    assert list(opened.summary.rsc_mw) == list(opened.levels.rsc_mw) == pytest.approx(toy.firm_mw(9))


@pytest.mark.parametrize("name", ["data.csv", "run.json"])
def test_a_file_of_the_users_with_a_results_name_is_left_alone(desk, name):
    desk.write(f"out/{name}", '{"mine": 1}')
    done = desk.command()
    assert (done.status, visible(desk.out)) == (2, {name: b'{"mine": 1}'})
    assert f"{name} is yours" in done.errors


@pytest.mark.parametrize("harm", ["lost", "corrupt"])
def test_a_result_whose_list_of_files_is_gone_is_still_replaced_whole(desk, harm):
    rampcap.run(desk.load({"sensitivity.use": "shapley", "samples": 50}), desk.out)
    assert (desk.out / "sensitivity_by_kind.csv").exists()
    desk.write("out/notes.csv", "mine")
    shutil.rmtree(desk.out / ".rampcap") if harm == "lost" else desk.write("out/.rampcap/files.json", "[")
    assert desk.command().status == 0
    assert not (desk.out / "sensitivity_by_kind.csv").exists()
    assert (desk.out / "notes.csv").read_text() == "mine"


@pytest.mark.skipif(os.name != "posix", reason="makes symbolic links")
def test_a_folder_from_elsewhere_cannot_reach_outside_itself(desk):
    desk.command()
    precious = desk.write("elsewhere/precious.txt", "mine")
    work = desk.out / ".rampcap"
    shutil.rmtree(work / "parts")
    for link in (desk.out / "link", work / "parts", work / "staging"):
        link.symlink_to(precious.parent)
    outside = ["../elsewhere/precious.txt", str(precious), "link/precious.txt"]
    desk.write("out/.rampcap/files.json", json.dumps([*json.loads((work / "files.json").read_text()), *outside]))
    assert desk.command().status == 0
    assert visible(precious.parent) == {"precious.txt": b"mine"}


def test_another_kind_of_result_is_not_replaced(desk):
    desk.command()
    done = desk.command("--set", "sweep.grid.seed=[1,2]")
    assert done.status == 2
    assert "holds the results of a run" in done.errors


def test_warnings_are_shown_even_if_the_report_fails(desk, monkeypatch):
    def fail(*arguments, **keywords):
        raise rampcap.PluginError("no report")

    monkeypatch.setattr(result_module, "write_reports", fail)
    done = desk.command()
    assert (done.status, "too few for 95%" in done.errors) == (1, True)
    assert list(rampcap.load_result(desk.out).summary.rsc_mw) == pytest.approx(toy.firm_mw())


@pytest.mark.parametrize("change", ["rename", "replace", "unlink"])
def test_a_save_waits_for_a_file_that_another_program_holds_for_a_moment(desk, monkeypatch, change):
    desk.command()
    real, refusals = getattr(Path, change), [PermissionError(13, "Access is denied")] * 2

    def as_on_windows(path, *arguments, **keywords):
        if refusals and path.name in ("staging", "summary.csv"):
            raise refusals.pop()
        return real(path, *arguments, **keywords)

    monkeypatch.setattr(Path, change, as_on_windows)
    assert desk.command("--set", "solver.ceiling_mw=9").status == 0
    assert not refusals
    assert rampcap.load_result(desk.out).record["study"]["solver"]["ceiling_mw"] == 9


def test_a_table_that_stays_open_in_a_spreadsheet_is_named_and_the_new_result_waits(desk, monkeypatch):
    desk.command()
    real = Path.unlink

    def as_on_windows(path, **keywords):
        if path == desk.out / "summary.csv":
            raise PermissionError(13, "Access is denied", str(path))
        real(path, **keywords)

    with monkeypatch.context() as patched:
        patched.setattr(Path, "unlink", as_on_windows)
        assert "summary.csv cannot be replaced" in desk.command("--set", "solver.ceiling_mw=9").errors
    assert rampcap.load_result(desk.out).record["study"]["solver"]["ceiling_mw"] == 9
