"""What stays of a source's `data` or `forecast` when an extending study or a variant says anew what it is."""

import functools
import re
from collections.abc import Mapping
from typing import Any

from rampcap.registry.options import keys_of
from rampcap.registry.plugins import Registry

_FILE_KEYS = {"path", "frame"}


def inherited_feed(old: Mapping[str, Any], new: Mapping[str, Any], registry: Registry, whole: bool) -> dict[str, Any]:
    """Nothing stays where a file and a distribution change places.

    Else single values such as `unit` do, and a table such as `parameters` is replaced, not merged. If `new` is
    written `whole`, a distribution does not inherit a table that it leaves out either.
    """
    file = bool(new.keys() & _FILE_KEYS)
    if not file and not _needs_no_file(new, registry):
        return dict(old)
    if file != bool(old.keys() & _FILE_KEYS):
        return {}
    tables = {key for key, value in old.items() if isinstance(value, Mapping) and (key in new or (whole and not file))}
    return {key: value for key, value in old.items() if key not in tables | _FILE_KEYS}


def restated_feeds(changes: Mapping[str, Any], registry: Registry) -> dict[str, Any]:
    """For the tables that dotted `changes` reach into: overrides that leave of each what it inherits."""
    feeds: dict[str, dict[str, Any]] = {}
    for key, value in changes.items():
        if found := re.match(r"(source\..+\.(?:data|forecast))\.(\w+)", key):
            feeds.setdefault(found[1], {})[found[2]] = value
    inherit = functools.partial(inherited_feed, registry=registry, whole=False)
    return {key: functools.partial(inherit, new=new) for key, new in feeds.items()}


def _needs_no_file(table: Mapping[str, Any], registry: Registry) -> bool:
    readers = [registry.find("reader", table["use"])] if "use" in table else [e for _, e in registry.readers_for(table)]
    return any(_FILE_KEYS.isdisjoint(keys_of(entry.provided)) for entry in readers)
