"""A file as SimBench saves it, against SimBench's own reading of its profiles."""

import sys

import numpy as np
import pandapower as pp
import pytest

import rampcap
from tests.command import rampcap_command
from tests.grids.test_profiles import injected_mva
from tests.marks import quick_only


@pytest.mark.parametrize("code", quick_only(["1-LV-rural1--2-sw", "1-MV-comm--2-sw"], ["1-LV-rural1--2-sw"]))
def test_the_study_that_init_writes_has_simbenchs_powers_and_runs_without_simbench(code, tmp_path, monkeypatch):
    simbench = pytest.importorskip("simbench")
    net = simbench.get_simbench_net(code)
    powers = simbench.get_absolute_values(net, profiles_instead_of_study_cases=True)
    pp.to_json(net, tmp_path / "grid.json")
    for name in [name for name in sys.modules if name.partition(".")[0] == "simbench"]:
        monkeypatch.setitem(sys.modules, name, None)

    assert rampcap_command("init", tmp_path, "--grid", tmp_path / "grid.json").status == 0
    study = rampcap.load_study(tmp_path / "study.toml", {"slots": ["04:00"]})

    found = injected_mva(study.microgrid.network)
    for (table, variable), expected in powers.items():
        own = found[[f"{table} {index}" for index in expected]].to_numpy()
        own = (own.imag if variable == "q_mvar" else own.real) * (1 if table.endswith("gen") else -1)
        if own.size:
            np.testing.assert_allclose(own, expected, atol=1e-8)
    assert rampcap.run(study).summary.rsc_mw[0] > 0
