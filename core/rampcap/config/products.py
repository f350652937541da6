"""The keys of `[offer]` and `[site]`: what the operator wants to sell, and to build."""

from typing import Literal

import attrs
from attrs.validators import ge, gt, le, min_len, optional

from rampcap.model.phases import Bus


@attrs.frozen(kw_only=True)
class Offer:
    """A reserve product. With this table, a run also writes `offers.csv`.

    Attributes:
        activation_minutes: The time to full delivery. Units reach only what their ramp rates allow by then.
        duration_minutes: How long a call must be kept up, unless its block ends first.
        measured_from: What delivery is measured from: the export just before the call, the slot's schedule, or the
            export that there would be without the call.
        block_minutes: The length of a block, from midnight. It must be a whole number of slots and divide a day.
        step_mw: Offers are rounded down to a multiple of this.
        directions: The directions to offer.
    """

    activation_minutes: float = attrs.field(validator=gt(0))
    duration_minutes: float = attrs.field(validator=gt(0))
    measured_from: Literal["before-call", "schedule", "without-call"] = "before-call"
    block_minutes: int = attrs.field(default=240, validator=gt(0))
    step_mw: float = attrs.field(default=0.1, validator=gt(0))
    directions: tuple[Literal["up", "down"], ...] = attrs.field(default=("up", "down"), validator=min_len(1))


@attrs.frozen(kw_only=True)
class Site:
    """The new battery that `rampcap site` places.

    Attributes:
        power_mw: Its power when buses are compared. By default about a quarter of the firm figure.
        hours: Its energy over its power.
        soc: Its state of charge.
        efficiency: Its round-trip efficiency.
        ramps: Whether it joins the ramp, besides serving the study's enhancement.
        share: Its part in the ramp, relative to the other units'. By default its headroom, so that it may still have
            room when another unit meets a limit. A large share sends it first.
        buses: The candidates. By default every bus but an external grid's, and on a feeder those with three phases.
        sizes_mw: The powers to try at the best buses. By default from a quarter to eight times `power_mw`.
    """

    power_mw: float | None = attrs.field(default=None, validator=optional(gt(0)))
    hours: float = attrs.field(default=2.0, validator=gt(0))
    soc: float = attrs.field(default=0.5, validator=[ge(0), le(1)])
    efficiency: float = attrs.field(default=1.0, validator=[gt(0), le(1)])
    ramps: bool = True
    share: float | None = attrs.field(default=None, validator=optional(gt(0)))
    buses: tuple[Bus, ...] | None = attrs.field(default=None, validator=optional(min_len(1)))
    sizes_mw: tuple[float, ...] | None = None

    def __attrs_post_init__(self) -> None:
        if self.sizes_mw is not None and not (0 < len(self.sizes_mw) <= 50 and min(self.sizes_mw) > 0):
            raise ValueError(f"'sizes_mw' must list 1 to 50 powers above 0: {list(self.sizes_mw)}")
