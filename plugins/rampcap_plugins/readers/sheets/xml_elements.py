"""XML, as a stream of its elements. No entity is expanded, and nothing is fetched."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from xml.parsers import expat

import rampcap
from rampcap_plugins.readers.sheets import limits
from rampcap_plugins.readers.sheets.content import as_utf8, unpacked

Visit = Callable[[Sequence[str], Mapping[str, str], str, int], None]
"""Takes the names from the root down to an element, its attributes, its text and its line."""


def visit_elements(path: Path, encoding: str | None, visit: Visit) -> None:
    """Call `visit` as each element ends. Names are in lower case and without their prefix."""
    parser = expat.ParserCreate("utf-8")
    names: list[str] = []
    attributes: list[Mapping[str, str]] = []
    text: list[str] = []

    def refuse_doctype(*_: object) -> None:
        # Entities can be declared nowhere else, so none is ever met.
        raise rampcap.InputError("it has a DOCTYPE, whose entities are never expanded. Remove that declaration.")

    def start(name: str, given: Mapping[str, str]) -> None:
        if len(names) >= limits.XML_DEPTH:
            raise rampcap.InputError(f"its elements nest more than the limit of {limits.XML_DEPTH} deep.")
        names.append(name.rpartition(":")[2].lower())
        attributes.append(given)
        text.clear()

    def end(_: str) -> None:
        visit(names, attributes.pop(), "".join(text).strip(), parser.CurrentLineNumber)
        names.pop()
        text.clear()

    parser.buffer_text = True
    parser.StartDoctypeDeclHandler = refuse_doctype
    parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = start, end, text.append
    try:
        parser.Parse(as_utf8(unpacked(path, limit=limits.MARKUP_BYTES), encoding).strip(), True)
    except expat.ExpatError as error:
        raise rampcap.InputError(
            f"it is not valid XML ({error}). If the download was cut short, fetch it again."
        ) from error
