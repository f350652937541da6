"""A source with an option of each sort that a study can hold."""

import enum
from collections.abc import Mapping
from typing import Annotated, Literal

import attrs
from attrs.validators import ge, gt, le, optional

import rampcap


class Blade(enum.Enum):
    FIXED = "fixed"
    PITCHED = "pitched"


@attrs.frozen(kw_only=True)
class Tidal:
    """A turbine in a
    tidal race.

    More than the summary.

    Attributes:
        rated_mw: Output at the rated
            speed.
        ebb_m_s, flood_m_s: The rated speed.
    """

    rated_mw: Annotated[float, "nameplate"] = attrs.field(validator=[gt(0), le(50)])
    ebb_m_s: float | None = attrs.field(default=None, validator=optional(ge(1)))
    flood_m_s: float = 2.5
    blade: Blade = Blade.FIXED
    mooring: Literal["pile", "float"] = "pile"
    position: tuple[float, float] = (0.0, 0.0)
    idle_months: frozenset[int] = frozenset()
    losses: Mapping[str, float] = attrs.field(factory=dict)

    def power_mw(self, speed_m_s):
        return self.rated_mw * (speed_m_s / self.flood_m_s).clip(0, 1)


@rampcap.hookimpl
def register_sources():
    return {"tidal": Tidal}
