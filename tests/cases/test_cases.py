"""Each folder here is a study, its scenarios, and answers that were computed without the compiled solver."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.command import rampcap_command

CASES = sorted(path.parent for path in Path(__file__).parent.glob("*/expected.csv"))


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_solve_gives_the_known_answers(case, tmp_path):
    done = rampcap_command("solve", case / "study.toml", case / "scenarios.csv", "--out", tmp_path / "out.csv")

    assert done.status == 0, done.errors
    found, expected = (pd.read_csv(path) for path in (tmp_path / "out.csv", case / "expected.csv"))
    tolerance = 1e-4 * expected.rsc_mw.max()
    for column in expected:
        if column.endswith("_mw"):
            np.testing.assert_allclose(found[column], expected[column], rtol=0, atol=tolerance, err_msg=column)
        else:
            assert found[column].fillna("").tolist() == expected[column].fillna("").tolist()
