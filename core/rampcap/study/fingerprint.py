"""All that a study's figures depend on, in one hash: its settings, its data and its code."""

import functools
import platform

import attrs

from rampcap.config.document import file_hash
from rampcap.parallel.hashing import Hasher
from rampcap.parallel.installed import EDITED, code_hash, distributions, is_library, is_local, versions
from rampcap.parallel.parts import Subject
from rampcap.study.study import Study

# As first seen, since a process goes on running the code that it has imported.
_imported_code = functools.cache(code_hash)


class Fingerprinter:
    """Takes the fingerprints of one command's studies, looking at each package and file once."""

    def __init__(self) -> None:
        self._code, self._file = functools.cache(code_hash), functools.cache(file_hash)
        self._system = [platform.machine(), versions(), distributions()]

    def __call__(self, study: Study) -> Subject:
        microgrid, network = study.microgrid, study.microgrid.network
        # A plugin may open its file at any time, so both what it was and what it is count.
        files = {path: then + (self._file(path) if path.is_file() else then) for path, then in study.hashes.items()}
        plugins = [(choice.name, choice.plugin) for choice in study.choices]
        content = Hasher([study.as_written(), plugins, attrs.evolve(network, origin=None, warnings=())], files)
        packages = {name: self._code(name) for name in sorted({"rampcap", *content.packages}) if not is_library(name)}
        code = {name: own for name, (own, _) in packages.items() if own}
        edited = (f"{name} was {EDITED}" for name, (_, was_edited) in packages.items() if was_edited)
        chosen = [each for choice in study.choices for each in (choice, choice.plugin)]
        return Subject(
            name=study.name,
            shared=(study, study.settings, microgrid, microgrid.problem, network, *chosen, *content.classes),
            hash=Hasher([content.hash, code, self._system]).hash[:32],
            doubt=next(edited, content.failure and f"a plugin holds what cannot be hashed ({content.failure})"),
            code=code,
        )


def code_hashes(study: Study) -> dict[str, str]:
    """For `run.json`: by package, or by plugin where no package holds it."""
    hashes = {"rampcap": _imported_code("rampcap")[0]}
    for entry in (choice.entry for choice in study.choices):
        if is_local(package := entry.provided.__module__.partition(".")[0]):
            hashes[f"{entry.kind} {entry.name}"] = "sha256:" + Hasher(entry.provided).hash
        else:
            hashes[package] = _imported_code(package)[0]
    return hashes
