"""The record of how a result was made."""

import datetime
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from rampcap.model.warnings import CodedWarning, warning_record
from rampcap.parallel.installed import versions
from rampcap.study.fingerprint import code_hashes
from rampcap.study.study import Study
from rampcap.uncertainty.warnings import data_warnings


def provenance(study: Study, warnings: list[CodedWarning], **more: Any) -> dict[str, Any]:
    """The contents of `run.json`, but for its format and its list of tables.

    Args:
        warnings: The command's own, which follow those of the grid and the data.
    """
    uncertainty = study.uncertainty
    warnings = [*study.warnings, *study.microgrid.warnings, *data_warnings(uncertainty), *warnings]
    if study.sweep:
        warnings.append(CodedWarning("left-out", "These figures are for the study as it stands, without its [sweep]."))
    record = {
        "name": study.name,
        "study": study.as_written(),
        "seed": study.settings.seed,
        "versions": versions() | {"plugins": {f"{c.entry.kind} {c.name}": c.entry.package for c in study.choices}},
        "code_hashes": code_hashes(study),
        "input_hashes": study.hashes,
        "bundled": study.bundled,
        "groups": [[study.source_names[number] for number in group.members] for group in uncertainty.groups],
        **warning_record(warnings, study.settings.accept),
        **more,
    }
    return dict(jsonable(record))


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
