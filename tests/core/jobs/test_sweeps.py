import gc

import attrs
import numpy as np
import pandas as pd
import pytest

import rampcap
from rampcap.config.sweep import MAX_VARIANTS
from tests.core import toy

FIGURES = ["rsc_mw", "rsc_low_mw", "rsc_high_mw", "firm_export_mw", "enhanced_rsc_mw", "enhanced_firm_export_mw"]


def test_a_grid_gives_one_tidy_row_for_each_variant_and_slot(desk):
    child = desk.child("""
        [sweep]
        reference = { seed = 1, solver.ceiling_mw = 10 }
        grid = { solver.ceiling_mw = [10, 20], "seed" = [1, 2] }
    """)
    assert desk.command(study=child).status == 0
    result = rampcap.load_result(desk.out)
    table, keys = result.sweep, ["solver.ceiling_mw", "seed"]
    assert (result.kind, next(iter(result.tables))) == ("sweep", "sweep")
    assert result.record["sweep"] == {"keys": keys, "reference": "solver.ceiling_mw=10, seed=1"}
    last = ["solves", "seconds", "error_mw", "error_percent", "message"]
    assert list(table) == ["variant", *keys, "slot", "status", *FIGURES, *last]
    assert list(table.seed) == [1, 1, 1, 2, 2, 2] * 2
    assert list(table.rsc_mw) == pytest.approx(2 * toy.firm_mw(10) + 2 * toy.firm_mw(20))
    assert list(table.error_mw) == pytest.approx([0] * 6 + [10] * 6)
    assert list(table.error_percent[-3:]) == pytest.approx(1000 / np.array(toy.firm_mw(10)))
    assert (table.solves == 20).all()
    assert "seconds" not in result.summary


def test_a_list_is_crossed_with_the_grid_and_shows_the_values_that_it_inherits(desk):
    listed = [{"name": "as it is"}, {"name": "low", "solver.ceiling_mw": 9}]
    sweep = {"variant": listed, "grid": {"seed": [1, 2]}, "reference": "low, seed=2"}
    table = rampcap.run(desk.load({"sweep": sweep, "slots": "01:00"})).sweep
    assert list(table.variant) == ["as it is, seed=1", "as it is, seed=2", "low, seed=1", "low, seed=2"]
    assert list(table["solver.ceiling_mw"]) == [30, 30, 9, 9]
    assert list(table.error_mw) == pytest.approx([21, 21, 0, 0])


def test_a_variant_gives_the_figures_of_the_same_study_run_alone():
    small = {"slots": ["13:00"], "samples": 300, "verification.tail": False}
    sweep = {"grid": {"surrogate.training_samples": [60], "seed": [1, 2]}, "reference": {"surrogate.use": "mcs"}}
    table = rampcap.run(rampcap.load_study("paper", small | {"sweep": sweep})).sweep
    assert list(table["surrogate.use"]) == ["mcs", "ddspce", "ddspce"]
    for row, changes in ((0, {"surrogate.use": "mcs"}), (2, {"surrogate.training_samples": 60, "seed": 2})):
        alone = rampcap.run(rampcap.load_study("paper", small | changes)).summary
        assert list(table.loc[row, FIGURES]) == list(alone.loc[0, FIGURES])
    assert table.rsc_mw[1] != table.rsc_mw[2]


def test_a_sweep_keeps_every_table_of_each_variants_run(desk):
    @attrs.frozen
    class Noting:
        def plan(self, day):
            notes = {"diary": [{"variant": "mine"}], "sweep": [{"seed": day.study.settings.seed}]}
            return {slot: rampcap.Plan(notes=notes) for slot in day.slots}

    offer = {"offer.block_minutes": 720, "offer.activation_minutes": 5, "offer.duration_minutes": 60}
    variants = {"plain": {}, "offers": offer, "noted": offer | {"enhancement.use": Noting, "solver.ceiling_mw": 40}}
    listed = [{"name": name, **changes} for name, changes in variants.items()]
    rampcap.run(desk.load({"sweep.variant": listed, "slots": "01:00"}), desk.out)
    swept = rampcap.load_result(desk.out).tables
    assert list(swept["offers"].variant.unique()) == ["offers", "noted"]
    for variant, changes in variants.items():
        for name, table in rampcap.run(desk.load(changes | {"slots": "01:00"})).tables.items():
            own = swept["own_sweep" if name == "sweep" else name]
            own = own[own.variant == variant].drop(columns="variant")
            own = own.rename(columns={"own_variant": "variant"}).reset_index(drop=True)[list(table)]
            got, expected = (["" if pd.isna(x) else x for x in each.to_numpy(object).flat] for each in (own, table))
            assert got == pytest.approx(expected), name


def test_a_sweeps_warnings_have_codes_and_can_be_accepted(desk):
    said, quiet = (rampcap.run(desk.load({"sweep.grid.seed": [1, 2], "accept": each})) for each in ([], ["unrated"]))
    assert [sum(text.endswith("[unrated]") for text in each.warnings) for each in (said, quiet)] == [1, 0]
    assert list(quiet.variant_warnings.query("code == 'unrated'").variant) == ["seed=1", "seed=2"]


def test_variants_share_their_draws(desk):
    drawn = {"source.L.data": {"distribution": "uniform", "parameters": {}, "unit": "MW"}, "samples": 16}
    sweep = {"grid": {"solver.ceiling_mw": [10, 11]}, "reference": "solver.ceiling_mw=10"}
    table = rampcap.run(desk.load(drawn | {"sweep": sweep})).sweep
    assert table.rsc_mw[:3].nunique() == 3  # sixteen draws are noisy
    assert list(table.error_mw[3:]) == pytest.approx([1, 1, 1], abs=1e-12)


def test_a_data_file_is_parsed_once_even_where_its_table_is_swept(desk, monkeypatch):
    from rampcap_plugins.readers import keys

    parsed, read_sheet = [], keys.read_sheet
    monkeypatch.setattr(keys, "read_sheet", lambda path, *more: parsed.append(path) or read_sheet(path, *more))
    grid = {"seed": [1, 2], "source.L.data.unit": ["MW", "kW"]}
    table = rampcap.run(desk.load({"sweep.grid": grid, "slots": "01:00"})).sweep
    assert list(table.rsc_mw) == pytest.approx([30 - 1.19, 30 - 0.00119] * 2)
    assert parsed == [desk.path / "load.csv"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("grid.solver.celing_mw = [1, 2]", "Did you mean 'ceiling_mw'"),
        ("grid.source.K.bus = [1, 2]", "no [[source]] is named 'K'"),
        ("variant = [{ seed = 1 }, { sead = 2 }]", "Did you mean 'seed'"),
        ("seed = [1, 2]", "go under [sweep.grid]"),
        ("grid.seed = 1", "must be a list"),
        ("grid.seed = []", "must be a list"),
        ("grid.seed = [1, 1]", "2 variants are named 'seed=1'"),
        ('grid.seed = [1]\nreference = "sed=1"', "Did you mean 'seed=1'"),
        ("grid.seed = [1]\nreference = { seed = -1 }", "variant 'reference'"),
        ("grid.seed = [1]\nvariant = [{ seed = 2 }]", "both the grid and the variant"),
        ('grid = { a.b = [1], "a.b" = [2] }', "written twice"),
        ('grid.extends = ["paper"]', "cannot be swept"),
        (f"grid.seed = {list(range(MAX_VARIANTS + 1))}", "may have 1,000 at most"),
    ],
    ids=lambda text: text[:30],
)
def test_a_wrong_sweep_is_refused_before_any_work(desk, text, message):
    done = desk.command(study=desk.child(f"[sweep]\n{text}"))
    assert done.status == 2
    assert message in done.errors
    assert not desk.out.exists()


def test_a_sweep_is_changed_or_dropped_by_its_own_keys_only(desk):
    child = desk.child('[sweep.grid]\n"solver.ceiling_mw" = [10, 20]')
    changed = desk.load({"sweep.grid.solver.ceiling_mw": [7]}, child)
    assert list(rampcap.run(changed).sweep.rsc_mw) == pytest.approx(toy.firm_mw(7))
    assert rampcap.run(desk.load({"sweep": False}, child)).kind == "run"
    with pytest.raises(rampcap.InputError, match="every variant of the \\[sweep\\] sets this key"):
        desk.load({"solver.ceiling_mw": 7}, child)


def test_failed_variants_are_reported_and_lose_no_others(desk):
    child = desk.child("""
        [sweep]
        reference = "fine"
        variant = [
            { name = "raises", solver.broken = true },
            { name = "off the grid", source.L.bus = 99 },
            { name = "no column", source.L.data.column = "lod" },
            { name = "fine", source.L.bus = 6 },
        ]
    """)
    done = desk.command(study=child)
    assert done.status == 1
    assert "3 of 4 variants failed" in done.errors
    table = rampcap.load_result(desk.out).sweep.set_index("variant")
    assert list(table.status) == ["failed"] * 9 + ["ok"] * 3
    assert table[table.status == "failed"][[*FIGURES, "error_mw"]].isna().all(axis=None)
    assert list(table.rsc_mw["fine"]) == pytest.approx(toy.firm_mw())
    for name, cause in {"raises": "ZeroDivisionError", "off the grid": "99", "no column": "lod"}.items():
        assert table.message[name].str.contains(cause).all()


def test_a_sweep_in_which_all_fail_leaves_the_earlier_result(desk):
    child = desk.child("sweep.grid.seed = [1, 2]")
    desk.command(study=child)
    before = (desk.out / "sweep.csv").read_bytes()
    assert desk.command("--set", "solver.broken=true", study=child).status == 1
    assert (desk.out / "sweep.csv").read_bytes() == before


def test_warnings_are_kept_with_the_variants_that_they_are_for(desk):
    result = rampcap.run(desk.load({"sweep.grid.confidence": [0.5, 0.99, 0.995]}))
    (warning,) = (text for text in result.warnings if "too few for" in text)
    assert warning.startswith("confidence=0.99: ")
    assert "has 1 more like this" in warning
    kept = result.variant_warnings
    assert list(kept.variant[kept.warning.str.contains("too few for")]) == ["confidence=0.99", "confidence=0.995"]


def test_a_backtest_says_that_it_leaves_the_sweep_out(desk):
    result = rampcap.backtest(desk.load({"sweep.grid.seed": [1, 2], "calibration.min_days": 15, "slots": "01:00"}))
    assert any("without its [sweep]" in text for text in result.warnings)


def test_finished_variants_are_let_go(desk):
    @attrs.frozen(eq=False)
    class Census:
        counts: list

        @rampcap.hookimpl
        def slot_finished(self, study):
            if study.settings.seed in (2, 9):
                gc.collect()
                self.counts.append(sum(type(each) is rampcap.Study for each in gc.get_objects()))

    census = Census([])
    changes = {"sweep.grid.seed": range(10), "slots": "01:00"}
    result = rampcap.run(rampcap.load_study(desk.study, changes, plugins=[toy, census]))
    assert census.counts[1] <= census.counts[0]
    pd.testing.assert_series_equal(result.sweep.seed, pd.Series(range(10), name="seed"))
