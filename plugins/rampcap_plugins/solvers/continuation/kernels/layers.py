"""Which layers of the state are in use, and writing to some lanes. Lanes differ in how many rounds they took."""

from math import inf

from rampcap_plugins.solvers.continuation.simd.compiling import inlined
from rampcap_plugins.solvers.continuation.simd.lanes import Mask, Reals, reals, some, where
from rampcap_plugins.solvers.continuation.simd.records import Column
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


@inlined
def put(column: Column[Mask], row: int, lanes: Mask, value: Mask) -> None:
    """Set a mask in some lanes."""
    column[row] = (column[row] & ~lanes) | (value & lanes)


@inlined
def note(work: Work, row: int, lanes: Mask, margin: Reals, slope: Reals) -> None:
    """Set a straight margin. In the other lanes it is never reached."""
    work.margin[row], work.slope[row], work.bend[row] = where(lanes, margin, inf), where(lanes, slope, 0.0), reals(0.0)
