"""How much a reader takes on. Each limit is checked before the memory is spent."""

import rampcap

FILE_BYTES = 1_000_000_000
MARKUP_BYTES = 250_000_000
"""For JSON, XML and workbooks, which take ten times their size to parse."""
ROWS = 20_000_000
COLUMNS = 5_000
CELLS = 200_000_000
XML_DEPTH = 100


def check_bytes(size: int, limit: int) -> None:
    if size > limit:
        raise rampcap.InputError(
            f"it holds more than the limit of {limit / 1e6:,.0f} MB, unpacked. "
            "Keep only the columns and years that the study needs."
        )


def check_shape(rows: int, columns: int) -> None:
    sizes = (rows, ROWS, "rows"), (columns, COLUMNS, "columns"), (rows * columns, CELLS, "cells")
    for count, limit, what in sizes:
        if count > limit:
            raise rampcap.InputError(
                f"it has {count:,} {what}, and the limit is {limit:,}. "
                "Keep only the columns and years that the study needs, or average to a longer step."
            )
