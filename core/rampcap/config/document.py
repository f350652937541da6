"""A study as written: its tables, and the files that they name."""

import hashlib
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import attrs

from rampcap.config.toml_file import read_toml
from rampcap.model.errors import InputError, nearest
from rampcap.registry.plugins import Registry

STUDY_FILE = "study.toml"


@attrs.frozen(eq=False, kw_only=True)
class Document:
    """The tables of a study before any is checked.

    Attributes:
        folder: What its relative paths start from.
        path: Its own file, if it is the user's.
        placed: Files that are not where the study's text says, by that text: a bundled study's, a repeated run's.
        bundled: The bundled study that such a file comes with, for those that do.
        ancestors: The studies that it extends, the nearest first.
    """

    name: str
    tables: Mapping[str, Any]
    folder: Path
    path: Path | None = None
    placed: Mapping[str, Path] = attrs.field(factory=dict)
    bundled: Mapping[str, str] = attrs.field(factory=dict)
    ancestors: tuple["Document", ...] = ()

    def anchored(self) -> dict[str, Any]:
        """Its tables, in which any text that turns out to be a path will still start from this document."""
        origin = attrs.evolve(self, tables={}, ancestors=())

        def anchor(value: Any) -> Any:
            if type(value) is str:
                value = Inherited(value)
                value.origin = origin
            elif type(value) is dict:
                return {key: anchor(inner) for key, inner in value.items()}
            return [anchor(inner) for inner in value] if type(value) is list else value

        return {key: anchor(value) for key, value in self.tables.items()}

    def author_of(self, written: str | Path) -> "Document":
        return written.origin if isinstance(written, Inherited) else self

    def mention(self, written: str | Path) -> tuple[str, str]:
        """Who wrote what. Equal mentions mean the same file."""
        return self.author_of(written).name, str(written)

    def find_file(self, written: str | Path) -> Path:
        """The existing file that a path in the study means, whichever system's separators it has."""
        author = self.author_of(written)
        if placed := author.placed.get(str(written)):
            if not os.path.isfile(placed):  # noqa: PTH113
                raise InputError(f"there is no file {placed}. Put a copy beside {author.name}, or name it with --set.")
            return placed
        for spelling in _spellings(written):
            path = author.folder / spelling
            if os.path.isfile(path):  # noqa: PTH113 (Path's raises on an overlong name)
                return path.resolve()
        beside = [each.name for each in path.parent.glob("*") if each.is_file()] if path.parent.is_dir() else []
        start = "the study" if author is self else f"{author.name}, which names it"
        raise InputError(
            f"there is no file {path}. Paths are relative to {start}. {nearest(path.name, beside) if beside else ''}"
        )


class Inherited(str):
    """Text from an extended study. Which keys are paths is known only once their plugins are."""

    origin: Document


def _spellings(written: str | os.PathLike[str]) -> list[str]:
    # Path's own expanduser raises on an unknown user.
    return [os.path.expanduser(text) for text in (str(written), str(written).replace("\\", "/"))]  # noqa: PTH111


def open_document(
    study: str | os.PathLike[str] | Mapping[str, Any], registry: Registry, beside: Document | None = None
) -> Document:
    """From a file, a bundled study's name, or tables in memory. A path starts from `beside`, if that names it."""
    if isinstance(study, Mapping):
        return Document(name="study", tables=study, folder=Path.cwd())
    path = Path(study)
    if beside:
        paths = [beside.placed.get(text, beside.folder / text) for text in _spellings(study)]
        path = next(filter(os.path.exists, paths), paths[-1])
    names = [entry.name for entry in registry.of_kind("study")]
    if not os.path.isfile(path) and study in names:  # noqa: PTH113
        files = registry.find("study", study).provided().files()
        tables, name = read_toml(files[STUDY_FILE]), str(study)
        return Document(name=name, tables=tables, folder=Path.cwd(), placed=files, bundled=dict.fromkeys(files, name))
    if os.path.isfile(path / STUDY_FILE):  # noqa: PTH113
        path /= STUDY_FILE
    if not os.path.isfile(path):  # noqa: PTH113
        wanted = path if beside else study
        raise InputError(f"{wanted} is neither a file nor a bundled study. {nearest(str(study), names)}")
    return Document(name=str(path), tables=read_toml(path), folder=path.absolute().parent, path=path.resolve())


def file_hash(path: Path) -> str:
    with path.open("rb") as file:
        return "sha256:" + hashlib.file_digest(file, "sha256").hexdigest()
