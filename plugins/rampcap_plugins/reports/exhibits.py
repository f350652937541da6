"""What a report shows, as plain data. The page's script and matplotlib draw the same descriptions."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Literal

import attrs
import numpy as np
from numpy.typing import ArrayLike

from rampcap import FloatArray
from rampcap_plugins.reports.findings import MISSING, Row

# The hues of Okabe and Ito, which stay apart under the common kinds of colour blindness.
BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY = "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"
INK, GREY, PALE = "#1c2733", "#66727f", "#b9c2cb"

Style = Literal["solid", "dashed", "dotted", "thin", "dots", "crosses", "band"]
LOOKS: list[tuple[str, Style]] = [
    (BLUE, "solid"),
    (VERMILION, "dashed"),
    (GREEN, "dotted"),
    (ORANGE, "solid"),
    (PURPLE, "dashed"),
    (SKY, "dotted"),
]
"""For series that have no look of their own. Neighbours differ in grey print too."""

_NUMBER = re.compile(r"[<>+−-]?[\d.,]+%?( to [−\d.,]+%?)?")


def _floats(values: ArrayLike) -> FloatArray:
    return np.asarray(values, dtype=float)


@attrs.frozen(eq=False)
class Series:
    """Points, broken at NaN. A band reaches from `low` to `y`. Without a label it is left out of the legend."""

    label: str
    colour: str
    style: Style
    x: FloatArray = attrs.field(converter=_floats)
    y: FloatArray = attrs.field(converter=_floats)
    low: FloatArray = attrs.field(default=(), converter=_floats)


@attrs.frozen(eq=False)
class Plot:
    """Series on one pair of axes.

    Attributes:
        x_names: Named ticks, of which as many are shown as fit. By default the axis is numbered.
        slots: Slot number n lies from x = n to n + 1, and can be picked.
        height: In pixels, on the page.
    """

    x_label: str
    y_label: str
    series: Sequence[Series]
    x_range: tuple[float, float]
    y_range: tuple[float, float]
    x_names: Sequence[tuple[float, str]] = ()
    slots: Sequence[str] = ()
    height: int = 260


@attrs.frozen
class Bar:
    """`low` to `high` is its interval, and `second` another quantity on the same axis."""

    name: str
    value: float
    text: str
    strong: bool
    low: float | None = None
    high: float | None = None
    second: float | None = None


@attrs.frozen
class Bars:
    """Horizontal bars. `legend` names whichever of "strong", "weak", "interval" and "second" need explaining."""

    x_label: str
    bars: Sequence[Bar]
    legend: Mapping[str, str] = attrs.field(factory=dict)


@attrs.frozen
class Mark:
    """A place in the feeder's diagram, with a weight from 0 to 1. A branch has its `path`."""

    tag: str
    tag_at: tuple[float, float]
    at: tuple[float, float]
    weight: float
    path: Sequence[tuple[float, float]] = ()


@attrs.frozen
class Marks:
    """What is laid over the diagram. `strong` names the devices that stand out."""

    marks: Sequence[Mark]
    strong: Sequence[str] = ()


@attrs.frozen
class Table:
    head: Sequence[str]
    rows: Sequence[Sequence[str]]
    numeric: Sequence[bool]


@attrs.frozen
class Text:
    paragraphs: Sequence[str]


Exhibit = Plot | Bars | Marks | Table | Text


@attrs.frozen(kw_only=True)
class Page:
    """What fills a template.

    Attributes:
        subject: What kind of answer this is.
        headline, answer: The answer, in a line and in a few paragraphs.
        caveats: What must not be overlooked beside the answer.
        exhibits: By the name that the template uses; None for one that this result lacks.
        views: The exhibits of each slot that the reader can pick.
        extras: Whatever else the template needs.
    """

    subject: str
    headline: str
    answer: Sequence[str]
    caveats: Sequence[str] = ()
    exhibits: Mapping[str, Exhibit | None]
    views: Mapping[str, Mapping[str, Exhibit | None]] = attrs.field(factory=dict)
    first_slot: str | None = None
    extras: Mapping[str, Any] = attrs.field(factory=dict)


def tabulate(rows: Iterable[Row], columns: Mapping[str, Callable[[Row], str]]) -> Table | None:
    """A table of these rows, without the columns that are empty."""
    rows = list(rows)
    cells = {head: [cell(row) for row in rows] for head, cell in columns.items()}
    filled = {head: own for head, own in cells.items() if set(own) - {"", MISSING}}
    numeric = [all(cell in ("", MISSING) or _NUMBER.fullmatch(cell) for cell in own) for own in filled.values()]
    return Table(list(filled), list(zip(*filled.values(), strict=True)), numeric) if filled else None


def extent(*values: ArrayLike) -> tuple[float, float]:
    """A range for an axis that holds all these, with a little room at each end but zero."""
    joined = np.concatenate([np.ravel(_floats(each)) for each in values])
    finite = joined[np.isfinite(joined)]
    low, high = (float(finite.min()), float(finite.max())) if len(finite) else (0.0, 0.0)
    if low == high == 0:
        return -0.05, 1.0
    room = 0.06 * max(high - low, 0.02 * abs(high))
    return low - room * (low != 0), high + room * (high != 0)


def from_zero(series: Sequence[Series]) -> tuple[float, float]:
    """A range from zero, on which a small difference looks small."""
    return extent(0, *(each.y for each in series), *(each.low for each in series))
