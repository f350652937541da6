"""Installed plugins, sound and unsound side by side, as a fresh process discovers them."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.promises.plugin_package.mill_valley import kinds as outside

SOURCE = """
import attrs, rampcap

@attrs.frozen
class Mine:
    {field}
    def power_mw(self, values):
        return values

@rampcap.hookimpl
def register_sources():
    return {{"{name}": Mine}}
"""
PACKAGES = {
    "sound": Path(outside.__file__).read_text(),
    "crashing": "import a_missing_library" + SOURCE.format(name="tide", field=""),
    "exiting": "raise SystemExit(0)",
    "futuristic": "RAMPCAP_API = 2" + SOURCE.format(name="fusion", field=""),
    "mistyped": SOURCE.format(name="geyser", field="depth: 'Metres' = 1"),
    "bossy": "import rampcap\n@rampcap.hookimpl\ndef register_defaults():\n    raise KeyError('solver')",
    "forgetful": SOURCE.format(name="peat", field="").replace("@rampcap.hookimpl", ""),
    "left": SOURCE.format(name="wave", field=""),
    "right": SOURCE.format(name="wave", field=""),
}
ENTRY_POINTS = {
    "twice": b"[console_scripts]\ntool = a:main\ntool = b:main\n",
    "headless": b"tool = a:main\n\xff\xfe\n[[",
    "careless": b"[x]\na = b\na = b\n[rampcap]\r\n# ours\r\nok = careless_plugin\r\nok = other\r\nbad = my-plugin\r\n",
    "classy": b"[rampcap]\nhooks = classy_plugin:Hooks\n",
    "direct": b"[rampcap]\nmine = left_plugin:Mine\n",
}
PACKAGES["careless"] = SOURCE.format(name="kelp", field="")
PACKAGES["classy"] = "import rampcap\nclass Hooks:\n @rampcap.hookimpl\n def register_sources(self): return {}"
CHECK = ["check", "study.toml", "--set"]
COMMANDS = {
    "plugins": ["plugins"],
    "schema": ["schema"],
    "run": ["run", "study.toml", "--out", "out"],
    "defaults": ["check", "paper"],
    **{name: [*CHECK, f"source.M.use={name}"] for name in ("tide", "fusion", "geyser", "peat", "wave")},
}
# One process serves all the commands, since starting it is most of their cost.
SCRIPT = """
import json, sys, attrs
from tests.command import rampcap_command
print(json.dumps({name: attrs.asdict(rampcap_command(*words)) for name, words in json.load(sys.stdin).items()}))
"""


@pytest.fixture(scope="module")
def done(tmp_path_factory, pytestconfig):
    site, work = tmp_path_factory.mktemp("site"), tmp_path_factory.mktemp("work")
    for name, code in PACKAGES.items():
        (site / f"{name}_plugin.py").write_text(code)
        (info := site / f"{name}-1.2.dist-info").mkdir()
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.2\n")
        (info / "entry_points.txt").write_text(f"[rampcap]\nplugin = {name}_plugin\n")
    for name, text in ENTRY_POINTS.items():
        (info := site / f"{name}-1.2.dist-info").mkdir(exist_ok=True)
        (info / "entry_points.txt").write_bytes(text)
    outside.write_study(work)
    process = subprocess.run(
        [sys.executable, "-c", SCRIPT],
        input=json.dumps(COMMANDS),
        cwd=work,
        env=os.environ | {"PYTHONPATH": os.pathsep.join([str(site), str(pytestconfig.rootpath)])},
        capture_output=True,
        text=True,
    )
    assert process.returncode == 0, process.stderr
    return json.loads(process.stdout) | {"folder": work}


def test_a_study_that_uses_no_unsound_plugin_runs_and_records_its_packages(done):
    for name in ("run", "defaults"):
        assert done[name]["status"] == 0, done[name]["errors"]
    record = json.loads((done["folder"] / "out" / "run.json").read_text())
    assert record["versions"]["plugins"]["solver lossless"] == "sound 1.2"


def test_a_malformed_entry_point_costs_only_itself(done):
    assert "source, from careless 1.2" in done["plugins"]["output"]
    assert not {"twice", "headless"} & set(done["plugins"]["errors"].replace("given twice", "").split())


def test_a_run_names_what_is_set_aside(done):
    assert "crashing_plugin from crashing 1.2 is set aside" in done["run"]["errors"]


@pytest.mark.parametrize(
    "said",
    [
        "crashing 1.2 is set aside, as loading it raised ModuleNotFoundError: No module named 'a_missing_library'",
        "exiting 1.2 is set aside, as loading it raised SystemExit",
        "futuristic 1.2 is set aside, as it targets plugin API 2, and this rampcap has API 1",
        "bossy 1.2 is set aside, as loading it raised KeyError",
        "'ok = other' from careless 1.2 is set aside, as its name is given twice. Under [project.entry-points.rampcap]",
        "'bad = my-plugin' from careless 1.2 is set aside, as it names no module",
        "classy 1.2 is set aside, as its entry point names the object 'Hooks'. Name the module",
        'as in mine = "left_plugin"',
        "'geyser' from mistyped 1.2 cannot be used",
        "'wave' comes from both left 1.2 and right 1.2",
    ],
)
def test_the_listing_names_each_unsound_plugin(said, done):
    assert done["plugins"]["status"] == 0
    assert "source, from sound 1.2" in done["plugins"]["output"]
    assert said in done["plugins"]["errors"]


@pytest.mark.parametrize(
    ("use", "said"),
    [
        ("tide", "No module named 'a_missing_library'"),
        ("fusion", "futuristic 1.2, as it targets plugin API 2"),
        ("geyser", "name 'Metres' is not defined"),
        ("peat", "forgetful_plugin from forgetful 1.2 has no `@rampcap.hookimpl`"),
        ("wave", "comes from both left 1.2 and right 1.2"),
    ],
)
def test_a_study_that_uses_an_unsound_plugin_is_refused_with_the_reason(use, said, done):
    assert done[use]["status"] == 2
    assert said in done[use]["errors"].partition("Error: ")[2]


def test_the_schema_holds_installed_plugins_but_not_unusable_ones(done):
    sources = json.loads(done["schema"]["output"])["properties"]["source"]["items"]["anyOf"]

    assert {"mill", "geyser", "tide"} & {each["title"] for each in sources} == {"mill"}
