"""A `[[source]]` of a study: its plugin, its place and its data."""

import numbers
import typing
from typing import Any

import attrs
from attrs.validators import gt, optional

from rampcap.config.settings import GridSettings
from rampcap.model.arrays import FloatArray
from rampcap.model.contracts import Reader, Source
from rampcap.model.data import Quantity
from rampcap.registry.boundary import Choice
from rampcap.registry.options import as_written, keys_of


@attrs.frozen(kw_only=True)
class SourceSettings:
    """The keys of `[[source]]` that every source shares.

    Attributes:
        name: Unique in the study.
        bus: The grid's own number for it. A source that scales the grid's loads has none.
        group: Under joint dependence, sources are drawn together exactly if they name the same group.
    """

    name: str
    bus: int | None = None
    group: str | None = None


@attrs.frozen(kw_only=True)
class FeedSettings:
    """The keys of `data` and `forecast` that every reader shares.

    Attributes:
        peak_mw: Rescales a power series so that its largest record is this.
    """

    peak_mw: float | None = attrs.field(default=None, validator=optional(gt(0)))


FEEDS = ("data", "forecast")
SHARED_KEYS = {
    "grid": keys_of(GridSettings),
    "source": [*keys_of(SourceSettings), *FEEDS],
    "reader": keys_of(FeedSettings),
}
"""The keys of a plugin's table that are not its own options, by its kind."""


@attrs.frozen(kw_only=True)
class Feed(FeedSettings):
    """A `data` or `forecast` table."""

    reader: Choice[Reader]

    def as_written(self) -> dict[str, Any]:
        return self.reader.as_written() | as_written(FeedSettings(peak_mw=self.peak_mw))


@attrs.frozen(kw_only=True)
class PlacedSource(SourceSettings):
    """A source at its bus."""

    curve: Choice[Source]
    data: Feed | None = None
    forecast: Feed | None = None

    def __attrs_post_init__(self) -> None:
        if self.quantity not in typing.get_args(Quantity):
            raise self.curve.fault(f"has the `quantity` {self.quantity!r}, not one of {typing.get_args(Quantity)}")
        if not isinstance(self.power_factor, numbers.Real):
            raise self.curve.fault(f"has the `power_factor` {self.power_factor!r}, which is no number")

    @property
    def place(self) -> str:
        return f"[[source]] '{self.name}'"

    @property
    def quantity(self) -> Quantity:
        return self.curve.traits.quantity

    @property
    def weather_driven(self) -> bool:
        return self.quantity in ("irradiance", "wind_speed")

    @property
    def scales_loads(self) -> bool:
        return self.curve.traits.scales_loads

    @property
    def power_factor(self) -> float:
        return self.curve.traits.power_factor

    def power_mw(self, values: FloatArray) -> FloatArray:
        # Sources share their records, so none may write to them.
        values = values.view()
        values.flags.writeable = False
        with self.curve.blamed():
            return self.curve.checked("power_mw", self.curve.plugin.power_mw(values), values.shape)

    def as_written(self) -> dict[str, Any]:
        feeds = {"data": self.data, "forecast": self.forecast}
        return (
            self.curve.as_written()
            | as_written(SourceSettings(name=self.name, bus=self.bus, group=self.group))
            | {key: feed.as_written() for key, feed in feeds.items() if feed}
        )
