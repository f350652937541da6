import datetime
import os
import pickle
import sys
import threading
from pathlib import Path

import attrs
import msgpack
import numpy as np
import pandas as pd
import pytest

import rampcap
from rampcap.model.warnings import CodedWarning
from rampcap.parallel.serialising import Format
from tests.command import rampcap_command
from tests.core import toy


@pytest.mark.parametrize("enhancement", ["bess-smoothing", "bess-firming"])
def test_every_part_of_a_real_study_is_reused_and_gives_the_same_tables(tmp_path, enhancement):
    study = rampcap.load_study("paper", {"slots": "13:00", "samples": 500, "enhancement.use": enhancement})
    first = rampcap.run(study, tmp_path)
    again = rampcap.run(study, tmp_path)
    next(tmp_path.glob(".rampcap/parts/*/enhanced*")).unlink()
    from_kept_plans = rampcap.run(study, tmp_path)
    assert [each.record["reused_parts"] for each in (first, again, from_kept_plans)] == [0, 3, 2]
    for name, table in first.tables.items():
        pd.testing.assert_frame_equal(again.tables[name], table, check_exact=True)
        pd.testing.assert_frame_equal(from_kept_plans.tables[name], table, check_exact=True)


def test_a_failed_run_keeps_its_finished_parts_and_the_user_is_told_of_their_reuse(desk):
    order = desk.write("fail 3")
    assert desk.command().status == 1
    order.unlink()
    desk.take_hours()
    assert "Reusing the finished parts" in desk.command().errors
    assert desk.take_hours() == [3]


def test_a_grown_sweep_computes_only_its_new_variants(desk):
    rampcap.run(desk.load({"sweep.grid.seed": [1, 2]}), desk.out)
    desk.take_hours()
    rampcap.run(desk.load({"sweep.grid.seed": [3, 2, 1]}), desk.out)
    assert desk.take_hours() == [1, 2, 3]


def test_a_backtest_resumes(desk):
    first = rampcap.backtest(desk.load({"calibration.min_days": 15}), desk.out)
    assert set(desk.take_hours()) == {1, 2, 3}
    again = rampcap.backtest(desk.load({"calibration.min_days": 15}), desk.out)
    assert desk.take_hours() == []
    pd.testing.assert_frame_equal(again.backtest_days, first.backtest_days)


def firm_mw(desk, overrides=None):
    return pytest.approx(list(rampcap.run(desk.load(overrides), desk.out).summary.rsc_mw))


def test_changed_settings_and_files_are_not_served_stale_parts(desk):
    assert firm_mw(desk) == toy.firm_mw()
    assert firm_mw(desk, {"solver.ceiling_mw": 20}) == toy.firm_mw(20)
    (toy.load_frame() + 1).to_csv(desk.path / "load.csv")
    assert firm_mw(desk, {"solver.ceiling_mw": 20}) == toy.firm_mw(19)
    assert len({part.parent for part in desk.kept()}) == 1


@pytest.mark.parametrize("kind", ["files", "tables in memory"])
def test_sources_that_come_to_share_their_data_are_not_served_the_parts_of_equal_copies(desk, kind):
    """Two loads that are uniform on 0 to 2 MW. Their sum's 95th percentile is 4 − √0.4 apart, and 3.8 as one."""
    text = "time,q0,q50,q100\n00:00,0,1,2\n12:00,0,1,2\n"
    a, b = (desk.write(f"{name}/q.csv", text) for name in "ab")
    if kind != "files":
        a, b = pd.read_csv(a), pd.read_csv(b)

    def figure(*tables):
        data = [{"path" if kind == "files" else "frame": each, "unit": "MW"} for each in tables]
        sources = [{"use": "load", "name": name, "bus": 5, "data": own} for name, own in zip("AB", data, strict=True)]
        changes = {"source": sources, "slots": "12:00", "solver.use": Summed}
        return rampcap.run(desk.load(changes), desk.out).summary.rsc_mw[0]

    assert [figure(a, b), figure(a, a), figure(b, a)] == pytest.approx([26 + 0.4**0.5, 26.2, 26 + 0.4**0.5], abs=0.03)


@attrs.frozen
class Summed:
    def solve(self, problem, scenarios):
        ones = np.ones(len(scenarios))
        codes = {"status": rampcap.Status.OK, "limit": rampcap.Limit.NOSE, "element": -1}
        codes = {name: np.full(len(ones), code) for name, code in codes.items()}
        net_mw = scenarios.injection_mw.sum(axis=1)
        return rampcap.Solution(rsc_mw=30 + net_mw, base_export_mw=net_mw, start_mw=0 * ones, tau=ones, **codes)


def test_a_file_that_changes_between_loading_and_reading_is_refused(desk):
    study = desk.load()
    (toy.load_frame() + 1).to_csv(desk.path / "load.csv")
    with pytest.raises(rampcap.InputError, match=r"load\.csv has changed since the study was loaded"):
        rampcap.run(study, desk.out)


def test_a_table_in_memory_counts_by_its_content_when_it_was_loaded(desk):
    frame = toy.load_frame()
    data = {"source.L.data": {"frame": frame, "unit": "MW"}}
    early = desk.load(data)
    assert firm_mw(desk, data) == firm_mw(desk, data).expected
    assert desk.take_hours() == [1, 2, 3]
    frame.loc["2024-01-10 02:00", "load"] = 2.5
    assert firm_mw(desk, data) == [toy.firm_mw()[0], 27.5, toy.firm_mw()[2]]
    assert list(rampcap.run(early, desk.out).summary.rsc_mw) == pytest.approx(toy.firm_mw())


def test_a_net_in_memory_counts_by_its_content(desk):
    import pandapower.networks

    net = pandapower.networks.case33bw()
    grid = {"grid": {"use": "pandapower", "network": net}}
    reused = [rampcap.run(desk.load(grid), desk.out).record["reused_parts"] for _ in range(2)]
    net.line.loc[3, "r_ohm_per_km"] *= 2
    assert [*reused, rampcap.run(desk.load(grid), desk.out).record["reused_parts"]] == [0, 4, 0]


def test_a_notebook_class_counts_by_its_code_and_the_globals_that_it_uses(desk):
    def run(factor, sign):
        notebook = {"__name__": "__main__", "FACTOR": factor}
        exec(f"def scaled(v): return v * FACTOR\nclass Mine:\n def power_mw(self, v): return {sign}scaled(v)", notebook)
        source = {"source.L.use": notebook["Mine"], "source.L.data.unit": None, "slots": "01:00"}
        result = rampcap.run(desk.load(source), desk.out)
        return pytest.approx(result.summary.rsc_mw[0]), result.record["reused_parts"]

    assert [run(1, "-"), run(1, "-"), run(2, "-"), run(2, "+")] == [(28.81, 0), (28.81, 2), (27.62, 0), (32, 0)]


@pytest.mark.parametrize(
    "cell",
    [
        "import functools\n@functools.cache\ndef factor(): return {}",
        "import enum\nclass Size(enum.Enum):\n BIG = {}\ndef factor(): return Size.BIG.value",
        "def factor(own=frozenset([{}])): return max(own)",
        "import pandas\nT = pandas.Series([{}])\ndef factor(): return T[0]",
        "def factor():\n import loose_{0}\n return loose_{0}.FACTOR",
        "import loose_1\nloose_1.FACTOR = {}\ndef factor(): return loose_1.FACTOR",
    ],
)
def test_whatever_a_notebook_class_leads_to_counts(desk, cell, monkeypatch):
    for factor in (1, 2):
        os.utime(desk.write(f"loose_{factor}.py", f"FACTOR = {factor}"), (0, 0))
        monkeypatch.delitem(sys.modules, f"loose_{factor}", raising=False)
    monkeypatch.syspath_prepend(desk.path)

    def run(factor):
        notebook = {"__name__": "__main__"}
        exec(cell.format(factor) + "\nclass Mine:\n def power_mw(self, v): return -v * factor()", notebook)
        source = {"source.L.use": notebook["Mine"], "source.L.data.unit": None, "slots": "01:00"}
        result = rampcap.run(desk.load(source), desk.out)
        return pytest.approx(result.summary.rsc_mw[0]), result.record["reused_parts"]

    assert [run(1), run(1), run(2)] == [(28.81, 0), (28.81, 2), (27.62, 0)]


def test_an_edited_plugin_file_is_not_served_stale_parts(desk):
    code = Path(toy.__file__).read_text()
    for sign, expected_mw in (("-", 28.81), ("+", 31.0)):
        plugin = desk.write("mine.py", code.replace("ceiling_mw - load_mw", f"ceiling_mw {sign} load_mw"))
        rampcap_command("run", desk.study, "--out", desk.out, "--plugin", plugin)
        assert rampcap.load_result(desk.out).summary.rsc_mw[0] == pytest.approx(expected_mw)


def test_an_edited_install_of_the_same_version_is_not_served_stale_parts(desk, package):
    for sign, expected_mw in (("-", 28.81), ("+ 0 +", 31.0)):
        site = package(edit=lambda code, sign=sign: code.replace("ceiling_mw - load_mw", f"ceiling_mw {sign} load_mw"))
        desk.start(env=os.environ | {"PYTHONPATH": os.pathsep.join([str(site), *sys.path])}).communicate()
        assert rampcap.load_result(desk.out).summary.rsc_mw[0] == pytest.approx(expected_mw)
        assert len(desk.kept()) == 4


def test_code_that_was_edited_after_it_was_imported_keeps_nothing(desk, monkeypatch):
    monkeypatch.setattr("rampcap.parallel.installed._IMPORTED_AT", -1.0)
    assert "was edited after this Python started" in desk.command().errors
    assert not desk.kept()
    assert "Restart Python" in desk.command("--workers", 2).errors


def test_a_plugin_whose_state_cannot_be_seen_keeps_nothing(desk):
    class Locked:
        lock = threading.Lock()

        def plan(self, day):
            return {}

    assert firm_mw(desk, {"enhancement.use": Locked}) == toy.firm_mw()
    assert not desk.kept()


def test_a_plan_that_is_code_is_computed_again(desk):
    class Steady:
        def plan(self, day):
            return {slot: rampcap.Plan(battery_mw=lambda power_mw, soc: 0 * soc) for slot in day.slots}

    battery = {"name": "B", "bus": 3, "power_mw": 1, "energy_mwh": 9}
    study = desk.load({"enhancement.use": Steady, "battery": [battery]})
    assert [rampcap.run(study, desk.out).record["reused_parts"] for _ in range(2)] == [0, 6]


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


@pytest.mark.parametrize("harm", ["cut short", "one bit", "empty", "another slot's", "a pickle"])
def test_a_corrupt_part_is_done_again(desk, harm):
    firm_mw(desk)
    desk.take_hours()
    other, part = desk.kept()[:2]
    whole = part.read_bytes()
    harmed = {
        "cut short": whole[:-9],
        "one bit": whole[:-1] + bytes([whole[-1] ^ 1]),
        "empty": b"",
        "another slot's": other.read_bytes(),
        "a pickle": pickle.dumps(Trap(desk.path / "sprung")),
    }
    part.write_bytes(harmed[harm])
    assert firm_mw(desk) == toy.firm_mw()
    assert desk.take_hours() == [2]
    assert not (desk.path / "sprung").exists()


def test_failing_runs_do_not_pile_up_parts_and_one_slip_loses_none(desk):
    desk.write("fail 3")
    for seed in (1, 2, 3, 4, 3):
        desk.take_hours()
        desk.command("--set", f"seed={seed}")
    assert desk.take_hours() == [3]
    assert len({part.parent for part in desk.kept()}) == 2


@attrs.frozen
class Local:
    share: object


def test_the_format_gives_back_what_it_took():
    frame = pd.DataFrame({"a": [1.5, np.nan], "b": ["x", None], "c": [True, False], 4: [1, 2]})
    columns = np.asfortranarray(np.arange(6.0).reshape(2, 3))
    plain = [0.1 + 0.2, float("inf"), np.float32(0.1), np.True_, {(1, "a"): {2}}, None, "é"]
    plain += [datetime.date(2024, 2, 29), rampcap.Status.FAILED, CodedWarning("data", "Mind this.", 0.5), b"x"]
    packing = Format({"rampcap"}, [Local])
    got = packing.unpack(packing.pack((plain, frame, Local(rampcap.Plan(share=columns)))))
    assert [(type(each), each) for each in got[0]] == [(type(each), each) for each in plain]
    assert got[0][-2].mw == 0.5
    pd.testing.assert_frame_equal(got[1], frame)
    assert (got[2].share.share == columns).all()
    assert got[2].share.share.flags.f_contiguous


@pytest.mark.parametrize(
    "name",
    [
        "subprocess:Popen",
        "rampcap.results.folder:Path",
        "rampcap.registry.plugins:Registry",
        "this:s",
        f"{__name__}:Local",
    ],
)
def test_the_format_builds_nothing_but_the_attrs_classes_of_the_studys_packages(name):
    packed = msgpack.packb(tagged("instance", [tagged("class", name.split(":")), {"share": 1}]))
    with pytest.raises((TypeError, KeyError)):
        Format({"rampcap", "this"}, []).unpack(packed)
    assert "this" not in sys.modules


def tagged(tag, content):
    return msgpack.ExtType(0, msgpack.packb([tag, content]))


def test_the_format_does_not_unpickle_an_array(tmp_path):
    np.save(tmp_path / "array.npy", np.array([Trap(tmp_path / "sprung")]), allow_pickle=True)
    with pytest.raises(ValueError, match="allow_pickle"):
        Format({"rampcap"}, []).unpack(msgpack.packb(tagged("array", (tmp_path / "array.npy").read_bytes())))
    assert not (tmp_path / "sprung").exists()
