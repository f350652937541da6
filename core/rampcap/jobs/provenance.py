"""The record of how a result was made."""

import datetime
import functools
import math
import platform
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from rampcap.model.warnings import CodedWarning, coded, warning_record
from rampcap.parallel.digests import Digester
from rampcap.parallel.installed import code_of, is_local, library_versions
from rampcap.study.study import Study


def provenance(study: Study, warnings: list[str], **more: Any) -> dict[str, Any]:
    """The contents of `run.json`, but for its format and its list of tables.

    Args:
        warnings: The command's own, which follow those of the grid and the data.
    """
    uncertainty = study.uncertainty
    warnings = [
        *(coded(text, "changed") for text in study.warnings),
        *study.microgrid.warnings,
        *uncertainty.warnings(),
        *warnings,
    ]
    if study.sweep:
        warnings.append(CodedWarning("left-out", "These figures are for the study as it stands, without its [sweep]."))
    record = {
        "name": study.name,
        "study": study.as_written(),
        "seed": study.settings.seed,
        "versions": versions(study),
        "code_hashes": code_hashes(study),
        "input_hashes": study.hashes,
        "bundled": study.bundled,
        "groups": [[study.source_names[number] for number in group.members] for group in uncertainty.groups],
        **warning_record(warnings, study.settings.accept),
        **more,
    }
    return dict(jsonable(record))


def versions(study: Study) -> dict[str, Any]:
    return {
        "python": platform.python_version(),
        **library_versions(),
        "plugins": {f"{choice.entry.kind} {choice.name}": choice.entry.package for choice in study.choices},
    }


def code_hashes(study: Study) -> dict[str, str]:
    """By package, or by plugin where no package holds it."""
    hashes = {"rampcap": _package_hash("rampcap")}
    for choice in study.choices:
        module = choice.entry.provided.__module__
        if is_local(module):
            hashes[f"{choice.entry.kind} {choice.name}"] = "sha256:" + Digester()(choice.entry.provided)
        else:
            package = module.partition(".")[0]
            hashes[package] = _package_hash(package)
    return hashes


@functools.cache
def _package_hash(package: str) -> str:
    """As first seen, since a process goes on running the code that it has imported."""
    return code.hash if (code := code_of(package)) else ""


def jsonable(value: Any) -> Any:
    """Plain JSON. What exists only in memory is named, not kept."""
    if isinstance(value, np.generic | np.ndarray):
        return jsonable(value.tolist())
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, int):
        return value
    if isinstance(value, str | Path | datetime.date | datetime.time):
        return str(value)
    if type(value) is dict or (isinstance(value, Mapping) and not isinstance(value, dict)):
        return {str(key): jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [jsonable(item) for item in value]
    return f"<{type(value).__name__} in memory>"
