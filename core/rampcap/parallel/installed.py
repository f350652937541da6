"""Which code is installed, and in what version. An editable install changes while its version number does not."""

import functools
import hashlib
import importlib.metadata
import importlib.util
import site
import sys
import sysconfig
import time
from pathlib import Path

import attrs
import entrypoints

LIBRARIES = ("rampcap", "numpy", "scipy", "pandas", "numba", "pandapower", "pypower", "pvlib")
_IMPORTED_AT = time.time()


@attrs.frozen
class Code:
    """The files of a top-level package.

    Attributes:
        hash: The same on any machine that has the same files.
        edited: Its code was written after this process started, so what runs here may not be what was hashed.
    """

    hash: str
    edited: bool


@functools.cache
def library_versions() -> dict[str, str]:
    return {name: _version(name) or "none" for name in LIBRARIES}


@functools.cache
def distributions() -> list[str]:
    """The name and version of all that is installed, since a plugin may call on any of it."""
    return sorted({each.name for folder in sys.path if folder for each in Path(folder).glob("*.dist-info")})


@functools.cache
def plugin_packages() -> frozenset[str]:
    """rampcap itself, and the top-level packages that bring plugins."""
    points = entrypoints.get_group_all("rampcap")
    return frozenset({"rampcap", *(point.module_name.partition(".")[0] for point in points)})


@functools.cache
def is_library(package: str) -> bool:
    """Whether its version number says all about it: it is part of Python, or a plain install without plugins."""
    if package in plugin_packages() or package == "__main__":
        return False
    shelves = [sysconfig.get_path("purelib"), *site.getsitepackages(), site.getusersitepackages()]
    return package in sys.stdlib_module_names or any(
        place.is_relative_to(shelf) for place in _places(package) for shelf in shelves
    )


@functools.cache
def is_local(module: str) -> bool:
    """Whether it is a notebook, a script or a loose file, which another process cannot be asked to import."""
    package = module.partition(".")[0]
    return package == "__main__" or not (package in plugin_packages() or is_library(package) or _version(package))


def code_of(package: str) -> Code | None:
    """None if there is no such package."""
    if not (places := _places(package)):
        return None
    digest, edited = hashlib.sha256(), False
    for place in places:
        files = {file.relative_to(place.parent).as_posix(): file for file in (place, *place.rglob("*"))}
        for name, file in sorted(files.items()):
            if "/." not in name and "/__pycache__" not in name and not name.endswith("~") and file.is_file():
                # git may check text out with either line end.
                digest.update(name.encode() + hashlib.sha256(file.read_bytes().replace(b"\r\n", b"\n")).digest())
                edited |= file.suffix in (".py", ".so", ".pyd") and _IMPORTED_AT < file.stat().st_mtime <= time.time()
    return Code("sha256:" + digest.hexdigest(), edited)


def _places(package: str) -> list[Path]:
    try:
        spec = importlib.util.find_spec(package)
    except (ImportError, ValueError):
        return []
    if spec and spec.submodule_search_locations:
        return [Path(place) for place in spec.submodule_search_locations]
    return [Path(spec.origin)] if spec and spec.origin and spec.has_location else []


def _version(distribution: str) -> str | None:
    try:
        return importlib.metadata.version(distribution)
    except (importlib.metadata.PackageNotFoundError, ValueError):
        return None
