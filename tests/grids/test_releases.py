"""Nets as older releases of pandapower saved them. releases/save.py makes the files."""

import gzip
import json
from pathlib import Path

import numpy as np
import pandapower
import pytest
from packaging.version import Version

from rampcap_grids import PandapowerGrid
from tests.marks import quick_only

FOLDER = Path(__file__).with_name("releases")
EXPECTED = json.loads((FOLDER / "expected.json").read_text())
QUICK = ("1.6.1", "2.4.0", "2.14.10", "3.0.0", "3.3.3")


@pytest.mark.parametrize("kind", ["json", "xlsx"])
@pytest.mark.parametrize("release", quick_only(EXPECTED, QUICK))
def test_a_net_has_the_voltages_and_controllers_that_it_had_in_the_release_that_saved_it(release, kind, tmp_path):
    if Version(release) > Version(pandapower.__version__):
        pytest.skip("the installed pandapower is older")
    path = FOLDER / f"{release}.xlsx"
    if kind == "json":
        (path := tmp_path / "grid.json").write_bytes(gzip.decompress((FOLDER / f"{release}.json.gz").read_bytes()))

    network = PandapowerGrid(path=path).network(None)

    vm_pu = np.abs(network.nodes.voltage_pu[[network.node_of_bus[bus] for bus in range(5)]])
    np.testing.assert_allclose(vm_pu, EXPECTED[release]["vm_pu"], atol=1e-6)
    assert (network.warnings, network.elements.kind) == ((), ("loads", "loads", "solar"))
    if EXPECTED[release]["controllers"] and kind == "xlsx" and Version(release) < Version("2.11"):
        assert ["only by its name" in cause for cause in network.controllers.unknown] == [True, True]
    elif EXPECTED[release]["controllers"]:
        (changer,) = network.controllers.tap_changers
        assert (changer.lower_pu, changer.upper_pu, changer.taps.number[changer.start]) == (1.0, 1.02, -2)
        assert (network.profiles.mva @ network.profiles.series.to_numpy().T)[2].tolist() == [0, 0.5, 1.25]
