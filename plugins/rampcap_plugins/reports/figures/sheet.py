"""A matplotlib figure whose text stays text, in a notebook and in its files."""

import io
import logging
import warnings
from collections.abc import Sequence
from typing import Any

import matplotlib
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

COLUMN_INCHES, PAGE_INCHES = 3.5, 7.16
"""The widths of a two-column journal."""
POINTS = 8
FONT = "DejaVu Sans"  # it comes with matplotlib


class Sheet(Figure):
    """It needs no pyplot to show in a notebook, and its files have fonts that publishers accept and editors edit."""

    def savefig(self, fname: Any, **options: Any) -> None:
        # matplotlib takes these from its settings only. They are put back as they were.
        settings = matplotlib.rc_context({"pdf.fonttype": 42, "svg.fonttype": "none", "svg.hashsalt": "rampcap"})
        with settings, warnings.catch_warnings():
            # `finish` has said so once, and not for every letter.
            warnings.filterwarnings("ignore", r"Glyph \d+ .*missing from|Matplotlib currently does not support")
            super().savefig(fname, **options)

    def _repr_png_(self) -> bytes:
        self.savefig(picture := io.BytesIO(), format="png", dpi=130)
        return picture.getvalue()


def new_sheet(
    width: float, height: float, rows: int = 1, columns: int = 1, heights: Sequence[float] | None = None
) -> tuple[Sheet, list[Axes]]:
    """In inches. The axes come row by row."""
    sheet = Sheet(figsize=(width, height), layout="constrained", facecolor="white")
    return sheet, list(sheet.subplots(rows, columns, squeeze=False, height_ratios=heights).flat)


def finish(sheet: Sheet) -> Sheet:
    """Keep names such as $x$ from being typeset, and find fonts for their letters."""
    texts = sheet.findobj(Text)
    families = _families_for({letter for text in texts for letter in text.get_text() if letter.isprintable()})
    for text in texts:
        text.set(parse_math=False, usetex=False, fontfamily=[*families, "sans-serif"])  # for an SVG's viewer
    return sheet


def _families_for(letters: set[str]) -> list[str]:
    def lacking(path: str, wanted: set[str]) -> set[str]:
        font = font_manager.get_font(path)
        return {letter for letter in wanted if not font.get_char_index(ord(letter))}

    families, missing = [FONT], lacking(font_manager.findfont(FONT), letters)
    for entry in sorted(font_manager.fontManager.ttflist if missing else (), key=lambda entry: entry.fname):
        # The font of last resort claims every letter, and draws a box.
        if entry.name not in families and not entry.name.startswith("Last Resort"):
            try:
                still = lacking(entry.fname, missing)
            except (OSError, RuntimeError):
                continue  # a font that has been removed, or that FreeType cannot open
            if still != missing:
                families, missing = [*families, entry.name], still
    if missing:
        logging.getLogger("rampcap").warning(
            "No font that matplotlib knows has %s, which a PDF or PNG figure shows as boxes. Install one, or use SVG.",
            " ".join(sorted(missing)[:8]),
        )
    return families
