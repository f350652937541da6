"""What the search needs of a library's power flow."""

from typing import Any, Protocol

import attrs
import numpy as np

import rampcap

MOST_ITERATIONS = 30
"""Newton's method slows to halving its error near a voltage collapse."""


@attrs.frozen(eq=False, kw_only=True)
class State:
    """A solved flow.

    Attributes:
        vm_pu: (nodes,). Internal nodes may be NaN.
        loading_percent: (branches,), of `Bounds.flow_pu`.
        export_mva: What leaves through the PCC.
        start: The library's own voltages, from which to begin a flow nearby.
    """

    vm_pu: rampcap.FloatArray
    loading_percent: rampcap.FloatArray
    export_mva: complex
    start: Any


class PowerFlow(Protocol):
    """The grid with all its loads at constant power, and with its generators' Q limits enforced."""

    def run(
        self, injection_mva: rampcap.ComplexArray, load_factor: float, pcc_vm_pu: float, near: State | None
    ) -> State | None:
        """Solve with these further injections at the nodes; None if that does not converge."""


def tolerance_pu(network: rampcap.Network) -> float:
    """The smallest mismatch that rounding lets a flow reach, given the network's stiffest branch."""
    return max(1e-11, 2e-15 * float(np.abs(network.branches.admittance_pu).max(initial=0)))
