"""Finding room for the devices' names among the wires."""

import itertools
import unicodedata
from collections.abc import Sequence

import numpy as np

Point = tuple[float, float]

CELL = 2
LINE_HEIGHT = 15
SYMBOL_WIDTH = 16
_TAKEN = 1e6


def text_width(text: str) -> float:
    """A generous guess at 11 px, since the reader's font is not known."""
    return sum(12 if unicodedata.east_asian_width(letter) in "WF" else 7.4 for letter in text)


class Room:
    """A raster of the canvas, holding what it costs to write on each cell."""

    def __init__(self, width: float, height: float) -> None:
        self.width, self.height = width, height
        self.cost = np.zeros((int(width) // CELL + 2, int(height) // CELL + 2))

    def _cells(self, left: float, top: float, right: float, bottom: float) -> tuple[slice, slice]:
        return (
            slice(max(int(left), 0) // CELL, int(right) // CELL + 1),
            slice(max(int(top), 0) // CELL, int(bottom) // CELL + 1),
        )

    def add_wire(self, path: Sequence[Point]) -> None:
        for start, end in itertools.pairwise(path):
            (left, right), (top, bottom) = sorted((start[0], end[0])), sorted((start[1], end[1]))
            if left == right or top == bottom:
                self.cost[self._cells(left, top, right, bottom)] += 3

    def reserve(self, left: float, top: float, right: float, bottom: float) -> None:
        self.cost[self._cells(left, top, right, bottom)] = _TAKEN

    def is_free(self, left: float, top: float, right: float, bottom: float) -> bool:
        return bool(self.cost[self._cells(left, top, right, bottom)].sum() < _TAKEN)

    def place(self, bus: Point, name: str) -> tuple[Point, int] | None:
        """A spot near the bus for a symbol, and the side (1 right, −1 left) for its name. None if all are taken."""
        length, options = SYMBOL_WIDTH / 2 + text_width(name), []
        for level, upward, side, shift in itertools.product(range(5), (True, False), (1, -1), (0, 16)):
            x, y = (
                bus[0] + side * shift,
                bus[1] + (-21 if upward else 26) + (LINE_HEIGHT + 1) * (-level if upward else level),
            )
            left, right = sorted((x - side * SYMBOL_WIDTH / 2, x + side * length))
            box = (left, y - LINE_HEIGHT / 2 + 1, right, y + LINE_HEIGHT / 2 - 1)
            if left >= 0 and right <= self.width and box[1] >= 0 and box[3] <= self.height:
                preference = 24 * level + 10 * (not upward) + 4 * (side < 0) + shift
                if (cost := self.cost[self._cells(*box)].sum()) < _TAKEN:
                    # Where wires are everywhere, staying near the bus matters more than avoiding them.
                    options.append((min(cost, 40) + preference, box, (x, y), side))
        if not options:
            return None
        best = min(options)
        self.reserve(*best[1])
        self.add_wire([bus, best[2]])
        return best[2], best[3]
