"""JSON documents, and the table inside one."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import attrs
import pandas as pd

import rampcap
from rampcap_plugins.readers.sheets import limits
from rampcap_plugins.readers.sheets.content import as_utf8, unpacked
from rampcap_plugins.readers.sheets.sheet import Sheet, sheet_of_frame


def read_document(path: Path, encoding: str | None) -> Any:
    """The document. Several in a row, as in JSON Lines, come as a list."""
    text = as_utf8(unpacked(path, limit=limits.MARKUP_BYTES), encoding).decode(errors="replace").strip()
    documents, position, decoder = [], 0, json.JSONDecoder()
    try:
        while position < len(text):
            document, position = decoder.raw_decode(text, position)
            documents.append(document)
            while position < len(text) and text[position].isspace():
                position += 1
    except (ValueError, RecursionError) as error:
        raise rampcap.InputError(
            f"it is not valid JSON ({error}). If the download was cut short, fetch it again."
        ) from error
    return documents[0] if len(documents) == 1 else documents


def sheet_of_document(document: Any) -> Sheet:
    """The longest table in it: a list of objects, or an object of equally long lists."""
    table, beside = max(_tables(document, {}, depth=4), key=lambda found: len(found[0]), default=(None, {}))
    if table is None:
        raise rampcap.InputError("it holds no table: neither a list of objects nor an object of lists.")
    unit = beside.get("unit")
    return attrs.evolve(sheet_of_frame(table, "record"), above=(("unit",), (unit,)) if isinstance(unit, str) else ())


def _tables(node: Any, parent: dict[str, Any], depth: int) -> Iterator[tuple[pd.DataFrame, dict[str, Any]]]:
    """Each table, with the object that holds it."""
    if isinstance(node, list) and node and all(isinstance(item, dict) for item in node):
        limits.check_shape(len(node), len(set().union(*node)))
        yield pd.DataFrame(node), parent
    elif isinstance(node, dict) and depth:
        lists = {key: value for key, value in node.items() if isinstance(value, list)}
        if isinstance(node.get("columns"), list) and isinstance(node.get("data"), list):
            if all(isinstance(row, list) and len(row) == len(node["columns"]) for row in node["data"]):
                index = node.get("index") if len(lists.get("index", ())) == len(node["data"]) else None
                yield pd.DataFrame(node["data"], index, node["columns"]).reset_index(), node
        elif len(lists) > 1 and len(set(map(len, lists.values()))) == 1:
            yield pd.DataFrame(lists), node
        for value in node.values():
            yield from _tables(value, node, depth - 1)
