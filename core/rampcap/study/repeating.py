"""Repeating a run from its `run.json`, and telling what has changed since."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path, PureWindowsPath
from typing import Any

import attrs

from rampcap.config.document import Document, file_hash
from rampcap.model.errors import InputError, located
from rampcap.model.warnings import CodedWarning
from rampcap.parallel.installed import versions
from rampcap.registry.plugins import Registry
from rampcap.results.result import read_record
from rampcap.study.fingerprint import code_hashes
from rampcap.study.study import Study

_IN_MEMORY = re.compile(r"<(\w+) in memory>")


@attrs.frozen(eq=False)
class EarlierRun:
    """What a `run.json` says, and where its inputs are now.

    Attributes:
        plugins: The package that each plugin came from, by its kind and name.
        hashes: The hash that each input had, by its present path.
        contents: The hashes of all the files that it read.
    """

    document: Document
    versions: Mapping[str, str]
    plugins: Mapping[str, str]
    code_hashes: Mapping[str, str]
    hashes: Mapping[Path, str]
    contents: frozenset[str]

    def refuse_lost_inputs(self, tables: Mapping[str, Any], registry: Registry) -> None:
        """`tables` are the document's after overrides, which may have put something in their place."""
        installed = {entry.name for entry in registry.entries}
        origins = {plugin.partition(" ")[2]: origin for plugin, origin in self.plugins.items()}
        with located(self.document.name):
            for key, text in _texts(tables):
                if lost := _IN_MEMORY.fullmatch(text):
                    raise InputError(
                        f"'{key}' was a {lost[1]} that existed only in memory. Pass it again among the overrides of "
                        "`load_study`, or put a file in its place with --set."
                    )
                if key.endswith(".use") and text in origins and text not in installed:
                    raise InputError(
                        f"'{key}' was the plugin '{text}' from {origins[text]}, which is not here. Install it, name "
                        "its file with --plugin, or pass its class among the overrides of `load_study`."
                    )

    def differences(self, study: Study) -> tuple[CodedWarning, ...]:
        """A warning for each thing that may keep the figures from being the earlier ones."""
        then, found = self.versions, []
        for path, earlier in self.hashes.items():
            if (study.sweep or path in study.hashes) and (study.hashes.get(path) or file_hash(path)) != earlier:
                found.append(f"{path} has changed")
        if (parts := study.microgrid.network.files) and parts[0] in self.hashes:  # those that the grid's file names
            new = (path for path in parts if path not in self.hashes and study.hashes[path] not in self.contents)
            found += [f"{path} has changed" for path in new]
        lost = [key for key, text in _texts(self.document.tables) if _IN_MEMORY.fullmatch(text)]
        found += [f"'{key}' existed only in memory, so it cannot be compared" for key in lost]
        now = versions()
        found += [f"{name} is {own} and was {then[name]}" for name, own in now.items() if then.get(name, own) != own]
        packages = {f"{entry.kind} {entry.name}": entry.package for entry in study.registry.entries}
        moved = {(packages.get(plugin, package), package) for plugin, package in self.plugins.items()}
        found += [f"plugins come from {own} and came from {was}" for own, was in sorted(moved) if own != was]
        if changed := [name for name, own in code_hashes(study).items() if self.code_hashes.get(name, own) != own]:
            found.append(f"the code of {', '.join(changed)} has changed")
        subject = f"The figures may differ from those of {self.document.name}"
        return tuple(CodedWarning("changed", f"{subject}: {what}.") for what in found)


def earlier_run(path: Path, registry: Registry) -> EarlierRun:
    record = read_record(path)
    try:
        written = record.get("written") or {"tables": record["study"], "paths": {}}
        named = {text for _, text in _texts(written["tables"])}
        paths = {each: each for each in record["input_hashes"] if each in named} | written["paths"]
        found = {text: now for text, then in paths.items() if (now := _present_path(then, record, path, registry))}
        hashes = {now: record["input_hashes"][paths[text]] for text, now in found.items()}
        # A file that is nowhere must be missed under its own name, and not be taken for one beside the run.json.
        found = {text: Path(then) for text, then in paths.items()} | found
        tables, then, code = (dict(each) for each in (written["tables"], record["versions"], record["code_hashes"]))
        plugins = dict(then.pop("plugins"))
        bundled = {text: record["bundled"][then] for text, then in paths.items() if then in record["bundled"]}
    except (KeyError, TypeError, AttributeError, ValueError) as error:
        raise InputError(f"{path} is not as rampcap wrote it ({error!r}). Run the study's own file.") from None
    document = Document(
        name=str(path), tables=tables, folder=path.absolute().parent, path=path.resolve(), placed=found, bundled=bundled
    )
    return EarlierRun(document, then, plugins, code, hashes, frozenset(record["input_hashes"].values()))


def _present_path(then: str, record: Mapping[str, Any], path: Path, registry: Registry) -> Path | None:
    """Where it was or, if it has the same content, near the run.json. A bundled file is this install's."""
    steps = PureWindowsPath(then).parts  # which knows both separators
    for entry in registry.of_kind("study"):
        if entry.name == record["bundled"].get(then):
            for file in entry.provided().files().values():
                if file.name == steps[-1]:
                    return Path(file)
    folders = [path.absolute().parent, path.absolute().parent.parent, Path.cwd()]
    near = [folder.joinpath(*steps[first:]) for first in range(len(steps) - 1, 0, -1) for folder in folders]
    present = [each.resolve() for each in (Path(then), *near) if each.is_file()]
    same = (each for each in present if file_hash(each) == record["input_hashes"][then])
    return next(same, present[0] if Path(then).is_file() else None)


def _texts(value: object, key: str = "") -> Iterator[tuple[str, str]]:
    """Each piece of text, with its dotted key."""
    if isinstance(value, str):
        yield key, value
    elif type(value) is dict:
        for name, inner in value.items():
            yield from _texts(inner, f"{key}.{name}" if key else name)
    elif isinstance(value, list):
        for inner in value:
            yield from _texts(inner, f"{key}.{inner['name']}" if type(inner) is dict and "name" in inner else key)
