"""The ramp problem and its answer as plain data, apart from how it is solved."""

import enum
from typing import Any, Literal

import attrs
import numpy as np
from numpy.typing import NDArray

from rampcap.model.arrays import BoolArray, ComplexArray, FloatArray, IntArray, array_field, as_texts
from rampcap.model.controls import Inverter, TapChanger
from rampcap.model.network import Network
from rampcap.model.phases import as_buses


class Status(enum.IntEnum):
    """How a scenario's solve ended."""

    OK = 0
    INFEASIBLE = 1
    FAILED = 2


class Limit(enum.IntEnum):
    """What ended the feasible stretch."""

    NONE = 0
    VMAX = 1
    VMIN = 2
    THERMAL = 3
    GENERATOR_P = 4
    GENERATOR_Q = 5
    NOSE = 6


@attrs.frozen(eq=False, kw_only=True)
class Bounds:
    """The limits that apply to each element; infinite where there is none.

    Attributes:
        vmin_pu, vmax_pu: (nodes,).
        flow_pu: (branches, 2). The most current or apparent power at each end.
        by_power: (branches,). True where `flow_pu` is apparent power.
    """

    vmin_pu: FloatArray = array_field(float)
    vmax_pu: FloatArray = array_field(float)
    flow_pu: FloatArray = array_field(float)
    by_power: BoolArray = array_field(bool)


@attrs.frozen(eq=False, kw_only=True)
class Devices:
    """Things that inject a constant power along the ramp, with `Q = q_per_p·P`. Shapes are (devices,).

    Attributes:
        bus: The user's bus number, or its name.
        node: Its node in the network, or its bus's first.
        phase_nodes: On a three-phase network, the nodes of each. It splits its power equally among them,
            each to its `Phases.against`, and its curves see the mean of their `Phases.vm_pu`.
    """

    name: tuple[str, ...] = attrs.field(converter=as_texts)
    bus: NDArray[Any] = attrs.field(converter=as_buses)
    node: IntArray = array_field(np.int64)
    q_per_p: FloatArray = array_field(float)
    phase_nodes: tuple[tuple[int, ...], ...] = ()

    def __len__(self) -> int:
        return len(self.name)


@attrs.frozen(eq=False, kw_only=True)
class Units(Devices):
    """Things that ramp: `P = p_mw + direction·min(headroom_mw, share·τ)`, and `Q = q_per_p·P`.

    A unit with no share or no headroom never moves. Only the ratios of the shares matter.
    """

    p_mw: FloatArray = array_field(float)
    share: FloatArray = array_field(float)


@attrs.frozen(kw_only=True)
class PccLoad:
    """The paper's form of the PCC: a load that keeps the exchange of τ = 0 and draws λ·(1 + j·q_per_p) more.

    The state at τ = 0 is solved with the PCC holding its voltage. From there the PCC's magnitude is free, and
    unit number `unit` holds the magnitude that its node then has, with whatever reactive power that takes. The
    ramp ends on `Limit.GENERATOR_Q` when that unit's whole reactive output leaves its bounds.
    """

    q_per_p: float
    unit: int
    q_min_mvar: float
    q_max_mvar: float


@attrs.frozen(eq=False, kw_only=True)
class RampProblem:
    """What all scenarios share.

    Attributes:
        bounds: The study's limits, laid over the grid file's.
        direction: 1 raises export, -1 lowers it.
        pcc_load: None where the PCC holds its voltage.
        varies_pcc: Whether each scenario has its own `pcc_pu`.
        varied: The numbers, in `Network.elements`, of those whose power each scenario gives in `element_mva`.
    """

    network: Network
    bounds: Bounds
    devices: Devices
    units: Units
    direction: Literal[1, -1] = 1
    pcc_load: PccLoad | None = None
    varies_pcc: bool = False
    varied: tuple[int, ...] = ()
    inverters: tuple[Inverter, ...] = ()
    tap_changers: tuple[TapChanger, ...] = ()

    @property
    def features(self) -> frozenset[str]:
        """What a solver must list in its own `features` to be given this problem."""
        needed = {
            "pcc-voltage": self.varies_pcc,
            "elements": self.varied,
            "inverters": self.inverters,
            "tap-changers": self.tap_changers,
            "three-phase": self.network.phases,
        }
        return frozenset(name for name, present in needed.items() if present)


@attrs.frozen(eq=False, kw_only=True)
class Scenarios:
    """What differs between scenarios. The arrays may be read-only broadcast views.

    Attributes:
        injection_mw: (scenarios, devices). A load's is negative.
        load_factor: (scenarios,). Scales `Nodes.load_pu`, except for the loads that are `varied`.
        headroom_mw: (scenarios, units). How far each unit can move; never negative.
        pcc_pu: (scenarios,). The magnitude that the PCC holds; None unless the problem `varies_pcc`.
        element_mva: (scenarios, varied). What each injects at 1 pu, in place of its `Elements.power_mva` and with
            the same `parts`; None where none is varied.
    """

    injection_mw: FloatArray
    load_factor: FloatArray
    headroom_mw: FloatArray
    pcc_pu: FloatArray | None = None
    element_mva: ComplexArray | None = None

    def __len__(self) -> int:
        return len(self.load_factor)


@attrs.frozen(eq=False, kw_only=True)
class Solution:
    """Every solver's answer. Shapes are (scenarios,).

    Attributes:
        rsc_mw: `direction·(export(τ*) − export(0))`; 0 unless the status is OK.
        base_export_mw: `export(0)`; NaN only where that flow failed.
        start_mw: The change in export, signed like `rsc_mw`, at which the feasible stretch begins; exactly 0
            where τ = 0 is feasible or the status is not OK.
        tau: τ*; 0 unless the status is OK.
        status: A `Status`.
        limit: A `Limit`; NONE unless the status is OK.
        element: The binding node (VMAX, VMIN), branch (THERMAL) or unit (GENERATOR_Q; for GENERATOR_P the last
            to fill); a tap changer that hunts (FAILED); else -1.
    """

    rsc_mw: FloatArray
    base_export_mw: FloatArray
    start_mw: FloatArray
    tau: FloatArray
    status: IntArray
    limit: IntArray
    element: IntArray

    def __len__(self) -> int:
        return len(self.rsc_mw)

    def reach_mw(self, direction: int) -> FloatArray:
        """`direction·export(τ*)`. A scenario that is infeasible or failed delivers none, which is worse than any."""
        return np.where(self.status == Status.OK, direction * self.base_export_mw + self.rsc_mw, -np.inf)


@attrs.frozen(eq=False, kw_only=True)
class Flow:
    """The power flow of each scenario at one τ. A scenario that does not converge is all NaN.

    Attributes:
        vm_pu: (scenarios, nodes). Internal nodes may be NaN.
        loading_percent: (scenarios, branches). The worse end, as a percentage of `Bounds.flow_pu`.
        export_mw: (scenarios,).
        tap_position: (scenarios, tap changers). Counted from 0, after the ramp has come this far; None without any.
        inverter_mva: (scenarios, inverters). What each injects; None without any.
    """

    vm_pu: FloatArray
    loading_percent: FloatArray
    export_mw: FloatArray
    tap_position: FloatArray | None = None
    inverter_mva: ComplexArray | None = None
