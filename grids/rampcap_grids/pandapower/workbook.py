"""Reading pandapower's Excel files as plain data. Their cells can hold JSON, which pandapower would import from."""

import io
import zipfile
from contextlib import closing
from typing import Any

import openpyxl
import pandas as pd

import rampcap
from rampcap_grids.files import refuse_above_limit
from rampcap_grids.pandapower.frames import typed
from rampcap_grids.pandapower.json_file import decoded_json

MOST_CELLS = 5_000_000

_CURE = "Save the net with pandapower.to_excel."
_JSON_COLUMNS = ("object", "recycle", "geo", "q_min_characteristic", "q_max_characteristic")


def parts_of_workbook(content: bytes) -> dict[str, Any]:
    """The net's tables and settings by name."""
    try:
        sheets = _sheets(content)
    except rampcap.InputError:
        raise
    except Exception as error:  # zipfile, the XML parser and openpyxl raise many kinds for a damaged file
        raise rampcap.InputError(f"this is not a readable .xlsx file ({error}). {_CURE}") from error
    for name in ("bus", "parameters"):
        if name not in sheets or sheets[name].empty:
            raise rampcap.InputError(f"the workbook is not a pandapower net: it has no '{name}' sheet. {_CURE}")

    dtypes: dict[str, dict[str, object]] = {}
    stated = sheets.pop("dtypes", pd.DataFrame()).reindex(columns=["element", "column", "dtype"])
    for table, column, dtype in stated.itertuples(index=False):
        dtypes.setdefault(table, {})[column] = dtype
    settings, options = sheets.pop("parameters"), sheets.pop("user_pf_options", pd.DataFrame())
    parts = {name: typed(_with_objects(sheet), dtypes.get(name, {})) for name, sheet in sheets.items()}
    # Before version 2, the settings ran down one column.
    parts |= dict(settings["parameter"] if "parameter" in settings else settings.iloc[0])
    return parts | {"user_pf_options": dict(options.iloc[0]) if len(options) else {}}


def _sheets(content: bytes) -> dict[str, pd.DataFrame]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        refuse_above_limit(sum(member.file_size for member in archive.infolist()), " once unpacked")
    sheets, cells = {}, 0
    with closing(openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)) as book:
        for sheet in book.worksheets:
            sheet.reset_dimensions()
            rows: list[tuple[Any, ...]] = []
            width = 1
            for count, row in enumerate(sheet.iter_rows(values_only=True), 1):
                width = max(width, len(row))
                if cells + count * width > MOST_CELLS:
                    raise rampcap.InputError(
                        f"the workbook spans more than {MOST_CELLS:,} cells, the limit for a grid, by sheet "
                        f"'{sheet.title}'. Delete stray cells, or save the net as JSON."
                    )
                if any(cell not in (None, "") for cell in row):
                    rows.append(row)
            cells += len(rows) * width
            sheets[sheet.title] = _table(rows)
    return sheets


def _table(rows: list[tuple[Any, ...]]) -> pd.DataFrame:
    """The first row names the columns, and the first column is the index."""
    if not rows:
        return pd.DataFrame()
    cells = pd.DataFrame([[None if cell == "" else cell for cell in row] for row in rows], dtype=object)
    table = cells.iloc[1:, 1:].set_axis(list(cells.iloc[0, 1:]), axis=1).set_axis(list(cells.iloc[1:, 0]))
    return table.loc[:, table.columns.notna()]


def _with_objects(sheet: pd.DataFrame) -> pd.DataFrame:
    def decoded(cell: object) -> object:
        return decoded_json(cell) if isinstance(cell, str) and '"_' in cell.replace("\\u005f", "_") else cell

    return sheet.assign(**{name: sheet[name].map(decoded) for name in _JSON_COLUMNS if name in sheet})
