"""Excel workbooks. Cells become text, so that they meet the same checks as a CSV file's."""

import datetime
import io
import itertools
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

import rampcap
from rampcap_plugins.readers.sheets import limits
from rampcap_plugins.readers.sheets.header import SAMPLE_ROWS, Header, find_header
from rampcap_plugins.readers.sheets.sheet import Sheet


def read_workbook(content: bytes, title: str | None, expected: Sequence[str] = ()) -> Sheet:
    """The sheet called `title`, or else the only one that holds a table."""
    return sheet_of_rows(*workbook_rows(content, title, expected))


def workbook_rows(
    content: bytes, title: str | None, expected: Sequence[str] = (), *, sample_only: bool = False
) -> tuple[list[list[str]], Header, str]:
    """That sheet's rows, its header, and what to call a row of it."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            limits.check_bytes(sum(part.file_size for part in archive.infolist()), limits.MARKUP_BYTES)
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions, which hold no data
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            page, header = _page(book, title, expected)
            rows = list(itertools.islice(_rows(page), SAMPLE_ROWS if sample_only else None))
    except (zipfile.BadZipFile, KeyError, ValueError, TypeError, SyntaxError, OSError) as error:
        raise rampcap.InputError(f"the workbook is damaged ({error}). Save it again.") from error
    return rows, header, f"sheet '{page.title}', row"


def sheet_of_rows(rows: Sequence[list[str]], header: Header, row_word: str) -> Sheet:
    width = len(header.names)
    limits.check_shape(len(rows), width)
    body = {
        number: (row + [""] * width)[:width]
        for number, row in enumerate(rows[header.body :], header.body + 1)
        if any(row[:width]) and not row[0].startswith("# ")
    }
    return Sheet(
        names=header.names,
        cells=pd.DataFrame(list(body.values()), list(body), range(width), dtype="string[pyarrow]"),
        row_word=row_word,
        units=header.units,
        labels=header.labels,
        above=tuple(tuple(row) for row in rows[: header.row] if any(row)),
    )


def _page(book: Any, title: str | None, expected: Sequence[str]) -> tuple[Any, Header]:
    pages = [page for page in book.worksheets if page.sheet_state == "visible"]
    if title is not None:
        pages = [page for page in book.worksheets if page.title.strip().casefold() == title.casefold()]
        if not pages:
            raise rampcap.InputError(f"there is no sheet '{title}'. {rampcap.nearest(title, book.sheetnames)}")
    tables = [
        (page, header)
        for page in pages
        if (header := find_header(list(itertools.islice(_rows(page), SAMPLE_ROWS)), expected))
    ]
    if not tables:
        raise rampcap.InputError("no sheet holds rows of numbers. If they are formulas, open and save it.")
    most = max(header.values for _, header in tables)
    tables = [(page, header) for page, header in tables if header.values > min(most / 4, 12)]  # not a cover
    if len(tables) > 1:
        titles = ", ".join(f"'{page.title}'" for page, _ in tables)
        raise rampcap.InputError(f"the sheets {titles} all hold tables. Name one with `sheet`, or keep one.")
    return tables[0]


def _rows(page: Any) -> Iterator[list[str]]:
    page.reset_dimensions()  # some programs state a wrong size, which would cut the table short
    cells = 0
    for number, row in enumerate(page.iter_rows(values_only=True)):
        cells += len(row)
        limits.check_shape(number, cells // (number + 1))
        yield [_written(cell) for cell in row]


def _written(cell: object) -> str:
    if cell == datetime.datetime(1900, 1, 1):  # one whole day, in a column of times
        return "24:00:00"
    if isinstance(cell, datetime.datetime):  # a fraction of a day is seldom a whole second
        return f"{cell + datetime.timedelta(milliseconds=500):%Y-%m-%d %H:%M:%S}"
    if isinstance(cell, datetime.time):
        cell = datetime.datetime.combine(datetime.date.min, cell) - datetime.datetime.min
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return "" if cell is None else str(cell).strip()
