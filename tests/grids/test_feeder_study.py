"""The bundled study `feeder`."""

import pandas as pd

import rampcap
from rampcap_grids.studies import HERE, make_feeder


def test_it_shows_each_feature_and_leaves_no_warning():
    result = rampcap.run(rampcap.load_study("feeder"))

    assert result.warnings == []
    assert [row["code"] for row in result.record["coded_warnings"]] == ["rough-indices"]
    assert set(result.summary.limit) == {"vmax", "generator_p"}
    assert set(result.offers.direction) == {"up", "down"} and (result.offers.offer_mw > 0).all()
    assert set(result.curves.curve) == {"volt_var", "volt_watt"} and result.ramp_taps.position.nunique() > 1


def test_its_records_are_those_that_the_script_makes_up():
    saved = pd.read_csv(HERE / "feeder" / "made_up_records.csv", index_col=0)

    pd.testing.assert_frame_equal(saved, make_feeder.records(), check_dtype=False, rtol=0.01, atol=1e-3)
