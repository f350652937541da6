"""Warnings for a table that hints at another clock than the one it is read on, and does not settle it."""

import datetime
import re

import pandas as pd

from rampcap_plugins.readers.clocks.columns import Roles, time_roles
from rampcap_plugins.readers.clocks.stamps import Stamps
from rampcap_plugins.readers.clocks.zones import named_zone
from rampcap_plugins.readers.convention import Stamp
from rampcap_plugins.readers.sheets.names import folded, without_brackets, words
from rampcap_plugins.readers.sheets.sheet import Sheet

# After a time of day, the zone is that of an export or the like, and says nothing of the stamps.
_UNIVERSAL = re.compile(r"(?<!:\d\d )\b(UTC?|GMT|(?i:universal time))\b")
_STANDARD = re.compile(r"\b([ecmp]st|aest|lst|standard time)\b")


def zone_warnings(sheet: Sheet, roles: Roles, stamps: Stamps, timezone: str | None) -> list[str]:
    """For stamps that state no zone. A fixed offset as `timezone` settles the matter."""
    if stamps.offset is not None or stamps.zone or (timezone and isinstance(named_zone(timezone), datetime.timezone)):
        return []
    label = words(" ".join(roles.values()))
    if standard := _STANDARD.search(label):
        hint = f"the time's name says {standard[0].upper()}, which has no summer time"
    elif label == "mess datum":
        hint = "the German weather service usually writes MESS_DATUM in UTC"
    elif label == "valid time" and sheet.matches("latitude"):
        hint = "a reanalysis such as ERA5 writes valid_time in UTC"
    elif "local" not in label and (said := _UNIVERSAL.search("\n".join(" ".join(row) for row in sheet.above))):
        hint = f"the notes above the table speak of {said[0]}"
    else:
        return []
    return [
        f"The stamps are read as the site's wall clock, but {hint}. If they keep one offset, give it as the data's "
        '`timezone`, such as "UTC" or "UTC-07:00", and the site\'s zone as the study\'s `timezone`.'
    ]


def known_stamp(sheet: Sheet, column: str) -> Stamp | None:
    """What the stamps mark in tables that need no reader of their own but for that."""
    enedis = any(folded(cell) == "identifiantprm" for row in sheet.above for cell in row) and sheet.matches("Horodate")
    return "end" if enedis or folded(without_brackets(column)) == "ssrd" else None  # ERA5 sums the hour before


def stamp_warnings(sheet: Sheet, roles: Roles, stamps: Stamps, step: pd.Timedelta) -> list[str]:
    """For stamps taken as starts by default. A series may just lack its first record, so this only warns."""
    row = int(pd.DatetimeIndex(stamps.wall).argmin())
    first = pd.Timestamp(stamps.wall[row])
    if first - first.normalize() != step or re.search(r"\b(start|begin|from)", words(" ".join(roles.values()))):
        return []
    # Whole days in UTC look the same an hour east.
    if stamps.offset is not None and stamps.offset[row] * 60 == step.total_seconds():
        return []
    cells = dict(zip(sheet.names, sheet.row(row), strict=True))
    others = [cells[name] for name, role in time_roles(sheet).items() if role == "stamp" and name not in roles.values()]
    if any(re.search(r"[ T]0?0:00", cell) for cell in others):
        return []
    return [
        f"The stamps begin at {first:%H:%M}, one step past midnight, as those of records' ends do, but are read as "
        'starts. Set `stamp` to "end" or "start".'
    ]
