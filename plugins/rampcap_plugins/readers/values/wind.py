"""Wind that is given as its eastward and northward components."""

import re
from collections.abc import Sequence

import attrs
import numpy as np

import rampcap
from rampcap_plugins.readers.sheets.names import without_brackets, words
from rampcap_plugins.readers.sheets.numbers import Numbers, read_numbers
from rampcap_plugins.readers.sheets.sheet import Sheet
from rampcap_plugins.readers.values.gaps import sentinels

_EAST = re.compile(
    r"(?<![a-z])(u(?=grd|gs?\b|wi?nd|comp|as\b|[^a-z]|$)|east(?=ward)|zonal)|(?<=wind)u\b|(?<=wind )x\b|\bx(?= wind)"
)
_NORTH = {"u": "v", "east": "north", "zonal": "meridional", "x": "y"}


def component_pairs(names: Sequence[str]) -> list[tuple[str, str]]:
    """Columns such as u100 and v100."""
    by_words = {words(without_brackets(name)): name for name in names}
    partners = {name: _EAST.sub(lambda found: _NORTH[found[0]], label) for label, name in by_words.items()}
    return [(name, by_words[other]) for name, other in partners.items() if by_words.get(other, name) != name]


def read_speed(sheet: Sheet, column: str, decimal: str | None, missing: Sequence[str | float]) -> tuple[str, Numbers]:
    """The column and its speeds; for one of two components, the length of the vector, √(u² + v²)."""
    pair = next((pair for pair in component_pairs(sheet.names) if column in pair), (column,))
    parts = [read_numbers(sheet, name, decimal, missing) for name in pair]
    coded = [sentinels(part.values, "wind_speed") for part in parts]
    negative = [(part.values[~code] < 0) for part, code in zip(parts, coded, strict=True)]
    # A bare U may be a speed, and V a voltage. Then neither is ever negative.
    if len(pair) == 2 and (len(words(without_brackets(column))) > 1 or any(map(np.any, negative))):
        east, north = parts
        marked = east.marked | north.marked | coded[0] | coded[1]
        speed = np.where(marked, np.nan, np.hypot(east.values, north.values))
        blank = (east.blank | north.blank) & ~marked
        joined = attrs.evolve(east, values=speed, blank=blank, marked=marked, garbled=east.garbled | north.garbled)
        return " and ".join(pair), joined
    own = pair.index(column)
    below = parts[own].values[~coded[own]][negative[own]]
    if len(below) > 0.1 * len(sheet) and len(np.unique(below)) > 5 and np.median(below) < -0.5:
        raise rampcap.InputError(
            f"'{column}' is negative in {len(below) / len(sheet):.0%} of the rows, like one component of the wind. "
            "Add the other, with names such as u100 and v100, or give the speed."
        )
    return column, parts[own]
