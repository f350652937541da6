"""Finding the files that a script names, as Windows would, and keeping their total within limits."""

from pathlib import Path, PureWindowsPath

import rampcap
from rampcap_grids.files import MOST_BYTES, text_of

MOST_READINGS = 20_000


class Files:
    """`folder` is where relative names start. `read` lists every file once, in the order met."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.read: dict[Path, None] = {}
        self._bytes = self._readings = 0

    def find(self, written: str) -> Path | None:
        """A path from another computer is tried by ever shorter ends, down to its last name."""
        parts = PureWindowsPath(written.strip())
        try:
            if not parts.anchor:
                return _below(self.folder, parts.parts)
            if not written.lstrip().startswith(("\\\\", "//")) and Path(written).is_absolute():
                anchor, *names = Path(written).parts
                if found := _below(Path(anchor), tuple(names)):
                    return found
            ends = (parts.parts[first:] for first in range(1, len(parts.parts)))
            return next(filter(None, (_below(self.folder, end) for end in ends)), None)
        except (OSError, ValueError):
            return None

    def counted(self, written: str, *suffixes: str) -> Path:
        """The file of that name. One that is named twice counts twice, since it is read twice."""
        found = (self.find(written + suffix) for suffix in ("", *suffixes))
        path = next((each for each in found if each and each.is_file()), None)
        if path is None:
            raise rampcap.InputError(f"there is no file '{written}' in {self.folder}. Correct the name, or add it.")
        return self.count(path)

    def count(self, path: Path) -> Path:
        self._bytes += path.stat().st_size
        self._readings += 1
        if self._bytes > MOST_BYTES or self._readings > MOST_READINGS:
            raise rampcap.InputError(
                f"with {path.name} the feeder is past the limit of {MOST_BYTES / 1e6:g} MB in {MOST_READINGS:,} "
                "files. Leave out the load shapes or parts that the study does not need."
            )
        self.read[path] = None
        return path


def text_in(path: Path) -> str:
    try:
        return text_of(path.read_bytes())
    except OSError as error:
        raise rampcap.InputError(f"{path.name} cannot be read: {error.strerror}.") from None


def _below(place: Path, names: tuple[str, ...]) -> Path | None:
    for name in names:
        if (place / name).exists():
            place /= name
            continue
        alike = sorted(each for each in place.iterdir() if each.name.lower() == name.lower()) if place.is_dir() else []
        if len(alike) > 1:
            raise rampcap.InputError(f"'{name}' may be {alike[0].name} or {alike[1].name}. Write it as one of them.")
        if not alike:
            return None
        place = alike[0]
    return place.resolve()
