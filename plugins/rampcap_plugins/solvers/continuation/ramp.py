"""The devices, the units and the PCC's model as the kernels read them."""

import numpy as np

import rampcap
from rampcap_plugins.solvers.continuation.controls import Changers, Inverters
from rampcap_plugins.solvers.continuation.elements import Elements
from rampcap_plugins.solvers.continuation.layout import Layout
from rampcap_plugins.solvers.continuation.legs import Legs
from rampcap_plugins.solvers.continuation.simd.records import Column, Record


class Ramp(Record):
    """What moves, and which way.

    Attributes:
        start, slot, power: For each device and then each unit, by compressed rows: the slots at which it injects,
            and the complex power there in pu for each MW.
        polar: Whether Newton's method works on power and polar voltages, as held magnitudes need. Otherwise it
            works on current and rectangular voltages, in which a feeder is nearly linear.
        pcc_load: Whether the PCC is a load. The fields after it are those of `rampcap.PccLoad`, in pu.
    """

    base_mva: float
    direction: float
    varies_pcc: bool
    elements: Elements
    legs: Legs
    inverters: Inverters
    changers: Changers
    devices: int
    units: int
    start: Column[int]
    slot: Column[int]
    power: Column[complex]
    p_mw: Column[float]
    share: Column[float]
    polar: bool

    pcc_load: bool
    q_per_p: float
    voltage_unit: int
    voltage_node: int
    q_min: float
    q_max: float


def ramp_of(problem: rampcap.RampProblem, layout: Layout) -> Ramp:
    """The problem's ramp in the grid's numbering."""
    devices, units, base_mva, load = problem.devices, problem.units, problem.network.base_mva, problem.pcc_load
    for part, *columns in ((devices,), (units, units.p_mw, units.share)):
        if any(np.shape(column) != (len(part),) for column in (part.node, part.q_per_p, *columns)):
            raise ValueError(f"the arrays of the {type(part).__name__} must have one entry for each name")
    if not np.isfinite(units.share).all():
        raise ValueError("the units' shares must be finite")
    return Ramp(
        base_mva=base_mva,
        direction=problem.direction,
        varies_pcc=problem.varies_pcc,
        elements=layout.elements(problem),
        legs=layout.legs,
        inverters=layout.inverters(problem),
        changers=layout.changers,
        devices=len(devices),
        units=len(units),
        **_outlets(problem, layout),
        p_mw=units.p_mw,
        share=units.share,
        polar=layout.grid.holders > 0 or load is not None,
        pcc_load=load is not None,
        q_per_p=load.q_per_p if load else 0.0,
        voltage_unit=range(len(units))[load.unit] if load else -1,
        voltage_node=layout.position[units.node[load.unit]] if load else -1,
        q_min=load.q_min_mvar / base_mva if load else 0.0,
        q_max=load.q_max_mvar / base_mva if load else 0.0,
    )


def _outlets(problem: rampcap.RampProblem, layout: Layout) -> dict[str, np.typing.ArrayLike]:
    devices, units = problem.devices, problem.units
    node = np.concatenate([devices.node, units.node])
    power = (1 + 1j * np.concatenate([devices.q_per_p, units.q_per_p])) / problem.network.base_mva
    start = np.arange(len(node) + 1)
    if problem.network.phases:
        groups = (*devices.phase_nodes, *units.phase_nodes)
        if len(groups) != len(node) or not all(groups):
            raise ValueError("on a three-phase network, each device and unit needs its phase_nodes")
        sizes = np.array([len(each) for each in groups], dtype=np.int64)
        node = np.array([each for group in groups for each in group], dtype=np.int64)
        start, power = np.cumsum([0, *sizes]), np.repeat(power / sizes, sizes)
    slot = layout.slot[node]
    for number, inverter in enumerate(problem.inverters):
        for first, part, member in ((0, devices, inverter.device), (len(devices), units, inverter.unit)):
            if member >= 0:
                place = first + range(len(part))[member]
                slot[start[place] : start[place + 1]] = layout.slots + number
    return {"start": start, "slot": slot, "power": power}
