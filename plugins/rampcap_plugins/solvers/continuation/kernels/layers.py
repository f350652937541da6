"""Which layers of the state are in use. Lanes differ in how many rounds they took."""

from rampcap_plugins.solvers.continuation.simd.compiling import inlined
from rampcap_plugins.solvers.continuation.simd.lanes import Mask, some
from rampcap_plugins.solvers.continuation.workspace import Work


@inlined
def in_layer(work: Work, layer: int) -> Mask:
    """The lanes whose state has that layer."""
    return work.depth >= layer


@inlined
def layers_in_use(work: Work, lanes: Mask) -> int:
    """How many layers the deepest of these lanes has."""
    layers = 1
    while some(lanes & in_layer(work, layers)):
        layers += 1
    return layers
