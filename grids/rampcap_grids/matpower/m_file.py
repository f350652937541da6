"""Reading a case from a .m file: assignments of tables, and the lines that convert their units."""

import re
from typing import Any

import numpy as np

import rampcap
from rampcap_grids.matpower.m_cursor import Cursor
from rampcap_grids.matpower.m_expressions import NAME, TEXT, Expressions, Matrix, Variable
from rampcap_grids.matpower.m_skipping import pass_over
from rampcap_grids.matpower.tables import NEEDED_FIELDS


def _numbered(names: str, numbers: list[int]) -> dict[str, int]:
    return dict(zip(names.split(), numbers, strict=True))


# What MATPOWER's index functions return, in the order in which they return it.
_INDEX_FUNCTIONS = {
    "idx_bus": _numbered(
        "PQ PV REF NONE BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN LAM_P LAM_Q MU_VMAX MU_VMIN",
        [*range(1, 5), *range(1, 18)],
    ),
    "idx_brch": _numbered(
        "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS PF QF PT QT MU_SF MU_ST ANGMIN "
        "ANGMAX MU_ANGMIN MU_ANGMAX",
        [*range(1, 12), *range(14, 20), 12, 13, 20, 21],
    ),
    "idx_gen": _numbered(
        "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN MU_PMAX MU_PMIN MU_QMAX MU_QMIN PC1 PC2 QC1MIN "
        "QC1MAX QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF",
        [*range(1, 11), *range(22, 26), *range(11, 22)],
    ),
}
_NAMES = r"\[(?:[\w\s,~]|\.\.\.[^\n]*)*+\]"
_END = r"[;,\n]"
_BLOCK_END = r"end(?:function|if)?\b"


def case_of_text(text: str) -> dict[str, Any]:
    """The fields of the case that the file's function returns."""
    script = _Script(Cursor(text))
    try:
        case = script.case()
    except RecursionError:
        raise script.cursor.refusal("the brackets are nested too deeply") from None
    for name, value in case.items():
        if isinstance(value, rampcap.InputError) and name in NEEDED_FIELDS:
            raise value
    return case


class _Script:
    def __init__(self, cursor: Cursor) -> None:
        self.cursor = cursor
        self._variables: dict[str, Variable] = {}
        self._expressions = Expressions(cursor, self._variables)

    def case(self) -> dict[str, Any]:
        returned = self._header()
        self._statements()
        self.cursor.take(r"end(?:function)?\b")
        if self._more() and not self.cursor.sees(r"function\b"):
            raise self.cursor.refusal("code after the function's end is not understood")
        if len(returned) > 1:  # version 1 of the format returns the tables one by one
            order = ("baseMVA", "bus", "gen", "branch")
            pairs = zip(order, returned, strict=False)
            return {field: self._variables[name] for field, name in pairs if name in self._variables}
        if isinstance(whole := self._variables.get(returned[0]), rampcap.InputError):
            raise whole
        prefix = f"{returned[0]}."
        return {
            name.removeprefix(prefix).partition(".")[0]: value
            for name, value in self._variables.items()
            if name.startswith(prefix)
        }

    def _header(self) -> list[str]:
        """The names that the function returns; a plain script is taken to fill `mpc`."""
        self._more()
        if not self.cursor.take(r"function\b"):
            return ["mpc"]
        returned = _words(self.cursor.need(rf"{_NAMES}|\w+"))
        self.cursor.need(r"=\s*[\w.-]+(?:\s*\(\s*\))?")
        return returned or ["mpc"]

    def _more(self) -> bool:
        """Move to the next statement, if there is one."""
        while self.cursor.take(f"{_END}+"):
            pass
        self.cursor.skip_gap()
        return self.cursor.at < len(self.cursor.text)

    def _statements(self) -> None:
        cursor = self.cursor
        while self._more() and not cursor.sees(_BLOCK_END):
            start = cursor.at
            if cursor.take(r"return\b"):
                cursor.at = len(cursor.text)
            elif cursor.sees(r"function\b"):
                pass_over(cursor, on_assignment=lambda _: None, inert=True)
            else:
                try:
                    if cursor.take(r"if\b"):
                        self._conditional()
                    else:
                        self._statement()
                        cursor.need(_END)
                except rampcap.InputError as error:
                    cursor.at = start
                    self._give_up(error)

    def _give_up(self, error: rampcap.InputError) -> None:
        """Pass a statement or block that is not understood, and spoil all that it assigns to."""

        def spoil(name: str) -> None:
            if any(other.startswith(f"{name}.") for other in self._variables):
                raise error
            self._variables[name] = error

        try:
            pass_over(self.cursor, spoil)
        except rampcap.InputError:
            raise error from None

    def _conditional(self) -> None:
        """`if switch ... end`, with no other branch."""
        cursor = self.cursor
        condition = self._expressions.value()
        cursor.need(_END)
        if condition.size and condition.all():
            self._statements()
            if cursor.at == len(cursor.text):
                return
        else:
            while self._more() and not cursor.sees(_BLOCK_END):
                pass_over(cursor, on_assignment=lambda _: None, inert=True)
        cursor.need(_BLOCK_END)

    def _statement(self) -> None:
        cursor = self.cursor
        if not self._variables and cursor.take(r"clear\b[\w ]*"):
            return
        if cursor.take(r"define_constants\b"):
            for columns in _INDEX_FUNCTIONS.values():
                self._variables |= {name: np.array([[float(number)]]) for name, number in columns.items()}
        elif names := cursor.take(_NAMES):
            cursor.need("=")
            numbers = _INDEX_FUNCTIONS[cursor.need(rf"(?:{'|'.join(_INDEX_FUNCTIONS)})\b")].values()
            cursor.take(r"\(\)")
            for name, number in zip(_words(names), numbers, strict=False):
                self._variables[name] = np.array([[float(number)]])
        else:
            self._assignment(cursor.need(NAME))

    def _assignment(self, name: str) -> None:
        cursor, expressions = self.cursor, self._expressions
        if cursor.take(r"\("):
            table = expressions.stored(name).copy()
            expressions.count(table.size)
            cells = expressions.cells(table)
            cursor.need("=")
            table[cells] = self._fitted(expressions.value(), table[cells].shape)
            self._variables[name] = table
            return
        cursor.need("=")
        if any(other.startswith(f"{name}.") for other in self._variables):
            raise cursor.refusal(f"'{name}' is replaced after its fields were set")
        if cursor.take(r"struct(?:\(\))?(?=\s*[;\n])"):
            return
        self._variables[name] = self._texts() if cursor.take(r"\{") else cursor.take(TEXT) or expressions.value()

    def _fitted(self, value: Matrix, shape: tuple[int, ...]) -> Matrix:
        if value.size == 1 or value.shape == shape:
            return value
        if 1 in shape and value.shape == shape[::-1]:
            return value.T
        raise self.cursor.refusal("the two sides differ in shape")

    def _texts(self) -> list[str]:
        """Those of a cell array, after its opening brace. Cases keep only names and fuels in them."""
        cells = []
        while not self.cursor.take(r"\}"):
            cells.append(self.cursor.need(rf"{TEXT}|[-+\d.eE;,\n]+"))
        return [cell[1:-1].replace(2 * cell[0], cell[0]) for cell in cells if cell[0] in "'\""]


def _words(names: str) -> list[str]:
    return re.findall(r"\w+|~", re.sub(r"\.\.\.[^\n]*", "", names))
