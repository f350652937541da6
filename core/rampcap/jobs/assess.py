"""One slot of a study, with the model and the scenarios that a run does not keep."""

import datetime

import attrs
import pandas as pd

from rampcap.jobs.provenance import provenance
from rampcap.jobs.stages import assess_baseline
from rampcap.jobs.tables import sensitivity_tables, summary_table
from rampcap.jobs.warnings import run_warnings
from rampcap.model.contracts import Inputs, Model
from rampcap.model.errors import InputError
from rampcap.model.warnings import CodedWarning
from rampcap.results.notebook import as_html
from rampcap.study.loading import refuse_idle
from rampcap.study.study import Study, refuse_unloaded

SHOWN = ["slot", "rsc_mw", "rsc_low_mw", "rsc_high_mw", "mean_mw", "firm_export_mw", "limit", "element", "solves"]


@attrs.frozen(eq=False, kw_only=True, repr=False)
class AssessedSlot:
    """Made by `assess`.

    Attributes:
        figures: The slot's row of `summary.csv`, without the enhancement's columns.
        sensitivity: Its rows of `sensitivity.csv`.
        model: The surrogate's model of the RSC, in the sources' injections.
        samples: Each source's injection, `rsc_mw`, and whether that was `solved` or is the surrogate's. Where units
            may fail, `weight` is the probability that a row stands for.
    """

    figures: pd.Series
    sensitivity: pd.DataFrame
    model: Model
    inputs: Inputs
    samples: pd.DataFrame
    warnings: list[str]

    def __repr__(self) -> str:
        tables = [table.to_string(index=False) for table in self._shown() if len(table)]
        return "\n".join([*tables, *(f"Warning: {text}" for text in self.warnings)])

    def _repr_html_(self) -> str:
        return as_html(*self._shown(), pd.DataFrame({"warnings": self.warnings}))

    def _shown(self) -> list[pd.DataFrame]:
        tables = [pd.DataFrame([self.figures[SHOWN]]), self.sensitivity.drop(columns="slot")]
        return [table.round(3) for table in tables]


def assess(study: Study, slot: str | datetime.time) -> AssessedSlot:
    """One slot, such as "13:00", before any enhancement. Its figures are those of `run`."""
    refuse_unloaded(study)
    refuse_idle(study)
    try:
        settings = attrs.evolve(study.settings, slots=(slot,))
        [name] = settings.chosen_slots
    except ValueError:
        slots = study.settings.all_slots
        raise InputError(
            f'{slot!r} is no slot of {study.name}. Name one by its start, "{slots[0]}" to "{slots[-1]}".'
        ) from None
    alone = attrs.evolve(study, settings=settings)
    alone.__dict__["uncertainty"] = study.uncertainty
    baseline = {name: assess_baseline(alone, name, keep=True)}
    summary, workings = summary_table(alone, baseline, {}), baseline[name].workings
    assert workings
    warnings = run_warnings(alone, summary, baseline, {})
    if study.is_enhanced:
        warnings.append(CodedWarning("left-out", "The slot is assessed without the study's enhancement."))

    sample, outcomes = workings.evidence.sample, workings.evidence.rsc.outcomes
    assert sample
    columns = {"rsc_mw": outcomes.values.clip(min=0), "solved": workings.evidence.solved, "weight": outcomes.weight}
    power_mw = pd.DataFrame(sample.power_mw() + 0.0, columns=study.source_names)
    return AssessedSlot(
        figures=summary.loc[0, ~summary.columns.str.startswith("enhanced_")].rename(name),
        sensitivity=sensitivity_tables(alone, baseline)["sensitivity"],
        model=workings.model,
        inputs=workings.inputs,
        samples=pd.concat([power_mw, pd.DataFrame({k: v for k, v in columns.items() if v is not None})], axis=1),
        warnings=provenance(alone, warnings)["warnings"],
    )
