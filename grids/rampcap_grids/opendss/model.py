"""The `opendss` grid model."""

import functools
from pathlib import Path
from typing import ClassVar

import attrs

import rampcap
from rampcap_grids.profiles.assembly import with_profiles
from rampcap_grids.profiles.options import AskedProfiles
from rampcap_grids.wording import listed


@attrs.frozen
class OpenDssGrid:
    """A three-phase feeder in OpenDSS's files. Buses go by their names, in any letter case.

    Attributes:
        path: The master .dss file. Only what defines the circuit is carried out.
        profiles: Whether its load shapes drive its loads and plants. A file of series, or a table of keys,
            turns them on too.
        controllers: Whether its regulators and capacitor controls act.
    """

    suffixes: ClassVar = (".dss",)

    path: Path
    profiles: AskedProfiles = False
    controllers: bool = True

    def network(self, pcc: int | str | None) -> rampcap.Network:
        from rampcap_grids.opendss.circuit import Circuit
        from rampcap_grids.opendss.conversion import network_of_circuit
        from rampcap_grids.opendss.script import Script
        from rampcap_grids.opendss.shapes import drives_of, unfollowed

        circuit = Circuit(Script(Path(self.path)))
        network = network_of_circuit(circuit, controllers=self.controllers)
        assert network.phases and network.elements is not None
        if pcc is not None and str(pcc).lower() != (bus := network.phases.bus[network.pcc]):
            raise rampcap.InputError(f"the PCC is the circuit's source, at bus {bus}, and not bus {pcc}. Remove 'pcc'.")
        own = functools.partial(drives_of, circuit, network.elements)
        if held := unfollowed(circuit):
            text = f"These stay as the file sets them, although it has shapes for them: {listed(held, 4)}."
            network = attrs.evolve(network, warnings=(*network.warnings, text))
        return with_profiles(network, self.profiles, own)
