"""Both reference solvers on every folder of known answers."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import rampcap
from tests.marks import quick_only

CASES = sorted(path.parent for path in (Path(__file__).parents[3] / "cases").glob("*/expected.csv"))


@pytest.mark.parametrize("rows", ["one of each limit", pytest.param("all", marks=pytest.mark.exhaustive)])
@pytest.mark.parametrize("solver", quick_only(["pandapower", "pypower"], ["pypower"]))
@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_a_reference_solver_gives_the_known_answers(case, solver, rows):
    expected = pd.read_csv(case / "expected.csv").fillna("")
    tolerance = 1e-5 * expected.rsc_mw.max()
    if rows != "all":
        expected = expected.drop_duplicates("limit")
    study = rampcap.load_study(case / "study.toml", {"solver.use": solver})

    found = rampcap.solve(study, pd.read_csv(case / "scenarios.csv").loc[expected.index])

    for column in expected:
        if column.endswith("_mw"):
            np.testing.assert_allclose(found[column], expected[column], rtol=0, atol=tolerance, err_msg=column)
        else:
            assert found[column].tolist() == expected[column].tolist()
