"""Each new key gives what a plain study gives with the same thing written into its grid or its sources."""

import numpy as np
import pandapower as pp
import pandas as pd
import pytest

import rampcap
from tests.command import rampcap_command
from tests.grids import nets
from tests.studies import LinearSolver

ENGINE = {"name": "Engine", "bus": 3, "p_max_mw": 30.0}
PCC = {"use": "pcc-voltage", "name": "Upstream"}
ROOFS = {"use": "generation", "name": "Roofs", "elements": {"table": "sgen", "type": "PV"}}
TAPS = {"name": "Taps", "transformer": "trafo 0", "lower_pu": 1.0, "upper_pu": 1.02}


def sunny(solar_mw=(1.0, 3.0)):
    net = nets.feeder()
    pp.create_sgens(net, [2, 3], p_mw=list(solar_mw), sn_mva=[1.0, 3.0], type="PV")
    pp.create_sgen(net, 2, p_mw=0.5, sn_mva=0.5, type="Wind")
    return net


def study(net, *sources, grid=None, **more):
    grid = {"use": "pandapower", "network": net, "vmax_pu": 1.05} | (grid or {})
    return rampcap.load_study({"grid": grid, "generator": [ENGINE], "source": list(sources), **more})


def solved(loaded, **columns):
    answers = rampcap.solve(loaded, pd.DataFrame(columns, index=None if columns else [0]))
    return answers[["rsc_mw", "base_export_mw"]].to_numpy()


def test_a_source_shares_its_output_among_its_elements_by_their_ratings():
    found = solved(study(sunny(), ROOFS), Roofs=[0.0, 2.0])

    expected = [solved(study(sunny(each)))[0] for each in ((0.0, 0.0), (0.5, 1.5))]
    np.testing.assert_allclose(found, expected, atol=1e-6)


def test_a_plant_on_elements_is_rated_as_the_file_rates_them():
    found = solved(study(sunny(), ROOFS | {"use": "pv"}), Roofs=[500.0])

    np.testing.assert_allclose(found, solved(study(sunny((0.5, 1.5)))), atol=1e-6)


def test_a_load_scale_with_elements_leaves_the_other_loads():
    scale = {"use": "load-scale", "name": "Mill", "elements": {"table": "load", "index": [1]}}
    halved = sunny()
    halved.load.loc[1, "scaling"] = 0.5

    np.testing.assert_allclose(solved(study(sunny(), scale), Mill=[0.5]), solved(study(halved)), atol=1e-6)


def test_the_pcc_holds_the_voltage_of_its_source():
    raised = sunny()
    raised.ext_grid["vm_pu"] = 1.035

    np.testing.assert_allclose(solved(study(sunny(), PCC), Upstream=[1.035]), solved(study(raised)), atol=1e-6)


def test_a_unit_that_fails_keeps_its_output_and_the_others_go_on():
    units = [ENGINE | {"p_max_mw": 2.0}, {"name": "Old", "bus": 2, "p_mw": 1.0, "p_max_mw": 3.0}]
    unsure = study(nets.feeder(), generator=[units[0], units[1] | {"availability": 0.9}])
    stuck = study(nets.feeder(), generator=[units[0], units[1] | {"p_max_mw": 1.0}])
    sure = solved(study(nets.feeder(), generator=units))[0]

    np.testing.assert_allclose(solved(unsure, Old=[0, 1]), [solved(stuck)[0], sure], atol=1e-6)
    np.testing.assert_allclose(solved(unsure)[0], sure, atol=1e-6)


@pytest.mark.parametrize(("columns", "moves"), [("A,Engine\n1,0\n", 0), ("A,engine\n1,0\n", 0), ("A\n1\n", 1)])
def test_a_scenario_file_may_say_whether_a_unit_answers(tmp_path, columns, moves):
    (tmp_path / "study.toml").write_text(
        'grid = { use = "ieee33" }\ngenerator = [{ name = "Engine", bus = 2, p_max_mw = 1, availability = 0.9 }]\n'
        'source = [{ use = "generation", name = "A", bus = 3 }]'
    )
    (tmp_path / "in.csv").write_text(columns)

    done = rampcap_command("solve", tmp_path / "study.toml", tmp_path / "in.csv", "--out", tmp_path / "out.csv")

    assert done.status == 0, done.errors
    assert pd.read_csv(tmp_path / "out.csv").rsc_mw[0] == pytest.approx(moves, abs=0.01)


@pytest.mark.parametrize(
    ("source", "direction"), [({"use": "generation"}, "down"), ({"use": "ev", "rated_mw": 9}, "up")]
)
def test_a_source_that_ramps_gives_up_what_it_has(source, direction):
    source = source | {"name": "A", "bus": 3}
    off, on = solved(study(nets.feeder(), source), A=[0.0, 1.5])[:, 1]

    found = solved(study(nets.feeder(), source | {"ramps": True}, generator=[], direction=direction), A=[1.5, 0.0])

    np.testing.assert_allclose(found[:, 0], [abs(on - off), 0], atol=1e-6)


def test_a_negative_power_factor_absorbs():
    absorbing = nets.feeder()
    pp.create_sgen(absorbing, 3, p_mw=2.0, q_mvar=-1.5)
    plant = {"use": "generation", "name": "A", "bus": 3, "power_factor": -0.8}

    np.testing.assert_allclose(solved(study(nets.feeder(), plant), A=[2.0]), solved(study(absorbing)), atol=1e-6)


def curve(**points):
    return {"generator": [ENGINE | {"volt_var": {"v_pu": [0.95, 1.05], "q_pu": [0.3, -0.3]} | points}]}


@pytest.mark.parametrize(
    ("sources", "more", "words"),
    [
        ([ROOFS | {"elements": {"type": "PW"}}], {}, r"Roofs.*no element in service matches type = 'PW'"),
        ([ROOFS | {"elements": {"typ": "PV"}}], {}, r"Roofs.*no column 'typ'"),
        ([ROOFS, ROOFS | {"name": "Farm"}], {}, "both 'Roofs' and 'Farm' drive sgen 0"),
        ([ROOFS | {"bus": 2}], {}, "Roofs.*Keep one"),
        ([PCC | {"bus": 0}], {}, "Upstream.*takes no 'bus'"),
        ([PCC, PCC | {"name": "Again"}], {}, "both 'Upstream' and 'Again'"),
        (
            [PCC | {"data": {"distribution": "norm", "parameters": {"loc": 110}}}],
            {},
            r"^study: \[\[source\]\] .Upstream.*(per unit|pu)",
        ),
        ([ROOFS | {"availability": 0.9}], {}, "Roofs.*ramps = true"),
        ([], {"generator": [ENGINE | {"availability": 98}]}, "Engine.*availability"),
        ([], {"generator": [ENGINE | {"power_factor": 0}]}, "Engine.*must not be 0"),
        ([], {"generator": [ENGINE | {"power_factor": 0.9, "volt_var": "ieee1547-b"}]}, "Engine.*Keep one"),
        ([], {"generator": [ENGINE | {"volt_var": "ieee1547"}]}, "Engine.*ieee1547-b"),
        ([], curve(v_pu=[1.05, 0.95]), "Engine.*must rise"),
        ([], curve(v_pu=[220, 240]), "Engine.*per unit"),
        ([], curve(q_pu=[44, -44]), "Engine.*shares of the rating"),
        ([], {"tap_changer": [TAPS | {"upper_pu": 1.005}]}, "Taps.*narrower than a tap step"),
        ([], {"tap_changer": [TAPS | {"transformer": "line 0"}]}, "Taps.*line 0 has no taps"),
        ([], {"tap_changer": [TAPS | {"transformer": "trafo 4"}]}, "Taps.*no 'trafo 4'"),
        ([], {"accept": ["constant-lode"]}, "accept.*constant-load"),
    ],
)
def test_bad_input_is_refused_at_load_time_with_the_place_and_the_cause(sources, more, words):
    with pytest.raises(rampcap.InputError, match=words):
        study(sunny(), *sources, **more)


def test_a_solver_that_has_not_declared_a_feature_is_refused():
    with pytest.raises(rampcap.InputError, match="models pcc-voltage"):
        study(sunny(), PCC, solver={"use": LinearSolver})
