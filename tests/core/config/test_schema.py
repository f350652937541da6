import json
import tomllib
from pathlib import Path

import jsonschema
import pytest

import rampcap
from rampcap.registry.discovery import discover
from tests.command import rampcap_command
from tests.core.registry import rich_options

STUDIES = {entry.name: entry.provided().files()["study.toml"] for entry in discover().of_kind("study")}
STUDIES |= {path.parent.name: path for path in sorted(Path(__file__).parents[2].glob("cases/*/study.toml"))}

PLAIN = """
grid.use = "ieee33"
generator = [{ name = "G", bus = 2, p_max_mw = 1.0 }]
battery = [{ name = "B", bus = 2, power_mw = 1.0, energy_mwh = 1.0 }]
"""


def source(keys):
    return f'source = [{{ name = "S", {keys} }}]'


def tidal(keys):
    return source(f'use = "tidal", bus = 2, rated_mw = 1, {keys}')


RIGHT = [
    "confidence = [0.95, 0.9]",
    'slots = "13:00"',
    'slots = ["13:00", 14:00:00]',
    "date = 2024-06-30",
    'weekdays = ["Mon", 7]',
    "verification.tail = false",
    'solver = "continuation"',
    "surrogate.training_samples = 100",
    'enhancement.use = "dispatch"',
    'enhancement = ["dispatch", { use = "bess-smoothing" }]',
    'enhancement = { use = ["dispatch", "bess-firming"], target = "export", tuning_days = 200 }',
    source('use = "load-scale", data = "records.csv"'),
    source('use = "load", bus = 2, data = { path = "records.csv", column = "x", peak_mw = 2 }'),
    source('use = "wind", bus = 2, rated_mw = 1, forecast = { distribution = "expon", parameters = { scale = 5 } }'),
    tidal('blade = "pitched", position = [1, 2.5], idle_months = [1], losses = { cable = 0.1 }'),
    'sweep = { grid = { seed = [1, 2], surrogate.use = ["mcs", "ddspce"] }, reference = { seed = 3 } }',
    'sweep = { variant = [{ name = "a", seed = 1 }, { "surrogate.use" = "mcs" }], reference = "a" }',
]
WRONG = [
    "sead = 1",
    "seed = -1",
    "seed = 1.5",
    'samples = "many"',
    'dependence = "some"',
    "verification.tale = false",
    "grid.vmax_pu = 0",
    'grid = { use = "ieee34" }',
    'grid = { use = "ieee33", path = "records.csv" }',
    "grid = { vmax_pu = 1.05 }",
    'generator = { name = "G", bus = 2, p_max_mw = 1.0 }',
    'generator = [{ name = "G", bus = 2 }]',
    'generator = [{ name = "G", bus = 2, p_max_mw = 1.0, power_factor = 1.1 }]',
    'solver = "simplex"',
    'surrogate = { use = "mcs", training_samples = 100 }',
    "surrogate.training_samples = 5",
    'enhancement.use = ["dispatch", "magic"]',
    'enhancement.target = "export"',
    source('use = "pv", bus = 2'),
    source('use = "load"'),
    source('use = "load-scale", bus = 2'),
    source('use = "load", bus = 2, data = { path = "records.csv", colum = "x" }'),
    source('use = "load", bus = 2, data = { path = "records.csv", stamp = "middle" }'),
    source('use = "load", bus = 2, data = { use = "distribution" }'),
    tidal('blade = "bent"'),
    tidal("position = [1, 2, 3]"),
    tidal('idle_months = "12"'),
    tidal('losses = { cable = "high" }'),
    "extends = 3",
    "sweep.seed = [1, 2]",
    "sweep.grid.seed = 1",
]


@pytest.fixture(scope="module")
def validator():
    schema = json.loads(rampcap_command("schema", "--plugin", rich_options.__name__).output)
    return jsonschema.validators.validator_for(schema, default=None)(schema)


def accepts(validator, tables):
    """An editor hands TOML's dates and times over as text."""
    return validator.is_valid(json.loads(json.dumps(tables, default=str)))


def loads(tables):
    try:
        rampcap.load_study(tables, plugins=[rich_options])
    except rampcap.InputError:
        return False
    return True


def test_it_is_a_valid_schema(validator):
    validator.check_schema(validator.schema)


@pytest.mark.parametrize("name", STUDIES)
def test_it_accepts_the_bundled_studies_and_the_cases(name, validator):
    validator.validate(tomllib.loads(STUDIES[name].read_text(encoding="utf-8")))


@pytest.mark.parametrize("line", RIGHT + WRONG)
def test_it_agrees_with_loading(line, validator, tmp_path, monkeypatch):
    (tmp_path / "records.csv").write_text("time,x\n2024-01-01 00:00,1\n")
    monkeypatch.chdir(tmp_path)
    tables = tomllib.loads(PLAIN) | tomllib.loads(line)
    if line.startswith("grid."):
        tables["grid"]["use"] = "ieee33"

    assert accepts(validator, tables) == loads(tables) == (line in RIGHT)


def test_only_a_study_that_extends_another_may_leave_keys_out(validator):
    changes = {"grid": {"vmax_pu": 1.05}, "source": [{"name": "PV1", "rated_mw": 3.0}]}

    assert accepts(validator, {"extends": "paper", **changes})
    assert loads({"extends": "paper", **changes})
    assert not accepts(validator, changes)
    assert not accepts(validator, {"extends": "paper", "grid": {"vmax": 1.05}})


def test_it_carries_help_and_defaults_for_an_editor(validator):
    [tidal] = [each for each in validator.schema["properties"]["source"]["items"]["anyOf"] if each["title"] == "tidal"]

    assert tidal["properties"]["flood_m_s"] == {"type": "number", "description": "The rated speed.", "default": 2.5}
    assert tidal["properties"]["blade"]["default"] == "fixed"
