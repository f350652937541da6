"""A sweep's tables and warnings, from the rows of its variants."""

import itertools
import numbers
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import attrs
import pandas as pd

from rampcap.config.sweep import Sweep, Variant, label
from rampcap.model.errors import InputError, RampcapError
from rampcap.model.warnings import CodedWarning
from rampcap.results.result import Result
from rampcap.study.study import Study

FIGURES = ["rsc_mw", "rsc_low_mw", "rsc_high_mw", "firm_export_mw", "enhanced_rsc_mw", "enhanced_firm_export_mw"]
MOST_WARNINGS = 30
# An enhancement may have given these names to a table or a column of its own.
_TAKEN = {name: f"own_{name}" for name in ("sweep", "variant_warnings", "variant")}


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
    warnings: Sequence[CodedWarning] = ()
    failure: RampcapError | None = None


def finished_rows(sweep: Sweep, variant: Variant, run: Result) -> VariantRows:
    """Every table of the variant's run, and its rows of the comparison."""
    record, slots = run.record, run.summary.slot
    rows = run.summary[["slot", *FIGURES]].assign(
        status="ok",
        solves=[sum(stage.get(slot, 0) for stage in record["solves"].values()) for slot in slots],
        seconds=[sum(record["timings"][f"{stage}_s"].get(slot, 0) for stage in record["solves"]) for slot in slots],
        message="",
    )
    tables = {_TAKEN.get(name.lower(), name): table.rename(columns=_TAKEN) for name, table in run.tables.items()}
    warnings = [CodedWarning(row["code"], row["text"], row["mw"]) for row in record["coded_warnings"]]
    values = _values(sweep, variant, record["study"])
    return VariantRows(name=variant.name, tables={"sweep": rows, **tables}, values=values, warnings=warnings)


def failed_rows(sweep: Sweep, variant: Variant, study: Study, error: Exception) -> VariantRows:
    # Not the error itself, whose traceback would keep the variant's data alive.
    text = str(error) if isinstance(error, RampcapError) else repr(error)
    failure = (InputError if isinstance(error, InputError) else RampcapError)(text)
    rows = pd.DataFrame({"slot": study.settings.chosen_slots, "status": "failed", "message": text})
    return VariantRows(name=variant.name, tables={"sweep": rows}, values=_values(sweep, variant, {}), failure=failure)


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
    said = [(each.name, str(text), text.code) for each in variants for text in each.warnings]
    names = dict.fromkeys(name for each in variants for name in each.tables)
    return {name: _stacked(variants, name) for name in names} | {
        "sweep": table[["variant", *sweep.keys, "slot", "status", *FIGURES, *last]],
        "variant_warnings": pd.DataFrame(said, columns=["variant", "warning", "code"]),
    }


def _column(values: Mapping[str, Any]) -> pd.Series:
    """Numbers if all are, else text."""
    if any(isinstance(value, str) for value in values.values()):
        return pd.Series({name: "" if value is None else str(value) for name, value in values.items()})
    return pd.to_numeric(pd.Series(values))


def _stacked(variants: Sequence[VariantRows], name: str) -> pd.DataFrame:
    """One table of all the variants that have it, each cell blank where its variant lacks the column."""
    own = [pd.DataFrame({"variant": each.name, **each.tables[name]}) for each in variants if each.tables.get(name)]
    # Blank columns are left out at first, so that they have no say in the stacked column's type.
    filled = [table.dropna(axis="columns", how="all") for table in own if len(table)] or [pd.DataFrame()]
    return pd.concat(filled, ignore_index=True).reindex(columns=[*dict.fromkeys(itertools.chain(["variant"], *own))])


def sweep_warnings(sweep: Sweep, variants: Sequence[VariantRows], first: Iterable[CodedWarning]) -> list[CodedWarning]:
    """Failures, and then each kind of warning once, at its largest, so that many of one cannot hide a rare one."""
    warnings = list(first)
    if failed := [each for each in variants if each.failure]:
        text = f"{len(failed)} of {len(variants)} variants failed, and have no figures. {failed[0].failure}"
        warnings.append(CodedWarning("failed-variants", text))
    if any(each.name == sweep.reference for each in failed):
        text = "The reference variant failed, so no other has an error against it."
        warnings.append(CodedWarning("failed-variants", text))
    kinds: dict[str, dict[CodedWarning, list[str]]] = {}
    said = ((each.name, warning) for each in variants for warning in each.warnings)
    for name, warning in sorted(said, key=lambda pair: -(pair[1].mw or 0)):
        kinds.setdefault(re.sub(r"\d+(\.\d+)?", "", warning), {}).setdefault(warning, []).append(name)
    for texts in list(kinds.values())[:MOST_WARNINGS]:
        (warning, names), *alike = texts.items()
        some = " | ".join(names[:3]) + (f" and {len(names) - 3} more variants" if len(names) > 3 else "")
        whose = "Every variant" if len(names) == len(variants) - len(failed) > 1 else some
        more = f" (variant_warnings.csv has {len(alike)} more like this, with other figures.)" if alike else ""
        warnings.append(CodedWarning(warning.code, f"{whose}: {warning}{more}", warning.mw))
    if len(kinds) > MOST_WARNINGS:
        text = f"There are {len(kinds) - MOST_WARNINGS} more kinds of warning in variant_warnings.csv."
        warnings.append(CodedWarning("more-warnings", text))
    return warnings
