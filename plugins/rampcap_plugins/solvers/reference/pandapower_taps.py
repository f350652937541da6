"""Moving the taps of the net that pandapower solves."""

from typing import Any

import numpy as np
from pandapower.control import DiscreteTapControl

import rampcap
from rampcap_plugins.solvers.reference.conversions import set_two_ports, two_ports
from rampcap_plugins.solvers.reference.origins import Case
from rampcap_plugins.solvers.reference.power_flow import at_position, end_ratios, next_position

_SIDES = {"trafo": ("lv", "hv"), "trafo3w": ("lv", "mv", "hv")}


class NetTaps:
    """A net's own transformers, whose ratios pandapower works out from `tap_pos`: `Taps.ratio` has no part.

    A changer that regulates a side of its transformer is stepped by pandapower's `DiscreteTapControl`. That knows no
    other bus, nor a table of ratios.
    """

    def __init__(self, problem: rampcap.RampProblem, net: Any) -> None:
        self._changers, self._net = problem.tap_changers, net
        self._places: list[tuple[str, int]] = []
        self._controllers: dict[int, Any] = {}
        for number, changer in enumerate(self._changers):
            table, _, index = changer.taps.transformer.partition(" ")
            if table not in _SIDES or not index.isdecimal() or int(index) not in net[table].index:
                raise rampcap.InputError(
                    f"this solver cannot find '{changer.taps.transformer}' in the pandapower net. "
                    'Set use = "continuation".'
                )
            self._places.append((table, int(index)))
            net[table]["tap_pos"] = net[table].tap_pos.astype(float)
            row = net[table].loc[int(index)]
            nodes = {problem.network.node_of_bus.get(row[f"{side}_bus"]): side for side in _SIDES[table]}
            plain = row.tap_side in ("hv", "lv") and row.get("tap_dependency_table") not in (True,)
            if table == "trafo" and plain and changer.node in nodes and not changer.continuous:
                band = changer.lower_pu, changer.upper_pu
                self._controllers[number] = DiscreteTapControl(net, int(index), *band, side=nodes[changer.node])
                self._controllers[number].initialize_control(net)

    def set(self, position: rampcap.FloatArray) -> None:
        for changer, (table, index), each in zip(self._changers, self._places, position, strict=True):
            self._net[table].at[index, "tap_pos"] = at_position(changer.taps.number, each)

    def step(self, changer: int, position: int, vm_pu: float) -> int:
        if (controller := self._controllers.get(changer)) is None:
            return next_position(self._changers[changer], position, vm_pu)
        net, index, numbers = self._net, self._places[changer][1], self._changers[changer].taps.number
        before = net.trafo.at[index, "tap_pos"]
        net.trafo.at[index, "tap_pos"], net.res_bus.at[controller.trafobus, "vm_pu"] = numbers[position], vm_pu
        controller.control_step(net)
        after, net.trafo.at[index, "tap_pos"] = net.trafo.at[index, "tap_pos"], before
        return int(np.abs(numbers - after).argmin())


class TwoPortTaps:
    """The branches of a converted case, which take the ratios as `Taps` states them."""

    def __init__(self, problem: rampcap.RampProblem, net: Any, case: Case) -> None:
        self._problem, self._net, self._saved_pu = problem, net, two_ports(case)

    def set(self, position: rampcap.FloatArray) -> None:
        if len(position):
            ratio = end_ratios(self._problem, position)
            set_two_ports(self._net, self._saved_pu / (ratio[:, :, None].conj() * ratio[:, None, :]))

    def step(self, changer: int, position: int, vm_pu: float) -> int:
        return next_position(self._problem.tap_changers[changer], position, vm_pu)
