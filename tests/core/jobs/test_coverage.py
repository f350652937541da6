import numpy as np
import pandas as pd
import pytest

from rampcap.jobs.coverage import miss_warnings


@pytest.mark.parametrize(
    ("zeros", "misses", "said"),
    [
        (0, 50, []),
        (0, 150, ["15.0% of the time."]),
        (700, 15, []),
        (700, 45, ["15.0% of the time, leaving out the figures of 0."]),
        (1000, 0, []),
    ],
)
def test_figures_of_zero_do_not_hide_the_misses_of_the_rest(zeros, misses, said):
    rank = np.random.default_rng(0).permutation(1000)
    days = pd.DataFrame({"date": range(1000), "offer_mw": 1.0 * (rank < 1000 - zeros), "missed": rank < misses})

    warnings = miss_warnings(days.assign(actual_mw=2.0 * ~days.missed, confidence=0.95), "figure was")

    assert [warning.split(": ")[1] for warning in warnings] == said
