import numpy as np
import pandas as pd
import pytest

import rampcap
from tests.command import rampcap_command
from tests.studies import feeder, hourly, measured, normal_days, run, said

SOURCE = measured("A", hourly(1 + 0.3 * normal_days(np.random.default_rng(0), 100)), bus=17)


@pytest.fixture(scope="module")
def sited():
    tables = feeder(SOURCE, generator=[], slots=["03:00"], site={"power_mw": 4.0, "sizes_mw": [1, 4, 16, 32]})
    return rampcap.site(rampcap.load_study(tables))


def test_a_large_battery_is_worth_least_at_the_end_of_the_feeder(sited):
    assert len(sited.sites) == 32
    assert sited.sites.bus.iloc[-1] in (17, 18)
    assert sited.sites.gain_mw.is_monotonic_decreasing


def test_returns_fall_off_once_the_network_binds(sited):
    curve = sited.sizes[sited.sizes.bus == sited.sites.bus[0]]

    assert curve.marginal_gain.iloc[1] == pytest.approx(1, abs=0.1)
    assert curve.marginal_gain.iloc[-1] == pytest.approx(0, abs=1e-6)


def test_the_figure_is_what_a_run_with_that_battery_gives(sited):
    best = sited.sites.iloc[0]
    battery = {"name": "B", "bus": int(best.bus), "power_mw": 4.0, "energy_mwh": 8.0}

    assert best.rsc_mw == pytest.approx(
        run(feeder(SOURCE, generator=[], battery=[battery], slots=["03:00"])).summary.rsc_mw[0]
    )


def test_the_command_writes_both_tables_and_names_what_it_leaves_out(tmp_path):
    sets = ['slots=["13:00"]', "site.buses=[2, 18]", 'enhancement.use=["dispatch", "bess-smoothing"]']

    done = rampcap_command("site", "paper", "--out", tmp_path, *(part for each in sets for part in ("--set", each)))

    assert done.status == 0, done.errors
    assert pd.read_csv(tmp_path / "sites.csv").bus.tolist() == [2, 18]
    assert len(pd.read_csv(tmp_path / "sizes.csv")) == 14
    assert "[left-out]" in done.errors
    assert any("Siting leaves out dispatch" in each for each in rampcap.load_result(tmp_path).warnings)


def test_observers_hear_of_its_start_and_its_result():
    heard = []

    class Listener:
        @rampcap.hookimpl
        def study_started(self, slots):
            heard.append(slots)

        @rampcap.hookimpl
        def study_finished(self, result):
            heard.append(result.kind)

    rampcap.site(rampcap.load_study(feeder(SOURCE, slots=["03:00"], site={"buses": [2]}), plugins=[Listener()]))

    assert heard == [("03:00",), "site"]


def test_days_that_the_carried_charge_leaves_out_are_told():
    series = hourly(1 + 0.3 * normal_days(np.random.default_rng(0), 100))
    gappy = series[(series.index.month != 2) | (series.index.day > 10) | (series.index.hour < 12)]
    keys = {
        "battery": [{"name": "B", "bus": 17, "power_mw": 1.0, "energy_mwh": 4.0}],
        "enhancement": {"use": "bess-smoothing", "sources": ["A"], "carry_charge": True},
        "site": {"buses": [2], "sizes_mw": [1]},
    }

    assert said(rampcap.site(rampcap.load_study(feeder(measured("A", gappy), slots="03:00", **keys))), "10 of 100 days")


def test_a_large_share_spends_the_whole_battery_before_another_unit_meets_a_limit():
    tables = feeder(SOURCE, slots="03:00", site={"buses": [1], "power_mw": 0.5, "sizes_mw": [0.5]})

    plain, first = (rampcap.site(rampcap.load_study(tables, keys)).sites for keys in ({}, {"site.share": 100}))

    assert first.gain_mw[0] == pytest.approx(0.5)  # at the PCC it changes no flow
    assert plain.gain_mw[0] < 0.4


def test_a_rough_first_look_keeps_the_best_buses(monkeypatch):
    study = rampcap.load_study(feeder(SOURCE, slots=["03:00", "13:00"], site={"power_mw": 2.0, "sizes_mw": [2]}))
    every = rampcap.site(study).sites

    monkeypatch.setattr("rampcap.jobs.site.FINALISTS", 5)

    pd.testing.assert_frame_equal(rampcap.site(study).sites, every.head(5))
