"""Small feeders of our own, and OpenDSS running a script by itself."""

import contextlib
from pathlib import Path

import numpy as np
from dss import DSS

import rampcap
from rampcap_grids.opendss.model import OpenDssGrid

VALLEY = Path(__file__).parents[3] / "docs" / "example-feeder" / "Master.dss"
VILLAGE, ORCHARD = (Path(__file__).with_name(name) for name in ("village.dss", "orchard.dss"))

PUBLISHED = {
    "ieee13": "13Bus/IEEE13Nodeckt.dss",
    "ieee34": "34Bus/ieee34Mod1.dss",
    "ieee123": "123Bus/IEEE123Master.dss",
    "ieee8500": "8500-Node/Master-unbal.dss",
}

PLAIN = """\
Clear
New Circuit.plain bus1=source basekv=11 pu=1.0
New Line.main bus1=source bus2=end r1=0.5 x1=0.4 r0=0.9 x0=1.3 length=3
New Load.shop bus1=end kv=11 kw=900 pf=0.95
New Load.farm phases=1 bus1=end.2 kv=6.35 kw=200 pf=0.9
Set VoltageBases=[11]
CalcVoltageBases
"""


def written(folder, text, name="Master.dss"):
    (path := folder / name).parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")
    return path


def network_of(path, **options):
    return OpenDssGrid(path, **options).network(None)


def study_of(path, *, grid=(), **tables):
    return rampcap.load_study({"grid": {"use": "opendss", "path": str(path), **dict(grid)}, **tables})


def run_by_opendss(path, *commands):
    """The engine after it has run the script, less its Solve and Show, and then these commands."""
    allowed, DSS.AllowChangeDir = DSS.AllowChangeDir, False
    engine = DSS.NewContext()
    DSS.AllowChangeDir = allowed
    with contextlib.chdir(path.parent):
        for line in path.read_text().splitlines():
            if not line.lower().startswith(("solve", "show", "buscoords")):
                words = line.split()
                redirect = words[:1] and words[0].lower() == "redirect"
                engine.Text.Command = f'redirect "{path.parent / words[1]}"' if redirect else line
    for command in ("set tolerance=1e-9 maxiterations=200 maxcontroliter=100", *commands):
        engine.Text.Command = command
    return engine


def volts_by_node(engine, network):
    """The engine's voltages to earth, in pu and in the network's order."""
    circuit, phases = engine.ActiveCircuit, network.phases
    volts = dict(zip(circuit.AllNodeNames, np.array(circuit.AllBusVolts).view(complex), strict=True))
    found = np.array([volts[f"{bus}.{number}"] for bus, number in zip(phases.bus, phases.number, strict=True)])
    return found * np.sqrt(3) / (1000 * network.nodes.base_kv)


def valley_export_mw():
    return run_by_opendss(VALLEY, "set controlmode=off", "solve").ActiveCircuit.TotalPower[0] / 1000
