"""A sweep's tables and warnings, from the rows of its variants."""

import numbers
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np
import pandas as pd

from rampcap.config.sweep import Sweep, Variant, label
from rampcap.jobs.stages import AssessedDay
from rampcap.jobs.tables import sensitivity_tables, summary_table
from rampcap.jobs.warnings import run_warnings
from rampcap.study.study import Study

FIGURES = ["rsc_mw", "rsc_low_mw", "rsc_high_mw", "firm_export_mw", "enhanced_rsc_mw", "enhanced_firm_export_mw"]
MOST_WARNINGS = 30


def _as_columns(tables: Mapping[str, pd.DataFrame]) -> dict[str, dict[str, Any]]:
    return {name: {key: own.to_numpy(copy=True) for key, own in table.items()} for name, table in tables.items()}


@attrs.frozen(eq=False, kw_only=True)
class VariantRows:
    """All that is kept of a variant.

    Attributes:
        tables: Its rows of each table, as bare columns, which take far less room than a small DataFrame.
        values: Its value of each swept key.
        failure: Why it has no figures, if it has none.
    """

    name: str
    tables: Mapping[str, Mapping[str, Any]] = attrs.field(converter=_as_columns)
    values: Mapping[str, Any]
    warnings: Sequence[str] = ()
    failure: str | None = None


def finished_rows(sweep: Sweep, variant: Variant, study: Study, day: AssessedDay, warnings: list[str]) -> VariantRows:
    summary = summary_table(study, day.baseline, day.enhanced)
    work = [[stage[slot] for stage in (day.baseline, day.enhanced) if slot in stage] for slot in summary.slot]
    rows = summary[["slot", *FIGURES]].assign(
        status="ok",
        solves=[sum(each.solves for each in own) for own in work],
        seconds=[sum(each.seconds for each in own) for own in work],
        message="",
    )
    sensitivity = sensitivity_tables(study, day.baseline)["sensitivity"]
    return VariantRows(
        name=variant.name,
        tables={"sweep": rows, "summary": summary, "sensitivity": sensitivity},
        values=_values(sweep, variant, study.as_written()),
        warnings=[*warnings, *run_warnings(study, summary, day.baseline, day.enhanced), *day.schedule.warnings],
    )


def failed_rows(sweep: Sweep, variant: Variant, study: Study, message: str) -> VariantRows:
    rows = pd.DataFrame({"slot": study.settings.chosen_slots, "status": "failed", "message": message})
    return VariantRows(name=variant.name, tables={"sweep": rows}, values=_values(sweep, variant, {}), failure=message)


def _values(sweep: Sweep, variant: Variant, resolved: Mapping[str, Any]) -> dict[str, Any]:
    """Where a variant leaves a key alone, the value is the one that it inherits, if it has such a key."""
    values = {key: variant.changes[key] if key in variant.changes else _at(resolved, key) for key in sweep.keys}
    plain = numbers.Real | None
    return {
        key: own if isinstance(own, plain) and not isinstance(own, bool) else label(own) for key, own in values.items()
    }


def _at(node: Any, key: str) -> Any:
    if isinstance(node, list):
        if len(node) == 1 and "name" not in node[0]:
            return _at(node[0], key)
        named = ((entry, f"{entry.get('name', entry.get('use'))}.") for entry in node if isinstance(entry, Mapping))
        return next((_at(entry, key.removeprefix(start)) for entry, start in named if key.startswith(start)), None)
    first, dot, rest = key.partition(".")
    inner = node.get(first) if isinstance(node, Mapping) else None
    return _at(inner, rest) if dot and isinstance(inner, Mapping | list) else None if dot else inner


def sweep_tables(sweep: Sweep, variants: Sequence[VariantRows]) -> dict[str, pd.DataFrame]:
    table = _stacked(variants, "sweep")
    values = {key: _column({each.name: each.values[key] for each in variants}) for key in sweep.keys}
    reference_mw = table.slot.map(table[table.variant == sweep.reference].set_index("slot").rsc_mw).astype(float)
    table = table.assign(
        **{key: table.variant.map(column) for key, column in values.items()},
        error_mw=table.rsc_mw - reference_mw,
        error_percent=100 * (table.rsc_mw - reference_mw) / reference_mw.where(reference_mw != 0),
    )
    last = ["solves", "seconds", "error_mw", "error_percent", "message"]
    said = [(each.name, text) for each in variants for text in each.warnings]
    return {
        "sweep": table[["variant", *sweep.keys, "slot", "status", *FIGURES, *last]],
        "summary": _stacked(variants, "summary"),
        "sensitivity": _stacked(variants, "sensitivity"),
        "variant_warnings": pd.DataFrame(said, columns=["variant", "warning"]),
    }


def _column(values: Mapping[str, Any]) -> pd.Series:
    """Numbers if all are, else text."""
    if any(isinstance(value, str) for value in values.values()):
        return pd.Series({name: "" if value is None else str(value) for name, value in values.items()})
    return pd.to_numeric(pd.Series(values))


def _stacked(variants: Sequence[VariantRows], name: str) -> pd.DataFrame:
    own = {each.name: each.tables[name] for each in variants if name in each.tables}
    sizes = {variant: len(table["slot"]) for variant, table in own.items()}
    stacked = {"variant": np.repeat(np.array(list(own), dtype=object), list(sizes.values()))}
    for key in dict.fromkeys(key for table in own.values() for key in table):
        stacked[key] = np.concatenate([table.get(key, np.full(sizes[each], np.nan)) for each, table in own.items()])
    return pd.DataFrame(stacked)


def sweep_warnings(sweep: Sweep, variants: Sequence[VariantRows], first: Iterable[str]) -> list[str]:
    """Failures, and then each kind of warning once, so that many of one kind cannot hide a rare one."""
    warnings = [*first]
    if failed := [each for each in variants if each.failure is not None]:
        warnings.append(f"{len(failed)} of {len(variants)} variants failed, and have no figures. {failed[0].failure}")
    if any(each.name == sweep.reference for each in failed):
        warnings.append("The reference variant failed, so no variant has an error against it.")
    kinds: dict[str, dict[str, list[str]]] = {}
    for each in variants:
        for text in dict.fromkeys(each.warnings):
            kinds.setdefault(re.sub(r"\d+(\.\d+)?", "", text), {}).setdefault(text, []).append(each.name)
    for texts in list(kinds.values())[:MOST_WARNINGS]:
        (text, names), *alike = texts.items()
        some = " | ".join(names[:3]) + (f" and {len(names) - 3} more variants" if len(names) > 3 else "")
        warnings.append(f"{'Every variant' if len(names) == len(variants) - len(failed) > 1 else some}: {text}")
        if alike:
            warnings[-1] += f" (variant_warnings.csv has {len(alike)} more like this, with other figures.)"
    if len(kinds) > MOST_WARNINGS:
        warnings.append(f"There are {len(kinds) - MOST_WARNINGS} more kinds of warning in variant_warnings.csv.")
    return warnings
