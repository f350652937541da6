"""docs/plugin-reference.md names every hook, every member of every contract, and every suite."""

import ast
import inspect
import re
from pathlib import Path

import attrs
import pytest

import rampcap
from rampcap import testing
from rampcap.registry import hooks

ROOT = Path(__file__).parents[3]
TEXT = (ROOT / "docs" / "plugin-reference.md").read_text(encoding="utf-8")
SECTIONS = dict(re.findall(r"^#+ ([^\n]+)\n(.*?)(?=^#|\Z)", TEXT, re.MULTILINE | re.DOTALL))
HOOKS = [name for name, value in vars(hooks).items() if hasattr(value, "rampcap_spec")]
CONTRACTS = [name for name in rampcap.__all__ if getattr(getattr(rampcap, name), "_is_protocol", False)]


def call(name, function):
    return f"{name}({', '.join(each for each in inspect.signature(function).parameters if each != 'self')})"


def rows(section):
    """What the rows of a section's tables begin with."""
    return re.findall(r"^\| `([^`]+)` \|", SECTIONS[section], re.MULTILINE)


def test_the_hooks_are_documented_with_their_arguments():
    assert sorted(rows("Hooks")) == sorted(call(name, getattr(hooks, name)) for name in HOOKS)


@pytest.mark.parametrize("name", CONTRACTS)
def test_a_contracts_members_are_documented(name):
    contract = getattr(rampcap, name)
    members = {key: getattr(contract, key) for key in vars(contract) if not key.startswith("_")}
    required = {call(key, member) if callable(member) else key for key, member in members.items()}
    optional = set(re.findall(r"`(\w+)` \((?:True|False|1|\")", " ".join(contract.__doc__.split())))

    assert required | optional <= set(rows(name))


def test_a_plans_fields_are_documented():
    assert set(attrs.fields_dict(rampcap.Plan)) <= set(rows("Enhancement"))


def test_the_suites_are_documented_with_their_arguments():
    assert sorted(rows("Conformance suites")) == sorted(call(name, getattr(testing, name)) for name in testing.__all__)


def members_used(folder):
    """What the code under a folder reads from anything called `study` or `microgrid`."""
    for path in folder.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Attribute):
                owner = getattr(node.value, "id", None) or getattr(node.value, "attr", None)
                if owner in ("study", "microgrid") and not hasattr(dict, node.attr):  # a report's study is a dict
                    yield f"{owner}.{node.attr}".removeprefix("study.")


def test_the_built_ins_use_no_more_of_a_study_than_anyone_may():
    offered = {"microgrid", *re.findall(r"`([\w.]+)", "".join(re.findall(r"(?m)^\|[^|]+\|", SECTIONS["Study"])))}
    used = {member for folder in ("plugins", "grids") for member in members_used(ROOT / folder)}

    assert "microgrid.storage" in used
    assert used <= offered
