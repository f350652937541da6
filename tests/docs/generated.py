"""The tables in docs/ that come from the code. `python -m tests.docs.generated` writes them anew.

A page marks each with `<!-- table: NAME -->` before it and `<!-- end -->` after it.
"""

import json
import re
from pathlib import Path

import attrs
import typer

import rampcap
from rampcap import cli
from rampcap.config.equipment import Battery, FlexibleLoad, Generator, TapChangerSettings
from rampcap.config.products import Offer, Site
from rampcap.config.settings import Calibration, GridSettings, Settings, Verification
from rampcap.config.sources import FeedSettings, SourceSettings
from rampcap.model.warnings import NOTES, WARNINGS
from rampcap.registry.discovery import discover
from rampcap.registry.options import options_of, summary_of

DOCS = Path(__file__).parents[2] / "docs"
MARKED = re.compile(r"(<!-- table: (.+?) -->\n).*?(<!-- end -->)", re.DOTALL)
CLASSES = [Settings, Verification, Calibration, GridSettings, Generator, FlexibleLoad, Battery, Offer, Site]
CLASSES += [SourceSettings, FeedSettings, TapChangerSettings]
BUILT = ["Network", "Nodes", "Branches", "Records", "Quantiles", "Ensemble", "Reading", "Solution", "Flow", "Plan"]
BUILT += ["DataRequest", "Scenarios"]


def keys(cls):
    def default(option):
        value = round(option.default, 4) if isinstance(option.default, float) else option.default
        return "required" if option.required else "" if value is None else f"`{json.dumps(value)}`"

    rows = [f"| `{option.name}` | {default(option)} | {option.help} |" for option in options_of(cls) if option.help]
    return ["| key | default | meaning |", "|---|---|---|", *rows]


def commands():
    rows = ["| command | what it does |", "|---|---|"]
    for name, command in typer.main.get_command(cli.app).commands.items():
        words = [
            f"{each.opts[0]} {each.metavar or each.name.upper()}"
            if each.opts[0].startswith("-")
            else each.metavar or each.name.upper()
            for each in command.params
        ]
        usage = [
            w if each.required or w.startswith("[") else f"[{w}]" for w, each in zip(words, command.params, strict=True)
        ]
        rows.append(f"| `{' '.join(['rampcap', name, *usage])}` | {summary_of(command.callback)} |")
    return rows


def built():
    def names(cls, required):
        fields = [field for field in attrs.fields(cls) if (field.default is attrs.NOTHING) == required]
        return ", ".join(f"`{field.name}`" for field in fields)

    rows = [
        f"| `{name}` | {names(getattr(rampcap, name), True)} | {names(getattr(rampcap, name), False)} |"
        for name in BUILT
    ]
    return ["| Class | Required | Optional |", "|---|---|---|", *rows]


def table(name):
    if name == "built":
        return built()
    if codes := {"warnings": WARNINGS, "notes": NOTES}.get(name):
        return ["| code | meaning |", "|---|---|", *(f"| `{code}` | {codes[code]} |" for code in sorted(codes))]
    if name == "commands":
        return commands()
    if " " in name:
        provided = discover().find(*name.split()).provided
        return [summary_of(provided), *(["", *keys(provided)] if options_of(provided) else [])]
    return keys(next(cls for cls in CLASSES if cls.__name__ == name))


def refreshed(text):
    return MARKED.sub(lambda found: found[1] + "\n".join(table(found[2])) + "\n" + found[3], text)


if __name__ == "__main__":
    for page in DOCS.glob("*.md"):
        page.write_text(refreshed(page.read_text(encoding="utf-8")), encoding="utf-8")
