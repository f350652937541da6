"""Open-Meteo's archive and forecasts."""

import datetime
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import attrs
import pandas as pd

import rampcap
from rampcap_plugins.readers.clocks.zones import fixed, named_zone
from rampcap_plugins.readers.convention import Convention
from rampcap_plugins.readers.keys import stated_unit
from rampcap_plugins.readers.providers.provider import SIGNATURE, Provider, metadata, no_usual_column, number_in_header
from rampcap_plugins.readers.sheets.content import as_utf8, format_of, unpacked
from rampcap_plugins.readers.sheets.delimited import read_delimited
from rampcap_plugins.readers.sheets.json_tables import read_document
from rampcap_plugins.readers.sheets.names import folded, without_brackets
from rampcap_plugins.readers.sheets.opening import glimpse, read_sheet
from rampcap_plugins.readers.sheets.sheet import Sheet, sheet_of_frame

_USUAL = {"irradiance": ("globaltiltedirradiance", "shortwaveradiation"), "wind_speed": ("windspeed10m", "windspeed")}
"""How the names begin, best first. A model's name or "instant" may follow."""


@attrs.frozen(kw_only=True)
class OpenMeteo(Provider):
    """Open-Meteo as CSV, .xlsx or JSON: radiation over the step before the stamp, wind at the stamp."""

    @classmethod
    def claims(cls, options: Mapping[str, Any]) -> int:
        return SIGNATURE if re.search("utc.offset.seconds", glimpse(options).text) else 0

    def parse(self, path: Path) -> Sheet:
        return read_open_meteo(path, self.encoding, self.sheet)

    def convention(self, sheet: Sheet, quantity: rampcap.Quantity) -> Convention:
        column = sheet.find(self.column or usual_variable(sheet.names, quantity))
        return convention_of(sheet, column)


def read_open_meteo(path: Path, encoding: str | None, title: str | None) -> Sheet:
    """The hourly table, or else the finer one, with the location above it."""
    kind = format_of(path)
    if kind == "json":
        return _sheet_of_answer(read_document(path, encoding))
    if kind != "text":
        return read_sheet(path, encoding, title, ["time"])
    content = as_utf8(unpacked(path), encoding)
    # Current, 15-minute, hourly and daily values follow one another, each under its own header.
    starts = [found.start() for found in re.finditer(rb'(?im)^[ "]*(location_id\W+)?time[ "]*[,;\t|]', content)]
    if len(starts) < 2:
        return read_delimited(content, ["time"])
    blocks = list(zip(starts, [*starts[1:], len(content)], strict=True))
    start, end = max(blocks, key=lambda block: content.count(b"\n", *block))
    above = content[: starts[0]] + b"\n" * content.count(b"\n", starts[0], start)
    return read_delimited(above + content[start:end], ["time"])


def _sheet_of_answer(answer: Any) -> Sheet:
    if isinstance(answer, list) and len(answer) != 1:
        raise rampcap.InputError(f"it holds {len(answer)} locations. Download one a file.")
    answer = answer[0] if isinstance(answer, list) else answer
    block = next((name for name in ("hourly", "minutely_15") if name in answer), None)
    if block is None:
        raise rampcap.InputError("it has no hourly values. Download it again with hourly variables.")
    try:
        sheet = sheet_of_frame(pd.DataFrame(answer[block]), "record")
    except ValueError as error:
        raise rampcap.InputError(f"its '{block}' lists are damaged ({error}). Fetch it again.") from error
    keys = ("utc_offset_seconds", "timezone")
    above = keys, tuple(str(answer.get(key, "")) for key in keys)
    return attrs.evolve(sheet, units=answer.get(f"{block}_units", {}), above=above)


def location(sheet: Sheet) -> dict[str, str]:
    """What stands above the table; empty for another provider's."""
    return metadata(sheet, "utc_offset_seconds")


def usual_variable(names: Iterable[str], quantity: rampcap.Quantity) -> str:
    names = list(names)
    plain = {name: folded(without_brackets(name)) for name in names}
    for start in _USUAL.get(quantity, ()):
        found = [name for name in names if plain[name] == start]
        found = found or [name for name in names if plain[name].startswith(start)]
        if len(found) == 1:
            return found[0]
        if found:
            raise rampcap.InputError(f"say which `column` to read: {', '.join(found)}.")
    raise no_usual_column(quantity, names)


def convention_of(sheet: Sheet, column: str) -> Convention:
    """Every stamp of a download has the offset of the day on which it was made, whatever the season."""
    about, name = location(sheet), folded(column)
    if "locationid" in about:
        at = list(about).index("utcoffsetseconds")
        if len({row[at] for row in sheet.above if len(row) > at and row[0].isdecimal()}) > 1:
            raise rampcap.InputError("its locations lie in different time zones. Download one a file.")
    written = fixed(number_in_header(about.get("utcoffsetseconds", ""), "offset from UTC") / 60)
    site: datetime.tzinfo = named_zone(about["timezone"]) if "/" in about.get("timezone", "") else written
    over_a_step = re.search("radiation|irradiance|gusts", name) and "instant" not in name
    return Convention(
        column=column,
        unit=stated_unit(sheet, column),
        time=("time",),
        stamp="end" if over_a_step else "instant",
        written_in=written,
        site_zone=site,
    )
