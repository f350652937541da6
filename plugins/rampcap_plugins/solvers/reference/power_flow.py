"""What the search needs of a library's power flow."""

from typing import Any, Protocol

import attrs
import numpy as np

import rampcap

MOST_ITERATIONS = 30
"""Newton's method slows to halving its error near a voltage collapse."""


class NoFlowError(Exception):
    """A power flow that the search depends on did not converge."""


@attrs.frozen(eq=False, kw_only=True)
class Setting:
    """All that one flow is solved for.

    Attributes:
        device_mva, unit_mva: (devices,) and (units,). What each injects.
        node_mva: (nodes,). What the file's elements inject beyond their saved power, the loads' times `load_factor`.
        tap_position: (tap changers,). Counted from 0; a continuous changer's need not be whole.
        element_mva: (varied,). The scenario's own, for a library that takes the elements one by one.
    """

    device_mva: rampcap.ComplexArray
    unit_mva: rampcap.ComplexArray
    node_mva: rampcap.ComplexArray
    load_factor: float
    pcc_vm_pu: float
    tap_position: rampcap.FloatArray
    element_mva: rampcap.ComplexArray | None = None

    def injection_mva(self, problem: rampcap.RampProblem) -> rampcap.ComplexArray:
        """(nodes,). All three kinds together."""
        total = self.node_mva.copy()
        np.add.at(total, problem.devices.node, self.device_mva)
        np.add.at(total, problem.units.node, self.unit_mva)
        return total


@attrs.frozen(eq=False, kw_only=True)
class State:
    """A solved flow.

    Attributes:
        vm_pu: (nodes,). Internal nodes may be NaN.
        loading_percent: (branches,), of `Bounds.flow_pu`.
        export_mva: What leaves through the PCC.
        inverter_vm_pu, changer_vm_pu: (inverters,) and (tap changers,). The voltage that each answers to.
        start: The library's own voltages, from which to begin a flow nearby.
    """

    vm_pu: rampcap.FloatArray
    loading_percent: rampcap.FloatArray
    export_mva: complex
    inverter_vm_pu: rampcap.FloatArray
    changer_vm_pu: rampcap.FloatArray
    start: Any


class PowerFlow(Protocol):
    """The grid with all its loads at constant power, and with its generators' Q limits enforced."""

    def run(self, setting: Setting, near: State | None) -> State | None:
        """None if the flow does not converge."""

    def tap_step(self, changer: int, position: int, vm_pu: float) -> int:
        """Where a discrete changer goes next from this position, at this voltage; `next_position` is the rule."""


def next_position(changer: rampcap.TapChanger, position: int, vm_pu: float) -> int:
    """One step towards the band, if the voltage is outside it and there is a step left."""
    rise = int(vm_pu < changer.lower_pu) - int(vm_pu > changer.upper_pu)
    return min(max(position + changer.raises * rise, 0), len(changer.taps.ratio) - 1)


def sensed(problem: rampcap.RampProblem, vm_pu: rampcap.FloatArray) -> dict[str, rampcap.FloatArray]:
    """A `State`'s voltages of the controls, in a balanced network."""
    devices, units = problem.devices.node, problem.units.node
    inverters = [devices[each.device] if each.device >= 0 else units[each.unit] for each in problem.inverters]
    return {"inverter_vm_pu": vm_pu[inverters], "changer_vm_pu": vm_pu[[each.node for each in problem.tap_changers]]}


def at_position(values: rampcap.FloatArray | rampcap.ComplexArray, position: float) -> Any:
    """A tap's number or ratio, linear between whole positions."""
    return np.interp(position, np.arange(len(values)), values)


def end_ratios(problem: rampcap.RampProblem, tap_position: rampcap.FloatArray) -> rampcap.ComplexArray:
    """(branches, 2). What each end's voltage is divided by, beyond the saved positions."""
    ratio = np.ones((len(problem.network.branches), 2), dtype=complex)
    for changer, position in zip(problem.tap_changers, tap_position, strict=True):
        ratio[tuple(changer.taps.ends.T)] *= at_position(changer.taps.ratio, position)
    return ratio


def tolerance_pu(network: rampcap.Network) -> float:
    """The smallest mismatch that rounding lets a flow reach, given the network's stiffest branch."""
    return max(1e-11, 2e-15 * float(np.abs(network.branches.admittance_pu).max(initial=0)))
