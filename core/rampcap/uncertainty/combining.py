"""A source with several inputs: its columns become one series as the study loads, and all later steps see only that."""

import datetime
import functools
from typing import Any

import attrs
import numpy as np
import pandas as pd

from rampcap.model.arrays import FloatArray
from rampcap.model.contracts import Source
from rampcap.model.data import Data, Ensemble, Quantiles, Reading, Records
from rampcap.model.errors import InputError
from rampcap.registry.boundary import Choice

LEVELS = (np.arange(1000) + 0.5) / 1000


def combined_records(source: Choice[Source], records: Records, timezone: str | None) -> Records:
    """Without the records that lack a needed input, or that the source gives no value for."""
    values, reading = combine(source, records, timezone)
    kept = np.isfinite(values)
    if not kept.any():
        raise InputError("no record has all of the source's inputs.")
    if not kept.all():
        reading = attrs.evolve(reading, left_out={**reading.left_out, "an input is missing": int((~kept).sum())})
    series = pd.Series(values, records.values.index, name=records.values.name)[kept]
    return attrs.evolve(records, values=series, inputs=None, reading=reading)


def combined_forecast(
    source: Choice[Source], table: Quantiles | Ensemble, past: Data | None, day: datetime.date | None, zone: str | None
) -> Quantiles | Ensemble:
    """A table by the time of day gives the first input only. Each member or level of it is a record of that day."""
    if table.step_minutes > 60:
        raise InputError("this source needs a value for each hour, and not one for the whole day. Give records.")
    if day is None:
        raise InputError("this source needs the date that the table is for. Give `--date`.")
    if isinstance(table, Quantiles):
        given = pd.DataFrame([curve(LEVELS) for curve in table.curves.values()], list(table.curves))
    else:
        given = table.values
    starts = (pd.Timestamp(day) + pd.to_timedelta(given.index, "min")).repeat(given.shape[1])
    records = Records(
        values=pd.Series(given.to_numpy(float).ravel(), starts),
        step=pd.Timedelta(minutes=table.step_minutes),
        reading=attrs.evolve(table.reading, site=table.reading.site or (past.reading.site if past else {})),
    )
    values, reading = combine(source, records, zone)
    values = source.checked("combine", values, values.shape).reshape(given.shape)
    if isinstance(table, Ensemble):
        return attrs.evolve(table, values=pd.DataFrame(values, given.index, given.columns), reading=reading)
    # The result need not rise with the input, so its quantiles are found anew.
    curves: list[Any] = [functools.partial(np.interp, xp=LEVELS, fp=row) for row in np.sort(values, axis=1)]
    return attrs.evolve(table, curves=dict(zip(table.curves, curves, strict=True)), reading=reading)


def combine(source: Choice[Source], records: Records, timezone: str | None) -> tuple[FloatArray, Reading]:
    """What the source makes of each record, NaN for none. Stamps without a zone are on the study's clock."""
    traits, index = source.traits, records.values.index
    if traits.combine is None or not traits.input_columns:
        raise source.fault("needs both `input_columns` and a method `combine` that makes one series of them")
    if index.tz is None and timezone:
        index = index.tz_localize(timezone, ambiguous=np.ones(len(index), bool), nonexistent="shift_forward")
    inputs = pd.DataFrame({next(iter(traits.input_columns)): records.values.to_numpy(float)}, index, copy=True)
    if records.inputs is not None:
        inputs[list(records.inputs)] = records.inputs.to_numpy(float)
    needed = [name for name in traits.input_columns if name not in traits.optional_columns]
    for name in needed:
        if name not in inputs:
            raise InputError(
                f"the source also takes '{name}', which this data does not give. In a table of records, name its "
                f'column as in `columns = {{ {name} = "..." }}`.'
            )
    whole, values = inputs[needed].notna().all(axis=1).to_numpy(), np.full(len(inputs), np.nan)
    inputs = inputs[whole]
    with source.blamed():
        found = traits.combine(attrs.evolve(records, values=inputs.iloc[:, 0], inputs=inputs))
    if not isinstance(found, Records):
        raise source.fault(f"returned {type(found).__name__} from `combine`, where Records are needed")
    values[whole] = source.checked("combine", np.asarray(found.values), (len(inputs),), finite=False)
    return values, found.reading
