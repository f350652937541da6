"""Whatever an enhancement asks for, the batteries obey their physics."""

import attrs
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rampcap
from rampcap.operation.enhancements import chain_plans
from rampcap.operation.planning import planning_day
from rampcap.operation.simulation import Folds, along_days
from tests.studies import Spendthrift, hourly, linear, measured, normal_days, run, said

batteries = st.lists(
    st.fixed_dictionaries(
        {
            "power_mw": st.floats(0.01, 5),
            "energy_mwh": st.floats(0.01, 20),
            "soc": st.floats(0, 1),
            "efficiency": st.floats(0.3, 1),
        }
    ),
    min_size=1,
    max_size=3,
)


@attrs.frozen
class Reckless:
    carry_charge = True

    def plan(self, day):
        return {slot: rampcap.Plan(battery_mw=lambda p, soc: 50 * np.sin(7 * p + 5 * soc)) for slot in day.slots}


@given(batteries, st.sampled_from([Reckless, "bess-smoothing"]), st.sampled_from([24, 96]), st.integers(0, 99))
def test_no_battery_leaves_its_limits_and_its_energy_balances(keys, enhancement, steps, seed):
    check_physics(keys, {"use": enhancement} | ({} if enhancement is Reckless else {"sources": ["A"]}), steps, seed)


@pytest.mark.parametrize("seed", range(2))
def test_firming_obeys_the_same_physics(seed):
    keys = [{"power_mw": 0.7, "energy_mwh": 3.0, "soc": 0.3 + 0.4 * seed, "efficiency": 0.85}]

    check_physics(keys, {"use": "bess-firming", "tuning_days": 100}, 24, seed)


def check_physics(keys, enhancement, steps, seed):
    rng = np.random.default_rng(seed)
    source = measured("A", hourly(normal_days(rng, 40, slots=steps), step=f"{1440 // steps}min"))
    placed = [{"name": f"B{n}", "bus": 5 + n, **own} for n, own in enumerate(keys)]
    study = rampcap.load_study(linear(source, battery=placed, enhancement=enhancement))
    power, energy, start, efficiency = (
        np.array([k[n] for k in keys]) for n in ("power_mw", "energy_mwh", "soc", "efficiency")
    )
    plans = chain_plans(planning_day(study, {}, whole=True), study.enhancements)

    states = [
        state for _, state in along_days(study, Folds([plans]), study.uncertainty.day_sample(40, "test", steady=True))
    ]

    battery_mw, hours = np.array([state.battery_mw for state in states]), 24 / steps
    taken, given_mwh = (np.cumsum(np.maximum(sign * battery_mw, 0), axis=0) * hours for sign in (-1, 1))
    stored_mwh = start * energy + taken * np.sqrt(efficiency) - given_mwh / np.sqrt(efficiency)
    assert len(states) == steps
    assert battery_mw.any()
    assert (np.abs(battery_mw) <= power + 1e-12).all()
    assert (stored_mwh >= -1e-9).all()
    assert (stored_mwh <= energy + 1e-9).all()
    np.testing.assert_allclose([state.soc_after * energy for state in states], stored_mwh, atol=1e-9)


def steady_days(**enhancement):
    """Half of the days give 2 MW throughout and half give none, so smoothing moves 1 MW all day long."""
    source = measured("A", hourly(np.tile([[0.0], [2.0]], (40, 24))))
    battery = {"name": "B", "bus": 10, "power_mw": 2.0, "energy_mwh": 6.0}
    return run(
        linear(source, battery=[battery], enhancement={"use": "bess-smoothing", "sources": ["A"], **enhancement})
    )


def test_slot_by_slot_smoothing_never_runs_out_and_says_so():
    result = steady_days()

    np.testing.assert_allclose(result.summary.enhanced_rsc_mw, 9)
    assert said(result, "start every slot at its 'soc'")


def test_carried_charge_runs_out_when_the_energy_says():
    result = steady_days(carry_charge=True)

    np.testing.assert_allclose(result.summary.enhanced_rsc_mw, [9] * 3 + [8] * 21)
    assert result.batteries.full_share.tolist() == result.batteries.empty_share.tolist() == [0] * 2 + [0.5] * 22
    assert said(result, "B runs full on up to 50% of days, first at 02:00")


DAYS = normal_days(np.random.default_rng(0), 100)
MEMBERS = pd.DataFrame(DAYS.T, columns=[f"member{n}" for n in range(100)], index=hourly(range(24)).index)


@pytest.mark.parametrize(
    "keys",
    [
        {"source": [measured("A", hourly(DAYS))]},
        {"source": [measured("A", hourly(0 * DAYS)), measured("C", hourly(DAYS))], "dependence": "independent"},
        {"source": [measured("A", MEMBERS)]},
    ],
    ids=["records", "beside a constant source", "an ensemble"],
)
def test_a_tuned_enhancement_is_scored_on_days_that_it_has_not_seen(keys):
    @attrs.frozen
    class Memoriser:
        """Cancels the source exactly, but only at values that it has seen."""

        tuned = True

        def plan(self, day):
            seen = {slot: day.inputs(slot).marginals[-1] for slot in day.slots}
            return {
                slot: rampcap.Plan(battery_mw=lambda p, soc, own=own: -p[:, -1:] * np.isin(p[:, -1:], own))
                for slot, own in seen.items()
            }

    battery = {"name": "B", "bus": 10, "power_mw": 9.0, "energy_mwh": 90.0}

    summary = run(linear(battery=[battery], enhancement={"use": Memoriser}, slots=["05:00"]) | keys).summary

    assert summary.enhanced_rsc_mw[0] == pytest.approx(summary.rsc_mw[0])


def test_an_enhancement_that_lowers_a_slot_says_so():
    battery = {"name": "B", "bus": 10, "power_mw": 1.0, "energy_mwh": 9.0}
    tables = linear(measured("A", hourly(np.zeros((70, 24)))), battery=[battery], slots=["04:00", "05:00"])

    result = run(tables, enhancement__use=Spendthrift)

    assert result.summary.enhanced_rsc_mw.tolist() == [10, 9]
    assert said(result, "At 05:00, the enhancement worsens the firm ramp, by up to 1 MW")


@pytest.mark.parametrize("name", ["summary", "Summary", "offers"])
def test_notes_under_the_name_of_a_runs_own_table_are_not_dropped_in_silence(name):
    @attrs.frozen
    class Noting:
        def plan(self, day):
            return dict.fromkeys(day.slots, rampcap.Plan(notes={name: [{"mine": 1}], "other": [{"mine": 2}]}))

    source = measured("A", hourly(normal_days(np.random.default_rng(0), 70)))
    offer = {"activation_minutes": 5, "duration_minutes": 5}
    result = run(linear(source, slots="03:00", enhancement=Noting, offer=offer))

    assert [name for name, table in result.tables.items() if "mine" in table] == ["other"]
    assert said(result, f"An enhancement's table '{name}' is left out")
