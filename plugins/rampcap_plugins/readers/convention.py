"""What a provider leaves unsaid in its files."""

import datetime
from typing import Literal

import attrs

Stamp = Literal["start", "end", "instant"]


@attrs.frozen(kw_only=True)
class Convention:
    """How to read one column. The study's own keys come first.

    Attributes:
        written_in: The zone of stamps that carry no offset.
        site_zone: The site's wall clock, where the stamps are not on it.
        standard_time: The stamps never move to summer time, but the file does not name their zone.
        missing: The provider's codes for a gap.
        site: The latitude, longitude and altitude as written, where the header gives them by position.
        lag: How long after its stamp an instant was read.
    """

    column: str
    unit: str = ""
    time: tuple[str, ...] = ()
    stamp: Stamp | None = None
    day_first: bool | None = None
    written_in: datetime.tzinfo | None = None
    site_zone: datetime.tzinfo | None = None
    standard_time: bool = False
    typical_year: bool = False
    missing: tuple[float, ...] = ()
    site: tuple[str, ...] = ()
    lag: datetime.timedelta = datetime.timedelta(0)
    warnings: tuple[str, ...] = ()
