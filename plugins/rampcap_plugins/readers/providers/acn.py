"""ACN-Data, Caltech's record of workplace charging."""

import contextlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import attrs

import rampcap
from rampcap_plugins.readers.keys import Names
from rampcap_plugins.readers.providers.provider import SIGNATURE, text_of
from rampcap_plugins.readers.sessions import Periods, Sessions
from rampcap_plugins.readers.sheets.content import format_of
from rampcap_plugins.readers.sheets.json_tables import sheet_of_document
from rampcap_plugins.readers.sheets.opening import glimpse
from rampcap_plugins.readers.sheets.sheet import Sheet


@attrs.frozen(kw_only=True)
class AcnData(Sessions):
    """ACN-Data's sessions, as CSV or JSON. Each draws power until it is done, or else until it is unplugged."""

    start: Names | None = "connectionTime"

    @classmethod
    def claims(cls, options: Mapping[str, Any]) -> int:
        return SIGNATURE if glimpse(options).has("connectionTime", "disconnectTime", "kWhDelivered") else 0

    def parse(self, path: Path) -> Sheet:
        if format_of(path) == "json" and (text := text_of(path, self.encoding).rstrip()).endswith("},"):
            with contextlib.suppress(ValueError):  # the download broke off between two sessions
                return sheet_of_document(json.loads(text[:-1] + "]}"))
        return super().parse(path)

    def energy_column(self, sheet: Sheet) -> str:
        return super().energy_column(sheet) if self.energy or self.column else sheet.find("kWhDelivered")

    def periods(self, sheet: Sheet, valued: rampcap.BoolArray) -> Periods:
        if self.end:
            return super().periods(sheet, valued)
        start, unplugged, times = attrs.evolve(self, end="disconnectTime").periods(sheet, valued)
        if not any(map(sheet.sample, sheet.matches("doneChargingTime"))):
            return start, unplugged, times
        _, done, _ = attrs.evolve(self, end="doneChargingTime").periods(sheet, valued)
        return start, done.where((done > start) & ~(done > unplugged), unplugged), times
