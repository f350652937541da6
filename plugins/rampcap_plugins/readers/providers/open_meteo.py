"""Open-Meteo's archive and forecasts."""

import datetime
import itertools
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import attrs
import pandas as pd

import rampcap
from rampcap_plugins.readers.clocks import timeline
from rampcap_plugins.readers.clocks.row_stamps import read_stamps
from rampcap_plugins.readers.clocks.zones import fixed, named_zone
from rampcap_plugins.readers.convention import Convention
from rampcap_plugins.readers.keys import stated_unit
from rampcap_plugins.readers.providers.provider import SIGNATURE, Provider, metadata, no_usual_column, number_in_header
from rampcap_plugins.readers.sheets.content import as_utf8, format_of, unpacked
from rampcap_plugins.readers.sheets.delimited import read_delimited
from rampcap_plugins.readers.sheets.header import SAMPLE_ROWS, find_header
from rampcap_plugins.readers.sheets.json_tables import read_document
from rampcap_plugins.readers.sheets.names import folded, without_brackets
from rampcap_plugins.readers.sheets.opening import glimpse, read_rows, read_sheet
from rampcap_plugins.readers.sheets.sheet import Sheet, sheet_of_frame
from rampcap_plugins.readers.sheets.workbook import sheet_of_rows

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

    def table_for(self, sheet: Sheet, quantity: rampcap.Quantity) -> Sheet:
        return table_with(sheet, self.column, quantity)

    def convention(self, sheet: Sheet, quantity: rampcap.Quantity) -> Convention:
        column = sheet.find(self.column or usual_variable(sheet.names, quantity))
        return convention_of(sheet, column)


def read_open_meteo(path: Path, encoding: str | None, title: str | None) -> Sheet:
    """The longest table, with the location above it. Those of other steps are its `others`."""
    kind = format_of(path)
    if kind == "json":
        sheets = _sheets_of_answer(read_document(path, encoding))
    elif kind == "text":
        sheets = _sheets_of_text(as_utf8(unpacked(path), encoding))
    else:
        sheets = _sheets_of_rows(read_rows(path, encoding, title, "time")) if kind == "workbook" else []
    first, *others = sorted(sheets, key=len, reverse=True) or [read_sheet(path, encoding, title, ["time"])]
    return attrs.evolve(first, others=tuple(others))


def table_with(sheet: Sheet, column: str | None, quantity: rampcap.Quantity) -> Sheet:
    """Of a download's tables, the one that has the variable: the hourly one if several do."""

    def has_it(table: Sheet) -> bool:
        wanted = (folded(without_brackets(column)),) if column else _USUAL.get(quantity, ())
        return any(folded(name).startswith(wanted) for name in table.names)

    def is_hourly(table: Sheet) -> bool:
        spacings = timeline.spacings(read_stamps(table, {"stamp": table.find("time")}, True))
        return bool(len(spacings)) and timeline.usual_step(spacings) == timeline.HOUR

    tables = [table for table in (sheet, *sheet.others) if len(table) > 1 and has_it(table)] or [sheet]
    return max(tables, key=is_hourly) if len(tables) > 1 else tables[0]


def _sheets_of_text(content: bytes) -> list[Sheet]:
    """Current, 15-minute, hourly and daily values follow one another, each under its own header."""
    starts = [found.start() for found in re.finditer(rb'(?im)^[ ",;\t]*(location_id\W+)?time[ "]*[,;\t|]', content)]
    if not 2 <= len(starts) <= 4:
        return []
    sheets = []
    for start, end in itertools.pairwise([*starts, len(content)]):
        above = content[: starts[0]] + b"\n" * content.count(b"\n", starts[0], start)
        if re.search(rb"\n\W*\d", content[start:end]):
            sheets.append(read_delimited(above + content[start:end], ["time"]))
    return sheets


def _sheets_of_rows(rows: list[list[str]]) -> list[Sheet]:
    starts = [at for at, row in enumerate(rows) if "time" in map(folded, row[:2])]
    sheets = []
    for start, end in itertools.pairwise([*starts, len(rows)]):
        if header := find_header(rows[start : min(end, start + SAMPLE_ROWS)], ["time"]):
            header = attrs.evolve(header, row=starts[0], body=start + header.body)
            sheets.append(sheet_of_rows(rows[:end], header, "row"))
    return sheets


def _sheets_of_answer(answer: Any) -> list[Sheet]:
    if isinstance(answer, list) and len(answer) != 1:
        raise rampcap.InputError(f"it holds {len(answer)} locations. Download one a file.")
    answer = answer[0] if isinstance(answer, list) else answer
    blocks = [name for name in ("hourly", "minutely_15") if name in answer]
    if not blocks:
        raise rampcap.InputError("it has no hourly values. Download it again with hourly variables.")
    keys = ("utc_offset_seconds", "timezone", "latitude", "longitude", "elevation")
    above = keys, tuple(str(answer.get(key, "")) for key in keys)
    sheets = []
    for block in blocks:
        try:
            sheet = sheet_of_frame(pd.DataFrame(answer[block]), "record")
        except ValueError as error:
            raise rampcap.InputError(f"its '{block}' lists are damaged ({error}). Fetch it again.") from error
        sheets.append(attrs.evolve(sheet, units=answer.get(f"{block}_units", {}), above=above))
    return sheets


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
    seconds = re.sub(r"[.,'\s](?=\d{3}\b)", "", about.get("utcoffsetseconds", ""))  # a spreadsheet may group it
    written = fixed(number_in_header(seconds, "offset from UTC") / 60)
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
