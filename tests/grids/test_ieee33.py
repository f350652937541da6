import subprocess
import sys

import numpy as np
import pytest

import rampcap
from rampcap_grids.ieee33 import Ieee33
from tests.grids.flows import bus_voltages, flow_of, study_of


def test_the_base_flow_has_the_published_losses_and_lowest_voltage():
    study = study_of({"use": "ieee33"}, 18)

    flow = flow_of(study)

    assert -flow.export_mw[0] - 3.715 == pytest.approx(0.20268, abs=1e-5)
    assert bus_voltages(study, flow).idxmin() == 18
    assert flow.vm_pu.min() == pytest.approx(0.91309, abs=1e-5)


def test_it_has_buses_1_to_33_and_no_limits_of_its_own():
    network = Ieee33().network(None)

    assert sorted(network.node_of_bus) == list(range(1, 34))
    assert (network.nodes.label[network.pcc], network.branches.label[16]) == ("bus 1", "line 17-18")
    assert np.isinf(network.branches.rating_pu).all()
    assert np.isnan([network.nodes.vmin_pu, network.nodes.vmax_pu]).all()


def test_a_pcc_away_from_the_external_grid_is_refused():
    with pytest.raises(rampcap.InputError, match=r"'pcc' is 5.*one of: 1\."):
        Ieee33().network(5)


def test_neither_it_nor_the_list_of_plugins_imports_pandapower():
    code = (
        "import sys, rampcap_grids, rampcap_plugins.solvers.reference;"
        "rampcap_grids.register_grids()['ieee33']().network(None);"
        "sys.exit('pandapower' in sys.modules)"
    )

    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
