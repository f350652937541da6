"""Finding the header among titles, notes and metadata, from the first rows of a table."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence

import attrs

from rampcap_plugins.readers.sheets.names import distinct, folded, speaks_of_time, without_brackets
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
_LEGEND = re.compile(r"[#\s]*\w+\s+[=:]\s+\S")
"""A line that explains a column, as in "FH = mean wind"."""
_KIND = re.compile(r"(?i)|analog|counter|status")
"""What a logger says of a channel, between its name and its unit."""


@attrs.frozen(kw_only=True)
class Header:
    """Where a table starts.

    Attributes:
        row: The position of the names; that of the first values if there are no names.
        body: The position of the first row under the names and their units.
        labels: What each row of the header calls a column, where that is more than its name.
        complete: Whether every filled column has a name.
        values: How many cells of the sample are numbers or times. The right separator gives the most.
    """

    row: int
    body: int
    names: tuple[str, ...]
    units: dict[str, str] = attrs.field(factory=dict)
    labels: dict[str, tuple[str, ...]] = attrs.field(factory=dict)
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

    row = known = _holding(rows, expected)
    if row is None:
        row = _above_data(rows, data, filled, key)
    if row is None:
        first = keyed.index(True)
        names = tuple(f"column {at + 1}" for at in range(max(counts) + 1))
        return Header(row=first, body=first, names=names, complete=False, values=values.total())

    written = [" ".join(cell.split()) for cell in rows[row]]
    written[0] = written[0].lstrip("# ")
    last = max(_filled(written) | {at for at in filled if at < len(written)})
    body = row + 1
    while body < len(rows) and _holds_units(rows[body]):
        body += 1
    stack = _stack(rows, row, last + 1, min(key, last) if time_columns else 0) if known is None else []
    labels = _names(stack, written[: last + 1], rows[row + 1 : body], key if time_columns else 0)
    units = {}
    for name, own in labels.items():
        stated = [cell for cell in own[len(stack) + 1 :] if cell.strip("-") and cell != name]
        units[name] = next(reversed(stated), "") or next((c for c in own if c != name and parse_unit(c)), "")
    return Header(
        row=row,
        body=body,
        names=tuple(labels),
        units={name: unit for name, unit in units.items() if unit},
        labels={name: own for name, own in labels.items() if own != (name,)},
        complete=max(filled, default=0) <= last,
        values=values.total(),
    )


def _filled(row: Row) -> set[int]:
    return {at for at, cell in enumerate(row) if cell}


def _holds_units(row: Row) -> bool:
    return any(parse_unit(cell) for cell in row) and not any(map(is_value, row))


def _is_bare_names(row: Row, filled: set[int]) -> bool:
    """A header that is marked as a comment has one word for each column, unlike a sentence with commas."""
    cells = [without_brackets(cell.lstrip("# ")) for cell in row if cell]
    return len(filled) > 1 and filled <= _filled(row) and not any(" " in cell or is_value(cell) for cell in cells)


def _stack(rows: Sequence[Row], row: int, width: int, time: int) -> list[list[str]]:
    """The rows right above the names that also label columns. They leave that of the time blank.

    A blank under or beside a label belongs to it, as where cells were merged.
    """
    stack: list[list[str]] = []
    for above in reversed(rows[max(row - 8, 0) : row]):
        cells = [" ".join(cell.split()) for cell in (*above, *[""] * width)[:width]]
        full = all(cells) and width > 2 and _repeats_a_name(rows[row])
        if (cells.pop(time) and not full) or not any(cells) or (time and not all(cells)):
            break
        cells = list(itertools.accumulate(cells, _own_or_left))
        stack.insert(0, [*cells[:time], "", *cells[time:]])
    return stack


def _repeats_a_name(row: Row) -> bool:
    return len(set(filter(None, row))) < len(_filled(row))


def _names(stack: Sequence[Row], written: Row, under: Sequence[Row], time: int) -> dict[str, tuple[str, ...]]:
    """Each column's name, with all its labels. A row that gives only units or kinds takes the names above it."""
    levels = [*stack, written, *([*row, *[""] * len(written)] for row in under)]
    labels = [tuple(level[at] for level in levels) for at in range(len(written))]
    naming = len(stack)
    while naming and all(
        at == time or _KIND.fullmatch(cell) or parse_unit(cell) for at, cell in enumerate(levels[naming])
    ):
        naming -= 1
    names = [
        own[naming] or own[len(stack)] or next(filter(speaks_of_time, own[naming:]), f"column {at + 1}")
        for at, own in enumerate(labels)
    ]
    return dict(zip(distinct(names, [own[:naming] for own in labels]), labels, strict=True))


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
            not _LEGEND.match(row[0]),
            not re.match(COMMENT, row[0]) or _is_bare_names(row, filled),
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


def _own_or_left(left: str, own: str) -> str:
    """A merged cell has its text in its first column only."""
    return own or left
