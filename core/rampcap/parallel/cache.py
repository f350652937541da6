"""Finished parts, kept in the output folder so that no later run does them again."""

import contextlib
import functools
import hashlib
import logging
import shutil
from collections.abc import Collection
from pathlib import Path
from typing import Any

from rampcap.parallel.parts import Subject
from rampcap.parallel.serialising import Format

MISSING: Any = object()
_LATEST = "latest.txt"


class PartCache:
    """One folder for each of the subjects' `hashes`, one file for each part. Without a `root` it keeps nothing."""

    def __init__(self, root: Path | None, hashes: Collection[str]) -> None:
        self._root, self._hashes, self.reused = root, set(hashes), 0
        self._say_once = functools.cache(logging.getLogger("rampcap").info)
        if root:
            _own_folder(root)
            latest = root / _LATEST
            before = latest.read_text(encoding="ascii", errors="replace").split() if latest.is_file() else []
            if set(before) != self._hashes:
                # The parts of the run before stay until this one is complete, as it may have been started by mistake.
                self.drop_stale(but=before)
                _write(latest, "\n".join(self._hashes).encode())

    def drop_stale(self, but: Collection[str] = (_LATEST,)) -> None:
        for entry in list(self._root.iterdir()) if self._root else ():
            if entry.name not in {*self._hashes, *but}:
                entry.unlink() if entry.is_symlink() or entry.is_file() else shutil.rmtree(entry, ignore_errors=True)

    def get(self, subject: Subject, name: str) -> Any:
        """The part, or `MISSING` if it is not there or not whole."""
        with contextlib.suppress(Exception):
            if (path := self._path(subject, name)) and path.is_file():
                seal, _, packed = path.read_bytes().partition(b"\n")
                if seal == _seal(subject, name, packed):
                    part = Format(subject.code, subject.shared).unpack(packed)
                    self.reused += 1
                    self._say_once(f"Reusing the finished parts of an earlier run, kept in {self._root}.")
                    return part
        return MISSING

    def put(self, subject: Subject, name: str, part: object) -> None:
        """Failing to keep a part costs only time, so it never ends a run."""
        try:
            if path := self._path(subject, name):
                packed = Format(subject.code, subject.shared).pack(part)
                _own_folder(path.parent)
                _write(path, _seal(subject, name, packed) + b"\n" + packed)
        except OSError as error:
            self._say_once(f"Finished parts cannot be kept: {error.strerror}.")
        except Exception as error:
            self._say_once(f"A part cannot be kept ({error}). A later run will compute it again.")

    def _path(self, subject: Subject, name: str) -> Path | None:
        if self._root and subject.doubt:
            self._say_once(f"Finished parts are neither kept nor reused, as {subject.doubt}.")
        file = name.replace(":", "").replace(" ", "-")
        return self._root / subject.hash / file if self._root and not subject.doubt else None


def _seal(subject: Subject, name: str, packed: bytes) -> bytes:
    """It covers the address too, so that a file in the wrong place is not taken for another part."""
    return hashlib.sha256(f"{subject.hash}/{name}\n".encode() + packed).hexdigest().encode()


def _own_folder(path: Path) -> None:
    """The output folder may have come from anywhere, so nothing is written through a link."""
    if path.is_symlink() or path.is_file():
        path.unlink()
    path.mkdir(exist_ok=True)


def _write(path: Path, content: bytes) -> None:
    path.unlink(missing_ok=True)
    path.write_bytes(content)
