"""Green Button, the Atom feed in which North American utilities hand out meter data (NAESB's ESPI)."""

import datetime
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar

import attrs
import numpy as np
import pandas as pd

import rampcap
from rampcap_plugins.readers.clocks.zones import fixed, zone_with_summer_time
from rampcap_plugins.readers.providers.interval_meter import NAMES, IntervalMeter
from rampcap_plugins.readers.providers.provider import SIGNATURE
from rampcap_plugins.readers.sheets import limits
from rampcap_plugins.readers.sheets.opening import glimpse
from rampcap_plugins.readers.sheets.sheet import Sheet
from rampcap_plugins.readers.sheets.xml_elements import visit_elements

_UNITS = {"72": "Wh", "38": "W", "73": "varh", "63": "var", "169": "therms", "119": "ft3", "42": "m3"}
_DIRECTIONS = {"1": "delivered", "19": "received", "4": "net", "20": "total"}
_ELECTRICITY = ("0", "1", "2")
"""The codes for a commodity: not stated, and metered at the secondary or the primary."""


@attrs.define
class _Entry:
    """One entry of the feed. A reading is its line, start, duration and value."""

    link: str = ""
    related: list[str] = attrs.field(factory=list)
    kind: dict[str, str] = attrs.field(factory=dict)
    readings: list[tuple[int, str, str, str]] = attrs.field(factory=list)


@attrs.define
class _Feed:
    entries: list[_Entry] = attrs.field(factory=lambda: [_Entry()])
    clock: dict[str, str] = attrs.field(factory=dict)
    reading: dict[str, str] = attrs.field(factory=dict)

    def visit(self, names: Sequence[str], attributes: Mapping[str, str], text: str, line: int) -> None:
        entry, name, parent = self.entries[-1], names[-1], names[-2] if len(names) > 1 else ""
        if name == "intervalreading":
            start, duration, value = (self.reading.pop(key, "") for key in ("start", "duration", "value"))
            entry.readings.append((line, start, duration, value))
        elif parent in ("intervalreading", "timeperiod") and "intervalreading" in names:
            self.reading[name] = text
        elif parent == "readingtype":
            entry.kind[name] = text
        elif parent == "localtimeparameters":
            self.clock[name] = text
        elif (parent, name) == ("entry", "link"):
            if attributes.get("rel") == "related":
                entry.related.append(attributes.get("href", ""))
            elif attributes.get("rel") == "self" or not entry.link:
                entry.link = attributes.get("href", "")
        elif name == "entry":
            self.entries.append(_Entry())


@attrs.frozen(kw_only=True)
class GreenButton(IntervalMeter):
    """Green Button XML. A meter is a usage point, and a channel is "delivered", "received", "net" or "total"."""

    channels: ClassVar[str] = "The site takes what is delivered, and sends what is received. "

    @classmethod
    def claims(cls, options: Mapping[str, Any]) -> int:
        text = glimpse(options).text.lstrip()
        return SIGNATURE if text[:1] == "<" and re.search(r"naesb\.org/espi|intervalblock", text) else 0

    def parse(self, path: Path) -> Sheet:
        feed = _Feed()
        visit_elements(path, self.encoding, feed.visit)
        limits.check_shape(sum(len(entry.readings) for entry in feed.entries), len(NAMES))
        kinds = {entry.link: entry.kind for entry in feed.entries if entry.kind}
        owned = {
            link: kinds[own]
            for entry in feed.entries
            if not entry.kind and (own := next((own for own in entry.related if own in kinds), None)) is not None
            for link in (entry.link, *entry.related)
        }
        rows = []
        for entry in filter(lambda entry: entry.readings, feed.entries):
            kind = entry.kind or _kind_of(entry, kinds, owned)
            meter = found[1] if (found := re.search(r"(?i)UsagePoint/([^/]+)", entry.link)) else ""
            unit = _UNITS.get(kind.get("uom", ""), f"unit {kind.get('uom', 'not stated')}")
            if unit in ("Wh", "W") and kind.get("commodity", "0") not in _ELECTRICITY:
                unit += " of gas or heat"
            direction = _DIRECTIONS.get(kind.get("flowdirection", "1"), f"direction {kind.get('flowdirection')}")
            about = meter, direction, unit, kind.get("poweroftenmultiplier") or "0"
            length = kind.get("intervallength", "")
            rows += [(line, start, own or length, value, *about) for line, start, own, value in entry.readings]
        if not rows:
            raise rampcap.InputError("it has no IntervalReading. Download the usage, not the bills or the account.")
        names = ["line", "start", "duration", "value", "meter", "channel", "unit", "powerOfTenMultiplier"]
        table = pd.DataFrame(rows, columns=names).set_index("line")
        starts = pd.to_datetime(_numbers(table, "start", 5e9), unit="s", utc=True).dt.tz_convert(_zone(feed.clock))
        values = _numbers(table, "value", np.inf, table["value"] == "")
        values *= 10.0 ** _numbers(table, "powerOfTenMultiplier", 13)
        seconds = _numbers(table, "duration", 1e9).astype(np.int64)
        columns = starts, seconds, table["meter"], table["channel"], table["unit"], values
        return Sheet(names=NAMES, cells=pd.DataFrame({at: each.array for at, each in enumerate(columns)}, table.index))


def _kind_of(block: _Entry, kinds: Mapping[str, dict[str, str]], owned: Mapping[str, dict[str, str]]) -> dict[str, str]:
    """The ReadingType that the block's MeterReading links to. A block's address begins with that of its owner."""
    parts = block.link.split("/")[:50]
    for link in (*("/".join(parts[:length]) for length in range(len(parts), 0, -1)), *block.related):
        if link and link in owned:
            return owned[link]
    if len(kinds) != 1 or ("" in kinds and owned):
        raise rampcap.InputError(
            f"no link leads from the readings at line {block.readings[0][0]} to the ReadingType that gives their "
            "unit. Download it again, or as CSV."
        )
    return next(iter(kinds.values()))


def _numbers(table: pd.DataFrame, name: str, bound: float, blank: Any = False) -> pd.Series:
    numbers = pd.to_numeric(table[name], errors="coerce").astype(float)
    if (faulty := ~(numbers.abs() < bound) & ~np.asarray(blank)).any():
        row = int(faulty.argmax())
        raise rampcap.InputError(
            f"the reading that ends at line {table.index[row]} has '{table[name].iloc[row][:40]}' as its {name}. "
            "Download it again."
        )
    return numbers


def _zone(clock: Mapping[str, str]) -> datetime.tzinfo:
    """From LocalTimeParameters. Starts are in UTC, which stays where the feed does not settle the zone."""
    if not re.fullmatch(r"[-+]?[0-9]{1,5}", offset := clock.get("tzoffset", "")):
        return datetime.UTC
    if clock.get("dstoffset", "0") == "0" or clock.get("dststartrule", "").upper() == "FFFFFFFF":
        return fixed(int(offset) / 60)
    return zone_with_summer_time(int(offset) / 60) or datetime.UTC
