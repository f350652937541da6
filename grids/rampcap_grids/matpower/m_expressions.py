"""The arithmetic that case files use, with MATLAB's precedence and its reading of blanks in brackets."""

import math
import re
from collections.abc import Callable
from typing import Any

import numpy as np

import rampcap
from rampcap_grids.matpower.m_cursor import Cursor

NAME = r"[A-Za-z]\w*(?:\.[A-Za-z]\w*)*"
TEXT = r"'(?:[^'\n]|'')*+'|\"(?:[^\"\n]|\"\")*+\""
MOST_NUMBERS = 50_000_000

_NUMBER = r"(?:\d+(?:\.(?![*/^]|\.\.)\d*)?|\.\d+)(?:[eEdD][-+]?\d+)?(?!\w|\.\d)"
_PLAIN_ROW = re.compile(r"[-+\d.eE \t]++(?=[;\n%\]])")
_ROW_TEXT = re.compile(r"[^;\n%\]]*")
_CONSTANTS = {"pi": np.pi, "Inf": np.inf, "inf": np.inf, "NaN": np.nan, "nan": np.nan, "true": 1, "false": 0}
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{"sqrt": np.sqrt, "abs": np.abs, "exp": np.exp, "log": np.log, "sin": np.sin, "cos": np.cos},
    **{"tan": np.tan, "asin": np.arcsin, "acos": np.arccos, "atan": np.arctan},
}
_OPERATORS: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
}
_FILLS = {"zeros": 0.0, "ones": 1.0}

Matrix = rampcap.FloatArray
"""Every value has two dimensions, as in MATLAB."""
Variable = Matrix | str | list[str] | rampcap.InputError
"""An error stands for a value that could not be worked out. It is raised only where that value is needed."""


class Expressions:
    """Evaluates at a cursor. `variables` go by their dotted names, such as "mpc.bus"."""

    def __init__(self, cursor: Cursor, variables: dict[str, Variable]) -> None:
        self._cursor = cursor
        self._variables = variables
        self._ends: list[int] = []
        self._numbers = 0

    def value(self, in_row: bool = False) -> Matrix:
        """A sum, or a range of the form first:last."""
        first = self._sum(in_row)
        if not self._cursor.take(":"):
            return first
        last = self._sum(in_row)
        if first.size != 1 or last.size != 1 or not np.isfinite([first, last]).all():
            raise self._cursor.refusal("a range needs two finite numbers")
        count = max(math.floor(last.item() - first.item()) + 1, 0)
        self.count(count)
        return first + np.arange(count)

    def stored(self, name: str) -> Matrix:
        found = self._variables.get(name, _CONSTANTS.get(name))
        if isinstance(found, rampcap.InputError):
            raise found
        if found is None or isinstance(found, str | list):
            raise self._cursor.refusal(f"'{name}' is not a number, table or function that is known here")
        return np.atleast_2d(np.asarray(found, dtype=float))

    def cells(self, table: Matrix) -> tuple[Any, ...]:
        """After the opening parenthesis of `table(rows, columns)`: the index of those cells."""
        rows = self._positions(table.shape[0])
        self._cursor.need(",")
        columns = self._positions(table.shape[1])
        self._cursor.need(r"\)")
        self.count(len(rows) * len(columns))
        return np.ix_(rows, columns)

    def count(self, numbers: int) -> None:
        """A few lines could otherwise ask for all the memory there is."""
        if self._numbers + numbers > MOST_NUMBERS:
            raise self._cursor.refusal(f"the file computes more than {MOST_NUMBERS:,} numbers")
        self._numbers += numbers

    def _positions(self, length: int) -> rampcap.IntArray:
        if self._cursor.take(":"):
            return np.arange(length)
        self._ends.append(length)
        try:
            positions = self.value().ravel(order="F")
        finally:
            self._ends.pop()
        if not ((positions >= 1) & (positions <= length) & (positions == np.round(positions))).all():
            raise self._cursor.refusal(f"an index is not a whole number from 1 to {length}")
        return positions.astype(np.int64) - 1

    def _sum(self, in_row: bool) -> Matrix:
        total = self._product(in_row)
        # In a row, `a -b` is two cells, while `a - b` and `a-b` are one.
        while not (in_row and self._cursor.sees(r"(?:[^\S\n]|\.\.\..*\n)+[-+]\S")):
            if not (operator := self._cursor.take("[-+]")):
                break
            total = self._apply(operator, total, self._product(in_row))
        return total

    def _product(self, in_row: bool) -> Matrix:
        product = self._signed(self._power, in_row)
        while operator := self._cursor.take(r"\.?[*/]"):
            product = self._apply(operator, product, self._signed(self._power, in_row))
        return product

    def _signed(self, unsigned: Callable[[bool], Matrix], in_row: bool) -> Matrix:
        if sign := self._cursor.take("[-+]"):
            return self._apply("*", np.array([[float(f"{sign}1")]]), self._signed(unsigned, in_row))
        return unsigned(in_row)

    def _power(self, in_row: bool) -> Matrix:
        power = self._operand(in_row)
        while True:
            if self._cursor.sees(r"\.?'"):
                self._cursor.take(r"\.?'")
                power = power.T
            elif operator := self._cursor.take(r"\.?\^"):
                power = self._apply(operator, power, self._signed(self._operand, in_row))
            else:
                return power

    def _operand(self, in_row: bool) -> Matrix:
        cursor = self._cursor
        if number := cursor.take(_NUMBER):
            return np.array([[float(number.lower().replace("d", "e"))]])
        if cursor.take(r"\["):
            return self._matrix()
        if cursor.take(r"\("):
            return self._closed()
        name = cursor.need(NAME)
        if name == "end" and self._ends:
            return np.array([[float(self._ends[-1])]])
        if (in_row and not cursor.sees(r"\(")) or not cursor.take(r"\("):
            return self.stored(name)
        if name in _FUNCTIONS and name not in self._variables:
            return self._real(_FUNCTIONS[name], self._closed())
        if name in (*_FILLS, "size", "length") and name not in self._variables:
            return self._of_shapes(name)
        table = self.stored(name)
        return np.asarray(table[self.cells(table)])

    def _of_shapes(self, name: str) -> Matrix:
        """After the opening parenthesis of a function that takes or gives a table's shape."""
        arguments = [self.value()]
        while self._cursor.take(","):
            arguments.append(self.value())
        self._cursor.need(r"\)")
        shape = np.array([arguments[0].shape], dtype=float)
        if name in _FILLS:
            sizes = np.concatenate([each.ravel() for each in arguments])
            if len(sizes) in (1, 2) and ((sizes >= 0) & (sizes <= MOST_NUMBERS) & (sizes == sizes.round())).all():
                self.count(int(sizes[0] * sizes[-1]))
                return np.full((int(sizes[0]), int(sizes[-1])), _FILLS[name])
        elif len(arguments) == 1:
            return shape if name == "size" else np.array([[shape.max() * shape.all()]])
        elif name == "size" and [each.tolist() for each in arguments[1:]] in ([[[1]]], [[[2]]]):
            return shape[:, [int(arguments[1].item()) - 1]]
        raise self._cursor.refusal(f"these arguments of '{name}' are not understood")

    def _closed(self) -> Matrix:
        inside = self.value()
        self._cursor.need(r"\)")
        return inside

    def _apply(self, operator: str, left: Matrix, right: Matrix) -> Matrix:
        one_left, one_right = left.size == 1, right.size == 1
        if operator == "*" and not (one_left or one_right) and left.shape[1] == len(right):
            self.count(left.size * right.shape[1])
            return self._real(np.matmul, left, right)
        by_cell = {"*": one_left or one_right, "/": one_right, "^": one_left and one_right}
        if not by_cell.get(operator, one_left or one_right or left.shape == right.shape):
            raise self._cursor.refusal(f"'{operator}' between tables of these shapes is not understood")
        return self._real(_OPERATORS[operator[-1]], left, right)

    def _real(self, function: Callable[..., Any], *arguments: Matrix) -> Matrix:
        self.count(max(argument.size for argument in arguments))
        try:
            with np.errstate(all="ignore", invalid="raise"):
                return np.asarray(function(*arguments))
        except FloatingPointError:
            raise self._cursor.refusal("the result is not a real number", "Correct the expression.") from None

    def _matrix(self) -> Matrix:
        cursor = self._cursor
        blocks: list[Matrix] = []
        while not cursor.take(r"\]"):
            if cursor.take(r"[;\n]+") or not (block := self._row()).size:
                continue
            if blocks and block.shape[1] != blocks[0].shape[1]:
                cause = f"this row has {block.shape[1]} columns, and the first has {blocks[0].shape[1]}"
                raise cursor.refusal(cause, "Give every row the same columns.")
            self.count(block.size)
            blocks.append(block)
        return np.vstack(blocks) if blocks else np.empty((0, 0))

    def _row(self) -> Matrix:
        cursor = self._cursor
        cursor.skip_gap()
        if plain := _PLAIN_ROW.match(cursor.text, cursor.at):
            try:
                numbers = np.array([[float(word) for word in plain.group().split()]])
            except ValueError:
                pass  # such as `1 - 2`, which the general way below reads
            else:
                cursor.at = plain.end()
                return numbers
        self._refuse_decimal_commas()
        parts = []
        while not cursor.sees(r"[;\n\]]"):
            parts.append(self.value(in_row=True))
            self.count(parts[-1].size)
            if not (cursor.take(",") or cursor.skip_gap() or cursor.sees(r"[;\n\]]")):
                raise cursor.refusal("this is not understood")
            cursor.skip_gap()
        parts = [part for part in parts if part.size]
        if len({len(part) for part in parts}) > 1:
            raise cursor.refusal("the parts of this row differ in height")
        return np.hstack(parts) if parts else np.empty((0, 0))

    def _refuse_decimal_commas(self) -> None:
        """MATLAB would take `1 0,25` for three cells, and shift the columns in silence."""
        found = _ROW_TEXT.match(self._cursor.text, self._cursor.at)
        row = re.sub(r"\([^()]*\)", "()", found.group()) if found else ""  # a function's arguments are no cells
        if re.search(r"\d,\d", row) and re.search(r"\d\s+[-+]?\d", row):
            raise self._cursor.refusal("the row seems to have decimal commas", "Write decimals with a point.")
