"""What a study can say under `[grid] profiles`."""

import datetime
import zoneinfo
from pathlib import Path
from typing import Literal

import attrs
from attrs.validators import gt, optional

import rampcap


@attrs.frozen(kw_only=True)
class ProfileTable:
    """A table of series with a column for each element.

    Attributes:
        path: The file, in any format that records may have.
        table: Whose columns they are, such as "load", where they go by the index alone.
        unit: That of the columns whose names state none: such as "kW", "Mvar" or "kWh", or "pu" of the saved power.
        time, stamp, day_first, decimal, sheet, encoding: As for a source's records.
    """

    path: Path
    table: str | None = None
    unit: str | None = None
    time: str | tuple[str, ...] | None = None
    stamp: Literal["start", "end", "instant"] | None = None
    day_first: bool | None = None
    decimal: Literal[".", ","] | None = None
    sheet: str | None = None
    encoding: str | None = None


def _as_text(start: datetime.date | str | None) -> str | None:
    try:
        return None if start is None else datetime.datetime.fromisoformat(str(start)).isoformat()
    except ValueError:
        raise rampcap.InputError(f"'start' is '{start}'. Write it like 2024-01-01T00:00:00.") from None


@attrs.frozen(kw_only=True)
class ProfileOptions:
    """What the grid file does not say itself.

    Attributes:
        tables: Files of series, which come before the grid file's own.
        start: The start of the first record, for series without times.
        step_minutes: The length of their records.
        timezone: The clock of `start` and of the tables, such as "Europe/Paris". Times in UTC are moved to it.
    """

    tables: tuple[Path | ProfileTable, ...] = ()
    start: datetime.datetime | datetime.date | str | None = attrs.field(default=None, converter=_as_text)
    step_minutes: float | None = attrs.field(default=None, validator=optional(gt(0)))
    timezone: str | None = None

    def __attrs_post_init__(self) -> None:
        if (self.start is None) != (self.step_minutes is None):
            raise rampcap.InputError("give both 'start' and 'step_minutes', or neither.")
        if self.timezone is not None and self.timezone not in zoneinfo.available_timezones():
            raise rampcap.InputError(f"'timezone' is '{self.timezone}'. Name a zone, such as \"Europe/Paris\".")


AskedProfiles = bool | Path | ProfileOptions


def options_of(asked: AskedProfiles) -> ProfileOptions:
    if isinstance(asked, ProfileOptions):
        return asked
    return ProfileOptions() if isinstance(asked, bool) else ProfileOptions(tables=(Path(asked),))
