"""Finding the header among titles, notes and metadata, from the first rows of a table."""

import re
from collections import Counter
from collections.abc import Sequence

import attrs

from rampcap_plugins.readers.sheets.names import folded, speaks_of_time, without_brackets
from rampcap_plugins.readers.values.units import parse_unit

SAMPLE_ROWS = 400
COMMENT = r"^\s*#($|[^A-Z]|[A-Z][^A-Z/])"
"""Starts a comment, unlike a spreadsheet's #N/A or #VALUE!."""

Row = Sequence[str]

_NUMBER = re.compile(r"[-+−]?[.,]?\d[\d.,'’\s]*([eE][-+]?\d+)?%?")
_TIME = re.compile(
    r"([^\W\d]{2,9}\.?,? )?(\d{1,4}[-/.]\d{1,2}[-/.](\d{4}|\d\d?)(?!\d)|\d{1,2}:\d\d|\d{8}(\d\d:|[:T ])\d\d"
    r"|\d{1,2}\.?[- ]?[^\W\d]{3,9}\.?[- ]?\d\d|[^\W\d]{3,9}\.? \d{1,2},? \d\d|\d{4}年)[^;\t|]*"
)


@attrs.frozen(kw_only=True)
class Header:
    """Where a table starts.

    Attributes:
        row: The position of the names; that of the first values if there are no names.
        body: The position of the first row under the names and their units.
        complete: Whether every filled column has a name.
        values: How many cells of the sample are numbers or times. The right separator gives the most.
    """

    row: int
    body: int
    names: tuple[str, ...]
    units: dict[str, str] = attrs.field(factory=dict)
    complete: bool
    values: int


def is_value(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell) or _TIME.fullmatch(cell))


def find_header(sample: Sequence[Row], expected: Sequence[str] = ()) -> Header | None:
    """The header of the main table; None if no row holds values. `expected` are names that it should have."""
    rows = [[cell.strip().strip("\"'=").strip() for cell in row] for row in sample]
    plain = [[] if row and re.match(COMMENT, row[0]) else row for row in rows]
    times = Counter(at for row in plain for at, cell in enumerate(row) if _TIME.fullmatch(cell))
    values = Counter(at for row in plain for at, cell in enumerate(row) if is_value(cell))
    if not values:
        return None
    # Rows of data are told by one column: the time if there is one, since names like 0.5 look like numbers.
    often = max(values.values()) / 2
    time_columns = [at for at, count in times.items() if count >= often]
    key = min(time_columns or [at for at, count in values.items() if count >= often])
    is_key = _TIME.fullmatch if time_columns else is_value
    keyed = [len(row) > key and bool(is_key(row[key])) for row in plain]
    counts = Counter(at for row, yes in zip(plain, keyed, strict=True) if yes for at in _filled(row))
    filled = {at for at, count in counts.items() if count >= sum(keyed) / 2}
    data = [yes and len(_filled(row)) >= min(2, len(filled)) for row, yes in zip(plain, keyed, strict=True)]

    row = _holding(rows, expected)
    if row is None:
        row = _above_data(rows, data, filled, key)
    if row is None:
        first = keyed.index(True)
        names = tuple(f"column {at + 1}" for at in range(max(counts) + 1))
        return Header(row=first, body=first, names=names, complete=False, values=values.total())

    written = [" ".join(cell.split()) for cell in rows[row]]
    written[0] = written[0].lstrip("# ")
    last = max(_filled(written) | {at for at in filled if at < len(written)})
    names = tuple(name or f"column {at + 1}" for at, name in enumerate(written[: last + 1]))
    body = row + 1
    units: dict[str, str] = {}
    while body < len(rows) and _holds_units(rows[body]):
        units |= {name: cell for name, cell in zip(names, rows[body], strict=False) if cell.strip("-")}
        body += 1
    complete = max(filled, default=0) <= last
    return Header(row=row, body=body, names=names, units=units, complete=complete, values=values.total())


def _filled(row: Row) -> set[int]:
    return {at for at, cell in enumerate(row) if cell}


def _holds_units(row: Row) -> bool:
    return any(parse_unit(cell) for cell in row) and not any(map(is_value, row))


def _holding(rows: Sequence[Row], expected: Sequence[str]) -> int | None:
    """The first row that has the most of the expected names."""
    wanted = set(map(folded, expected))
    if not wanted:
        return None
    found = [len(wanted & {folded(without_brackets(cell)) for cell in row}) for row in rows[:100]]
    return found.index(max(found)) if any(found) else None


def _above_data(rows: Sequence[Row], data: Sequence[bool], filled: set[int], key: int) -> int | None:
    """The likeliest names above the first rows of data. A lone row of values under names is metadata."""

    def coverage(at: int) -> float:
        return len((_filled(rows[at]) | {0}) & filled) / max(len(filled), 1)

    def merit(at: int) -> tuple[bool, ...]:
        row = rows[at]
        name = row[key] if key < len(row) else ""
        return (
            not re.match(COMMENT, row[0]),
            coverage(at) == 1,
            speaks_of_time(name) and not name.endswith(":") and not any(map(_TIME.fullmatch, row)),
            not is_value(name) and not all(map(is_value, filter(None, row[key + 1 :] or ["-"]))),
            not _holds_units(row),
        )

    chosen: int | None = None
    candidates: list[int] = []
    rows_under = 0
    for at, row in enumerate(rows):
        if not data[at]:
            if any(row) and coverage(at) > 0.5:
                candidates.append(at)
            continue
        if candidates:
            best = max(reversed(candidates), key=merit)
            if chosen is None or merit(best) > merit(chosen):
                chosen, rows_under = best, 0
            candidates = []
        rows_under += 1
        if rows_under > (1 if chosen is not None else 30):
            break
    if chosen is None and any(data):
        # Too few names: the rows will be refused as overfull, which is better than naming them by position.
        before = [at for at in range(data.index(True)) if len(_filled(rows[at])) > 1]
        return before[-1] if before else None
    return chosen
