"""All that programs may rely on, a line each. `python -m tests.promises.surface` adds what is new to offered.txt."""

import enum
import inspect
import json
import re
from pathlib import Path

import attrs
import typer

import rampcap
from rampcap import cli, hooks, testing
from rampcap.extension.discovery import discover
from rampcap.extension.options import choices_of, options_of
from rampcap.studies.building import TABLES
from rampcap.studies.sweep import KEYS as SWEEP_KEYS
from tests.docs.generated import CLASSES, DOCS

OFFERED = Path(__file__).with_name("offered.txt")


def signature(name, function):
    """A parameter's line changes if it moves, or loses its default."""
    yield name
    parameters = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    for place, each in enumerate(parameters, 1):
        way = "by keyword" if each.kind is each.KEYWORD_ONLY else f"in place {place}"
        yield f"{name}: {each.name}, {way}, {'required' if each.default is each.empty else 'optional'}"


def members(name, cls):
    if issubclass(cls, enum.Enum):
        yield from (f"{name}.{each.name} = {each.value}" for each in cls)
        return
    fields = attrs.fields_dict(cls) if attrs.has(cls) else {}
    for key, field in fields.items():
        if not key.startswith("_"):
            yield f"{name}.{key}" + ", optional" * (field.default is not attrs.NOTHING)
    for key, member in vars(cls).items():
        if not key.startswith("_") and key not in fields:
            yield from signature(f"{name}.{key}", member) if inspect.isfunction(member) else [f"{name}.{key}"]


def python_names():
    for module in (rampcap, testing):
        for key in module.__all__:
            name, value = f"{module.__name__}.{key}", getattr(module, key)
            yield from signature(name, value) if inspect.isfunction(value) else [name]
            if isinstance(value, type) and value.__module__.startswith("rampcap") and value is not rampcap.Study:
                yield from members(name, value)
    for key, value in vars(hooks).items():
        if hasattr(value, "rampcap_spec"):
            yield from signature(f"hook {key}", value)


def study_members():
    """Those that the plugin reference offers, and that a study has."""
    section = (DOCS / "plugin-reference.md").read_text(encoding="utf-8").partition("### Study")[2].partition("\n#")[0]
    study = rampcap.load_study("paper")
    for path in re.findall(r"`([\w.]+)", "".join(re.findall(r"(?m)^\|[^|]+\|", section))):
        owner, _, key = path.rpartition(".")
        if hasattr(getattr(study, owner) if owner else study, key):
            yield f"rampcap.Study.{path}"


def keys(name, cls):
    yield name
    for option in options_of(cls) if isinstance(cls, type) else ():
        yield f"{name}: {option.name}"
        yield from (f"{name}: {option.name} takes {choice}" for choice in choices_of(option.type))
        if not option.required and not attrs.has(option.type):
            yield f"{name}: {option.name} defaults to {json.dumps(option.default)}"


def study_keys():
    yield from (f"study table {name}" for name in (*TABLES, *(f"sweep.{key}" for key in SWEEP_KEYS)))
    for cls in CLASSES:
        yield from keys(f"keys of {cls.__name__}", cls)
    for entry in discover().entries:
        if entry.package.startswith("rampcap "):
            yield from keys(f"{entry.kind} {entry.name}", entry.provided)


def flags():
    group = typer.main.get_command(cli.app)
    for name, command in {"rampcap": group, **group.commands}.items():
        yield from (f"command {name}: {each.opts[0]}" + ", required" * each.required for each in command.params)


def today():
    return {*python_names(), *study_members(), *study_keys(), *flags()}


def offered():
    return set(OFFERED.read_text(encoding="utf-8").splitlines())


if __name__ == "__main__":
    OFFERED.write_text("".join(f"{line}\n" for line in sorted(offered() | today())), encoding="utf-8")
