"""The `opendss` grid model."""

from pathlib import Path
from typing import ClassVar

import attrs

import rampcap


@attrs.frozen
class OpenDssGrid:
    """A three-phase feeder in OpenDSS's files. Buses go by their names, in any letter case.

    Attributes:
        path: The master .dss file. Only what defines the circuit is carried out.
        controllers: Whether its regulators move their taps.
    """

    suffixes: ClassVar = (".dss",)

    path: Path
    controllers: bool = True

    def network(self, pcc: int | str | None) -> rampcap.Network:
        from rampcap_grids.opendss.circuit import Circuit
        from rampcap_grids.opendss.conversion import network_of_circuit
        from rampcap_grids.opendss.script import Script

        network = network_of_circuit(Circuit(Script(Path(self.path))), controllers=self.controllers)
        assert network.phases
        if pcc is not None and str(pcc).lower() != (bus := network.phases.bus[network.pcc]):
            raise rampcap.InputError(f"the PCC is the circuit's source, at bus {bus}, and not bus {pcc}. Remove 'pcc'.")
        return network
