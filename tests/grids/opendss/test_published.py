"""IEEE's test feeders, as EPRI publishes them for OpenDSS."""

import numpy as np
import pytest

from tests.grids.opendss.feeders import PUBLISHED, run_by_opendss, study_of, volts_by_node


@pytest.mark.parametrize("name", PUBLISHED)
def test_the_base_flow_is_that_of_opendss_at_the_same_taps(name, shared):
    path = shared / "data" / "opendss" / PUBLISHED[name]
    study = study_of(path, grid={"controllers": False, "vmin_pu": 0.5, "vmax_pu": 1.5})
    network, own = study.microgrid.network, ~study.microgrid.network.nodes.internal

    flow = study.scenario_solver.flows(np.zeros(0), np.zeros(1))

    engine = run_by_opendss(path, "set controlmode=off", "solve")
    volts = volts_by_node(engine, network)
    np.testing.assert_allclose(flow.vm_pu[0, own], network.phases.vm_pu(volts)[own], atol=1e-4)
    assert flow.export_mw[0] == pytest.approx(engine.ActiveCircuit.TotalPower[0] / 1000, abs=1e-4)
