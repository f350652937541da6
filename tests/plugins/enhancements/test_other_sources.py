"""The strategies beside sources that are not megawatts at one bus, and beside sources that ramp."""

import attrs
import numpy as np
import pandapower as pp
import pytest

import rampcap
from tests.grids import nets
from tests.studies import feeder, hourly, measured, normal, normal_days, run

QUIET = {"slots": ["01:00"], "samples": 1024, "surrogate": {"use": "mcs"}}
BATTERY = {"name": "B", "bus": 10, "power_mw": 2.0, "energy_mwh": 40.0}
UPSTREAM = {
    "use": "pcc-voltage",
    "name": "U",
    "data": {"distribution": "norm", "parameters": {"loc": 1.0, "scale": 0.01}, "unit": "pu"},
}


def uniform(name, most_mw, **more):
    data = {"distribution": "uniform", "parameters": {"scale": most_mw}, "unit": "MW"}
    return {"use": "generation", "name": name, "data": data, **more}


def two_plants():
    net = nets.feeder()
    pp.create_sgens(net, [2, 3], p_mw=[1.0, 9.0], type="PV")
    return {"use": "pandapower", "network": net, "vmax_pu": 1.04}


def test_smoothing_passes_over_a_dominant_voltage_and_refuses_one_by_name():
    tables = feeder(normal("A", 0.25), UPSTREAM, battery=[BATTERY], **QUIET)

    result = run(tables, enhancement__use="bess-smoothing")

    assert result.sensitivity.dominant.all()
    assert result.smoothing.source.tolist() == ["A"]
    with pytest.raises(rampcap.InputError, match="'U', which is no power"):
        rampcap.load_study(tables | {"enhancement": {"use": "bess-smoothing", "sources": ["U"]}})


def test_a_source_at_many_buses_is_smoothed_from_where_most_of_it_is():
    tables = {
        "grid": two_plants(),
        "generator": [{"name": "G", "bus": 3, "p_max_mw": 30.0}],
        "source": [uniform("PV", 3.0, elements={"table": "sgen"})],
        "battery": [BATTERY | {"name": f"B{bus}", "bus": bus} for bus in (2, 3)],
        "enhancement": {"use": "bess-smoothing", "sources": ["PV"]},
    }

    result = run(tables | QUIET)

    assert result.smoothing.battery.tolist() == ["B3"]
    assert result.summary.enhanced_std_mw[0] < 0.1 * result.summary.std_mw[0]


@attrs.frozen
class Capped:
    def plan(self, day):
        return dict.fromkeys(day.slots, rampcap.Plan(cap_mw=np.array([1.0])))


def test_smoothing_holds_a_capped_plant_at_the_mean_of_what_it_injects():
    chain = [{"use": Capped}, {"use": "bess-smoothing", "sources": ["A"]}]

    result = run(feeder(uniform("A", 2.0, bus=10), battery=[BATTERY], enhancement=chain, **QUIET))

    assert result.smoothing.held_at_mw[0] == pytest.approx(0.75, abs=0.005)
    assert result.summary.enhanced_std_mw[0] < 1e-6


def test_dispatch_keeps_the_proportions_of_the_elements_that_one_source_drives():
    tables = {
        "direction": "down",
        "grid": two_plants() | {"vmin_pu": 1.0},
        "generator": [{"name": "G", "bus": 1, "p_max_mw": 30.0, "p_mw": 8.0}],
        "source": [uniform("PV", 1.0, elements={"table": "sgen"}, ramps=True, share=50.0)],
        "enhancement": {"use": "dispatch"},
    }
    tables["source"][0]["data"]["parameters"]["loc"] = 5.0

    result = run(tables | QUIET)

    _, small, large = result.shares.share
    assert large == pytest.approx(9 * small)
    assert result.summary.enhanced_rsc_mw[0] > result.summary.rsc_mw[0] + 1


def test_firming_answers_the_upstream_voltage_but_does_not_foresee_an_outage():
    days = normal_days(np.random.default_rng(0), 120, slots=4)
    upstream = UPSTREAM | {"data": {"frame": hourly(1 + 0.01 * days, step="6h"), "unit": "pu"}}
    tables = feeder(upstream, measured("A", hourly(0.01 * days[::-1], step="6h")), battery=[BATTERY], slot_minutes=360)
    tables["generator"][1]["availability"] = 0.99

    result = run(tables, samples=1024, enhancement={"use": "bess-firming", "tuning_days": 200})

    weights = result.firming_weights.set_index("device").weight
    assert (weights["G2"] == 0).all()
    assert weights["U"].min() < -10
    assert result.summary.enhanced_rsc_mw.mean() > result.summary.rsc_mw.mean() + 0.2
