import pandas as pd
import pytest

import rampcap
from rampcap.config.overrides import parse_assignment
from tests.command import rampcap_command
from tests.studies import feeder, hourly, linear, measured, run

STUDY = """\
# Süd
[grid]
use = "ieee33"
[[generator]]
name = "Müller"
bus = 10
p_max_mw = 2
[[source]]
use = "load"
name = "A"
bus = 6
data = { path = "new/table.csv", column = "mw" }
[[source]]
use = "generation"
name = "B"
bus = 18
"""


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "new").mkdir()
    (tmp_path / "new" / "table.csv").write_text("time,mw\n2024-01-01 00:00,1\n2024-01-01 01:00,2\n")
    (tmp_path / "study.toml").write_text(STUDY, encoding="utf-8")
    return tmp_path


@pytest.mark.parametrize(
    "saved",
    [
        STUDY.encode("utf-8-sig"),
        STUDY.encode("utf-16"),
        STUDY.encode("utf-16-le"),
        STUDY.encode("cp1252"),
        "# Северная станция\n".encode("cp1251") + STUDY.encode(),
        STUDY.replace("\n", "\r\n").encode(),
        STUDY.replace("\n", "\r").encode(),
        STUDY.replace("new/table", "new\\table").encode(),
        STUDY.replace("new/table", ".\\\\new\\\\table").encode(),
        STUDY.replace('"new/table.csv"', "'new\\table.csv'").encode(),
    ],
)
def test_a_study_as_editors_save_it_reads_as_the_clean_one(folder, saved):
    (folder / "saved.toml").write_bytes(saved)

    assert (
        rampcap.load_study(folder / "saved.toml").as_written() == rampcap.load_study(folder / "study.toml").as_written()
    )


@pytest.mark.parametrize(("name", "encoding"), [("ТЭЦ", "cp1251"), ("电机", "gbk"), ("발전기", "cp949")])
def test_a_name_in_another_code_page_is_refused_and_not_garbled(folder, name, encoding):
    (folder / "saved.toml").write_bytes(STUDY.replace("Müller", name).replace("Süd", "").encode(encoding))

    with pytest.raises(rampcap.InputError, match=r"saved\.toml: line 5 .* UTF-8"):
        rampcap.load_study(folder / "saved.toml")


def test_a_name_may_hold_the_joiners_of_its_script():
    name = "پنل\u200cها"

    assert rampcap.load_study(feeder(measured(name, hourly([1, 2])))).source_names == (name,)


def test_scenarios_as_a_spreadsheet_saves_them_give_the_same_answers(folder):
    (folder / "clean.csv").write_text("A,B\n0.5,0.25\n0,1.5\n")
    (folder / "saved.csv").write_bytes("note;B;A\r\nx;0,25;0,5\r\ny;1,5;0\r\n".encode("utf-8-sig"))
    (folder / "new" / "table.csv").unlink()  # solve needs no data

    for name in ("clean", "saved"):
        done = rampcap_command("solve", folder / "study.toml", folder / f"{name}.csv", "--out", folder / f"{name}.out")
        assert done.status == 0, done.errors

    assert (folder / "saved.out").read_bytes() == (folder / "clean.out").read_bytes()
    assert list(pd.read_csv(folder / "clean.out")) == [
        "rsc_mw",
        "base_export_mw",
        "start_mw",
        "status",
        "limit",
        "element",
    ]


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("a=3", 3),
        ("a = 0.5", 0.5),
        ("a=mcs", "mcs"),
        ("a=true", True),
        ('a=["x", "y"]', ["x", "y"]),
        ("a=[x,y]", ["x", "y"]),
    ],
)
def test_set_takes_toml_values_and_bare_words(text, value):
    assert parse_assignment(text) == ("a", value)


@pytest.mark.parametrize(
    "slots", ["[01:00,13:00]", '["13:00", "1:00"]', "[01:00:00, 13:00:00]", "01:00,13:00", "[1:00,13:00,]"]
)
def test_slots_may_be_typed_in_any_usual_way(slots):
    study = rampcap.load_study(feeder(), dict([parse_assignment(f"slots={slots}")]))

    assert study.settings.chosen_slots == ("01:00", "13:00")


def test_setting_a_plugin_drops_the_old_ones_options_and_keeps_the_shared_keys():
    overrides = {"source.PV1.power_factor": 0.9, "source.PV1.use": "generation", "surrogate.use": "mcs"}

    written = rampcap.load_study("paper", overrides).as_written()

    assert written["surrogate"] == {"use": "mcs"}
    assert set(written["source"][0]) == {"use", "power_factor", "name", "bus", "data"}


def test_a_star_sets_every_entry_and_the_callers_tables_stay_unchanged():
    tables = feeder()

    study = rampcap.load_study(tables, {"generator.*.p_mw": 1.0})

    assert study.microgrid.problem.units.p_mw.tolist() == [1.0, 1.0]
    assert tables == feeder()


def test_a_key_inside_a_sweeps_variant_can_be_set():
    variants = [{"name": "v1.5", "solver.top_mw": 3.0}, {"name": "other", "solver.top_mw": 4.0}]
    overrides = {"sweep.variant.v1.5.solver.top_mw": 7.0, "sweep.variant.*.confidence": 0.9}

    table = run(linear(slots="12:00", sweep={"variant": variants}), **overrides).sweep

    assert table[["variant", "rsc_mw", "confidence"]].values.tolist() == [["v1.5", 7, 0.9], ["other", 4, 0.9]]


def test_the_resolved_study_loads_again_as_itself():
    first = rampcap.load_study("paper", {"confidence": [0.95, 0.9], "weekdays": ["Mon"]}).as_written()

    assert rampcap.load_study(first).as_written() == first


def test_solve_keeps_the_index_and_names_a_bad_cell():
    study = rampcap.load_study(feeder(measured("A", hourly([1, 2]))))
    scenarios = pd.DataFrame({"A": [0.0, 1.0]}, index=["calm", "windy"])

    assert list(rampcap.solve(study, scenarios).index) == ["calm", "windy"]
    assert rampcap.solve(study, scenarios.iloc[:0]).empty
    with pytest.raises(rampcap.InputError, match="scenario windy, column 'A'"):
        rampcap.solve(study, scenarios.assign(A=[0.0, None]))
