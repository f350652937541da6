"""An output folder that one command holds at a time, and whose files are replaced all together or not at all."""

import json
import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import attrs
import filelock

from rampcap.errors import InputError

RECORD_FILE = "run.json"
WORK_FOLDER = ".rampcap"
_MANIFEST = "files.json"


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
        shutil.rmtree(staged, ignore_errors=True)
        staged.mkdir()
        try:
            yield staged
            names = [file.relative_to(staged).as_posix() for file in sorted(staged.rglob("*")) if file.is_file()]
            for name in names:
                if (self.path / name).resolve() in self.inputs or (self.path / name).is_dir():
                    raise InputError(f"{self.path / name} is yours, and a result has its name. Choose another folder.")
            kept = [] if replace else _listed(self.work)
            (staged / _MANIFEST).write_text(json.dumps(sorted({*names, *kept})), encoding="utf-8")
            # From this rename on, the new result stands: whoever next opens the folder finishes the move.
            staged.rename(self.work / "ready")
        finally:
            shutil.rmtree(staged, ignore_errors=True)
            self.settle()

    def settle(self) -> None:
        """Move a complete result into place. It can be cut short and repeated."""
        ready = self.work / "ready"
        if (ready / _MANIFEST).is_file():
            names = _listed(ready)
            for name in set(_listed(self.work)) - set(names):
                stale = (self.path / name).resolve()
                if stale.is_relative_to(self.path.resolve()) and stale not in self.inputs:
                    stale.unlink(missing_ok=True)
            for name in names:
                if (ready / name).exists():
                    (self.path / name).parent.mkdir(parents=True, exist_ok=True)
                    (ready / name).replace(self.path / name)
            (ready / _MANIFEST).replace(self.work / _MANIFEST)
        shutil.rmtree(ready, ignore_errors=True)

    def held_kind(self) -> str | None:
        """The kind of result that is here already, if any."""
        try:
            return str(json.loads((self.path / RECORD_FILE).read_text(encoding="utf-8"))["kind"])
        except (OSError, ValueError, KeyError, TypeError):
            return None


def _listed(folder: Path) -> list[str]:
    manifest = folder / _MANIFEST
    return list(json.loads(manifest.read_text(encoding="utf-8"))) if manifest.is_file() else []


@contextmanager
def claim(path: str | os.PathLike[str], kind: str | None = None, inputs: Iterable[Path] = ()) -> Iterator[OutputFolder]:
    """Hold a folder, creating it if need be. With `kind`, refuse one that holds another kind of result."""
    folder = OutputFolder(Path(path), frozenset(inputs))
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
        yield folder
    finally:
        lock.release()


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch file that takes the place of `path` if the block succeeds."""
    scratch = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        scratch.replace(path)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}. Choose another file.") from None
    finally:
        if scratch.exists():
            scratch.unlink()
