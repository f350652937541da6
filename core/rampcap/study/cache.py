"""What the variants of a sweep have in common, and so is made once: hashes, networks and data."""

from collections import defaultdict
from collections.abc import Callable, Hashable
from pathlib import Path
from typing import Any, TypeVar

from rampcap.config.settings import Settings
from rampcap.config.sources import PlacedSource
from rampcap.microgrid.assembly import Microgrid
from rampcap.parallel.hashing import Hasher
from rampcap.uncertainty.reading import SourceData, read_feeds

T = TypeVar("T")
MOST_OF_A_KIND = 16


class SweepCache:
    """It holds only the latest few of each kind, so that a sweep over many files stays flat in memory."""

    def __init__(self) -> None:
        self._held: dict[str, dict[Hashable, Any]] = defaultdict(dict)
        self.file_hashes: dict[Path, str] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        # A study travels with its own records, and needs no other variant's.
        return SweepCache, ()

    def get(self, kind: str, recipe: object, make: Callable[[], T]) -> T:
        """What `make` gives, which must depend on nothing but the content of `recipe`."""
        held, key = self._held[kind], Hasher(recipe).hash
        made: T = held.pop(key) if key in held else make()
        held[key] = made
        if len(held) > MOST_OF_A_KIND:
            del held[next(iter(held))]
        return made

    def source_data(
        self, microgrid: Microgrid, settings: Settings, check: Callable[[], None]
    ) -> tuple[SourceData, ...]:
        """The sources' data. `check` is called if any had to be read."""
        own_load_mw = microgrid.injections.scale_mw
        asked = [(each.data, each.forecast, each.quantity, each.scales_loads, each.given) for each in microgrid.sources]
        combining = [each.curve.plugin if each.curve.traits.input_columns else None for each in microgrid.sources]

        def cache_for(source: PlacedSource) -> dict[Any, Any]:
            feeds = [feed.as_written() for feed in (source.data, source.forecast) if feed]
            return self.get("parsed files", [(feed.get("path"), feed.get("frame")) for feed in feeds], dict)

        def read() -> tuple[SourceData, ...]:
            found = read_feeds(microgrid.sources, microgrid.injections.scale_mw, settings, cache_for)
            check()
            return found

        return self.get("data", (asked, combining, own_load_mw, settings.timezone, settings.date), read)
