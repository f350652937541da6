"""The states along one scenario's ramp: the voltages, and what the controls did."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from rampcap.microgrid.solving import ScenarioSolver
from rampcap.model.arrays import FloatArray
from rampcap.model.problem import Flow, RampProblem, Status

STRETCHES = 12
FINER = 32
"""A tap's step is placed to within this part of a stretch, unless the solver is slow."""


def ramp_tables(solver: ScenarioSolver, power_mw: FloatArray) -> dict[str, pd.DataFrame]:
    """From τ = 0 to τ* at even steps, and on both sides of each tap's step. "ramp" is empty without a flow."""
    problem, solution = solver.microgrid.problem, solver.solve(power_mw[None, :])
    finer = FINER if problem.tap_changers and not solver.solver.traits.solve_budget else 1
    tau = np.linspace(0, solution.tau[0], STRETCHES * finer + 1 if solution.status[0] == Status.OK else 1)
    flow = solver.flows(power_mw, tau)
    if flow is None:
        return {"ramp": pd.DataFrame({"change_mw": np.zeros(0), "bus": np.zeros(0, object), "vm_pu": np.zeros(0)})}
    kept = np.arange(len(tau)) % finer == 0
    if flow.tap_position is not None:
        steps = np.flatnonzero(np.diff(flow.tap_position.round(), axis=0).any(axis=1))
        kept[steps] = kept[steps + 1] = True
    change_mw = problem.direction * (flow.export_mw - flow.export_mw[0]) + 0.0
    nodes = problem.network.nodes
    shown = np.flatnonzero(~nodes.internal)
    voltages = {
        "change_mw": np.tile(change_mw[kept], len(shown)),
        "bus": np.repeat(np.array(nodes.label, dtype=object)[shown], kept.sum()),
        "vm_pu": flow.vm_pu[kept][:, shown].T.ravel(),
    }
    tables = {"ramp": pd.DataFrame(voltages).dropna(ignore_index=True)}
    for name, parts in (("ramp_taps", _taps(problem, flow)), ("ramp_inverters", _inverters(problem, flow))):
        if own := [part.assign(change_mw=change_mw)[["change_mw", *part]][kept] for part in parts]:
            tables[name] = pd.concat(own).dropna(subset="change_mw", ignore_index=True)
    if curves := list(_curves(problem)):
        tables["curves"] = pd.concat(curves, ignore_index=True)
    return tables


def _taps(problem: RampProblem, flow: Flow) -> Iterator[pd.DataFrame]:
    """One that senses something other than its bus's voltage has no band on that voltage."""
    positions = () if flow.tap_position is None else flow.tap_position.T
    for each, position in zip(problem.tap_changers, positions, strict=False):
        number = np.interp(position, np.arange(len(each.taps.number)), each.taps.number)
        band = {"lower_pu": each.lower_pu, "upper_pu": each.upper_pu}
        own = {"tap_changer": each.name, "position": number, "vm_pu": flow.vm_pu[:, each.node]}
        yield pd.DataFrame(own | (band if each.sensor is None else dict.fromkeys(band, np.nan)))


def _inverters(problem: RampProblem, flow: Flow) -> Iterator[pd.DataFrame]:
    powers = () if flow.inverter_mva is None else flow.inverter_mva.T
    for each, mva in zip(problem.inverters, powers, strict=False):
        place, number = (problem.devices, each.device) if each.device >= 0 else (problem.units, each.unit)
        nodes = list(place.phase_nodes[number]) if place.phase_nodes else [place.node[number]]
        vm_pu = flow.vm_pu[:, nodes].mean(axis=1)
        yield pd.DataFrame({"inverter": each.name, "vm_pu": vm_pu, "p_mw": mva.real, "q_mvar": mva.imag})


def _curves(problem: RampProblem) -> Iterator[pd.DataFrame]:
    for each in problem.inverters:
        for kind, curve in (("volt_var", each.volt_var), ("volt_watt", each.volt_watt)):
            if curve:
                points = {"v_pu": curve.v_pu, "value": curve.value}
                rated_mva = each.rated_mva if each.volt_var else np.nan
                yield pd.DataFrame({"inverter": each.name, "curve": kind, **points, "rated_mva": rated_mva})
