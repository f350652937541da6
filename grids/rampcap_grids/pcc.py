"""Which external grid the microgrid exports through."""

from collections.abc import Mapping, Sequence

import rampcap
from rampcap_grids.wording import listed


def pcc_node(pcc: int | None, external_buses: Sequence[int], node_of_bus: Mapping[int, int]) -> int:
    """The node of the bus that the study names, or of the only external grid."""
    nodes = {node_of_bus[bus] for bus in external_buses}
    choices = listed(sorted(set(external_buses)), most=20)
    if pcc is None:
        if len(nodes) > 1:
            raise rampcap.InputError(
                f"the grid has external grids at buses {choices}. Set 'pcc' to the bus that export is measured at."
            )
        return nodes.pop()
    if node_of_bus.get(pcc) not in nodes:
        raise rampcap.InputError(
            f"'pcc' is {pcc}, but no external grid is in service at that bus. Set it to one of: {choices}."
        )
    return node_of_bus[pcc]
