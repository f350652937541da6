"""Finished parts, kept in the output folder so that no later run does them again."""

import contextlib
import hashlib
import logging
import shutil
from collections.abc import Collection
from pathlib import Path
from typing import Any

from rampcap.model.errors import InputError
from rampcap.parallel.packing import Format, UnpackableError
from rampcap.results.folder import OutputFolder, replacing
from rampcap.study.fingerprint import Fingerprint

MISSING: Any = object()
_LATEST = "latest.txt"


class KeptParts:
    """One folder for each study's hash, one file for each part. Without an output folder it keeps nothing.

    Attributes:
        reused: How many parts it has handed back.
    """

    def __init__(self, folder: OutputFolder | None, hashes: Collection[str]) -> None:
        self._root = None if folder is None else folder.work / "parts"
        self._hashes, self._said = set(hashes), set[str]()
        self.reused = 0
        if self._root:
            if self._root.is_symlink() or self._root.is_file():
                self._root.unlink()
            self._root.mkdir(exist_ok=True)
            # The parts of the run before stay until this one is complete, as it may have been started by mistake.
            latest = self._root / _LATEST
            before = latest.read_text(encoding="ascii", errors="replace").split() if latest.is_file() else []
            if set(before) != self._hashes:
                self._drop_all_but({*before, *self._hashes})
                with replacing(latest) as scratch:
                    scratch.write_text("\n".join(sorted(self._hashes)), encoding="ascii")

    def drop_stale(self) -> None:
        self._drop_all_but({*self._hashes, _LATEST})
        for half_written in self._root.glob("*/.*.part") if self._root else ():
            half_written.unlink()

    def _drop_all_but(self, names: Collection[str]) -> None:
        for entry in list(self._root.iterdir()) if self._root else ():
            if entry.is_symlink() or (entry.name not in names and not entry.is_dir()):
                entry.unlink()
            elif entry.name not in names:
                shutil.rmtree(entry, ignore_errors=True)

    def get(self, study: Fingerprint, name: str) -> Any:
        """The part, or `MISSING` if it is not there or not whole."""
        if path := self._path(study, name):
            with contextlib.suppress(OSError, UnpackableError):
                seal, _, packed = path.read_bytes().partition(b"\n") if path.is_file() else (b"", b"", b"")
                if seal == _seal(study, name, packed):
                    part = _format(study).unpack(packed)
                    self.reused += 1
                    if self.reused == 1:
                        self._say(f"Reusing the finished parts of an earlier run, kept in {path.parents[1]}.")
                    return part
        return MISSING

    def put(self, study: Fingerprint, name: str, part: object) -> None:
        """Failing to keep a part costs only time, so it never ends a run."""
        if path := self._path(study, name):
            try:
                packed = _format(study).pack(part)
                if path.parent.is_symlink():
                    path.parent.unlink()
                with replacing(path) as scratch:
                    scratch.write_bytes(_seal(study, name, packed) + b"\n" + packed)
            except UnpackableError as error:
                self._say(f"A part holds {error}, which cannot be kept. A later run will compute it again.")
            except InputError as error:
                self._say(f"Finished parts cannot be kept: {getattr(error.__context__, 'strerror', error)}.")

    def _path(self, study: Fingerprint, name: str) -> Path | None:
        if self._root is None:
            return None
        if study.doubt:
            self._say(f"Finished parts are neither kept nor reused, as {study.doubt}.")
            return None
        return self._root / study.hash / name.replace(":", "").replace(" ", "-")

    def _say(self, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            logging.getLogger("rampcap").info(text)


def _seal(study: Fingerprint, name: str, packed: bytes) -> bytes:
    """It covers the address too, so that a file in the wrong place is not taken for another part."""
    return hashlib.sha256(f"{study.hash}/{name}\n".encode() + packed).hexdigest().encode()


def _format(study: Fingerprint) -> Format:
    return Format({"rampcap", *study.code}, study.landmarks)
