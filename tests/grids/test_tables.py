"""Feeders from tables of buses and lines, and series from tables beside a grid."""

import numpy as np
import pandapower as pp
import pandas as pd
import pytest

import rampcap
from rampcap_grids import Ieee33, MatpowerGrid, PandapowerGrid, TablesGrid
from rampcap_grids.ieee33 import FEEDER
from tests.grids import nets
from tests.grids.flows import bus_voltages, flow_of, run_pandapower, study_of
from tests.grids.test_profiles import injected_mva

BUSES = "Bus,P (kW),Q (kvar)\n1,0,0\n2,800,300\n3,1200,500\n"
LINES = "From,To,R (ohm),X (ohm),Rating (A)\n1,2,1.0,2.0,200\n2,3,3.0,1.5,100\n"


def keys_of(folder, buses=BUSES, lines=LINES):
    (folder / "buses.csv").write_text(buses, "utf-8")
    (folder / "lines.csv").write_text(lines, "utf-8")
    return {"buses": folder / "buses.csv", "lines": folder / "lines.csv", "base_kv": 10.0}


def read(folder, pcc=1, base_mva=None, **tables):
    return TablesGrid(**keys_of(folder, **tables), base_mva=base_mva).network(pcc)


def assert_same_feeder(found, expected):
    assert (found.nodes.label, found.branches.label) == (expected.nodes.label, expected.branches.label)
    for part, name in (("nodes", "load_pu"), ("branches", "admittance_pu"), ("branches", "rating_pu")):
        in_mva = [getattr(getattr(each, part), name) * each.base_mva for each in (found, expected)]
        np.testing.assert_allclose(*in_mva, rtol=1e-6)
    assert found.warnings == ()


@pytest.mark.parametrize("solver", ["continuation", "pypower"])
def test_two_tables_give_the_voltages_and_loadings_of_the_same_feeder_in_pandapower(solver, tmp_path):
    net = pp.create_empty_network(add_stdtypes=False)
    pp.create_buses(net, 3, 10.0, index=[1, 2, 3])
    pp.create_ext_grid(net, 1, vm_pu=1.03)
    pp.create_lines_from_parameters(net, [1, 2], [2, 3], 1.0, [1.0, 3.0], [2.0, 1.5], 0.0, [0.2, 0.1])
    pp.create_loads(net, [2, 3], [0.8, 1.2], [0.3, 0.5])
    run_pandapower(net)
    study = study_of({"use": "tables", "pcc": 1, "pcc_pu": 1.03} | keys_of(tmp_path), 3, solver)

    flow = flow_of(study)

    np.testing.assert_allclose(bus_voltages(study, flow), net.res_bus.vm_pu, atol=1e-7)
    np.testing.assert_allclose(flow.loading_percent[0], net.res_line.loading_percent, rtol=1e-6)


@pytest.mark.parametrize(
    "tables",
    [
        {"buses": "Node No.;PL [MW];QL [MVAr]\n3;1,2;0,5\n2;0,8;0,3\n"},
        {"buses": "Table 2: Load data\n\nNo,Load (kW),Load (kVAr)\n1,–,–\n2,800,300\n3,1200,500\nTotal,2000,800\n"},
        {"buses": "bus_i,p_mw,q_mvar\n1,,\n2,0.8,0.3\n3,1.2,0.5\n"},
        {"buses": "Bus,Active power,Reactive power\n,kW,kvar\n2,800,300\n3,1200,500\n"},
        {"buses": "Bus,kW,pf\n1,0,\n2,800,0.9363291776\n3,1200,0.9230769231\n"},
        {"buses": "Bus,Pd (p.u.),Qd (p.u.)\n2,0.008,0.003\n3,0.012,0.005\n", "base_mva": 100.0},
        {
            "lines": "Branch,Sending bus,Receiving bus,Resistance (Ω),Reactance (Ω),Imax (kA)\n"
            "1,1,2,1,2,.2\n2,2,3,3,1.5,.1\n"
        },
        {"lines": "from_bus,to_bus,r_ohm_per_km,x_ohm_per_km,Length (m),max_i_ka\n1,2,.5,1,2000,.2\n2,3,6,3,500,.1\n"},
        {"lines": "From,To,R,X,Ampacity\n,,(ohm),(ohm),(A)\n1,2,1,2,200\n2,3,3,1.5,100\n"},
        {
            "lines": "From,To,R (pu),X (%),I (A),Status\n1,2,1,200,200,closed\n2,3,3,150,100,1\n1,3,2,2,,Open\n",
            "base_mva": 100,
        },
    ],
    ids=lambda tables: next(iter(tables.values()))[:30],
)
def test_columns_and_units_are_read_as_people_write_them(tables, tmp_path):
    assert_same_feeder(read(tmp_path, **tables), read(tmp_path))


def test_two_sheets_of_one_workbook_are_told_apart(tmp_path):
    expected = read(tmp_path)
    with pd.ExcelWriter(path := tmp_path / "feeder.xlsx") as book:
        pd.DataFrame({"Year": [2024], "Revision": [3]}).to_excel(book, sheet_name="About", index=False)
        for title, name in (("A", "lines.csv"), ("B", "buses.csv")):
            pd.read_csv(tmp_path / name).to_excel(book, sheet_name=title, index=False)

    assert_same_feeder(TablesGrid(buses=path, lines=path, base_kv=10.0).network(1), expected)


def test_one_table_with_the_load_at_each_lines_far_end_gives_baran_and_wus_feeder(tmp_path):
    rows = [f"{bus - 1},{fed},{bus},{r},{x},{p},{q},1" for bus, (fed, r, x, p, q) in FEEDER.items()]
    header = "Line,From,To,R (ohm),X (ohm),P (kW),Q (kvar),Status"
    (path := tmp_path / "feeder.csv").write_text("\n".join([header, *rows, "33,8,21,2,2,,,0"]))

    assert_same_feeder(TablesGrid(buses=path, lines=path, base_kv=12.66).network(1), Ieee33().network(None))


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"lines": LINES + "3,9,1,1,100\n"}, "lines.csv: line 4, column 'To': '9' is a bus that 'buses' does not list"),
        ({"buses": BUSES + "2,5,5\n"}, "buses.csv: line 5, column 'Bus': '2' is a bus that is listed twice"),
        ({"buses": BUSES + ",5,5\n"}, "line 5, column 'Bus': a blank is not a number"),
        ({"buses": BUSES.replace(" (kW)", "")}, r"the column 'P' states no unit. Head it like 'P \(kW\)'"),
        ({"buses": BUSES.replace("kvar", "kW")}, r"'Q \(kW\)' is in 'kW', which is no known unit of Q"),
        ({"buses": BUSES.replace("800", "8o0")}, "line 3, column 'P .*'8o0' is not a number"),
        ({"lines": LINES.replace("R (ohm)", "R (pu)")}, "Give its base as 'base_mva'"),
        ({"lines": LINES.replace("R (ohm)", "R (ohm/km)")}, r"Add a column 'Length \(km\)'"),
        ({"lines": LINES.replace("X (ohm)", "Z (ohm)")}, r"no column is headed like 'X \(ohm\)'"),
        ({"lines": LINES.replace("3.0,1.5", "3.0,")}, "line 3, column 'X .*a blank is not a number"),
        ({"lines": LINES.replace("3.0,1.5", "0,0")}, "line 3, .* no impedance"),
        ({"lines": LINES.replace("Rating (A)", "Status")}, "line 2, column 'Status': '200' is no status"),
        ({"pcc": None}, "set 'pcc'"),
        ({"pcc": 7}, "'pcc' is 7, and no closed line ends there"),
    ],
)
def test_a_faulty_table_is_refused_by_row_or_column(tables, message, tmp_path):
    with pytest.raises(rampcap.InputError, match=message):
        read(tmp_path, **tables)


def test_a_column_of_numbers_that_is_not_read_is_warned_about(tmp_path):
    network = read(tmp_path, buses="Bus,P (kW),Q (kvar),Capacitor (kvar)\n2,800,300,0\n3,1200,500,600\n")

    assert network.warnings == ("These columns of buses.csv are not read: Capacitor (kvar).",)


def with_series(folder, text, **keys):
    (path := folder / "series.csv").write_text(text)
    own = {key: keys.pop(key) for key in ("start", "step_minutes") if key in keys}
    net = nets.feeder()
    pp.create_sgen(net, 3, 4.0, 1.0, name="Farm roof", scaling=0.5)
    profiles = {"tables": [{"path": path} | keys], **own} if keys or own else path
    return study_of({"use": "pandapower", "network": net, "profiles": profiles}, 3).microgrid.network


def test_a_table_beside_the_grid_drives_the_elements_that_its_columns_name(tmp_path):
    text = "Time,load 0 (kW),Load 0 Q [Mvar],load_1_kwh,farm roof (%)\n"
    text += "2024-06-01 00:00,1000,0.2,500,0\n2024-06-01 00:30,1500,-0.1,250,50\n"

    found = injected_mva(with_series(tmp_path, text))

    np.testing.assert_allclose(found, [[-1 - 0.2j, -1 - 1j, 0], [-1.5 + 0.1j, -0.5 - 1j, 1 + 0.25j]])
    assert found.index[1] == pd.Timestamp("2024-06-01 00:30")


def test_a_column_of_remarks_is_no_series(tmp_path):
    text = "Time,load 0 (kW),Remarks\n2024-06-01 00:00,1000,checked\n2024-06-01 00:30,1500,meter changed\n"

    assert injected_mva(with_series(tmp_path, text)).to_numpy().real[:, 0].tolist() == [-1, -1.5]


def test_a_table_as_pandapower_writes_one_goes_by_index_and_by_the_studys_times(tmp_path):
    keys = {"table": "load", "unit": "MW", "start": "2024-06-01T12:00", "step_minutes": 15}

    found = injected_mva(with_series(tmp_path, ";0;1\n0;1.5;2.5\n1;3.5;4.5\n2;0.5;0.25\n", **keys))

    np.testing.assert_allclose(found.to_numpy().real, [[-1.5, -2.5, 2], [-3.5, -4.5, 2], [-0.5, -0.25, 2]])
    assert found.index[2] == pd.Timestamp("2024-06-01 12:30")


@pytest.mark.parametrize(
    ("header", "last", "message"),
    [
        ("load 0 (kW),load 7 (kW)", "13:00,1,2", r"series.csv: the column 'load 7 \(kW\)' names no element"),
        ("load 0 (kW),load 1", "13:00,1,2", "the column 'load 1' states no unit"),
        ("load 0 (kW),load 0 (MW)", "13:00,1,2", "both .* give the P of load 0"),
        ("load 0 (kW),load 1 (kW)", "13:00,1,2x", "line 4, column 'load 1 .*'2x' is not a number"),
        ("load 0 (kW),load 1 (kW)", "12:00,1,3", "several records at 2024-06-01 12:00"),
    ],
)
def test_a_faulty_table_of_series_is_refused(header, last, message, tmp_path):
    with pytest.raises(rampcap.InputError, match=message):
        with_series(tmp_path, f"Time,{header}\n2024-06-01 11:00,1,2\n2024-06-01 12:00,1,2\n2024-06-01 {last}\n")


RAW = "0,   100.00, 33, 0, 1, 60.00     / PSS(R)E-33.0\n\n\n1,'A',110.0,3\n0 / END OF BUS DATA\n"
CIM = '<?xml version="1.0"?>\n<rdf:RDF xmlns:cim="http://iec.ch/TC57/2013/CIM-schema-cim16#"/>'


@pytest.mark.parametrize(
    "model", [PandapowerGrid, MatpowerGrid, lambda path: TablesGrid(buses=path, lines=path, base_kv=1)]
)
@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("grid.RAW", RAW, "PSS/E.*psse2mpc"),
        ("grid.m", RAW, "PSS/E"),
        ("grid.json", '{"network": {"caseid": {}}}', "PSS/E"),
        ("grid.pfd", "\x01\x02", "PowerFactory.*from_pfd"),
        ("grid.txt", "$$General;ID(a:40);Descr(a:40)\n1;Version;5.0\n", "PowerFactory"),
        ("grid_EQ.xml", CIM, "CIM.*from_cim"),
        ("master.txt", "Clear\nNew Circuit.feeder basekv=12.47\n", 'use = "opendss"'),
    ],
    ids=lambda value: value[:12],
)
def test_another_programs_file_is_named_with_the_way_to_convert_it(model, name, text, message, tmp_path):
    (path := tmp_path / name).write_text(text)

    with pytest.raises(rampcap.InputError, match=f"{name}: .*{message}"):
        model(path=path).network(1)
