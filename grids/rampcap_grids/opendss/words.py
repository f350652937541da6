"""Splitting a script into lines, and a line into its parameters, as OpenDSS does."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import rampcap

_CLOSING = {"(": ")", '"': '"', "'": "'", "[": "]", "{": "}"}
_TOKEN = re.compile(
    r"""[ \t]*(?:
        (?P<comment>!|//)
        | (?P<quoted>\([^)]*\)?|"[^"]*"?|'[^']*'?|\[[^\]]*\]?|\{[^}]*\}?)
        | (?P<plain>(?:[^ \t,=!/]+|/(?!/))*)
    )[ \t]*(?P<delimiter>[,=]?)""",
    re.VERBOSE,
)
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\xa0\ufeff]")


class Parameter(NamedTuple):
    """`name=value`, or a value alone. `quote` is the bracket or quotation mark that the value opens with, if any."""

    name: str
    value: str
    quote: str = ""

    def __str__(self) -> str:
        return f"{self.name}{'=' if self.name else ''}{self.quote}{self.value}{_CLOSING.get(self.quote, '')}"


def lines_of(text: str) -> Iterator[tuple[int, str]]:
    """The numbered lines outside block comments, which take whole lines from one that begins with /*."""
    commented = False
    for number, line in enumerate(_CONTROL.sub(" ", text).split("\n"), 1):
        if commented or line.lstrip().startswith("/*"):
            commented = "*/" not in line
        else:
            yield number, line


def parameters_of(line: str) -> list[Parameter]:
    """Up to a comment or the first empty value, where OpenDSS stops reading."""
    found, name, place = [], "", 0
    while (token := _TOKEN.match(line, place)) and not token["comment"]:
        place, quote, value = token.end(), "", token["plain"]
        if quoted := token["quoted"]:
            quote, value = quoted[0], quoted[1:].removesuffix(_CLOSING[quoted[0]])
        if not value:
            break
        if token["delimiter"] == "=" and not name:
            name = value
        else:
            found.append(Parameter(name, value, quote))
            name = ""
    return found


def quoted(name: str, value: str) -> Parameter:
    """The value in quotes that it does not contain."""
    for opening, closing in _CLOSING.items():
        if closing not in value:
            return Parameter(name, value, opening)
    raise rampcap.InputError(f"OpenDSS cannot be given {value}, which has every kind of quote. Rename it.")


def spelled_out(word: str, names: Sequence[str], what: str) -> str:
    """The name that a word stands for: itself, or else the first that begins with it. Names are in lower case."""
    lower = word.lower()
    if lower in names:
        return lower
    for name in names:
        if name.startswith(lower):
            return name
    raise rampcap.InputError(f"'{word[:40]}' is no {what}. {rampcap.nearest(word[:40], names)}")


def all_named(parameters: Iterable[Parameter], names: Sequence[str], what: str) -> Iterator[Parameter]:
    """Give each its full name. A value without one is for the name after the last."""
    place = -1
    for each in parameters:
        place = names.index(spelled_out(each.name, names, what)) if each.name else place + 1
        if place == len(names):
            raise rampcap.InputError(f"the value '{each.value[:40]}' is for no {what}. Name it, or remove it.")
        yield each._replace(name=names[place])
