"""A plugin that a study has chosen, and the boundary at which its faults are laid at its door."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Generic, TypeVar

import attrs
import numpy as np

from rampcap.model.arrays import FloatArray
from rampcap.model.errors import PluginError, RampcapError
from rampcap.registry.options import as_written
from rampcap.registry.plugins import Entry
from rampcap.registry.traits import Traits, traits_of

P = TypeVar("P")


@attrs.frozen
class Choice(Generic[P]):
    """A plugin with its options and its traits, and where it came from."""

    entry: Entry
    plugin: P
    traits: Traits = attrs.field(init=False, eq=False, repr=False)

    @traits.default
    def _read_traits(self) -> Traits:
        with self.blamed():
            return traits_of(self.plugin, self.entry.kind)

    @property
    def name(self) -> str:
        return self.entry.name

    def as_written(self) -> dict[str, Any]:
        return {"use": self.name, **as_written(self.plugin)}

    def fault(self, what: str) -> PluginError:
        return PluginError(f"{self.entry} {what}. Report this to its authors.")

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Name the plugin in any unplanned error raised inside."""
        try:
            yield
        except (RampcapError, MemoryError):
            raise
        except (Exception, SystemExit) as error:
            raise self.fault(f"raised {type(error).__name__}: {error}") from error

    def checked(self, what: str, values: object, shape: tuple[int, ...], *, finite: bool = True) -> FloatArray:
        """What the plugin returned, as an array, if it has the right shape and holds only finite numbers."""
        array = np.asarray(values)
        if array.dtype.kind not in "fiub":
            raise self.fault(f"returned {type(values).__name__} for {what}, where real numbers are needed")
        if array.shape != shape:
            raise self.fault(f"returned shape {array.shape} for {what}, where {shape} is needed")
        if finite and not np.isfinite(array).all():
            raise self.fault(f"returned NaN or infinity in {what}")
        return array.astype(float, copy=False)
