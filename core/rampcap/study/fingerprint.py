"""All that a study's figures depend on, in one hash: its settings, its data and its code."""

import contextlib
import platform
from collections.abc import Mapping
from pathlib import Path

import attrs

from rampcap.config.document import file_hash
from rampcap.parallel.digests import Digester
from rampcap.parallel.installed import Code, code_of, distributions, is_library, library_versions
from rampcap.study.study import Study


@attrs.frozen(eq=False, kw_only=True)
class Fingerprint:
    """What a study is made of.

    Attributes:
        doubt: Why the hash may miss a change, if it may. Then no part is kept or reused.
        code: The packages that it runs and that a version number does not pin down.
        local_modules: Those that another process cannot import, so that their code must travel.
        landmarks: Its objects that parts may refer to, in the same order in any process.
    """

    hash: str
    doubt: str | None
    code: Mapping[str, Code]
    local_modules: frozenset[str]
    landmarks: tuple[object, ...]


class Fingerprinter:
    """Takes the fingerprints of one command's studies, looking at each package and file once."""

    def __init__(self) -> None:
        self._code: dict[str, Code | None] = {}
        self._files: dict[Path, str] = {}

    def __call__(self, study: Study) -> Fingerprint:
        microgrid, network = study.microgrid, study.microgrid.network
        # A plugin may open its file at any time, so both what it was and what it is count.
        digest = Digester({path: loaded + self._file_hash(path, loaded) for path, loaded in study.hashes.items()})
        plugins = [(choice.name, choice.plugin) for choice in study.choices]
        grid = (network.base_mva, network.nodes, network.branches, network.pcc, network.files)
        content = digest([study.as_written(), plugins, grid])
        for package in sorted(digest.packages - self._code.keys()):
            self._code[package] = None if is_library(package) else code_of(package)
        code = {package: own for package in sorted(digest.packages) if (own := self._code[package])}
        system = [platform.python_version(), platform.machine(), library_versions(), distributions()]
        doubts = [f"a plugin holds a {name}, whose content cannot be hashed" for name in sorted(digest.opaque)]
        doubts += [f"{name} was edited after this Python started" for name, own in code.items() if own.edited]
        chosen = [each for choice in study.choices for each in (choice, choice.plugin)]
        return Fingerprint(
            hash=Digester()([content, {name: own.hash for name, own in code.items()}, system])[:32],
            doubt=doubts[0] if doubts else None,
            code=code,
            local_modules=frozenset(digest.modules),
            landmarks=(study, study.settings, microgrid, microgrid.problem, network, *chosen, *digest.classes),
        )

    def _file_hash(self, path: Path, loaded: str) -> str:
        if path not in self._files:
            self._files[path] = loaded
            with contextlib.suppress(OSError):
                self._files[path] = file_hash(path)
        return self._files[path]
