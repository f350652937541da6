"""Passing over code of a .m file without working it out, while noting what it could change."""

import re
from collections.abc import Callable

from rampcap_grids.matpower.m_cursor import Cursor
from rampcap_grids.matpower.m_expressions import NAME, TEXT

_OPENS = r"(?:if|for|parfor|while|switch|try|function)\b"
_CLOSES = r"end(?:if|for|parfor|while|switch|function|_try_catch)?\b"
_WITHIN_BLOCKS = r"(?:elseif|case|catch|break|continue)\b"
_WITHOUT_EFFECT = r"(?:disp|display|fprintf|printf|warning|clc|close|format|tic|toc|save|savecase|runpf|runopf)\b"
_REACHES_VARIABLES = {"eval", "evalc", "evalin", "assignin", "feval"}
_PIECE = rf"(?<![\w)\]}}.'])(?:{TEXT})|{NAME}|[=~<>!]=|[\s\S]"


def pass_over(cursor: Cursor, on_assignment: Callable[[str], None], *, inert: bool = False) -> None:
    """One statement, or a whole block. Unless it is `inert`, one that could change anything else is refused."""
    depth = 0
    while True:
        while cursor.take(r"[;,\n]+"):
            pass
        cursor.skip_gap()
        if inert and cursor.at == len(cursor.text):  # a function need not be closed
            return
        if not depth and cursor.sees(rf"{_WITHIN_BLOCKS}|(?:else|otherwise)\b"):
            raise cursor.refusal("this branching is not understood")
        if keyword := cursor.take(_OPENS):
            depth += 1
        elif depth and (keyword := cursor.take(_CLOSES)):
            depth -= 1
        elif depth and cursor.take(r"(?:else|otherwise)\b"):
            continue
        harmless = bool(keyword) or cursor.sees(f"{_WITHIN_BLOCKS}|{_WITHOUT_EFFECT}")
        pieces = _pieces(cursor)
        targets = _targets(pieces, after_keyword=harmless)
        if not inert and (not (targets or harmless) or _REACHES_VARIABLES & {piece for piece, _ in pieces}):
            raise cursor.refusal("this is not understood")
        for name in targets:
            on_assignment(name)
        if not depth:
            return


def _pieces(cursor: Cursor) -> list[tuple[str, int]]:
    """Those up to the statement's end, each with the number of brackets around it."""
    pieces, depth = [], 0
    while depth > 0 or not cursor.take(r"[;,\n]"):
        pieces.append((piece := cursor.need(_PIECE), depth))
        depth += (piece in ("(", "[", "{")) - (piece in (")", "]", "}"))
    return pieces


def _targets(pieces: list[tuple[str, int]], *, after_keyword: bool) -> list[str]:
    """The names that a statement assigns to. After a keyword, another statement may follow on the same line."""
    equals = [at for at, piece in enumerate(pieces) if piece == ("=", 0)]
    if not equals:
        return []
    depth = int(pieces[0][0] == "[")
    names = [piece for piece, within in pieces[: equals[-1]] if within <= depth and re.fullmatch(NAME, piece)]
    return names if after_keyword or depth else names[:1]
