"""`rampcap plugins`."""

import inspect
import logging

import pandas as pd

from rampcap.cli.arguments import Modules, plugin_modules
from rampcap.cli.terminal import show_table
from rampcap.options import keys_of
from rampcap.registry import KINDS, discover


def plugins(modules: Modules = None) -> None:
    """List every plugin with its kind, package and options."""
    registry = discover(plugin_modules(modules))
    rows = [
        {
            "kind": kind,
            "name": entry.name,
            "package": entry.package,
            "options": ", ".join(keys_of(entry.provided)) if inspect.isclass(entry.provided) else "",
        }
        for kind in KINDS
        for entry in registry.of_kind(kind)
    ]
    show_table(pd.DataFrame(rows))
    for name, why in registry.set_aside.items():
        logging.getLogger("rampcap").warning("%s is set aside, as %s", name, why)


def schema(modules: Modules = None) -> None:
    """Print a JSON Schema for study files."""
    raise NotImplementedError
