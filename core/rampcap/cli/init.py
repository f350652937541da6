"""`rampcap init`."""

import shutil
from pathlib import Path
from typing import Annotated

import typer

from rampcap.cli.arguments import Modules, plugin_modules
from rampcap.cli.terminal import say
from rampcap.model.errors import InputError


def init(
    place: Annotated[Path, typer.Argument(metavar="[DIR]", help="A folder, or a .toml file to write.")] = Path(),
    template: Annotated[str | None, typer.Option("--from", metavar="NAME", help="Copy this bundled study.")] = None,
    modules: Modules = None,
) -> None:
    """Write a commented study that runs as it is, with its data beside it."""
    from rampcap.config.document import STUDY_FILE
    from rampcap.registry.discovery import discover
    from rampcap.results.folder import replacing

    registry = discover(plugin_modules(modules))
    files = registry.find("study", template or registry.default("study")).provided().files()
    study = place if place.suffix == ".toml" else place / STUDY_FILE
    copies = {study if name == STUDY_FILE else study.parent / name: source for name, source in files.items()}
    for target, source in copies.items():
        if target.exists() and (target == study or target.is_dir() or target.read_bytes() != source.read_bytes()):
            raise InputError(f"{target} exists already. Move it, or name another folder.")
    for target, source in copies.items():
        with replacing(target) as scratch:
            shutil.copyfile(source, scratch)
    say(f"Wrote {', '.join(map(str, copies))}. Next: rampcap run {study} --out results")
