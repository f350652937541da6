"""The tap changers that act: the study's own, and those of the grid file if it asks for them."""

from collections.abc import Sequence

import numpy as np

from rampcap.config.equipment import TapChangerSettings
from rampcap.microgrid.placement import islands, node_of, phase_nodes
from rampcap.model.controls import TapChanger
from rampcap.model.errors import InputError, located, nearest
from rampcap.model.network import Network


def tap_changers(network: Network, written: Sequence[TapChangerSettings]) -> tuple[TapChanger, ...]:
    """The study's own replaces the file's on the same transformer."""
    own: dict[str, TapChanger] = {}
    for each in written:
        with located(f"[[tap_changer]] '{each.name}'"):
            changer = _tap_changer(network, each)
            if (first := own.setdefault(changer.taps.transformer, changer)) is not changer:
                raise InputError(f"'{first.name}' already moves the taps of {each.transformer}. Keep one.")
    from_file = network.controllers.tap_changers if network.controllers.used else ()
    return (*own.values(), *(each for each in from_file if each.taps.transformer not in own))


def _tap_changer(network: Network, written: TapChangerSettings) -> TapChanger:
    by_name = {taps.transformer.casefold(): taps for taps in network.taps}
    if (taps := by_name.get(written.transformer.casefold())) is None:
        known = written.transformer.casefold() in map(str.casefold, network.branches.label)
        cause = f"{written.transformer} has no taps" if known else f"the grid has no '{written.transformer}' in service"
        others = nearest(written.transformer, [each.transformer for each in network.taps])
        raise InputError(f"{cause}. Name a transformer whose tap range and step are in the file. {others}")
    if written.upper_pu - written.lower_pu < taps.step_pu - 1e-9:
        raise InputError(
            f"the band of {written.upper_pu - written.lower_pu:.4g} pu is narrower than a tap step of "
            f"{taps.step_pu:.4g} pu, so the taps would hunt. Move 'lower_pu' and 'upper_pu' apart."
        )
    node = taps.low_node if written.bus is None else node_of(network, written.bus)
    if network.phases and written.bus is not None:  # on the phase that it taps, where the bus has that
        number = network.phases.number
        node = next((each for each in phase_nodes(network, node) if number[each] == number[taps.low_node]), node)
    if network.nodes.external[node] or network.nodes.holding[node]:
        raise InputError(f"the grid already holds the voltage of {network.nodes.label[node]}. Name another 'bus'.")
    island = islands(network, without=np.unique(taps.ends[:, 0]))
    return TapChanger(
        name=written.name,
        taps=taps,
        node=node,
        lower_pu=written.lower_pu,
        upper_pu=written.upper_pu,
        # A tap moves the side that is cut off from the PCC without the transformer.
        raises=-1 if island[taps.low_node] == island[network.pcc] != island[node] else 1,
        during_ramp=written.during_ramp,
    )
