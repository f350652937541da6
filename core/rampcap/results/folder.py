"""An output folder that one command holds at a time, and whose files are replaced all together or not at all."""

import errno
import json
import os
import shutil
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PureWindowsPath
from typing import Any

import attrs
import filelock

from rampcap.model.errors import InputError

RECORD_FILE = "run.json"
WORK_FOLDER = ".rampcap"
_MANIFEST = "files.json"
_READY = "ready"
_PAUSES_S = (0.05, 0.15, 0.4, 1.0)


@attrs.frozen
class OutputFolder:
    """A folder that this process holds.

    Attributes:
        inputs: Files that the study reads, which no output may replace.
    """

    path: Path
    inputs: frozenset[Path]

    @property
    def work(self) -> Path:
        """rampcap's own corner of it."""
        return self.path / WORK_FOLDER

    @contextmanager
    def staging(self, *, replace: bool = True) -> Iterator[Path]:
        """An empty folder, whose files move into place if the block succeeds.

        With `replace`, the files that rampcap wrote here earlier go. The user's own are never touched.
        """
        staged = self.work / "staging"
        _remove(staged)
        staged.mkdir()
        try:
            yield staged
            names = [file.relative_to(staged).as_posix() for file in sorted(staged.rglob("*")) if file.is_file()]
            own = self._own_files()
            self.refuse_to_replace(names)
            (staged / _MANIFEST).write_text(json.dumps(sorted({*names, *([] if replace else own)})), encoding="utf-8")
            with replacing(self.work / _MANIFEST) as scratch:
                scratch.write_text(json.dumps(sorted(own)), encoding="utf-8")
            for name in (*names, _MANIFEST):
                _flush(staged / name)
            # From this rename on, the new result stands: whoever next opens the folder finishes the move.
            _patiently(staged.rename, self.work / _READY)
        finally:
            _remove(staged)
            try:
                self.settle()
            except KeyboardInterrupt:
                self.settle()
                raise

    def refuse_to_replace(self, names: Iterable[str]) -> None:
        """Raise if any of these files is here and is not rampcap's."""
        own = self._own_files()
        for name in names:
            path = self.path / name
            if path.resolve() in self.inputs:
                raise InputError(f"{path} is an input of this run, and a result has its name. Choose another folder.")
            above = [self.path / parent for parent in list(Path(name).parents)[:-1]]
            taken = [path] if path.is_dir() or (os.path.lexists(path) and name not in own) else []
            for each in taken + [each for each in above if each.is_symlink() or each.is_file()]:
                raise InputError(f"{each} is yours, and a result has its name. Move it, or choose another folder.")

    def settle(self) -> None:
        """Move a complete result into place. It can be cut short and repeated.

        All old files go before any new one comes, and `run.json` goes first and comes last. So even a process that
        is killed in here leaves no two results' files side by side.
        """
        ready = self.work / _READY
        if not ready.is_symlink() and (names := self._listed(ready)) is not None:
            own = set(self._listed(self.work) or ())
            coming = {name for name in names if (ready / name).is_file() and _is_inside(name, ready)}
            try:
                for name in sorted(own & coming | own - set(names), key=lambda name: name != RECORD_FILE):
                    if (self.path / name).resolve() not in self.inputs and not (self.path / name).is_dir():
                        _patiently((self.path / name).unlink, missing_ok=True)
                for name in sorted(coming, key=lambda name: name == RECORD_FILE):
                    if os.path.lexists(self.path / name):
                        raise FileExistsError(errno.EEXIST, "a file of yours has its name", str(self.path / name))
                    (self.path / name).parent.mkdir(parents=True, exist_ok=True)
                    _patiently((ready / name).replace, self.path / name)
            except OSError as error:
                raise InputError(
                    f"{error.filename2 or error.filename} cannot be replaced: {error.strerror}. Close or move it. The "
                    f"new result is safe, and `rampcap report {self.path}` will put it in place."
                ) from None
            _patiently((ready / _MANIFEST).replace, self.work / _MANIFEST)
        _remove(ready)

    def held_kind(self) -> str | None:
        """The kind of result that is here already, if any."""
        return str(record["kind"]) if (record := self._record()) else None

    def _record(self) -> dict[str, Any]:
        record = _json_of(self.path / RECORD_FILE)
        return record if isinstance(record, dict) and {"format_version", "kind", "tables"} <= set(record) else {}

    def _own_files(self) -> set[str]:
        """Those that rampcap wrote. A folder that was copied without its hidden corner still has its record."""
        if (listed := self._listed(self.work)) is not None:
            return set(listed)
        tables = self._record().get("tables")
        names = [RECORD_FILE, "report.html", *(f"{name}.csv" for name in tables)] if isinstance(tables, dict) else []
        return {name for name in names if _is_inside(name, self.path)}

    def _listed(self, folder: Path) -> list[str] | None:
        """The names in a manifest. It may have come from anywhere, so none may lead out of the folder."""
        names = _json_of(folder / _MANIFEST)
        if not isinstance(names, list):
            return None
        return [name for name in names if isinstance(name, str) and _is_inside(name, self.path)]


def is_changing(path: Path) -> bool:
    """Whether a save is moving its files into this folder, or was cut short while it did."""
    return (path / WORK_FOLDER / _READY).exists()


def _is_inside(name: str, folder: Path) -> bool:
    steps = PureWindowsPath(name)  # which knows both separators, and drives
    if not steps.parts or steps.anchor or ".." in steps.parts or "\0" in name:
        return False
    return (folder / name).parent.resolve().is_relative_to(folder.resolve())


def _json_of(path: Path) -> Any:
    try:
        return json.loads(path.read_text(encoding="utf-8-sig"))
    except (OSError, ValueError, RecursionError):
        return None


def _flush(path: Path) -> None:
    """Else a power cut could leave empty files in place of the old result."""
    with suppress(OSError), path.open("r+b") as file:
        os.fsync(file.fileno())


def _patiently(change: Callable[..., object], *arguments: object, **keywords: object) -> None:
    """Windows moves and removes nothing that is open, and a virus scanner opens every new file for a moment."""
    for pause_s in _PAUSES_S:
        with suppress(PermissionError):
            change(*arguments, **keywords)
            return
        time.sleep(pause_s)
    change(*arguments, **keywords)


def _remove(path: Path) -> None:
    if path.is_symlink() or path.is_file():
        path.unlink()
    shutil.rmtree(path, ignore_errors=True)


@contextmanager
def claim(path: str | os.PathLike[str], kind: str | None = None, inputs: Iterable[Path] = ()) -> Iterator[OutputFolder]:
    """Hold a folder, creating it if need be. With `kind`, refuse one that holds another kind of result."""
    folder = OutputFolder(Path(path), frozenset(inputs))
    if folder.work.is_symlink():
        raise InputError(f"{folder.work} is a link to another place. Remove it, or choose another folder.")
    lock = filelock.FileLock(folder.work / "lock")
    try:
        folder.work.mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=0)
    except filelock.Timeout:
        raise InputError(f"another rampcap is writing to {path}. Wait for it, or choose another folder.") from None
    except OSError as error:
        raise InputError(f"the folder {path} cannot be written: {error.strerror}. Choose another.") from None
    try:
        folder.settle()
        if kind and (held := folder.held_kind()) not in (None, kind):
            raise InputError(f"{path} holds the results of a {held}, which a {kind} would replace. Choose another.")
        if kind:
            folder.refuse_to_replace([RECORD_FILE])  # now, and not after hours of work
        yield folder
    finally:
        lock.release()


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch file that takes the place of `path` if the block succeeds."""
    scratch = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        scratch.unlink(missing_ok=True)
        yield scratch
        _patiently(scratch.replace, path)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}. Choose another file.") from None
    finally:
        if scratch.exists():
            scratch.unlink()
