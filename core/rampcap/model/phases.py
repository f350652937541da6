"""What a three-phase network has beyond a balanced one.

Each phase of a bus is a node. Its voltage is in pu of the bus's nominal voltage to neutral, and `V·conj(I)` is the
power of that one phase in pu of `Network.base_mva`. Node -1 is the earth.
"""

from typing import TYPE_CHECKING, Any

import attrs
import numpy as np
from numpy.typing import NDArray

from rampcap.model.arrays import BoolArray, ComplexArray, FloatArray, IntArray, array_field, as_texts

if TYPE_CHECKING:
    import scipy.sparse

Bus = int | str
EARTH = -1


def as_buses(buses: Any) -> NDArray[Any]:
    """A read-only array of bus numbers, or of names."""
    array = np.array(buses, dtype=object if any(isinstance(bus, str) for bus in buses) else np.int64)
    array.flags.writeable = False
    return array


@attrs.frozen(eq=False, kw_only=True)
class Terms:
    """Quantities that are linear in the voltages. Shapes are (terms,).

    Each term adds `value·V(node)/ratio**power` to its `row`. The ratio is that of `Network.taps[taps]` at its
    present position; `power` is 0 where no tap has a part.
    """

    rows: int
    row: IntArray = array_field(np.int64)
    node: IntArray = array_field(np.int64)
    value: ComplexArray = array_field(complex)
    taps: IntArray = array_field(np.int64)
    power: IntArray = array_field(np.int64)

    def matrix(self, nodes: int, ratio: FloatArray | None = None) -> "scipy.sparse.csr_array":
        """(rows, nodes), with a ratio for each of `Network.taps`, or at the saved positions."""
        import scipy.sparse

        value = self.value if ratio is None else self.value / ratio[self.taps] ** self.power
        return scipy.sparse.csr_array((value, (self.row, self.node)), shape=(self.rows, nodes))


@attrs.frozen(eq=False, kw_only=True)
class Law:
    """How power varies with the voltage v across a leg, in pu of the leg's own nominal voltage.

    Attributes:
        edges: (pieces − 1,), rising. A piece reaches up to its edge, and includes it.
        coefficients: (pieces, terms). A polynomial in v for each piece, lowest power first. Its real part scales
            P and its imaginary part scales Q. It may jump at an edge.
    """

    edges: FloatArray = array_field(float)
    coefficients: ComplexArray = array_field(complex)

    def __call__(self, v: FloatArray) -> ComplexArray:
        coefficients = self.coefficients[np.searchsorted(self.edges, v)]
        return np.asarray(np.polynomial.polynomial.polyval(v, coefficients.T, tensor=False))


@attrs.frozen(eq=False, kw_only=True)
class Legs:
    """The file's loads and plants, each split equally among its legs. Shapes are (legs,).

    Attributes:
        element: Its number in `Network.elements`.
        ends: (legs, 2). A phase, and then the earth, a neutral or another phase.
        nominal_pu: The voltage across it at which its law has v = 1.
        law: Its number in `laws`.
    """

    element: IntArray = array_field(np.int64)
    ends: IntArray = array_field(np.int64)
    nominal_pu: FloatArray = array_field(float)
    law: IntArray = array_field(np.int64)
    laws: tuple[Law, ...]

    def __len__(self) -> int:
        return len(self.element)

    @property
    def share(self) -> FloatArray:
        """Each leg's part of its element's power."""
        return np.asarray(1 / np.bincount(self.element)[self.element])


@attrs.frozen(eq=False, kw_only=True)
class Phases:
    """The equations of a three-phase network. Shapes are (nodes,).

    `Nodes` and `Branches` then serve to name, bound and sum up. A branch is one conductor of a line, or one phase
    of a pair of windings, and its `admittance_pu` leaves out the coupling. A bus's first node has the whole bus's
    `load_pu` and `fixed_pu`. Neutrals are internal nodes. So are the external ones, which are the source's voltages
    behind its impedance; the first is `Network.pcc`. `Nodes.voltage_pu` is the flow that the file's own program
    finds, with no equipment added and no control acting.

    Attributes:
        bus, number: The bus of each node, and the file's number for it there.
        against: What its voltage is measured to: the earth, the bus's neutral or, without an earth, another phase.
        between_phases: True in that last case.
        admittance: The current from each node into the lines, transformers, shunts and the source's impedance.
        currents: Row 2b + e is the current at end e of branch b.
        terminals: The node of the source's bus that each external node feeds. Export is measured there.
    """

    bus: tuple[str, ...] = attrs.field(converter=as_texts)
    number: IntArray = array_field(np.int64)
    against: IntArray = array_field(np.int64)
    between_phases: BoolArray = array_field(bool)
    admittance: Terms
    currents: Terms
    legs: Legs
    terminals: IntArray = array_field(np.int64)

    @property
    def nominal_pu(self) -> FloatArray:
        """The voltage from each node to `against` that counts as 1 pu."""
        return np.where(self.between_phases, np.sqrt(3), 1.0)

    def vm_pu(self, voltage: ComplexArray) -> FloatArray:
        """The magnitudes that the band applies to, from voltages to earth of shape (..., nodes)."""
        other = np.where(self.against == EARTH, 0, voltage[..., self.against])
        return np.asarray(np.abs(voltage - other) / self.nominal_pu)
