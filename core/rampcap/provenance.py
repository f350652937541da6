"""The record of how a result was made."""

import datetime
import hashlib
import importlib.metadata
import math
import platform
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from rampcap.study import Study

LIBRARIES = ("rampcap", "numpy", "scipy", "pandas", "numba", "pandapower", "pypower", "pvlib")


def provenance(study: Study, warnings: list[str], **more: Any) -> dict[str, Any]:
    """The contents of `run.json`, but for its format and its list of tables.

    Args:
        warnings: The command's own, which follow those of the grid and the data.
    """
    uncertainty = study.uncertainty
    record = {
        "name": study.name,
        "study": study.as_written(),
        "seed": study.settings.seed,
        "versions": versions(study),
        "input_hashes": {str(path): file_hash(path) for path in study.files},
        "groups": [[study.source_names[number] for number in group.members] for group in uncertainty.groups],
        "warnings": [*study.microgrid.network.warnings, *uncertainty.warnings(), *warnings],
        **more,
    }
    return dict(jsonable(record))


def versions(study: Study) -> dict[str, Any]:
    sources = study.microgrid.sources
    feeds = [feed.reader for source in sources for feed in (source.data, source.forecast) if feed]
    choices = [study.grid, study.solver, study.surrogate, study.sensitivity, *study.enhancements, *feeds]
    choices += [source.curve for source in sources]
    return {
        "python": platform.python_version(),
        **{name: importlib.metadata.version(name) for name in LIBRARIES},
        "plugins": {f"{choice.entry.kind} {choice.name}": choice.entry.package for choice in choices},
    }


def file_hash(path: Path) -> str:
    with path.open("rb") as file:
        return "sha256:" + hashlib.file_digest(file, "sha256").hexdigest()


def jsonable(value: Any) -> Any:
    """Plain JSON. What exists only in memory is named, not kept."""
    if isinstance(value, np.generic | np.ndarray):
        return jsonable(value.tolist())
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, Path | datetime.date | datetime.time):
        return str(value)
    if type(value) is dict or (isinstance(value, Mapping) and not isinstance(value, dict)):
        return {str(key): jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [jsonable(item) for item in value]
    return f"<{type(value).__name__} in memory>"
