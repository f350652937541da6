"""What a grid file holds and a study leaves unused is told in megawatts, with a line that works when it is added."""

import re
import tomllib

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from pandapower.control import ConstControl, DiscreteTapControl
from pandapower.timeseries import DFData

import rampcap
from tests.grids import nets
from tests.studies import run


def tables(net, slots="13:00", **more):
    grid = {"use": "pandapower", "network": net, "vmax_pu": 1.05}
    return {"slots": slots, "grid": grid, "generator": [{"name": "Engine", "bus": 3, "p_max_mw": 30.0}], **more}


def told(result, code):
    return [row for row in result.record["coded_warnings"] if row["code"] == code]


def advised(warning, key):
    return tomllib.loads(re.search(rf"{key} = (\{{.*?\}}|true)", warning["text"])[0])[key]


def test_unused_profiles():
    net = nets.feeder()
    pp.create_sgen(net, 3, p_mw=0.0, sn_mva=3.0, type="PV")
    ConstControl(net, "sgen", "p_mw", [0], ["sun"], DFData(pd.DataFrame({"sun": np.tile(np.arange(24) / 8, 365)})))
    plain = run(tables(net))
    (warning,) = told(plain, "unused-profiles")

    followed = run(tables(net), grid__profiles=advised(warning, "profiles"))

    assert warning["mw"] == pytest.approx(plain.summary.rsc_mw[0] - followed.summary.rsc_mw[0], abs=1e-4)
    assert warning["mw"] > 1
    assert not told(followed, "unused-profiles")


def test_unused_controllers():
    net = nets.feeder()
    DiscreteTapControl(net, 0, 1.025, 1.045)
    plain = run(tables(net))
    (warning,) = told(plain, "unused-controllers")

    followed = run(tables(net), grid__controllers=advised(warning, "controllers"))

    assert warning["mw"] == pytest.approx(plain.summary.rsc_mw[0] - followed.summary.rsc_mw[0], abs=1e-4)
    assert warning["mw"] > 1
    assert not told(followed, "unused-controllers")


def test_simbenchs_automatic_tap_is_an_unused_controller():
    net = nets.feeder()
    net.trafo = net.trafo.assign(autoTap=1, autoTapSetp=1.035, autoTapSide="LV")
    plain, followed = run(tables(net)), run(tables(net), grid__controllers=True)

    (warning,) = told(plain, "unused-controllers")

    assert 1 < warning["mw"] == pytest.approx(plain.summary.rsc_mw[0] - followed.summary.rsc_mw[0], abs=1e-4)


def test_controllers_that_cannot_be_run_are_named_with_the_reason_and_the_advice_allows_for_them():
    net = nets.feeder()
    for upper_pu in (1.045, 1.046, 1.047, 1.048, 1.049, 1.05):
        DiscreteTapControl(net, 0, 1.025, upper_pu)

    usable, others = (row["text"] for row in told(run(tables(net)), "unused-controllers"))

    assert "take those that rampcap cannot run out of service" in usable
    assert "controller 1 (DiscreteTapControl) moves the same taps as controller 0 (DiscreteTapControl); " in others
    assert "; and there are 2 more." in others


@pytest.mark.parametrize("kinds", [["PV", "PV"], ["PV", "Solar roof"]])
def test_solar_plants_that_shine_at_night(kinds):
    net = nets.feeder()
    pp.create_sgens(net, [2, 3, 3], p_mw=[0.5, 1.5, 1.0], type=[*kinds, "Biogas"])
    plain = run(tables(net, "02:00"))
    (warning,) = told(plain, "solar-at-night")
    dark = {"distribution": "uniform", "parameters": {"scale": 1e-6}, "unit": "W/m2"}
    sun = {"use": "pv", "name": "Sun", "data": dark, "elements": advised(warning, "elements")}

    followed = run(tables(net, "02:00", source=[sun]))

    assert "inject 2 MW all night" in warning["text"]
    assert f"{followed.summary.rsc_mw[0]:.3g} and not {plain.summary.rsc_mw[0]:.3g}" in warning["text"]
    assert not told(followed, "solar-at-night") and not told(run(tables(net, "12:00")), "solar-at-night")


def test_a_tap_that_could_rest_a_step_higher():
    taps = {"name": "Taps", "transformer": "trafo 0", "lower_pu": 0.99, "upper_pu": 1.04}
    higher = nets.feeder()
    higher.trafo["tap_pos"] = -1

    result, other = (run(tables(net, tap_changer=[taps])) for net in (nets.feeder(), higher))

    (warning,) = told(result, "tap-position")
    assert warning["mw"] == pytest.approx(result.summary.rsc_mw[0] - other.summary.rsc_mw[0], abs=1e-4)
    assert not told(run(tables(nets.feeder(), tap_changer=[taps | {"upper_pu": 1.02}])), "tap-position")


def test_warnings_come_by_size_and_an_accepted_one_stays_only_in_the_record_and_the_report(tmp_path):
    net = nets.feeder()
    DiscreteTapControl(net, 0, 1.025, 1.045)
    pp.create_sgen(net, 2, p_mw=0.1, type="PV")
    result = run(tables(net, "02:00"))
    sizes = [row["mw"] for row in result.record["coded_warnings"] if row["mw"]]

    accepted = rampcap.run(rampcap.load_study(tables(net, "02:00", accept=["unused-controllers"])), tmp_path)

    assert len(sizes) > 2 and sizes == sorted(sizes, reverse=True)
    assert accepted.warnings == [text for text in result.warnings if not text.endswith("[unused-controllers]")]
    assert len(accepted.warnings) == len(result.warnings) - 1 and told(accepted, "unused-controllers")[0]["accepted"]
    assert "unused-controllers" in (tmp_path / "report.html").read_text("utf-8").partition('id="assumptions"')[2]
