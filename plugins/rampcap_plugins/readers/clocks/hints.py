"""Warnings for a table that hints at another clock than the one it is read on, and does not settle it."""

import datetime
import re

import numpy as np
import pandas as pd

from rampcap_plugins.readers.clocks.columns import Roles
from rampcap_plugins.readers.clocks.stamps import Stamps
from rampcap_plugins.readers.clocks.zones import named_zone
from rampcap_plugins.readers.sheets.names import words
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
    elif "local" not in label and (said := _UNIVERSAL.search("\n".join(" ".join(row) for row in sheet.above))):
        hint = f"the notes above the table speak of {said[0]}"
    else:
        return []
    return [
        f"The stamps are read as the site's wall clock, but {hint}. If they keep one offset, give it as the data's "
        '`timezone`, such as "UTC" or "UTC-07:00", and the site\'s zone as the study\'s `timezone`.'
    ]


def stamp_warnings(roles: Roles, stamps: Stamps, step: pd.Timedelta) -> list[str]:
    """For stamps taken as starts by default. Whole days in UTC look the same an hour east, so this only warns."""
    wall = stamps.wall[~np.isnat(stamps.wall)]
    first, last = pd.Timestamp(wall.min()), pd.Timestamp(wall.max())
    if first - first.normalize() != step or last != last.normalize():
        return []
    if stamps.offset is not None and np.nanmin(stamps.offset) * 60 == step.total_seconds():
        return []
    if re.search(r"\b(start|begin)", words(" ".join(roles.values()))):
        return []
    return [
        f"The stamps run from {first:%H:%M} to midnight, as those of records' ends do, but are read as starts. "
        'Set `stamp` to "end" or "start".'
    ]
