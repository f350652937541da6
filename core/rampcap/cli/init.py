"""`rampcap init`."""

import shutil
from pathlib import Path
from typing import Annotated

import typer

from rampcap.cli.arguments import Modules, plugin_modules
from rampcap.cli.terminal import say
from rampcap.model.errors import InputError

_TAKEN = "{} exists already. Move it, or name another folder."


def init(
    place: Annotated[Path, typer.Argument(metavar="[DIR]", help="A folder, or a .toml file to write.")] = Path(),
    template: Annotated[str | None, typer.Option("--from", metavar="NAME", help="Copy this bundled study.")] = None,
    grid: Annotated[
        Path | None, typer.Option("--grid", metavar="FILE", help="Write a study of your own grid file instead.")
    ] = None,
    pcc: Annotated[
        str | None, typer.Option("--pcc", metavar="BUS", help="With --grid, the PCC among several external grids.")
    ] = None,
    modules: Modules = None,
) -> None:
    """Write a commented study that runs as it is, with its data beside it."""
    from rampcap.config.document import STUDY_FILE
    from rampcap.registry.discovery import discover
    from rampcap.results.folder import replacing

    registry = discover(plugin_modules(modules))
    study = place if place.suffix == ".toml" else place / STUDY_FILE
    if grid is not None:
        if template or study.exists():
            raise InputError("give --grid or --from, not both." if template else _TAKEN.format(study))
        from rampcap.cli.grid_study import study_text

        text = study_text(grid, study, registry, int(pcc) if pcc and pcc.isdecimal() else pcc)
        with replacing(study) as scratch:
            scratch.write_text(text, "utf-8")
        say(f"Wrote {study}. Complete the lines marked FILL IN. Next: rampcap check {study}")
        return
    files = registry.find("study", template or registry.default("study")).provided().files()
    copies = {study if name == STUDY_FILE else study.parent / name: source for name, source in files.items()}
    for target, source in copies.items():
        if target.exists() and (target == study or target.is_dir() or target.read_bytes() != source.read_bytes()):
            raise InputError(_TAKEN.format(target))
    for target, source in copies.items():
        with replacing(target) as scratch:
            shutil.copyfile(source, scratch)
    say(f"Wrote {', '.join(map(str, copies))}. Next: rampcap run {study} --out results")
