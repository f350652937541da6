"""The devices, the units and the PCC's model as the kernels read them."""

import numpy as np

import rampcap
from rampcap_plugins.solvers.continuation.elements import Elements
from rampcap_plugins.solvers.continuation.grid import Grid
from rampcap_plugins.solvers.continuation.simd.records import Column, Record


class Ramp(Record):
    """What moves, and which way.

    Attributes:
        device_power, unit_power: The complex injection in pu for each MW.
        polar: Whether Newton's method works on power and polar voltages, as held magnitudes need. Otherwise it
            works on current and rectangular voltages, in which a feeder is nearly linear.
        pcc_load: Whether the PCC is a load. The fields after it are those of `rampcap.PccLoad`, in pu.
    """

    base_mva: float
    direction: float
    varies_pcc: bool
    elements: Elements
    devices: int
    device_node: Column[int]
    device_power: Column[complex]
    units: int
    unit_node: Column[int]
    unit_power: Column[complex]
    p_mw: Column[float]
    share: Column[float]
    polar: bool

    pcc_load: bool
    q_per_p: float
    voltage_unit: int
    voltage_node: int
    q_min: float
    q_max: float


def ramp_of(problem: rampcap.RampProblem, grid: Grid, elements: Elements) -> Ramp:
    """The problem's ramp in the grid's numbering."""
    devices, units, base_mva = problem.devices, problem.units, problem.network.base_mva
    for part, *columns in ((devices,), (units, units.p_mw, units.share)):
        if any(np.shape(column) != (len(part),) for column in (part.node, part.q_per_p, *columns)):
            raise ValueError(f"the arrays of the {type(part).__name__} must have one entry for each name")
    if not np.isfinite(units.share).all():
        raise ValueError("the units' shares must be finite")
    position, load = np.asarray(grid.position), problem.pcc_load
    return Ramp(
        base_mva=base_mva,
        direction=problem.direction,
        varies_pcc=problem.varies_pcc,
        elements=elements,
        devices=len(devices),
        device_node=position[devices.node],
        device_power=(1 + 1j * devices.q_per_p) / base_mva,
        units=len(units),
        unit_node=position[units.node],
        unit_power=(1 + 1j * units.q_per_p) / base_mva,
        p_mw=units.p_mw,
        share=units.share,
        polar=grid.holders > 0 or load is not None,
        pcc_load=load is not None,
        q_per_p=load.q_per_p if load else 0.0,
        voltage_unit=range(len(units))[load.unit] if load else -1,
        voltage_node=position[units.node[load.unit]] if load else -1,
        q_min=load.q_min_mvar / base_mva if load else 0.0,
        q_max=load.q_max_mvar / base_mva if load else 0.0,
    )
