"""What a study leaves out of the microgrid is said, where it moves the figure."""

import re

import attrs
import numpy as np
import pytest

import rampcap
from tests.command import rampcap_command
from tests.studies import feeder, hourly, linear, measured, normal, run, said

STILL = measured("A", hourly(np.zeros((70, 24))))
CONSTANT = "is taken as constant"


def test_the_loss_at_light_load_is_that_of_a_study_with_half_the_load():
    half = {"use": "load-scale", "name": "Load", "data": hourly(np.full((70, 24), 0.5))}

    constant, halved = run(feeder(STILL, slots="03:00")), run(feeder(STILL, half, slots="03:00"))

    (warning,) = (text for text in constant.warnings if CONSTANT in text)
    loss_mw = constant.summary.rsc_mw[0] - halved.summary.rsc_mw[0]
    assert float(re.search(r"03:00 is about ([\d.]+) MW lower", warning)[1]) == pytest.approx(loss_mw, abs=0.05)
    assert re.search(r"3\.7[12] MW of load", warning)  # Baran and Wu's 3,715 kW
    assert not said(halved, CONSTANT)
    assert said(rampcap.backtest(rampcap.load_study(feeder(STILL, slots="03:00"))), CONSTANT)
    assert not said(rampcap.backtest(rampcap.load_study(feeder(STILL, half, slots="03:00"))), CONSTANT)


def test_a_constant_load_is_no_matter_where_the_units_fill_first():
    assert not said(run(feeder(STILL, slots="03:00"), **{"generator.*.p_max_mw": 0.1, "generator.*.bus": 2}), CONSTANT)


def test_a_grid_without_any_rating_is_told():
    words = "No line or transformer has a rating"

    assert said(run(feeder(STILL, slots="03:00"), grid__line_rating_ka=None), words)
    assert not said(run(feeder(STILL, slots="03:00")), words)


def test_a_ramp_rate_that_bounds_nothing_is_told():
    tables, rate = linear(STILL, slots="03:00"), {"generator__G2__ramp_mw_per_min": 0.005}

    assert said(run(tables, **rate), "G2: 'ramp_mw_per_min' bounds only an [offer]")
    assert not said(run(tables, **rate, offer={"activation_minutes": 5, "duration_minutes": 5}), "bounds only")


@attrs.frozen
class Discharging:
    def plan(self, day):
        return {slot: rampcap.Plan(battery_mw=lambda power_mw, soc: np.full_like(soc, 2e-4)) for slot in day.slots}


def test_a_loss_of_watts_is_told_on_a_grid_of_kilowatts():
    battery = {"name": "B", "bus": 10, "power_mw": 1.0, "energy_mwh": 9.0}

    result = run(linear(STILL, slots="03:00", battery=[battery], enhancement=Discharging), solver__top_mw=0.02)

    assert said(result, "worsens the firm ramp, by up to 0.0002 MW")
    assert said(result, "may run full or empty.")  # it has no key to advise


def test_solve_says_that_it_leaves_the_enhancement_out(tmp_path):
    (tmp_path / "in.csv").write_text("Solar,Wind,Chargers\n0,0,0\n")
    command = ["solve", "starter", tmp_path / "in.csv", "--out", tmp_path / "out.csv"]

    assert "without the study's enhancement" in rampcap_command(*command).errors
    assert "enhancement" not in rampcap_command(*command, "--set", "enhancement.use=none").errors


@pytest.mark.parametrize("job", [rampcap.run, rampcap.backtest, rampcap.site, lambda study: rampcap.solve(study, None)])
@pytest.mark.parametrize("study", ["paper", linear(normal("A"))])
def test_a_study_that_was_not_loaded_is_pointed_to_load_study(job, study):
    with pytest.raises(rampcap.InputError, match=r"rampcap\.load_study\("):
        job(study)
