"""Which code is installed, and in what version. An editable install changes while its version number does not."""

import contextlib
import functools
import hashlib
import importlib.metadata
import importlib.util
import platform
import sys
import time
from pathlib import Path

from rampcap.registry.discovery import plugin_packages

LIBRARIES = ("rampcap", "numpy", "scipy", "pandas", "numba", "pandapower", "pypower", "pvlib")
EDITED = "edited after this Python started"
_IMPORTED_AT = time.time()


@functools.cache
def versions() -> dict[str, str]:
    return {"python": platform.python_version(), **{name: _version(name) or "none" for name in LIBRARIES}}


def distributions() -> list[str]:
    """The name and version of all that is installed, since a plugin may call on any of it."""
    return sorted({each.name for folder in sys.path if folder for each in Path(folder).glob("*.dist-info")})


@functools.cache
def is_library(package: str) -> bool:
    """Whether its version number says all about it: it is part of Python, or a plain install without plugins."""
    installed = (place.parent.name in ("site-packages", "dist-packages") for place in _places(package))
    return package not in {"__main__", *plugin_packages()} and (package in sys.stdlib_module_names or any(installed))


@functools.cache
def is_local(module: str) -> bool:
    """Whether it is a notebook, a script or a loose file, which another process cannot be asked to import."""
    package = module.partition(".")[0]
    return not (package in plugin_packages() or is_library(package) or _version(package))


def code_hash(package: str) -> tuple[str, bool]:
    """The hash of a top-level package's files, or "" if it has none, and whether its code was `EDITED`."""
    digest, edited, places = hashlib.sha256(), False, _places(package)
    for place in places:
        files = {file.relative_to(place.parent).as_posix(): file for file in (place, *place.rglob("*"))}
        for name, file in sorted(files.items()):
            if "/." not in name and "/__pycache__" not in name and not name.endswith("~") and file.is_file():
                # git may check text out with either line end.
                digest.update(name.encode() + hashlib.sha256(file.read_bytes().replace(b"\r\n", b"\n")).digest())
                edited |= file.suffix in (".py", ".so", ".pyd") and _IMPORTED_AT < file.stat().st_mtime <= time.time()
    return f"sha256:{digest.hexdigest()}" if places else "", edited


def _places(package: str) -> list[Path]:
    with contextlib.suppress(ImportError, ValueError):
        if spec := importlib.util.find_spec(package):
            return [*map(Path, spec.submodule_search_locations or [str(spec.origin)] * spec.has_location)]
    return []


def _version(distribution: str) -> str | None:
    with contextlib.suppress(importlib.metadata.PackageNotFoundError, ValueError):
        return importlib.metadata.version(distribution)
    return None
