"""Printing. Users' text is never read as markup."""

from __future__ import annotations

import logging
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd
    from rich.console import Console


def console(*, stderr: bool = False) -> Console:
    from rich.console import Console

    made = Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    if not made.is_terminal:
        made.width = 240
    return made


def say(text: str = "") -> None:
    console().print(text, soft_wrap=True)


def complain(text: str) -> None:
    from rich.text import Text

    console(stderr=True).print(Text.assemble(("Error: ", "bold red"), text), soft_wrap=True)


def show_table(table: pd.DataFrame, headings: Mapping[str, str] | None = None, digits: int = 2) -> None:
    """Print the columns that `headings` names, or all, leaving out those that are empty."""
    from rich import box
    from rich.table import Table
    from rich.text import Text

    headings = headings or {name: name for name in table}
    columns = [name for name in headings if table[name].replace("", None).notna().any()]
    shown = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for name in columns:
        numeric = table[name].dtype.kind in "fiu"
        shown.add_column(Text(headings[name]), justify="right" if numeric else "left", overflow="fold")
    for row in table[columns].itertuples(index=False):
        shown.add_row(*(Text(_cell(value, digits)) for value in row))
    console().print(shown)


def _cell(value: Any, digits: int) -> str:
    import pandas as pd

    return "" if pd.isna(value) else f"{value:z.{digits}f}" if isinstance(value, float) else str(value)


class _Handler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        from rich.text import Text

        label = ("Warning: ", "bold yellow") if record.levelno >= logging.WARNING else ""
        console(stderr=True).print(Text.assemble(label, record.getMessage()), soft_wrap=True)


@contextmanager
def logging_to_terminal() -> Iterator[None]:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # a console that lacks "²" must not end a run
    logger, handler = logging.getLogger("rampcap"), _Handler()
    level, propagate = logger.level, logger.propagate
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    logger.propagate = False
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
        logger.propagate = propagate
