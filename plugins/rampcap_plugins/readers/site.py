"""Where a file says that its weather was recorded."""

import contextlib
import itertools
import re
from collections.abc import Iterator, Sequence

from rampcap_plugins.readers.sheets.names import words
from rampcap_plugins.readers.sheets.sheet import Sheet

_KEYS = {"latitude": "lat(?:itude)?", "longitude": "lon(?:g|gitude)?", "altitude_m": "(?:elev(?:ation)?|altitude)"}
_NUMBER = r"([-+−]?\d+(?:[.,]\d+)?)\s*°?\s*([NSEW]\b)?"
_BOUNDS = {"latitude": 90, "longitude": 360, "altitude_m": 9000}


def site_of(sheet: Sheet) -> dict[str, float]:
    """From the notes above the table, or from columns that hold one place."""
    found = [next(_stated(sheet, pattern), "") for pattern in _KEYS.values()]
    return site_in_cells(found)


def site_in_cells(cells: Sequence[str]) -> dict[str, float]:
    """From a latitude, a longitude and an altitude as written. What cannot be one is left out."""
    site = {}
    for key, cell in zip(_KEYS, cells, strict=False):
        if written := re.fullmatch(_NUMBER + " ?m?", cell.strip()):
            with contextlib.suppress(ValueError):
                value = float(written[1].replace(",", ".").replace("−", "-"))
                site[key] = -abs(value) if written[2] in ("S", "W") else value
    return {key: value for key, value in site.items() if abs(value) <= _BOUNDS[key]}


def _stated(sheet: Sheet, key: str) -> Iterator[str]:
    def is_key(cell: str) -> bool:
        return bool(re.fullmatch(rf"{key}( [mxyne]| deg\w*| decimal degrees)?", words(cell)))

    for row, below in itertools.pairwise((*sheet.above, ())):
        for at in (at for at, cell in enumerate(row) if is_key(cell)):
            yield from (cell for cell in (*row[at + 1 : at + 2], *below[at : at + 1]) if re.match(_NUMBER, cell))
        for said in re.finditer(rf"(?i)\b{key}(?: \([a-z ]*\))?[\s:=]+({_NUMBER})", ",".join(row)):
            yield said[1]
    for name in filter(is_key, sheet.names):
        if len(cells := set(sheet.sample(name))) == 1:
            yield cells.pop()
