"""Loading a study: its document, what that extends, the overrides and the sweep."""

import copy
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import attrs
import numpy as np
import pandas as pd

from rampcap.config.document import open_document
from rampcap.config.extends import extended
from rampcap.config.feeds import restated_feeds
from rampcap.config.overrides import from_working_folder, overridden
from rampcap.config.sweep import Variant, split_sweep
from rampcap.model.errors import InputError, located
from rampcap.registry.discovery import discover
from rampcap.study.building import build_study
from rampcap.study.cache import SweepCache
from rampcap.study.repeating import earlier_run
from rampcap.study.study import Study


def load_study(
    study: str | os.PathLike[str] | Mapping[str, Any],
    overrides: Mapping[str, Any] | None = None,
    *,
    plugins: Iterable[object] = (),
) -> Study:
    """Load and check a study.

    Args:
        study: A TOML file, a bundled study's name, a result's `run.json`, or a dict with a study's keys. In a dict,
            `use` may be a class, `network` a pandapower net, and `data` a DataFrame or Series.
        overrides: Values by dotted key, such as `{"surrogate.training_samples": 500, "source.PV1.bus": 7}`.
        plugins: Modules, or their names, that implement hooks and are not installed as plugins.

    Raises:
        InputError: The study is wrong.
    """
    registry = discover(plugins)
    repeats = not isinstance(study, Mapping) and Path(study).suffix.lower() == ".json"
    earlier = earlier_run(Path(str(study)), registry) if repeats else None
    document = earlier.document if earlier else extended(open_document(study, registry), registry)
    overrides = dict(overrides or {})
    with located("override"):
        document = overridden(document, overrides | from_working_folder(overrides, document), registry)
    if earlier:
        earlier.refuse_lost_inputs(document.tables, registry)
    with located(document.name):
        document, sweep = split_sweep(attrs.evolve(document, tables=_snapshot(dict(document.tables), {})))
        loaded = attrs.evolve(build_study(document, registry, SweepCache() if sweep else None), sweep=sweep)
    _refuse_bad_sweep(loaded, overrides)
    return attrs.evolve(loaded, warnings=earlier.differences(loaded)) if earlier else loaded


def load_variant(study: Study, variant: Variant) -> Study:
    assert study.sweep
    name = f"{study.name}, variant '{variant.name}'"
    with located(name):
        listed = {key: value for key, value in variant.changes.items() if key not in study.sweep.table.get("grid", ())}
        document = overridden(study.sweep.document, restated_feeds(listed, study.registry), study.registry)
        document = overridden(document, variant.changes, study.registry)
        return attrs.evolve(build_study(document, study.registry, study.sweep_cache), name=name)


def refuse_idle(study: Study) -> None:
    if not len(study.microgrid.problem.units):
        raise InputError(
            f"{study.name}: nothing can ramp. Add a [[generator]], a [[flexible_load]] or a [[battery]] that ramps."
        )


def _snapshot(value: Any, copies: dict[int, Any]) -> Any:
    """Tables and nets are copied, so that a study stays what it was when it was loaded."""
    if type(value) is dict:
        return {key: _snapshot(inner, copies) for key, inner in value.items()}
    if type(value) in (list, tuple):
        return type(value)(_snapshot(inner, copies) for inner in value)
    return copy.deepcopy(value, copies) if isinstance(value, pd.DataFrame | pd.Series | np.ndarray | dict) else value


def _refuse_bad_sweep(study: Study, overrides: Mapping[str, Any]) -> None:
    """A key that no variant can take is a slip, where a single variant that cannot work is only a failed one."""
    if (sweep := study.sweep) is None:
        return
    for key in overrides.keys() & sweep.keys:
        if overrides[key] is not None and all(key in variant.changes for variant in sweep.variants):
            raise InputError(f"override '{key}': every variant of the [sweep] sets this key. Change the sweep itself.")
    proven: set[str] = set()
    for variant in sweep.variants:
        if variant.name == sweep.reference:
            load_variant(study, variant)
    for key in sweep.keys:
        errors = []
        for variant in sweep.variants:
            if key in variant.changes and key not in proven:
                try:
                    load_variant(study, variant)
                    proven |= variant.changes.keys()
                except InputError as error:
                    errors.append(str(error))
        if key not in proven:
            raise InputError(errors[0])
