"""Text tables, with any usual separator."""

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

import rampcap
from rampcap_plugins.readers.sheets import limits
from rampcap_plugins.readers.sheets.header import COMMENT, SAMPLE_ROWS, Header, find_header
from rampcap_plugins.readers.sheets.sheet import Sheet

SAMPLE_BYTES = 200_000

_GAPS = (
    rb"[ \t]{2,}|\t",
    rb"[ \t]+(?![ \t(\[]|[AP]M\b)",
    rb"(?:(?<!\d)[ \t]+|[ \t]+(?!\d\d?:\d\d))(?![ \t(\[]|[AP]M\b)",
)
"""Ways in which spaces part columns: two or more; any; any but the one between a date and its time."""
_NO_SEPARATOR = "\x1f"
"""Cuts nothing, for a table of one column."""
_COMMENTED_OUT = r"^\s*(#$|#+ |#[a-z]+ |#\d{4}-)"
"""Narrower than above the header, since #12 may label a row and ### is a cell that was too narrow."""
_RAGGED_ROWS = 1_000_000


@attrs.frozen(kw_only=True)
class Layout:
    """How a text is cut into cells. `first_lines` counts the lines above each row of the sample."""

    separator: str
    gap: bytes | None
    rows: list[list[str]]
    first_lines: list[int]
    header: Header


def find_layout(content: bytes, expected: Sequence[str] = ()) -> Layout:
    sample = content if len(content) < SAMPLE_BYTES else content[:SAMPLE_BYTES].rpartition(b"\n")[0]
    sample = b"\n".join(sample.split(b"\n", SAMPLE_ROWS)[:SAMPLE_ROWS])
    separators = [mark for mark in ",;\t|" if mark.encode() in sample] + [_NO_SEPARATOR]
    if _is_one_column_with_commas(sample):
        separators = [_NO_SEPARATOR]
    layouts = [layout for mark in separators if (layout := _layout(sample, mark, None, expected))]
    if not any(_is_table(layout) for layout in layouts):
        layouts += [layout for gap in _GAPS if (layout := _layout(sample, "\t", gap, expected))]
    if not layouts:
        raise rampcap.InputError("it holds no rows of numbers. A table has a header, and values under it.")
    # A few commas in the notes above a table of spaces can pass for a tiny table of their own.
    most = max(layout.header.values for layout in layouts)
    return max((layout for layout in layouts if 50 * layout.header.values >= most), key=_merit)


def _is_one_column_with_commas(sample: bytes) -> bool:
    """Without a header, 130,5 is one number, unless what stands before the comma counts the rows."""
    lines = sample.split()
    if len(lines) < SAMPLE_ROWS / 2 or not all(re.fullmatch(rb"-?\d{1,9}(,\d+)?", line) for line in lines):
        return False
    steps = np.diff([int(line.partition(b",")[0]) for line in lines])
    return bool(max((steps > 0).mean(), (steps < 0).mean()) < 0.9)


def _is_table(layout: Layout) -> bool:
    header = layout.header
    return header.complete and len(header.names) > 1 and 2 * header.values >= len(layout.rows)


def _merit(layout: Layout) -> tuple[bool, bool, int]:
    header = layout.header
    widths = Counter(len(row) for row in layout.rows[header.body :] if row)
    fits = not layout.gap or all(width == len(header.names) for width, _ in widths.most_common(1))
    return header.complete and fits and len(header.names) > 1, header.complete and fits, header.values


def _layout(sample: bytes, separator: str, gap: bytes | None, expected: Sequence[str]) -> Layout | None:
    lines = _with_tabs(sample, gap).decode(errors="replace").split("\n")
    reader = csv.reader(
        (line.replace('"', "") + "\n" if re.match(COMMENT, line) else line + "\n" for line in lines),
        delimiter=separator,
        skipinitialspace=True,
    )
    rows, first_lines = [], [0]
    try:
        for row in reader:
            rows.append(row)
            first_lines.append(reader.line_num)
    except csv.Error:
        return None
    limits.check_shape(0, max(map(len, rows), default=0))
    header = find_header(rows, expected)
    if header is None or (len(header.names) == 1 and re.search(r"[,;|]\S", header.names[0])):
        return None
    return Layout(separator=separator, gap=gap, rows=rows, first_lines=first_lines, header=header)


def _with_tabs(content: bytes, gap: bytes | None) -> bytes:
    if gap is None:
        return content
    return re.sub(gap, b"\t", re.sub(rb"(?m)^[ \t]+|[ \t]+$|(?<=^#)[ \t]+(?=[a-zA-Z])", b"", content))


def read_delimited(content: bytes, expected: Sequence[str] = ()) -> Sheet:
    """The main table of a UTF-8 text."""
    layout = find_layout(content, expected)
    header, named = layout.header, len(layout.header.names)
    limits.check_shape(content.count(b"\n"), named)
    content = _with_tabs(content, layout.gap)
    if layout.separator != "\t" and f'{layout.separator} "'.encode() in content[:SAMPLE_BYTES]:
        content = re.sub(rb'(?<=[,;|]) +(?=")', b"", content)
    skipped, start = layout.first_lines[header.body], 0
    for _ in range(skipped):
        start = content.find(b"\n", start) + 1 or len(content)
    if start == len(content):
        raise rampcap.InputError("there are no rows under the header. Export the data again.")
    widths = Counter(len(row) for row in layout.rows[header.body :] if row)
    width = max(widths, key=widths.__getitem__, default=named)
    columns, lines, overfull = _cut(content, start, layout.separator, width, named)

    cells = pd.DataFrame({at: pd.arrays.ArrowExtensionArray(column) for at, column in enumerate(columns)})
    cells.index = pd.Index(lines + skipped)
    sheet = Sheet(
        names=header.names,
        cells=cells,
        separator=layout.separator.replace(_NO_SEPARATOR, ""),
        units=header.units,
        labels=header.labels,
        above=tuple(tuple(cell.strip() for cell in row) for row in layout.rows[: header.row] if any(row)),
        overfull=tuple((overfull + skipped).tolist()),
    )
    empty = np.logical_and.reduce([np.asarray(pc.equal(pc.utf8_trim_whitespace(c), "")) for c in columns])
    if content.find(b"#", start) >= 0:
        empty |= np.asarray(pc.match_substring_regex(columns[0], _COMMENTED_OUT))
    return sheet.only(~empty)


def _cut(
    content: bytes, start: int, separator: str, width: int, named: int
) -> tuple[list[Any], rampcap.IntArray, rampcap.IntArray]:
    """The named columns, the line of each row counted from `start`, and the lines that have further cells."""
    import pyarrow.csv

    ragged: dict[int, str] = {}

    def set_aside(row: Any) -> str:
        ragged[row.number] = row.text
        return "skip" if len(ragged) < _RAGGED_ROWS else "error"

    names = [str(at) for at in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(content)[start:]),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=1 << 22),
            pyarrow.csv.ParseOptions(
                delimiter=separator, newlines_in_values=True, ignore_empty_lines=False, invalid_row_handler=set_aside
            ),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
        rest = [next(csv.reader(io.StringIO(text), delimiter=separator), []) for text in ragged.values()]
    except (pa.ArrowInvalid, csv.Error) as error:
        raise rampcap.InputError(
            f"its rows cannot be cut into cells ({str(error)[:100]}). Look for an unclosed quote."
        ) from error

    # Short and long rows go back into their places, cut or padded to the header.
    count = len(table) + len(ragged)
    is_ragged = np.zeros(count, dtype=bool)
    is_ragged[[number - 1 for number in ragged]] = True
    overfull = np.zeros(count, dtype=bool)
    overfull[is_ragged] = [any(cell.strip() for cell in row[named:]) for row in rest]
    for column in table.columns[named:]:
        overfull[~is_ragged] |= np.asarray(pc.not_equal(pc.utf8_trim_whitespace(column), ""))
    columns = table.columns[:named] + [pa.chunked_array([pa.repeat("", len(table))])] * (named - width)
    if ragged:
        order = np.argsort(np.argsort(is_ragged, kind="stable"))
        patches = itertools.zip_longest(*rest, [""] * named, fillvalue="")
        columns = [
            pa.chunked_array([*column.chunks, pa.array(patch[:-1], pa.string())]).take(order)
            for column, patch in zip(columns, patches, strict=False)
        ]
    lines = np.arange(1, count + 1)
    if count < content.count(b"\n", start) + (not content.endswith(b"\n")):
        lines += _lines_inside_cells(columns, separator, content.count(b"\n", 0, start))
    return columns, lines, lines[overfull]


def _lines_inside_cells(columns: list[Any], separator: str, skipped: int) -> rampcap.IntArray:
    """How many line ends lie in quoted cells above each row. Whole rows inside a cell mean a stray quote."""
    breaks = sum(np.asarray(pc.count_substring(column, "\n")) for column in columns)
    above: rampcap.IntArray = np.cumsum(breaks) - breaks
    whole_row = rf"\n[^\n]*\d[^\n]*(\{separator}[^\n]*){{{min(len(columns) - 1, 50)}}}"
    for column in columns:
        if (swallowed := np.asarray(pc.match_substring_regex(column, whole_row))).any():
            row = int(swallowed.argmax())
            raise rampcap.InputError(
                f"line {skipped + row + above[row] + 1} opens a quote that swallows the rows below. Close it."
            )
    return above
