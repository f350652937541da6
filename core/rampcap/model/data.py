"""What a reader is asked for, the three forms in which it can answer, and what a sampler draws from."""

import datetime
from collections.abc import Callable, Mapping
from typing import Any, Literal

import attrs
import numpy as np
import pandas as pd

from rampcap.model.arrays import FloatArray

Quantity = Literal["irradiance", "wind_speed", "power", "factor", "voltage", "other"]
"""What a source takes as input. Values are in W/m², m/s, MW, a plain factor, pu, or as the file has them."""


@attrs.frozen(eq=False, kw_only=True)
class DataRequest:
    """What the study needs from a reader, beyond the reader's own options.

    Attributes:
        timezone: The slots' clock, if it is known. Records keep their own clock; forecasts, which are keyed
            by the time of day, are put on this one.
        day: The day to take from a forecast that holds several.
        cache: Shared by all readers while one study loads, so that a file is parsed once.
        inputs: For a source with several inputs, the quantity of each by its name. The first is `quantity`.
    """

    quantity: Quantity
    timezone: str | None = None
    day: datetime.date | None = None
    cache: dict[Any, Any] = attrs.field(factory=dict)
    inputs: Mapping[str, Quantity] = attrs.field(factory=dict)


@attrs.frozen(kw_only=True)
class Reading:
    """What a reader understood, in the words that `rampcap check` shows.

    Attributes:
        unit: The file's unit, before conversion.
        clock: The zone of the stamps and what they mark, such as "UTC-05:00, end of each hour".
        left_out: How many rows were left out, by reason.
        site: Those of "latitude", "longitude" and "altitude_m" that the file states.
    """

    column: str = ""
    unit: str = ""
    clock: str = ""
    left_out: Mapping[str, int] = attrs.field(factory=dict)
    warnings: tuple[str, ...] = ()
    site: Mapping[str, float] = attrs.field(factory=dict)


@attrs.frozen(eq=False, kw_only=True)
class Records:
    """A measured series.

    Attributes:
        values: Finite floats, indexed by the start of each record, in order. Where the zone is known, the
            index carries it and is unique. Else it is the clock as written, and may repeat an autumn hour.
        step: The length of one record.
        typical_year: True where the dates are a typical year's, laid on one calendar year.
        inputs: A column for each further input that was asked for and found, row by row beside `values`; NaN in a gap.
        centre: For readings at an instant, how long after the record's start that is. None for a mean over the step.
    """

    values: pd.Series
    step: pd.Timedelta
    typical_year: bool = False
    reading: Reading = Reading()
    inputs: pd.DataFrame | None = None
    centre: pd.Timedelta | None = None


@attrs.frozen(eq=False, kw_only=True)
class Quantiles:
    """A distribution for each time of day.

    Attributes:
        curves: Inverse distribution functions on (0, 1), keyed by the minute of the day at which each starts
            to hold. They must pickle.
        step_minutes: How long each holds.
        shared: Whether sources that name this same data take one draw under joint dependence.
        known_levels: The lowest and highest level that the data gives; beyond them the curves extrapolate.
    """

    curves: Mapping[int, Callable[[FloatArray], FloatArray]]
    step_minutes: int
    shared: bool = True
    known_levels: tuple[float, float] = (0.0, 1.0)
    reading: Reading = Reading()


@attrs.frozen(eq=False, kw_only=True)
class Ensemble:
    """Equally likely courses of one day. Members of the same name belong together across sources.

    Attributes:
        values: Finite floats. One column a member, named by text; the index is the minute of the day at which
            each step starts.
    """

    values: pd.DataFrame
    step_minutes: int
    reading: Reading = Reading()


Data = Records | Quantiles | Ensemble


@attrs.frozen(eq=False, kw_only=True)
class SampleSpace:
    """What varies in a slot. For a sampler that `couples`, a higher level is more output, or a load's demand.

    Attributes:
        names: The dimensions, the widest first. A group that is drawn at one moment goes by its first source.
        rng: The only source of randomness that the sampler may use.
        joint: Whether the study's `dependence` is "joint".
        records: For a sampler that `couples`: a table for each group of sources that are recorded together, with a
            column for each that varies, which rises with its level.
    """

    names: tuple[str, ...]
    rng: np.random.Generator
    joint: bool = True
    records: tuple[pd.DataFrame, ...] = ()
