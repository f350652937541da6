"""Wind files of NREL's System Advisor Model: SRW, and the CSV in which the WIND Toolkit comes."""

import itertools
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import attrs

import rampcap
from rampcap_plugins.readers.clocks.zones import fixed
from rampcap_plugins.readers.convention import Convention
from rampcap_plugins.readers.keys import stated_unit
from rampcap_plugins.readers.providers.provider import SIGNATURE, Provider, no_usual_column, number_in_header
from rampcap_plugins.readers.sheets.header import Header
from rampcap_plugins.readers.sheets.names import distinct, folded
from rampcap_plugins.readers.sheets.opening import glimpse, read_rows
from rampcap_plugins.readers.sheets.sheet import Sheet
from rampcap_plugins.readers.sheets.workbook import sheet_of_rows

_KIND = r"(?:temp(?:erature)?|pres(?:sure)?|speed|velocity|dir(?:ection)?)"
_SRW = re.compile(rf"(?m)^[^\w\n]*(?:{_KIND}\b[^\w\n]*){{4,}}\n[^\d]*m/s[^\d]*\n[^\w\n]*\d")
"""A row of kinds and a row of units. The heights follow."""


@attrs.frozen(kw_only=True)
class SamWind(Provider):
    """A wind file for SAM, as SRW or CSV. A column goes by its kind and height, as in "Speed at 80m"."""

    @classmethod
    def claims(cls, options: Mapping[str, Any]) -> int:
        text = glimpse(options).text[:3000]
        return SIGNATURE if _SRW.search(text) or re.search(r"site.timezone.*data.timezone", text) else 0

    def parse(self, path: Path) -> Sheet:
        if not _SRW.search(glimpse({"path": path, "encoding": self.encoding, "sheet": self.sheet}).text[:3000]):
            return super().parse(path)
        rows = read_rows(path, self.encoding, self.sheet, _KIND)
        filled = [at for at, row in enumerate(rows[:100]) if any(row)]
        first = next(at for at in filled if sum(bool(re.fullmatch(f"(?i){_KIND}", cell)) for cell in rows[at]) >= 4)
        lines = filled[filled.index(first) :][:3]
        columns = list(zip(*(rows[at] for at in lines), strict=False))
        written = [f"{kind} at {height}m" for kind, _, height in columns]
        names = distinct(written, [()] * len(written))
        header = Header(
            row=first,
            body=lines[-1] + 1,
            names=names,
            units={name: unit for name, (_, unit, _) in zip(names, columns, strict=True)},
            labels=dict(zip(names, columns, strict=True)),
            complete=True,
            values=0,
        )
        return sheet_of_rows(rows, header, "line")

    def convention(self, sheet: Sheet, quantity: rampcap.Quantity) -> Convention:
        speeds = [name for name in sheet.names if re.search(r"(?i)^velocity|speed", name) and quantity == "wind_speed"]
        if not self.column and len(speeds) != 1:
            if not speeds:
                raise no_usual_column(quantity, sheet.names)
            raise rampcap.InputError(f"say which `column` to read, the one nearest the hub: {', '.join(speeds)}.")
        column = sheet.find(self.column or speeds[0])
        plain = Convention(column=column, unit=stated_unit(sheet, column), stamp="instant")
        about = {folded(key): value for row in sheet.above for key, value in itertools.pairwise(row)}
        if "datatimezone" in about:
            written, site = (
                fixed(60 * number_in_header(about.get(key, ""), "time zone"))
                for key in ("datatimezone", "sitetimezone")
            )
            return attrs.evolve(plain, written_in=written, site_zone=site)
        toolkit = any("wind toolkit" in cell.lower() for row in sheet.above for cell in row) and not self.timezone
        doubt = (
            "An SRW file names no zone, and is read as local standard time. The WIND Toolkit's are often in UTC: "
            "if so, set `timezone = \"UTC\"`, and the site's zone as the study's `timezone`."
        )
        return attrs.evolve(plain, warnings=(doubt,) * toolkit)
