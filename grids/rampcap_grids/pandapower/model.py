"""The `pandapower` grid model."""

from __future__ import annotations

import functools
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any, ClassVar

import attrs

import rampcap
from rampcap_grids.files import PICKLE_REFUSAL, content_of, named, text_of
from rampcap_grids.other_formats import naming_other_formats
from rampcap_grids.profiles.options import AskedProfiles


@attrs.frozen(eq=False)
class PandapowerGrid:
    """A pandapower net. Buses go by their index.

    Attributes:
        net: The name of a function in `pandapower.networks`, or a net in memory, which is left unchanged.
        path: In place of `network`, a .json or .xlsx file that pandapower saved.
        profiles: Whether the net's own series drive its elements. Or a file with a column for each element,
            or a table with `tables`, `start`, `step_minutes` and `timezone`.
        controllers: Whether the net's own controllers act.
    """

    suffixes: ClassVar = (".json", ".xlsx")

    # The study's key is `network`, which is also the name of the contract's method.
    net: Any = attrs.field(default=None, alias="network", repr=False)
    path: Path | None = None
    profiles: AskedProfiles = False
    controllers: bool = False

    def __attrs_post_init__(self) -> None:
        if (self.net is None) == (self.path is None):
            raise rampcap.InputError(
                "give either 'network', a name in pandapower.networks, or 'path', a .json or .xlsx file."
            )

    def network(self, pcc: int | None) -> rampcap.Network:
        # pandapower's warnings are about its own use of pandas. What concerns the user is in `Network.warnings`.
        with named(self.path), warnings.catch_warnings(action="ignore"):
            parts, notes = self._parts()
            from rampcap_grids.pandapower.controllers import saved_controllers, switched_on
            from rampcap_grids.pandapower.conversion import network_of_net
            from rampcap_grids.pandapower.library import net_of_parts
            from rampcap_grids.pandapower.series import drives_of
            from rampcap_grids.profiles.assembly import with_profiles

            net, converted = net_of_parts(parts)
            controllers = saved_controllers(parts)
            network = network_of_net(net, pcc, controllers)
            network = attrs.evolve(network, warnings=(*notes, *converted, *network.warnings))
            network = switched_on(network) if self.controllers else network
            return with_profiles(network, self.profiles, functools.partial(drives_of, network, parts, controllers))

    def _parts(self) -> tuple[Mapping[str, Any], list[str]]:
        """The net's tables and settings, which must not be changed, and what the user should know about them."""
        if self.path is not None:
            with naming_other_formats(Path(self.path), "pandapower"):
                return _saved_parts(Path(self.path)), []
        from rampcap_grids.pandapower import library

        return library.built_in_net(self.net) if isinstance(self.net, str) else (library.checked_net(self.net), [])


def _saved_parts(path: Path) -> dict[str, Any]:
    from rampcap_grids.pandapower.json_file import parts_of_json
    from rampcap_grids.pandapower.workbook import parts_of_workbook

    match path.suffix.lower():
        case ".json":
            return parts_of_json(text_of(content_of(path)))
        case ".xlsx":
            return parts_of_workbook(content_of(path))
        case ".p" | ".pkl" | ".pickle":
            raise rampcap.InputError(PICKLE_REFUSAL)
    raise rampcap.InputError("a pandapower grid is a .json or .xlsx file. Save it with pandapower.to_json.")
