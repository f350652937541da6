"""A script is read and never run, and a fault in it is named with its file and line."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest

import rampcap
from rampcap_grids.opendss import folders, script
from tests.grids.opendss.feeders import (
    ORCHARD,
    PLAIN,
    VALLEY,
    VILLAGE,
    network_of,
    run_by_opendss,
    study_of,
    volts_by_node,
    written,
)


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return network_of(written(tmp_path_factory.mktemp("plain"), PLAIN))


def assert_same(found, plain):
    assert found.nodes.label == plain.nodes.label
    np.testing.assert_allclose(found.nodes.voltage_pu, plain.nodes.voltage_pu, atol=1e-9)


@pytest.mark.parametrize(
    "line",
    [
        "Solve",
        "solve mode=yearly number=8760",
        "Show voltages LN nodes",
        "sh v",
        "Export voltages out.csv",
        "exp y",
        "Plot circuit",
        "Dump",
        "Summary",
        "New EnergyMeter.m line.main 1\nSet Demand=true DIVerbose=true overloadreport=yes voltexcept=y\nSolve\nCloseDI",
        "New Monitor.m line.main 1\n~ action=save",
        "Set DataPath=C:\\Users\\someone\\results",
        "Set DataPath=made_by_the_script",
        "/* DOScmd touch\nthere */",
        "! DOScmd touch there",
    ],
)
def test_what_solves_shows_or_exports_is_passed_over(line, plain, tmp_path, monkeypatch):
    path = written(tmp_path / "feeder", f"{PLAIN}{line}\n")
    monkeypatch.chdir(tmp_path)

    assert_same(network_of(path), plain)
    assert Path.cwd() == tmp_path
    assert set(tmp_path.rglob("*")) == {path.parent, path}


@pytest.mark.parametrize(
    ("line", "would"),
    [
        ("DOScmd touch there", "run a program"),
        ("dos touch there", "run a program"),
        ('"DOS" touch there', "run a program"),
        ("FileEdit there", "run a program"),
        ("Set Editor=touch", "run a program"),
        ("Save circuit dir=there", "write a file"),
        ("sa circuit", "write a file"),
        ("AlignFile Master.dss", "write a file"),
        ("Distribute kw=100", "write a file"),
        ("Set Recorder=yes", "write a file"),
        ("solve tracec=y", "write a file"),
        ("New LoadShape.s npts=2 mult=[1 2] action=dblsave", "write a file"),
        ("New LoadShape.s npts=2 mult=[1 2] ac=s", "write a file"),
        ("var @how=sng\nNew TShape.s npts=2 temp=[1 2] action=@how", "write a file"),
        ("New Generator.g bus1=end kv=11 debugtrace=yes", "write a file"),
        ("New Generator.g bus1=end kv=11\n~ userm=library", "load a library"),
        ("New Generator.g bus1=end kv=11\ngenerator.g.ShaftModel=library", "load a library"),
        ("New Storage.s bus1=end kv=11\nBatchEdit storage..* DynaDLL=library", "load a library"),
    ],
)
def test_what_would_run_load_or_write_is_refused(line, would, tmp_path):
    path = written(tmp_path, f"{PLAIN}{line}\n")
    number = len(path.read_text().splitlines())

    with pytest.raises(rampcap.InputError, match=f"Master.dss, line {number}: .* would {would}"):
        network_of(path)
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("Redirect Nowhere.dss", "no file 'Nowhere.dss'"),
        ("New LoadShape.s npts=2 mult=(file=nowhere.csv)", "no file 'nowhere.csv'"),
        ("Redirect master.DSS", "circle: Master.dss → Master.dss"),
        ("New Load.x bus1=emd kv=11 kw=1", "load x is at bus emd.*Did you mean 'end'"),
        ("New Load.x phases=1 bus1=end.5 kv=6.35 kw=1", "phase 5 of bus end, which has only 1, 2, 3"),
        ("New Line.x bus1=end bus2=far linecode=unknown", "OpenDSS says: .*unknown"),
        ("New Load.x bus1=end kv=11 kw=many", "OpenDSS says"),
        ("New Load.x bus1=end kv=11 watts=3", "'watts' is no property of a load"),
        ("New Lode.x bus1=end", "Did you mean 'load'"),
        ("Edit Load.none kw=3", "no load.none to edit"),
        ("Frobnicate", "is no command"),
        ("Reduce", "does not carry out the command 'reduce'"),
        ("New Line.x phases=100000 bus1=end bus2=far", "the limit is 100"),
        ("New Line.x phases=0 bus1=end bus2=far", "cannot be zero"),
        ("New Isource.x bus1=end amps=3", "isource x: rampcap does not model"),
        ("New Vsource.x bus1=end basekv=11", "a second voltage source"),
        ("New IndMach012.x bus1=end kv=11 kw=50", "indmach012 x: rampcap does not model"),
        ("New Generator.x bus1=end kv=11 kw=50 model=3", "generator x holds its voltage"),
        ("New PVSystem.x bus1=end kv=11 pmpp=50 kva=50\nNew ExpControl.x", "expcontrol x is a control that"),
    ],
)
def test_a_fault_is_named_with_its_file_and_line(line, words, tmp_path):
    path = written(tmp_path, f"{PLAIN}{line}\n")

    with pytest.raises(rampcap.InputError, match=f"Master.dss, line {len(path.read_text().splitlines())}: .*{words}"):
        network_of(path)


def test_files_are_found_as_windows_finds_them(plain, tmp_path):
    clear, circuit, line, shop, farm, *rest = PLAIN.splitlines()
    written(tmp_path, f"{line}\nRedirect ..\\SHOP.dss", "Feeder/Parts and more/Lines.DSS")
    written(tmp_path, shop, "Feeder/shop.dss")
    written(tmp_path, farm, "Feeder/farm.dss")
    master = [clear, circuit, 'redir "parts AND more\\lines.dss"', "Redirect (C:\\Users\\someone\\Feeder\\Farm.dss)"]
    written(tmp_path, "\n".join(master), "Feeder/Master.dss")
    written(tmp_path, "\n".join(rest), "Feeder/bases.dss")
    path = written(tmp_path, "Compile feeder/master\nRedirect bases.dss", "Run.dss")

    assert_same(network := network_of(path), plain)
    assert {each.name for each in network.files} == {each.name for each in tmp_path.rglob("*.*")}


@pytest.mark.parametrize(("encoding", "newline"), [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("cp1252", "\r")])
def test_a_script_reads_alike_however_it_was_saved(encoding, newline, plain, tmp_path):
    (path := tmp_path / "Master.dss").write_text(f"! Überland\n{PLAIN.upper()}", encoding, newline=newline)

    assert_same(network_of(path), plain)


def test_a_fault_in_a_redirected_file_names_the_way_to_it(tmp_path):
    written(tmp_path, "! loads\nRedirect a.dss", "b.dss")
    written(tmp_path, "Redirect b.dss", "a.dss")

    with pytest.raises(rampcap.InputError, match=r"line 8: a.dss, line 1: b.dss, line 2: .*a.dss → b.dss → a.dss"):
        network_of(written(tmp_path, f"{PLAIN}Redirect a.dss"))


def test_nesting_and_size_are_limited(tmp_path, monkeypatch):
    for depth in range(script.DEEPEST_NESTING):
        written(tmp_path, f"Redirect {depth + 1}.dss\n" * 10, f"{depth}.dss")
    written(tmp_path, "", f"{script.DEEPEST_NESTING}.dss")
    monkeypatch.setattr(folders, "MOST_READINGS", 100)

    with pytest.raises(rampcap.InputError, match="nested more than 20 deep"):
        network_of(tmp_path / "0.dss")
    with pytest.raises(rampcap.InputError, match="past the limit of 300 MB in 100 files"):
        network_of(tmp_path / "10.dss")


def test_a_part_of_a_feeder_is_not_taken_for_the_whole(tmp_path):
    with pytest.raises(rampcap.InputError, match="Give the master file"):
        network_of(written(tmp_path, "New Load.shop bus1=end kv=11 kw=900"))


def test_without_the_engine_the_message_says_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "dss", None)

    with pytest.raises(rampcap.InputError, match=r'pip install "rampcap\[opendss\]"'):
        study_of(written(tmp_path, PLAIN))


def test_a_change_in_any_file_that_was_read_is_seen_by_the_next_run(tmp_path):
    shape, loads = written(tmp_path, "1\n0.5\n", "shape.csv"), written(tmp_path, "Load.shop.kw=900", "more.dss")
    path = written(tmp_path, f"{PLAIN}New LoadShape.s npts=2 mult=(file=shape.csv)\nRedirect more.dss")
    tables = {
        "generator": [{"name": "G", "bus": "end", "p_max_mw": 20}],
        "source": [{"use": "generation", "name": "S", "bus": "end", "data": DRAWN}],
        "solver": "opendss",
        "surrogate": "mcs",
        "sensitivity": "none",
        "slots": ["12:00"],
        "samples": 10,
        "verification": {"tail": False},
    }

    first = rampcap.run(study_of(path, **tables), tmp_path / "out")
    loads.write_text("Load.shop.kw=100")
    repeated = rampcap.load_study(tmp_path / "out" / "run.json")
    second = rampcap.run(study_of(path, **tables), tmp_path / "out")

    assert {str(path), str(shape), str(loads)} <= json.loads((tmp_path / "out/run.json").read_text())[
        "input_hashes"
    ].keys()
    assert second.summary.rsc_mw[0] < first.summary.rsc_mw[0] - 0.5
    assert any("more.dss has changed" in warning for warning in repeated.warnings)


DRAWN = {"distribution": "uniform", "parameters": {"scale": 0.1}, "unit": "MW"}


IDIOMS = """\
clear
set defaultbasefreq=50
new object=circuit.town
~ basekv=11
Edit "Vsource.Source" pu=1.03 ISC3=3000 ISC1=5
New XfmrCode.kiosk phases=3 windings=2 conns=(delta, wye) kvs=(11, .416) kvas=(500, 500) xhl=(8 2 /)
New Transformer.T1 xfmrcode=kiosk buses=[SourceBus 1] sub=y
Transformer.T1.wdg=2 tap=1.025
New LineCode.4c_.35 nphases=3 R1=0.09 X1=0.07 R0=0.3 X0=0.08 C1=0 C0=0 Units=km
New Line.L1 1 2 4c_.35 0.1 units=km   // by position
new line.sw bus1=2 bus2=3 switch=y
new line.tie bus1=1 bus2=3 switch=y
new line.spare bus1=1 bus2=3 linecode=4c_.35
Line.spare.enabled=no
open line.tie term=1
New Loadshape.Shape_1 npts=3 minterval=1 mult=(1, 2, 4) useactual=true
New Loadshape.flat npts=2 interval=1 mult=[2 4] action=normalize
batchedit loadshape..* useactual=no
New Load.A phases=1 bus1=3.1 kV=0.23 kW=20 PF=0.95 yearly=Shape_1
New Load.B phases=1 bus1=3.2.0 kV=0.23 xfkVA=50 pf=0.98 status=variable model=4 CVRwatts=0.8 CVRvars=3
New Load.C bus1=2 kV=0.416 kwh=9000 cfactor=3 numcust=4
Load.B.AllocationFactor=0.7
BatchEdit Load..* Vminpu=0.85
New Monitor.m line.L1 2 mode=0
New EnergyMeter.m LINE.L1 1 peakcurrent=[200, 200, 200]
Set loadmult=0.8 maxiter=50
Set voltagebases = "11, .416"
calcv
"""


def test_the_usual_idioms_give_opendss_own_voltages(tmp_path):
    study = study_of(path := written(tmp_path, IDIOMS))
    network, own = study.microgrid.network, ~study.microgrid.network.nodes.internal

    flow = study.scenario_solver.flows(np.zeros(0), np.zeros(1))

    expected = np.abs(volts_by_node(run_by_opendss(path, "solve"), network))
    np.testing.assert_allclose(flow.vm_pu[0, own], expected[own], atol=1e-6)


@pytest.mark.parametrize("path", [VALLEY, VILLAGE, ORCHARD], ids=lambda path: path.stem)
def test_a_feeder_reads_alike_once_opendss_has_saved_it(path, tmp_path):
    run_by_opendss(path, f'save circuit dir="{tmp_path}"')

    saved, first = network_of(tmp_path / "Master.dss"), network_of(path)

    def ratings(network):
        return dict(zip(network.branches.label, network.branches.rating_pu[:, 0], strict=True))

    own, engine = ~saved.nodes.internal, run_by_opendss(tmp_path / "Master.dss", "set controlmode=off", "solve")
    np.testing.assert_allclose(saved.nodes.voltage_pu[own], volts_by_node(engine, saved)[own], atol=1e-6)
    assert sorted(saved.nodes.label) == sorted(first.nodes.label)
    assert ratings(saved) == pytest.approx(ratings(first), rel=1e-5)
    assert len(saved.controllers.tap_changers) == len(first.controllers.tap_changers)
