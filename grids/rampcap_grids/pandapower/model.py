"""The `pandapower` grid model."""

import warnings
from pathlib import Path
from typing import Any

import attrs

import rampcap
from rampcap_grids.files import PICKLE_REFUSAL, content_of, named, text_of


@attrs.frozen(eq=False)
class PandapowerGrid:
    """A pandapower net. Buses go by their index.

    Attributes:
        net: The name of a function in `pandapower.networks`, or a net in memory, which is left unchanged.
        path: In place of `network`, a .json or .xlsx file that pandapower saved.
    """

    # The study's key is `network`, which is also the name of the contract's method.
    net: Any = attrs.field(default=None, alias="network", repr=False)
    path: Path | None = None

    def __attrs_post_init__(self) -> None:
        if (self.net is None) == (self.path is None):
            raise rampcap.InputError(
                "give either 'network', a name in pandapower.networks, or 'path', a .json or .xlsx file."
            )

    def network(self, pcc: int | None) -> rampcap.Network:
        # pandapower's warnings are about its own use of pandas. What concerns the user is in `Network.warnings`.
        with named(self.path), warnings.catch_warnings(action="ignore"):
            net, notes = self._own_copy()
            from rampcap_grids.pandapower.conversion import network_of_net

            network = network_of_net(net, pcc)
        return attrs.evolve(network, warnings=(*notes, *network.warnings))

    def _own_copy(self) -> tuple[Any, list[str]]:
        """The net, and what the user should know about how it was got."""
        parts = None if self.path is None else _saved_parts(Path(self.path))
        from rampcap_grids.pandapower import library

        if parts is not None:
            return library.net_of_parts(parts)
        return library.built_in_net(self.net) if isinstance(self.net, str) else library.copy_of(self.net)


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
    raise rampcap.InputError('a pandapower grid is a .json or .xlsx file. For .m or .mat, set use = "matpower".')
