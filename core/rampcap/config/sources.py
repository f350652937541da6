"""A `[[source]]` of a study: its plugin, its place and its data."""

import numbers
import typing
from typing import Any

import attrs
import numpy as np
from attrs.validators import ge, gt, min_len, optional

from rampcap.config.curves import VoltVar, VoltVarName, VoltWatt, VoltWattName
from rampcap.config.equipment import CHANCE
from rampcap.config.settings import GridSettings, Selection
from rampcap.model.arrays import FloatArray
from rampcap.model.contracts import Reader, Source
from rampcap.model.data import Quantiles, Quantity, Records
from rampcap.model.errors import InputError, located
from rampcap.model.phases import Bus
from rampcap.registry.boundary import Choice
from rampcap.registry.options import as_written, keys_of


@attrs.frozen(kw_only=True)
class SourceSettings:
    """The keys of `[[source]]` that every source shares.

    Attributes:
        name: Unique in the study.
        bus: The grid's own number or name for it. One that scales the grid's loads or gives the PCC's voltage has none.
        phases: On a three-phase feeder, those that share its power, such as [1, 3]. By default all at its bus.
        elements: In place of `bus`, the file's own elements that it drives, such as `{ table = "sgen", type = "PV" }`.
        group: Under joint dependence, sources are drawn together exactly if they name the same group.
        ramps: Whether it joins the call: a plant is curtailed in a downward ramp, and a load in an upward one.
        share: With `ramps`, its part in the ramp. By default its mean headroom.
        ramp_mw_per_min: With `ramps`, how fast it can move, which bounds offers. By default at once.
        availability: With `ramps`, the chance that it answers a call. By default it always does.
        volt_var: In place of `power_factor`, a curve's name, or its points as `{ v_pu = [...], q_pu = [...] }`.
        volt_watt: A curve's name, or its points as `{ v_pu = [...], p_pu = [...] }`.
        rated_mva: The most apparent power. With `volt_var`, by default enough for full output at its largest Q.
    """

    name: str
    bus: Bus | None = None
    phases: tuple[int, ...] | None = attrs.field(default=None, validator=optional(min_len(1)))
    elements: Selection | None = None
    group: str | None = None
    ramps: bool | None = None
    share: float | None = attrs.field(default=None, validator=optional(ge(0)))
    ramp_mw_per_min: float | None = attrs.field(default=None, validator=optional(gt(0)))
    availability: float | None = attrs.field(default=None, validator=CHANCE)
    volt_var: VoltVarName | VoltVar | None = None
    volt_watt: VoltWattName | VoltWatt | None = None
    rated_mva: float | None = attrs.field(default=None, validator=optional(gt(0)))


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
    """A source in its place.

    Attributes:
        given: The data of one that the study does not write, but that follows from a unit or from the grid file.
    """

    curve: Choice[Source]
    data: Feed | None = None
    forecast: Feed | None = None
    given: Records | Quantiles | None = None

    def __attrs_post_init__(self) -> None:
        if self.quantity not in typing.get_args(Quantity):
            raise self.curve.fault(f"has the `quantity` {self.quantity!r}, not one of {typing.get_args(Quantity)}")
        if not isinstance(self.power_factor, numbers.Real):
            raise self.curve.fault(f"has the `power_factor` {self.power_factor!r}, which is no number")

    def check(self) -> None:
        """Refuse keys that do not go together."""
        written = set(as_written(self._settings)) - {"name", "group"}
        if self.scales_loads or self.sets_pcc_voltage:
            what = "scales the loads of every bus" if self.scales_loads else "gives the PCC's voltage"
            for key in sorted(written - ({"elements"} if self.scales_loads else set())):
                raise InputError(f"it {what}, so it takes no '{key}'. Remove the key.")
        elif self.bus is None and self.elements is None:
            raise InputError("the key 'bus' is missing. Add it, or name the grid file's own 'elements'.")
        elif self.bus is not None and self.elements is not None:
            raise InputError("'elements' takes the place of 'bus'. Keep one of them.")
        elif self.phases and self.elements is not None:
            raise InputError("the file's 'elements' keep their own phases. Remove 'phases'.")
        for key in () if self.ramps else sorted(written & {"share", "ramp_mw_per_min", "availability"}):
            raise InputError(f"'{key}' is for a source that joins the call. Add ramps = true, or remove the key.")
        if not 0 < abs(self.power_factor) <= 1:
            raise InputError(f"'power_factor' must be from -1 to 1, and not 0: {self.power_factor}")
        if self.volt_watt and self.quantity == "power" and self.power_mw(np.ones(1))[0] < 0:
            raise InputError("'volt_watt' caps what a plant injects, and this source draws power. Remove the key.")
        if self.volt_var and self.power_factor != 1:
            raise InputError("'volt_var' and 'power_factor' both set the reactive power. Keep one of them.")

    @property
    def _settings(self) -> SourceSettings:
        return SourceSettings(**{key: getattr(self, key) for key in attrs.fields_dict(SourceSettings)})

    @property
    def sets_pcc_voltage(self) -> bool:
        return self.curve.traits.sets_pcc_voltage

    @property
    def injects(self) -> bool:
        """Whether its value is an injection in MW."""
        return not (self.sets_pcc_voltage or isinstance(self.given, Quantiles))

    @property
    def has_profiles(self) -> bool:
        return isinstance(self.given, Records)

    @property
    def rated_mw(self) -> float | None:
        return self.curve.traits.rated_mw

    @property
    def needs_share(self) -> bool:
        return bool(self.ramps) and self.share is None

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
        with located(self.place), self.curve.blamed():
            power_mw = self.curve.checked("power_mw", self.curve.plugin.power_mw(values), values.shape)
        if self.rated_mva and not self.volt_var:
            return np.clip(power_mw, -(most_mw := self.rated_mva * abs(self.power_factor)), most_mw)
        return power_mw

    def as_written(self) -> dict[str, Any]:
        feeds = {"data": self.data, "forecast": self.forecast}
        return (
            self.curve.as_written()
            | as_written(self._settings)
            | {key: feed.as_written() for key, feed in feeds.items() if feed}
        )
