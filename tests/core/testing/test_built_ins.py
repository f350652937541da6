"""Every built-in plugin meets its kind's suite. They are found through the registry, so a new one is covered."""

import pytest
from pypower.api import case9

from rampcap import testing
from rampcap.registry.discovery import discover
from tests.core.testing.reader_samples import SESSION_FILES, WIND_FILES
from tests.grids.opendss.feeders import VALLEY, valley_export_mw
from tests.grids.test_tables import keys_of

REGISTRY = discover()


def each(kind, slow=(), without=()):
    entries = [
        pytest.param(entry, id=entry.name, marks=[pytest.mark.exhaustive] * (entry.name in slow))
        for entry in REGISTRY.of_kind(kind)
        if entry.package.startswith("rampcap ") and entry.name not in without
    ]
    return pytest.mark.parametrize("entry", entries)


def test_no_built_in_is_set_aside_or_defective():
    assert not REGISTRY.set_aside
    assert not {str(entry): entry.defect() for entry in REGISTRY.entries if entry.defect()}


@each("grid")
def test_grid_conforms(entry, tmp_path):
    # Baran and Wu's feeder draws 3.715 MW and loses 0.2027 MW. MATPOWER's case9 has 71.955 MW at its slack.
    options, export_mw = {
        "ieee33": ({}, -3.9177),
        "pandapower": ({"network": "case33bw"}, -3.9177),
        "matpower": ({"case": case9()}, -71.9547),
        "tables": (keys_of(tmp_path), None),
        "opendss": ({"path": VALLEY, "controllers": False}, valley_export_mw()),
    }.get(entry.name, ({}, None))

    testing.check_grid(entry.provided(**options), pcc=1 if entry.name == "tables" else None, export_mw=export_mw)


@each("source")
def test_source_conforms(entry):
    options, expected = {
        "pv": ({"rated_mw": 2.0}, {75: 0.075, 500: 1.0, 1200: 2.0}),
        "pvwatts": ({"rated_mw": 2.0, "tilt_deg": 30, "azimuth_deg": 180}, {0: 0.0, 1500: 2.0}),
        "wind": ({"rated_mw": 2.0}, {2: 0.0, 7.5: 1.0, 20: 2.0, 26: 0.0}),
        "ev": ({"rated_mw": 2.0}, {1: -1.0, 3: -2.0}),
    }.get(entry.name, ({}, None))

    testing.check_source(entry.provided(**options), expected=expected)


@each("reader")
def test_reader_conforms(entry, tmp_path):
    if entry.name == "distribution":
        reader = entry.provided(distribution="uniform", parameters={"loc": 2.0, "scale": 6.0}, unit="m/s")
    else:
        (tmp_path / "day.csv").write_text((WIND_FILES | SESSION_FILES)[entry.name])
        reader = entry.provided(path=tmp_path / "day.csv")
    quantity, mean = ("power", 0.01) if entry.name in SESSION_FILES else ("wind_speed", 5.0)

    testing.check_reader(reader, quantity=quantity, mean=mean)


# The suite's two-bus grid is balanced, and `opendss` solves only feeders.
@each("solver", slow=["pandapower"], without=["opendss"])
def test_solver_conforms(entry):
    testing.check_solver(entry.provided(), tolerance_mw=1e-5)


@each("sampler")
def test_sampler_conforms(entry):
    testing.check_sampler(entry.provided())


@each("surrogate")
def test_surrogate_conforms(entry):
    testing.check_surrogate(entry.provided(), tolerance=1e-6)


@each("sensitivity")
def test_sensitivity_method_conforms(entry):
    testing.check_sensitivity(entry.provided())


@each("enhancement")
def test_enhancement_conforms(entry):
    testing.check_enhancement(entry.provided())
