"""`tests/promises` is never edited, so it looks for a few private modules where the first release had them."""

import importlib
import sys

_MOVED = {
    "rampcap.hooks": "rampcap.registry.hooks",
    "rampcap.extension.discovery": "rampcap.registry.discovery",
    "rampcap.extension.options": "rampcap.registry.options",
    "rampcap.studies.building": "rampcap.study.building",
    "rampcap.studies.sweep": "rampcap.config.sweep",
}

sys.modules.update({old: importlib.import_module(new) for old, new in _MOVED.items()})
