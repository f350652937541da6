"""Reading the sources' `data` and `forecast` tables through their readers."""

import datetime
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np
import pandas as pd

from rampcap.config.settings import Settings
from rampcap.config.sources import Feed, PlacedSource
from rampcap.model.arrays import FloatArray
from rampcap.model.contracts import Reader
from rampcap.model.data import Data, DataRequest, Ensemble, Quantiles, Quantity, Records
from rampcap.model.errors import InputError, located
from rampcap.registry.boundary import Choice
from rampcap.uncertainty.combining import combined_forecast, combined_records


@attrs.frozen(eq=False)
class SourceData:
    """What one source is drawn from. Sources that name the same data hold the same objects.

    Attributes:
        records: Its measured series. Beside a forecast of quantiles, they give only its dependence on others.
        outlook: Its forecast, or data that is no series.
        scale: Turns the records' values into its input.
        table: The outlook as it was read, before a source with several inputs made its own of it.
    """

    records: Records | None
    outlook: Quantiles | Ensemble | None
    scale: float = 1.0
    table: Quantiles | Ensemble | None = None

    @property
    def has_days(self) -> bool:
        """Whether it says how one slot follows another."""
        return self.records is not None or isinstance(self.outlook, Ensemble)

    def typical_inputs(self, before: datetime.date | None) -> FloatArray:
        """Equally likely inputs at any time of day. Of dated records, only those before the date count."""
        if isinstance(self.outlook, Quantiles):
            return np.concatenate([curve(np.linspace(0.005, 0.995, 100)) for curve in self.outlook.curves.values()])
        if self.outlook or not self.records:
            return np.ravel(self.outlook.values.to_numpy(float) if self.outlook else [])
        values = self.records.values
        if before and not self.records.typical_year:
            values = values[values.index.tz_localize(None) < pd.Timestamp(before)]
        return np.asarray(self.scale * values.to_numpy(float))


def read_feeds(
    sources: Sequence[PlacedSource],
    scale_mw: FloatArray,
    settings: Settings,
    cache_for: Callable[[PlacedSource], dict[Any, Any]] | None = None,
) -> tuple[SourceData, ...]:
    """`scale_mw` is the load that each source scales. `cache_for` gives each source's readers a lasting cache."""
    shelf, names = _Shelf(settings), [source.name for source in sources]

    def read(source: PlacedSource) -> SourceData:
        if cache_for:
            shelf.cache = cache_for(source)
        with located(source.place):
            return _read_source(source, shelf, scale_mw[names.index(source.name)])

    if settings.timezone is None:
        # The slots are then on the records' clock, so forecasts must be put on that too.
        recorded = [read(attrs.evolve(each, forecast=None)).records for each in sources if each.data or each.given]
        shelf.timezone = next(filter(None, (_zone_name(each) for each in recorded if each)), None)
    return tuple(map(read, sources))


def _zone_name(records: Records) -> str | None:
    index = records.values.index
    offset = f"{index[0]:%z}"
    named = getattr(index.tz, "key", None) or getattr(index.tz, "zone", None)
    return named or (f"UTC{offset[:3]}:{offset[3:5]}" if offset else None)


class _Shelf:
    """Reads each distinct table once."""

    def __init__(self, settings: Settings) -> None:
        self.day, self.timezone = settings.date, settings.timezone
        self.cache: dict[Any, Any] = {}
        self.read: dict[object, tuple[Data, str | None]] = {}

    def get(self, feed: Feed, quantity: Quantity, inputs: Mapping[str, Quantity]) -> Data:
        reader = feed.reader
        options = reader.as_written().items()
        key = (quantity, *((k, id(v) if isinstance(v, pd.DataFrame | pd.Series) else repr(v)) for k, v in options))
        data, timezone = self.read.get(key, (None, None))
        if inputs and (data is None or isinstance(data, Records)):  # only records have further columns
            data, timezone = self.read.get((key, *inputs.items()), (None, None))
        # Records keep their own clock; a table by the time of day depends on the one asked for.
        if data is None or (timezone != self.timezone and not isinstance(data, Records)):
            request = DataRequest(
                quantity=quantity, timezone=self.timezone, day=self.day, cache=self.cache, inputs=inputs
            )
            with reader.blamed():
                data = _checked(reader, reader.plugin.read(request))
            self.read[(key, *inputs.items()) if inputs and isinstance(data, Records) else key] = data, self.timezone
        return data


def _read_source(source: PlacedSource, shelf: _Shelf, own_load_mw: float) -> SourceData:
    data: Data | None = source.given
    forecast: Quantiles | Ensemble | None = None
    scale, inputs = 1.0, source.curve.traits.input_columns or {}
    if source.data:
        with located("data"):
            peak_mw = source.data.peak_mw
            # With a peak, a source that scales the grid's loads takes the shape of a power series.
            quantity = "power" if peak_mw and source.scales_loads else source.quantity
            data = shelf.get(source.data, quantity, inputs)
            if inputs and isinstance(data, Records):
                data = combined_records(source.curve, data, shelf.timezone)
            if peak_mw:
                if not isinstance(data, Records) or quantity not in ("power", "other") or data.values.max() <= 0:
                    raise InputError("'peak_mw' rescales records of power that are not all zero. Remove it here.")
                scale = peak_mw / data.values.max() / (own_load_mw if source.scales_loads else 1.0)
    if source.forecast:
        with located("forecast"):
            found = shelf.get(source.forecast, source.quantity, inputs)
            if isinstance(found, Records):
                raise InputError("this is a single series. A forecast is a table of quantiles or of ensemble members.")
            if source.forecast.peak_mw:
                raise InputError("'peak_mw' rescales records only. Give the forecast in the source's own size.")
            forecast = found
    if data is None and forecast is None:
        raise InputError('it has no \'data\'. Add, for example, data = { path = "weather.csv", column = "ghi" }.')
    records, table = (data, forecast) if isinstance(data, Records) else (None, forecast or data)
    outlook = combined_forecast(source.curve, table, data, shelf.day, shelf.timezone) if inputs and table else table
    return SourceData(None if isinstance(table, Ensemble) else records, outlook, scale, table)


def _checked(reader: Choice[Reader], data: object) -> Data:
    if not isinstance(data, Records | Quantiles | Ensemble):
        raise reader.fault(f"returned {type(data).__name__}, where Records, Quantiles or an Ensemble is needed")
    if isinstance(data, Quantiles):
        levels = np.linspace(0.001, 0.999, 7)
        for curve in data.curves.values():
            reader.checked("a quantile curve", curve(levels), levels.shape)
        return data
    if data.values.empty:
        raise InputError("it holds no usable value.")
    reader.checked("the values", data.values.to_numpy(), data.values.shape)
    if isinstance(data, Records):
        index = data.values.index
        if not isinstance(index, pd.DatetimeIndex) or index.hasnans or not data.step > pd.Timedelta(0):
            raise reader.fault("returned records without a time index, or without a positive step")
        if index.tz is not None and not (index.is_monotonic_increasing and index.is_unique):
            raise reader.fault("returned records that are out of order or repeat an instant")
        if data.inputs is not None and not data.inputs.index.equals(index):
            raise reader.fault("returned `inputs` that are not indexed as its `values` are")
    return data
