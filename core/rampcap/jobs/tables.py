"""A run's tables, from the assessments of its slots."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from rampcap.assessment.figures import PROBABILITIES
from rampcap.assessment.slot import Assessment
from rampcap.study.study import Study

Stage = Mapping[str, Assessment]

SUMMARY_COLUMNS = [
    "slot",
    "rsc_mw",
    "mean_mw",
    "std_mw",
    "firm_export_mw",
    "dominant",
    "enhanced_rsc_mw",
    "enhanced_firm_export_mw",
    "infeasible_share",
    "failed_share",
    "violated_start_share",
    "rsc_low_mw",
    "rsc_high_mw",
    "expected_shortfall_mw",
    "enhanced_rsc_low_mw",
    "enhanced_rsc_high_mw",
    "enhanced_mean_mw",
    "enhanced_std_mw",
    "limit",
    "element",
    "joint_rsc_mw",
    "joint_miss_share",
    "quantile_level",
    "days",
    "samples",
    "solves",
    "surrogate_error",
    "settled",
]


def summary_table(study: Study, baseline: Stage, enhanced: Stage) -> pd.DataFrame:
    rows = []
    for slot, base in baseline.items():
        row = {"slot": slot, **base.score.headline, **base.score.limits.iloc[0][["limit", "element"]]}
        row |= {"quantile_level": base.misses.rsc[0], "days": base.days, "solves": base.solves}
        row["dominant"] = (
            " ".join(_quoted(study.source_names[n]) for n in base.drivers.dominant) if base.drivers else ""
        )
        if base.holdout:
            row["surrogate_error"] = base.holdout.error
        if base.joint:
            row |= {"joint_rsc_mw": base.joint.rsc_mw, "joint_miss_share": base.joint.miss_share}
        if enhanced:
            row |= {f"enhanced_{name}": value for name, value in enhanced.get(slot, base).score.headline.items()}
        rows.append(row)
    return pd.DataFrame(rows, columns=SUMMARY_COLUMNS).astype({"days": float})


def _quoted(name: str) -> str:
    return f'"{name}"' if " " in name else name


def sensitivity_tables(study: Study, baseline: Stage) -> dict[str, pd.DataFrame]:
    """The indices of each source and, where they may be summed, of each kind of source."""
    kinds = [source.curve.name for source in study.microgrid.sources]
    parts, additive = [], study.sensitivity.traits.additive
    for slot, each in baseline.items():
        if each.drivers and each.drivers.indices:
            columns: dict[str, Any] = {"slot": slot, "source": study.source_names, **each.drivers.indices}
            for name, values in each.drivers.indices.items():
                low, high = values - each.drivers.half_widths[name], values + each.drivers.half_widths[name]
                if (
                    not (additive or study.sensitivity.traits.measures_gain) and ((values >= 0) & (values <= 1)).all()
                ):  # plain shares of the variance
                    low, high = low.clip(0, 1), high.clip(0, 1)
                columns |= {f"{name}_low": low, f"{name}_high": high}
            dominant = np.isin(range(len(kinds)), each.drivers.dominant)
            parts.append(pd.DataFrame(columns | {"kind": kinds, "dominant": dominant, "deciding": each.deciding_mw}))
    if not parts:
        return {"sensitivity": pd.DataFrame(columns=["slot", "source"])}
    table = pd.concat(parts, ignore_index=True)
    if not additive:
        return {"sensitivity": table}
    by_kind = table.groupby(["slot", "kind"], as_index=False, sort=False)[table.columns[2]].sum()
    return {"sensitivity": table, "sensitivity_by_kind": by_kind}


def stage_tables(baseline: Stage, enhanced: Stage) -> dict[str, pd.DataFrame]:
    """The tables that have rows for each slot and stage."""
    parts: dict[str, dict[tuple[str, str], pd.DataFrame]] = {}
    for stage, assessments in (("baseline", baseline), ("enhanced", enhanced)):
        for slot, each in assessments.items():
            for name, table in _tables_of(each):
                parts.setdefault(name, {})[slot, stage] = table
    stacked = {name: pd.concat(tables, names=["slot", "stage", None]) for name, tables in parts.items()}
    return {name: table.reset_index(["slot", "stage"]).reset_index(drop=True) for name, table in stacked.items()}


def _tables_of(each: Assessment) -> Iterator[tuple[str, pd.DataFrame]]:
    yield "levels", pd.DataFrame(each.score.levels)
    yield "limits", each.score.limits
    yield "distribution", pd.DataFrame({"probability": PROBABILITIES, "rsc_mw": each.score.distribution_mw})
    if holdout := each.holdout:
        pairs = {"solver_mw": holdout.solver_mw[holdout.drawn], "surrogate_mw": holdout.surrogate_mw[holdout.drawn]}
        yield "holdout", pd.DataFrame(pairs | {"unseen": holdout.unseen[holdout.drawn]})
