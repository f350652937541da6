import pytest

import rampcap
from rampcap.config.overrides import parse_assignment
from tests.core import toy


def test_tables_merge_by_key_and_lists_of_tables_by_name(desk):
    child = desk.child("""
        seed = 5
        solver.ceiling_mw = 20.0
        generator = [{ name = "H", bus = 3, p_max_mw = 1.0 }, { name = "G", p_max_mw = 2.0 }]
    """)
    study = desk.load(study=child)
    assert [(each.name, each.bus, each.p_max_mw) for each in study.microgrid.generators] == [("G", 10, 2), ("H", 3, 1)]
    assert study.settings.seed == 5
    assert list(rampcap.run(study).summary.rsc_mw) == pytest.approx(toy.firm_mw(20))


def test_a_path_stays_relative_to_the_file_that_wrote_it(desk):
    (desk.path / "sub").mkdir()
    (toy.load_frame() + 1).to_csv(desk.path / "sub" / "load.csv")
    inheriting = desk.write("sub/a.toml", 'extends = "../study.toml"')
    naming = desk.write("sub/b.toml", 'extends = "a.toml"\nsource = [{ name = "L", data.path = "load.csv" }]')
    grandchild = desk.write("c.toml", 'extends = "sub/b.toml"')
    for study, ceiling_mw in ((inheriting, 30), (naming, 29), (grandchild, 29)):
        assert list(rampcap.run(desk.load(study=study)).summary.rsc_mw) == pytest.approx(toy.firm_mw(ceiling_mw))
    assert {path.name for path in desk.load(study=grandchild).files} >= {"a.toml", "b.toml", "c.toml", "study.toml"}


def test_a_file_that_the_parent_misses_is_not_taken_from_beside_the_child(desk):
    child = desk.write("sub/a.toml", 'extends = "../study.toml"')
    (desk.path / "load.csv").rename(desk.path / "sub" / "load.csv")
    with pytest.raises(rampcap.InputError, match=r"relative to .*study\.toml, which names it"):
        desk.load(study=child)


def test_a_bundled_study_brings_its_own_data(desk):
    desk.write("quantiles.csv", "not the paper's")
    study = rampcap.load_study(desk.write("mine.toml", 'extends = "paper"\ngrid.vmax_pu = 1.05'))
    assert (study.microgrid.grid.vmax_pu, study.microgrid.grid.line_rating_ka) == (1.05, 0.55)
    assert desk.path / "quantiles.csv" not in study.files


@pytest.mark.parametrize("way", ["extends", "overrides"])
@pytest.mark.parametrize(("use", "samples"), [("mcs", None), ("ddspce", 77)])
def test_only_a_new_plugin_drops_the_old_options_even_if_the_old_was_the_default(desk, way, use, samples):
    desk.study.write_text(desk.study.read_text().replace('use = "mcs"', "training_samples = 77"))
    study = desk.load({"surrogate.use": use}) if way == "overrides" else None
    written = (study or desk.load(study=desk.child(f'surrogate.use = "{use}"'))).surrogate.as_written()
    assert (written["use"], written.get("training_samples")) == (use, samples)


def test_an_empty_list_removes_the_inherited_entries(desk):
    assert not desk.load(study=desk.child("generator = []")).microgrid.generators


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('extends = "other.toml"', "would extend itself"),
        ('extends = "child.toml"', "would extend itself"),
        ('extends = "papr"', "Did you mean 'paper'"),
        ("extends = 3", "must be one study file"),
        ('extends = "study.toml"\ngenerator = [{ bus = 3 }]', "needs a 'name'"),
        ('extends = "study.toml"\n[generator]\nbus = 3', r"Write \[\[generator\]\]"),
    ],
)
def test_a_wrong_extension_is_refused(desk, text, message):
    desk.write("other.toml", 'extends = "./child.toml"')
    with pytest.raises(rampcap.InputError, match=rf"child\.toml: .*{message}"):
        desk.load(study=desk.write("child.toml", text))


@pytest.mark.parametrize("key", ["sorce.*.bus", "battery.*.power_mw"])
def test_an_override_that_would_change_nothing_is_refused(desk, key):
    with pytest.raises(rampcap.InputError, match="the study has no"):
        desk.load({key: 3})


FILE = '{ path = "load.csv", column = "load", unit = "MW" }'
NORMAL = '{ distribution = "norm", parameters = { loc = 2.0, scale = 0.3 }, unit = "MW" }'
UNIFORM = '{ distribution = "uniform", parameters = { scale = 4.0 }, unit = "MW" }'


@pytest.mark.parametrize("way", ["extends", "variant", "--set"])
@pytest.mark.parametrize(
    ("old", "new", "load_mw"),
    [
        (NORMAL, UNIFORM, 3.8),
        (NORMAL, '{ distribution = "norm", parameters = { scale = 2.0 }, unit = "MW" }', 3.29),
        (FILE, UNIFORM, 3.8),
        (FILE, UNIFORM.replace("{", '{ use = "distribution",', 1), 3.8),
        (NORMAL, FILE, 1.19),
        (NORMAL.replace("{", '{ use = "distribution",', 1), FILE, 1.19),
    ],
)
def test_new_data_takes_nothing_over_from_the_old(desk, way, old, new, load_mw):
    desk.study.write_text(desk.study.read_text().replace(FILE, old))
    text = {
        "extends": f'source = [{{ name = "L", data = {new} }}]',
        "variant": f"sweep.variant = [{{ source.L.data = {new} }}]",
    }
    changes = dict([parse_assignment(f"source.L.data={new}")]) if way == "--set" else {}
    study = desk.load(changes | {"slots": "01:00", "samples": 4096}, desk.child(text.get(way, "")))
    assert rampcap.run(study).summary.rsc_mw[0] == pytest.approx(30 - load_mw, abs=0.02)


@pytest.mark.parametrize(
    ("change", "distribution", "parameters"),
    [("data.parameters.scale = 1.0", "norm", {"loc": 2, "scale": 1}), ('data.distribution = "uniform"', "uniform", {})],
)
def test_one_parameter_can_be_changed_and_none_passes_to_another_distribution(desk, change, distribution, parameters):
    desk.study.write_text(desk.study.read_text().replace(FILE, NORMAL))
    data = desk.load(study=desk.child(f'source = [{{ name = "L", {change} }}]')).as_written()["source"][0]["data"]
    assert (data["distribution"], data["parameters"], data["unit"]) == (distribution, parameters, "MW")
