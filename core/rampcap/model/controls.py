"""What controls the voltage, as it stands once it has settled: inverters' curves and transformers' taps."""

from collections.abc import Mapping
from typing import Literal

import attrs
import numpy as np

from rampcap.model.arrays import ComplexArray, FloatArray, IntArray, array_field
from rampcap.model.phases import Terms


@attrs.frozen(eq=False)
class Curve:
    """A function of the voltage that is linear between its points and flat beyond them. `v_pu` rises strictly."""

    v_pu: FloatArray = array_field(float)
    value: FloatArray = array_field(float)

    def __call__(self, v_pu: FloatArray) -> FloatArray:
        return np.interp(v_pu, self.v_pu, self.value)


@attrs.frozen(eq=False, kw_only=True)
class Inverter:
    """Makes a device, a unit, or one of each at the same node answer to the voltage V there.

    Let W be what they would inject together without it. With a volt-var curve, they inject

        Q = volt_var(V),    P = min(W, volt_watt(V)), kept within ±√(rated_mva² − Q²).

    Without one, `P = min(W, volt_watt(V))` and `Q = q_per_p·P`, and the rating has no part.

    Attributes:
        device, unit: Their numbers in the problem; -1 for none. Both have the same `q_per_p`.
        volt_var: In Mvar, positive where it injects. It never rises with V, nor exceeds the rating.
        volt_watt: In MW. It never rises with V.
    """

    name: str
    device: int = -1
    unit: int = -1
    volt_var: Curve | None = None
    volt_watt: Curve | None = None
    rated_mva: float = np.inf


@attrs.frozen(eq=False, kw_only=True)
class Taps:
    """The positions of one transformer, in the order in which they raise its low side. Shapes are (positions,).

    At a position, the tapped ends see their node's voltage divided by `ratio`. So a branch's admittance becomes
    `Dᴴ·Y·D`, where D is diagonal with 1/ratio for a tapped end and 1 for the other.

    Attributes:
        transformer: The user's name for it, such as "trafo 0".
        ends: (tapped ends, 2). Each one's branch, and its side: 0 for from and 1 for to.
        number: What the file calls each position.
        ratio: 1 at the position that `Branches` holds.
        saved: That position, counted from 0.
        low_node: The node of its low side.
    """

    transformer: str
    ends: IntArray = array_field(np.int64)
    number: FloatArray = array_field(float)
    ratio: ComplexArray = array_field(complex)
    saved: int
    low_node: int

    @property
    def step_pu(self) -> float:
        """The usual change of ratio between neighbouring positions."""
        return float(np.median(np.abs(np.diff(np.log(np.abs(self.ratio)))))) if len(self.ratio) > 1 else 0.0


@attrs.frozen(eq=False, kw_only=True)
class TapChanger:
    """Keeps a node's voltage in a band.

    In each round, every changer whose voltage is outside its band moves one step, if it has one left, and the flow
    is solved again, until none moves. That happens at τ = 0, and wherever a voltage leaves its band along the ramp.
    Changers that come back to positions of an earlier round hunt, and the scenario fails.

    Attributes:
        start: The position that it starts from, counted from 0.
        raises: 1 where the next position raises the node's voltage, -1 where it lowers it.
        during_ramp: False where it stays as it settled at τ = 0.
        continuous: True where it takes any ratio between its ends, and so holds the middle of its band.
        sensor: On a three-phase network, one row whose magnitude is kept in the band in place of the node's.
    """

    name: str
    taps: Taps
    node: int
    lower_pu: float
    upper_pu: float
    start: int = attrs.field(default=attrs.Factory(lambda self: self.taps.saved, takes_self=True))
    raises: Literal[1, -1] = 1
    during_ramp: bool = True
    continuous: bool = False
    sensor: Terms | None = None


@attrs.frozen(eq=False, kw_only=True)
class Controllers:
    """The controllers of a grid file.

    Attributes:
        volt_var: The curves of its static generators, in Mvar, by their number in `Network.elements`.
        unknown: Those that rampcap cannot model, each as a clause that names it and says why.
            There are none where they are `used`.
        used: Whether the study asks for them. Else they serve to say what is at stake.
    """

    tap_changers: tuple[TapChanger, ...] = ()
    volt_var: Mapping[int, Curve] = attrs.field(factory=dict)
    unknown: tuple[str, ...] = ()
    used: bool = False
