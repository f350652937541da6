"""Cases with controls and three-phase feeders, whose answers other programs computed."""

import numpy as np
import pandas as pd
import pytest

import rampcap

CONTROLS = ["file-controllers", "tap-changer", "upstream-and-outages", "volt-var", "volt-watt"]
FEEDERS = ["ieee13-fixed-taps", "ieee13-regulated", "ieee123-fixed-taps", "ieee123-regulated"]
CASES = {
    **{f"cases/controls/{name}": {} for name in CONTROLS},
    **{f"cases/feeders/{name}": {} for name in FEEDERS},
    "faults/grids/tap-controller": {"grid.controllers": True},
}


@pytest.mark.parametrize("case", CASES)
def test_a_case_gives_its_known_answers(case, shared):
    expected = pd.read_csv(shared / case / "expected.csv").fillna("")
    study = rampcap.load_study(shared / case / "study.toml", CASES[case])

    found = rampcap.solve(study, pd.read_csv(shared / case / "scenarios.csv"))

    for column in ("rsc_mw", "base_export_mw"):
        np.testing.assert_allclose(found[column], expected[column], 0, 1e-5 * expected.rsc_mw.max(), err_msg=column)
    assert found.status.tolist() == expected.status.tolist()
    assert found.limit.tolist() == expected.limit.tolist()
