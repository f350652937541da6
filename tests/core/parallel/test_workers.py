import os
import signal
import socket
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import attrs
import pytest

import rampcap
from rampcap.parallel.pool import Pool, cores
from tests.command import rampcap_command
from tests.core import toy

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")


@pytest.fixture(scope="module")
def cluster():
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        processes=True,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},  # its health check is served even without a dashboard
    ) as cluster:
        yield cluster


@pytest.fixture(scope="module")
def pool():
    with Pool(2) as pool:
        yield pool


def test_one_worker_two_workers_and_a_cluster_give_the_same_bytes(tmp_path, cluster):
    study = tmp_path / "study.toml"
    study.write_text('extends = "paper"\nslots = ["01:00", "13:00"]\nsamples = 1000\nsweep.grid.seed = [1, 2]')
    ways = {"one": ["--workers", 1], "two": ["--workers", 2], "dask": ["--scheduler", cluster.scheduler_address]}
    for name, way in ways.items():
        assert rampcap_command("run", study, "--out", tmp_path / name, *way).status == 0
    for table in ("summary.csv", "sensitivity.csv"):
        assert len({(tmp_path / name / table).read_bytes() for name in ways}) == 1
    assert rampcap.load_result(tmp_path / "dask").summary.enhanced_rsc_mw.nunique() == 4


def test_a_plain_run_and_a_backtest_are_the_same_on_workers_that_have_no_files(desk, pool):
    weather = {
        "slots": ["13:00"],
        "samples": 200,
        "offer": {"block_minutes": 720, "activation_minutes": 5, "duration_minutes": 15},
        "months": [6],
        "enhancement.use": "bess-smoothing",
    }
    assert rampcap_command("init", desk.path / "starter").status == 0
    studies = {
        rampcap.run: rampcap.load_study(desk.path / "starter", weather),
        rampcap.backtest: desk.load({"calibration.min_days": 15}),
    }
    here = {command: command(study) for command, study in studies.items()}
    for study in studies.values():
        for path in study.files:
            path.unlink()
    for command, study in studies.items():
        there = command(study, executor=pool, workers=2)
        assert all(table.equals(there.tables[name]) for name, table in here[command].tables.items())


def test_a_study_travels_once_a_worker_and_not_once_a_part(desk, pool, monkeypatch):
    sizes, submit = [], pool.submit

    def weighed(function, *arguments):
        sizes.append(sum(len(each) for each in arguments if isinstance(each, bytes)))
        return submit(function, *arguments)

    monkeypatch.setattr(pool, "submit", weighed)
    frame = toy.load_frame().reindex(columns=["load", *(f"other {n}" for n in range(100))], fill_value=0.5)
    study = desk.load({"slots": None, "source.L.data": {"frame": frame, "column": "load", "unit": "MW"}})
    summary = rampcap.run(study, executor=pool, workers=2).summary
    assert list(summary.rsc_mw) == pytest.approx(toy.firm_mw(hours=range(24)))
    assert 1 <= sum(size > frame.to_numpy().nbytes for size in sizes) <= 6  # of 25 parts; 2 but for races
    assert str(os.getpid()) not in {pid for _, pid, _ in desk.journal()}
    assert max(int(threads) for *_, threads in desk.journal()) <= max(1, cores() // 2)


def test_classes_that_no_file_holds_travel_and_come_back_unharmed(desk, cluster):
    notebook = {"__name__": "__main__", "attrs": attrs, "rampcap": rampcap, "POWER_MW": 0.5}
    cell = (
        "@attrs.frozen\n"
        "class Steady:\n"
        "    def plan(self, day):\n"
        "        rows = {'told': [{'power_mw': POWER_MW}]}\n"
        "        return {slot: rampcap.Plan(battery_mw=lambda _, s: s * POWER_MW, notes=rows) for slot in day.slots}\n"
    )
    exec(cell, notebook)
    battery = {"name": "B", "bus": 3, "power_mw": 1, "energy_mwh": 9}
    study = desk.load({"enhancement.use": notebook["Steady"], "battery": [battery]})
    assert set(rampcap.run(study, scheduler=cluster.scheduler_address).told.power_mw) == {0.5}
    notebook["POWER_MW"] = 0.25
    assert set(rampcap.run(study).told.power_mw) == {0.25}


def test_threads_serve_as_an_executor_and_are_left_running(desk):
    with ThreadPoolExecutor(2) as threads:
        assert list(rampcap.run(desk.load(), executor=threads).summary.rsc_mw) == pytest.approx(toy.firm_mw())
        assert threads.submit(int, "7").result() == 7


@pytest.mark.parametrize("where", ["pool", "cluster"])
def test_a_killed_worker_is_replaced_and_only_its_part_is_done_again(desk, where, request):
    desk.command(out=desk.path / "calm")
    desk.take_hours()
    desk.write("die 2")
    way = ["--workers", 2] if where == "pool" else ["--scheduler", request.getfixturevalue(where).scheduler_address]
    # One slot at a time, for Dask also repeats what a dead worker had finished and not yet handed over.
    slots = [] if where == "pool" else ["--set", "slots=02:00"]
    assert desk.command(*way, *slots).status == 0
    assert desk.take_hours() == ([1, 2, 2, 3] if where == "pool" else [2, 2])
    calm, shaken = ((desk.path / name / "summary.csv").read_text().splitlines() for name in ("calm", "out"))
    assert shaken == (calm if where == "pool" else [calm[0], calm[2]])


def test_a_variant_that_kills_every_worker_fails_alone(desk, monkeypatch):
    monkeypatch.setattr("rampcap.parallel.dispatcher.MOST_DEATHS", 2)
    desk.write("deadly")
    study = desk.load({"sweep.grid.solver.broken": [True, False], "slots": "01:00"})
    table = rampcap.run(study, workers=2).sweep
    assert list(table.status) == ["failed", "ok"]
    assert "every worker that took up the part 'baseline 01:00'" in table.message[0]


def test_an_error_on_a_worker_is_still_laid_at_the_plugins_door(desk, pool):
    with pytest.raises(rampcap.PluginError, match=r"solver plugin 'ceiling'.*ZeroDivisionError"):
        rampcap.run(desk.load({"solver.broken": True, "slots": "01:00"}), executor=pool, workers=2)


def test_a_worker_says_that_it_lacks_a_plugin_or_has_other_code(desk, cluster, package):
    ours, theirs = package(), package("theirs", lambda code: code.replace("= 30.0", "= 31.0"))
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(ours), *sys.path])}

    def errors():
        process = desk.start("--scheduler", cluster.scheduler_address, env=environment)
        text = process.communicate()[1]
        assert process.returncode == 1
        return text

    with cluster.get_client() as client:
        client.wait_for_workers(2)
        assert "lacks the package toy_package" in errors()
        client.run(exec, f"import sys; sys.path.append({str(theirs)!r})")
        assert "another version of the code of toy_package" in errors()
    assert not desk.journal()


def stuck_run(desk):
    """A run on two workers that has finished two slots and waits in the third, and its workers."""
    desk.write("wait 3")
    # A test runner in the background ignores SIGINT, and would hand that on.
    process = desk.start("--workers", 2, start_new_session=True, preexec_fn=lambda: signal.signal(2, signal.SIG_DFL))
    desk.wait_until(lambda: (len(desk.kept()), len(desk.journal())) == (2, 3) or process.poll() is not None)
    workers = {int(pid) for _, pid, _ in desk.journal()}
    assert desk.take_hours() == [1, 2, 3]
    return process, workers


@posix
def test_a_killed_run_leaves_no_worker_and_resumes_where_it_was(desk, has_ended):
    process, workers = stuck_run(desk)
    process.kill()
    process.wait()
    desk.wait_until(lambda: all(map(has_ended, workers)))

    (desk.path / "wait 3").unlink()
    assert "Reusing" in desk.start().communicate()[1]
    assert desk.take_hours() == [3]
    desk.command(out=desk.path / "calm")
    assert (desk.out / "summary.csv").read_bytes() == (desk.path / "calm" / "summary.csv").read_bytes()


@posix
def test_ctrl_c_ends_the_run_and_its_workers_with_one_message(desk, has_ended):
    process, workers = stuck_run(desk)
    os.killpg(process.pid, signal.SIGINT)  # as a terminal does
    said = [line for line in process.communicate()[1].splitlines() if line and not line.startswith("baseline")]
    assert (process.returncode, len(said), "interrupted" in said[0]) == (1, 1, True)
    desk.wait_until(lambda: all(map(has_ended, workers)))
    assert len(desk.kept()) == 2


@pytest.mark.parametrize("order", ["nothing", "die 2"])
def test_workers_end_in_silence_without_psutil_and_pgrep(desk, order):
    desk.write(order)
    slim = desk.write("slim/psutil.py", "raise ImportError").parent
    process = desk.start("--workers", 2, env=os.environ | {"PATH": str(slim), "PYTHONPATH": str(slim)})
    errors = process.communicate()[1]
    assert (process.returncode, "Traceback" in errors, "psutil" in errors) == (0, False, False), errors


def test_a_scheduler_that_does_not_answer_is_named(desk, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("rampcap.parallel.executors.CONNECT_TIMEOUT_S", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        done = desk.command("--scheduler", address)
    assert done.status == 2
    assert f"no Dask scheduler answers at '{address}'" in done.errors


def test_a_scheduler_without_dask_tells_what_to_install(desk, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(rampcap.InputError, match="pip install distributed"):
        rampcap.run(desk.load(), scheduler="unused")


@pytest.mark.parametrize("way", [{"workers": 0}, {"workers": 1.5}, {"workers": 2, "scheduler": ""}, {"executor": 2}])
def test_a_wrong_choice_of_workers_is_refused(desk, way):
    with pytest.raises(rampcap.InputError, match=next(iter(way))):
        rampcap.run(desk.load(), **way)


def test_a_plugin_that_does_not_pickle_is_told_to_run_without_workers(desk, pool):
    class Locked:
        lock = threading.Lock()

        def plan(self, day):
            return {}

    with pytest.raises(rampcap.PluginError, match=r"does not pickle.*without workers"):
        rampcap.run(desk.load({"enhancement.use": Locked}), executor=pool, workers=2)
