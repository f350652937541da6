"""The base case's power flow, in words."""

from typing import Any

import numpy as np

from rampcap.microgrid.solving import ScenarioSolver
from rampcap.model.arrays import FloatArray
from rampcap.model.errors import InputError
from rampcap.model.phases import Phases
from rampcap.model.problem import Devices, RampProblem, Scenarios, Units
from rampcap.model.warnings import CodedWarning


def base_flow(solver: ScenarioSolver) -> tuple[list[str], list[CodedWarning]]:
    """The grid with the sources off and the units at their set-points, in words, and the limits that it breaks."""
    flow = solver.flows(solver.microgrid.injections.idle, np.zeros(1))
    if flow is None:
        return [f"The solver '{solver.solver.name}' offers no single power flow."], []
    if not np.isfinite(flow.export_mw[0]):
        raise InputError(
            "[grid]: the base power flow, with every source off, does not converge. The grid's loads "
            "may be more than it can carry, or in the wrong unit. Correct the grid file."
        )
    network, bounds = solver.microgrid.network, solver.microgrid.problem.bounds
    vm_pu, loading = np.where(network.nodes.internal, np.nan, flow.vm_pu[0]), np.nan_to_num(flow.loading_percent[0])
    low, high = np.nanargmin(vm_pu), np.nanargmax(vm_pu)
    buses, branches = network.nodes.label, network.branches.label
    rated = np.isfinite(bounds.flow_pu).any()
    facts = [
        f"Voltage from {vm_pu[low]:.4f} pu ({buses[low]}) to {vm_pu[high]:.4f} pu ({buses[high]}).",
        f"Worst loading {loading.max():.1f}% of its limit ({branches[loading.argmax()]})."
        if rated
        else "No line or transformer has a rating, so none can limit the ramp.",
        f"{'Export' if flow.export_mw[0] >= 0 else 'Import'} of {abs(flow.export_mw[0]):.4f} MW at the PCC "
        f"({f'bus {network.phases.bus[network.pcc]}' if network.phases else buses[network.pcc]}).",
    ]
    if network.phases:
        facts += _by_phase(solver, network.phases, vm_pu, loading)
    fixed_mw = network.nodes.fixed_pu.real.sum() * network.base_mva
    injections, load_mw = solver.microgrid.injections, solver.microgrid.own_load_mw.sum()
    when = "as saved" if len(injections.varied) else "in every slot"
    facts.append(
        f"The grid's own load is {load_mw:.4g} MW{f' {when}' if injections.scaling_source is None else ''}."
        + (f" Its other elements inject {fixed_mw:.4g} MW {when}." if abs(fixed_mw) > 1e-9 else "")
    )
    if injections.profiles:
        facts.append("This flow has the file's profiles at the record in which they inject their median sum.")
    broken: list[CodedWarning] = []
    for excess, labels, what in (
        (np.nan_to_num(bounds.vmin_pu - vm_pu), buses, "voltage is too low"),
        (np.nan_to_num(vm_pu - bounds.vmax_pu), buses, "voltage is too high"),
        (loading - 100, branches, "loading is too high"),
    ):
        if count := np.count_nonzero(excess > 1e-9):
            others = f" and {count - 1} more" if count > 1 else ""
            text = f"The base flow breaks a limit: the {what} at {labels[excess.argmax()]}{others}."
            broken.append(CodedWarning("violated-start", text))
    return facts, broken


def _by_phase(solver: ScenarioSolver, phases: Phases, vm_pu: FloatArray, loading: FloatArray) -> list[str]:
    """Each phase's extremes, and how far the solver is from the file's own program on the bare feeder."""
    network, facts = solver.microgrid.network, []
    for number in np.unique(phases.number[~network.nodes.internal]):
        own = np.where(phases.number == number, vm_pu, np.nan)
        low, high = np.nanargmin(own), np.nanargmax(own)
        worst = loading[phases.number[network.branches.ends[:, 0]] == number].max(initial=0)
        facts.append(
            f"Phase {number}: {own[low]:.4f} pu (bus {phases.bus[low]}) to {own[high]:.4f} pu (bus {phases.bus[high]})"
            + (f", worst loading {worst:.1f}%." if worst else ".")
        )
    none: dict[str, Any] = {"name": (), "bus": (), "node": (), "q_per_p": ()}
    units, empty = Units(**none, p_mw=np.zeros(0), share=np.zeros(0)), np.zeros((1, 0))
    bare = RampProblem(network=network, bounds=solver.microgrid.problem.bounds, devices=Devices(**none), units=units)
    assert solver.solver.traits.flow
    with solver.solver.blamed():
        scenario = Scenarios(injection_mw=empty, load_factor=np.ones(1), headroom_mw=empty)
        ours_pu = solver.solver.traits.flow(bare, scenario, np.zeros(1)).vm_pu[0]
    apart_pu = np.abs(ours_pu - phases.vm_pu(network.nodes.voltage_pu))[~network.nodes.internal].max()
    return [*facts, f"As saved, with no control acting, it is within {apart_pu:.1e} pu of OpenDSS's own flow."]
