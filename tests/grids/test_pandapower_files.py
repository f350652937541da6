import json
import pickle
import sys
import zipfile

import numpy as np
import openpyxl
import pandapower as pp
import pandas as pd
import pytest
from pandapower.control import DiscreteTapControl, SplineCharacteristic
from pandapower.control.util.auxiliary import create_q_capability_characteristics_object

import rampcap
from rampcap_grids import files
from rampcap_grids.pandapower.model import PandapowerGrid
from tests.grids import nets
from tests.grids.flows import bus_voltages, flow_of, network_of, run_pandapower, study_of

SAVERS = {"json": pp.to_json, "xlsx": pp.to_excel}


def saved(net, folder, kind):
    SAVERS[kind](net, str(path := folder / f"grid.{kind}"))
    return path


def read(path, pcc=None):
    return PandapowerGrid(path=path).network(pcc)


def voltages(path, bus, **keys):
    study = study_of({"use": "pandapower", "path": path, **keys}, bus)
    return bus_voltages(study, flow_of(study))


def assert_same_grid(found, expected):
    assert (found.nodes.label, found.branches.label) == (expected.nodes.label, expected.branches.label)
    for name in ("shunt_pu", "load_pu", "fixed_pu", "q_max_pu"):
        np.testing.assert_allclose(getattr(found.nodes, name), getattr(expected.nodes, name), atol=1e-12)
    for name in ("admittance_pu", "rating_pu"):
        np.testing.assert_allclose(getattr(found.branches, name), getattr(expected.branches, name), rtol=1e-11)


@pytest.mark.parametrize("kind", SAVERS)
def test_a_saved_net_is_the_net_with_its_controller(kind, tmp_path):
    net = nets.everything()
    DiscreteTapControl(net, 5, 0.99, 1.02)

    found = read(saved(net, tmp_path, kind), 100)

    assert_same_grid(found, network_of(nets.everything(), 100))
    (changer,) = found.controllers.tap_changers
    assert (changer.taps.transformer, changer.lower_pu, changer.upper_pu) == ("trafo 5", 0.99, 1.02)
    assert not found.controllers.used


@pytest.mark.parametrize("kind", SAVERS)
def test_tap_tables_and_capability_curves_survive_saving(kind, tmp_path):
    net = nets.with_tap_table(nets.feeder())
    curve = {"id_q_capability_characteristic": 0, "reactive_capability_curve": True}
    pp.create_gen(net, 3, 1.0, vm_pu=1.05, curve_style="straightLineYValues", **curve)
    net["q_capability_curve_table"] = pd.DataFrame(
        {"id_q_capability_curve": 0, "p_mw": [0.0, 2.0], "q_min_mvar": [-1.0, -0.5], "q_max_mvar": [1.0, 0.5]}
    )
    create_q_capability_characteristics_object(net)
    path = saved(net, tmp_path, kind)

    np.testing.assert_allclose(voltages(path, 2), run_pandapower(net).res_bus.vm_pu, atol=1e-7)
    assert net.res_gen.q_mvar[0] == pytest.approx(0.75)


def test_the_impedance_splines_of_version_2_are_applied(tmp_path):
    net, twin = nets.feeder(), nets.feeder()
    net.trafo = net.trafo.drop(columns="tap_dependency_table")
    net.trafo[["tap_pos", "tap_dependent_impedance", "vk_percent_characteristic"]] = [2.0, True, 0]
    SplineCharacteristic(net, [-2, 0, 2], [10.0, 12.0, 17.0])
    twin.trafo[["tap_pos", "vk_percent"]] = [2.0, 17.0]

    assert_same_grid(read(saved(net, tmp_path, "json")), network_of(twin))


def test_a_file_in_kilowatts_from_before_version_2_is_converted(tmp_path):
    def table(**columns):
        return {name: dict(enumerate(values)) for name, values in columns.items()}

    on = {"in_service": [True]}
    old = {
        "version": 1.2,
        "bus": table(vn_kv=[10.0, 10.0], in_service=[True, True]),
        "ext_grid": table(bus=[0], vm_pu=[1.0], va_degree=[0.0], **on),
        "load": table(bus=[1], p_kw=[900.0], q_kvar=[0.0], scaling=[1.0], **on),
        "sgen": table(bus=[1], p_kw=[-400.0], q_kvar=[0.0], scaling=[1.0], type=["PV"], **on),
        "line": table(from_bus=[0], to_bus=[1], length_km=[1.0], r_ohm_per_km=[2.0], x_ohm_per_km=[0.0])
        | table(c_nf_per_km=[0.0], imax_ka=[0.2], parallel=[1], **on),
    }
    (path := tmp_path / "old.json").write_text(json.dumps(old))

    # V(1 − V) = RP, with R = 0.02 and P = 0.5 on 1 MVA.
    assert voltages(path, 1)[1] == pytest.approx(0.5 + (0.25 - 0.01) ** 0.5, abs=1e-8)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_json_is_read_in_any_encoding(encoding, tmp_path):
    text = json.dumps(json.loads(pp.to_json(nets.feeder())), indent=1).replace('"name": ""', '"name": "Süd"')
    (path := tmp_path / "grid.json").write_bytes(text.replace("\n", "\r\n").encode(encoding))

    assert_same_grid(read(path), network_of(nets.feeder()))


@pytest.fixture
def foreign(tmp_path, monkeypatch):
    """A saved object whose module can be imported, and must not be."""
    (tmp_path / "foreign_module.py").write_text("class Thing: pass")
    monkeypatch.syspath_prepend(tmp_path)
    yield {"_module": "foreign_module", "_class": "Thing", "_object": "{}"}
    assert sys.modules.pop("foreign_module", None) is None


@pytest.mark.parametrize("place", ["top", "cell", "escaped cell", "net as text", "controller"])
def test_json_that_names_a_foreign_module_is_refused_without_importing_it(place, foreign, tmp_path):
    document = json.loads(pp.to_json(nets.feeder()))
    parts = document["_object"]
    if place == "controller":
        foreign = {"_module": "pandapower.control.basic_controller", "_class": "Controller"} | {
            "_object": json.dumps({"inner": foreign})
        }
    if place in ("top", "net as text"):
        parts["name"] = foreign
    else:
        table = json.loads(parts["bus"]["_object"])
        table["data"][0][0] = foreign
        parts["bus"]["_object"] = json.dumps(table).replace("_m", "\\u005fm" if place == "escaped cell" else "_m")
    if place == "net as text":
        document["_object"] = json.dumps(parts)
    (path := tmp_path / "grid.json").write_text(json.dumps(document))

    with pytest.raises(rampcap.InputError, match=r"grid\.json: .*'foreign_module\.Thing'"):
        read(path)


def edited_workbook(folder, sheet, column, value):
    book = openpyxl.load_workbook(path := saved(nets.feeder(), folder, "xlsx"))
    book[sheet].cell(2, [cell.value for cell in book[sheet][1]].index(column) + 1).value = value
    book.save(path)
    return path


def test_a_workbook_that_names_a_foreign_module_is_refused_without_importing_it(foreign, tmp_path):
    with pytest.raises(rampcap.InputError, match=r"'foreign_module\.Thing'"):
        read(edited_workbook(tmp_path, "bus", "geo", json.dumps(foreign)))


@pytest.mark.parametrize("value", [None, "FALSCH"])
def test_a_blank_or_a_word_in_a_workbook_is_not_taken_for_in_service(value, tmp_path):
    with pytest.raises(rampcap.InputError, match="load 0: 'in_service' is neither true nor false"):
        read(edited_workbook(tmp_path, "load", "in_service", value))


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("grid.p", pickle.dumps({}, protocol=0), "pickle"),
        ("grid.json", pickle.dumps({}), "pickle"),
        ("grid.json", b"", "empty"),
        ("grid.json", b'{"bus": [1,\n', "not valid JSON .line 2"),
        ("grid.json", b'{"type": "FeatureCollection"}', "no bus table"),
        ("grid.json", b'{"bus": 3}', "'bus' is not a table"),
        ("grid.json", b"[" * 100_000, "not as pandapower writes it"),
        ("grid.xlsx", b"name,vn_kv", "not a readable .xlsx"),
        ("grid.m", b"mpc.bus = [];", 'use = "matpower"'),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_that_is_no_net_is_refused_with_the_reason(name, content, message, tmp_path):
    (tmp_path / name).write_bytes(content)

    with pytest.raises(rampcap.InputError, match=f"{name}: .*{message}"):
        read(tmp_path / name)


def test_a_file_from_a_newer_pandapower_is_refused(tmp_path):
    net = nets.feeder()
    net.version = net.format_version = "99.0.0"

    with pytest.raises(rampcap.InputError, match="newer"):
        read(saved(net, tmp_path, "json"))


def test_files_above_the_size_limit_are_refused_also_once_unpacked(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "MOST_BYTES", 10_000)
    (tmp_path / "big.json").write_text(" " * 10_001)
    with zipfile.ZipFile(tmp_path / "big.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", " " * 10_001)

    with pytest.raises(rampcap.InputError, match=r"larger than 0\.01 MB,"):
        read(tmp_path / "big.json")
    with pytest.raises(rampcap.InputError, match="once unpacked"):
        read(tmp_path / "big.xlsx")


def test_a_stray_cell_far_out_in_a_workbook_is_refused(tmp_path):
    book = openpyxl.Workbook()
    book.active["XFD900000"] = 1
    book.save(tmp_path / "grid.xlsx")

    with pytest.raises(rampcap.InputError, match="spans more than"):
        read(tmp_path / "grid.xlsx")


@pytest.mark.parametrize(("version", "lowest_pu"), [("1.6.1", 0.9450), ("2.4.0", 0.9064)])
def test_pandapowers_old_example_files_give_their_known_voltages(version, lowest_pu, shared):
    found = voltages(shared / f"data/grids/pandapower_{version}_example.json", 35)

    assert len(found) == 57
    assert (found.min(), found.max()) == pytest.approx((lowest_pu, 1.0326), abs=5e-5)


def test_the_case_study_workbook_converges_only_with_less_load(shared):
    grid = {"use": "pandapower", "path": shared / "data/grids/pandapower_paper_case_study_grid.xlsx", "pcc": 0}
    study = study_of(grid, 0, source=[{"use": "load-scale", "name": "S"}])

    as_saved, lighter = (flow_of(study, power) for power in study.microgrid.power_mw(np.array([[1.0], [0.3]])))

    assert np.isnan(as_saved.export_mw).all()
    found = bus_voltages(study, lighter)
    assert (found.min(), found.max()) == pytest.approx((0.9307, 1.0011), abs=5e-5)
