"""Running the compiled code over a batch of scenarios, on as many threads as it is worth."""

import functools
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import attrs
import numpy as np

import rampcap
from rampcap_plugins.solvers.continuation.circuit import is_continuous
from rampcap_plugins.solvers.continuation.gauges import NO_GAUGES
from rampcap_plugins.solvers.continuation.job import Job
from rampcap_plugins.solvers.continuation.kernels.entry import run_job
from rampcap_plugins.solvers.continuation.layout import layout_of
from rampcap_plugins.solvers.continuation.ramp import ramp_of
from rampcap_plugins.solvers.continuation.simd.compiling import entry_point
from rampcap_plugins.solvers.continuation.simd.lanes import LANES
from rampcap_plugins.solvers.continuation.workspace import Sizes, workspace

LEAP_PU = 0.25
CAREFUL_STEP_PU = 0.0025

# In scenarios times blocks. A smaller part is not worth a thread; a larger one would keep Ctrl-C waiting.
_SMALLEST_PART = 200_000
_LARGEST_PART = 2_000_000
_COMPILING = threading.Lock()


class Trace(NamedTuple):
    """A solution, and the scenarios in which a step was taken back and retraced in shorter ones."""

    solution: rampcap.Solution
    careful: rampcap.BoolArray


def trace(problem: rampcap.RampProblem, scenarios: rampcap.Scenarios, threads: int, *, careful: bool = False) -> Trace:
    """Follow each scenario to the end of its first feasible stretch."""
    figures, codes = np.empty((4, len(scenarios))), np.empty((4, len(scenarios)), dtype=np.int64)
    _run(problem, scenarios, threads, figures, codes, careful=careful)
    solution = rampcap.Solution(
        rsc_mw=figures[0],
        base_export_mw=figures[1],
        start_mw=figures[2],
        tau=figures[3],
        status=codes[0],
        limit=codes[1],
        element=codes[2],
    )
    return Trace(solution, codes[3] > 0)


def flow(
    problem: rampcap.RampProblem, scenarios: rampcap.Scenarios, tau: rampcap.FloatArray, threads: int
) -> rampcap.Flow:
    """Each scenario's flow at its τ: the end of a ramp without limits, whose units are all full by then."""
    tau = np.broadcast_to(tau, len(scenarios))
    if (tau < 0).any():
        raise ValueError("tau must not be negative")
    if load := problem.pcc_load:
        problem = attrs.evolve(problem, pcc_load=attrs.evolve(load, q_min_mvar=-np.inf, q_max_mvar=np.inf))
    with np.errstate(invalid="ignore"):
        moved_mw = np.minimum(scenarios.headroom_mw, np.outer(tau, problem.units.share))
    layout, network, changers = layout_of(problem), problem.network, problem.tap_changers
    widths = np.cumsum([layout.grid.nodes, 1, len(problem.inverters), len(changers)])
    states = np.full((len(scenarios), widths[-1]), complex(np.nan, np.nan))
    shortened = attrs.evolve(scenarios, headroom_mw=moved_mw)
    _run(problem, shortened, threads, states.view(float), np.empty(0, dtype=np.int64), flow_only=True)
    states[np.isnan(tau)] = complex(np.nan, np.nan)
    vector, export_pu, inverter_pu, position = np.split(states, widths[:-1], axis=1)
    vector = vector.T[layout.position]
    vm_pu = np.abs(layout.circuit.measured @ vector).T
    current = np.abs(layout.circuit.currents @ vector).T.reshape(len(scenarios), len(network.branches), 2)
    carried = np.where(problem.bounds.by_power[:, None], current * vm_pu[:, network.branches.ends], current)
    return rampcap.Flow(
        vm_pu=vm_pu,
        loading_percent=100 * (carried / problem.bounds.flow_pu).max(axis=2),
        export_mw=export_pu[:, 0].real * network.base_mva,
        tap_position=np.column_stack(list(map(_tap_position, changers, position.real.T))) if changers else None,
        inverter_mva=inverter_pu * network.base_mva if problem.inverters else None,
    )


def _tap_position(changer: rampcap.TapChanger, position: rampcap.FloatArray) -> rampcap.FloatArray:
    """The kernels take a continuous changer's steps to be equal."""
    if not is_continuous(changer):
        return position
    ratio = changer.taps.ratio
    return np.interp(position / (len(ratio) - 1), ((ratio - ratio[0]) / (ratio[-1] - ratio[0])).real, range(len(ratio)))


@functools.cache
def _compiled() -> Callable[[int], None]:
    return entry_point(run_job, Path(__file__).parent)


def _run(
    problem: rampcap.RampProblem,
    scenarios: rampcap.Scenarios,
    threads: int,
    figures: rampcap.FloatArray,
    codes: rampcap.IntArray,
    *,
    careful: bool = False,
    flow_only: bool = False,
) -> None:
    size, inputs, layout = len(scenarios), _inputs(problem, scenarios), layout_of(problem)
    grid, gauges, ramp = layout.grid, layout.gauges(problem), ramp_of(problem, layout)
    sizes = Sizes(layout.slots, ramp.units, ramp.inverters.count, ramp.changers.count, gauges.count, gauges.deriveds)
    idle = layout.idle(sizes)
    with _COMPILING:
        compiled = _compiled()

    def run_part(rows: range) -> None:
        try:
            work = idle.pop()
        except IndexError:
            work = workspace(grid, sizes)
        job = Job(
            grid=grid,
            gauges=NO_GAUGES if flow_only else gauges,
            ramp=ramp,
            work=work,
            longest_step=CAREFUL_STEP_PU if careful else LEAP_PU,
            careful=careful,
            flow_only=flow_only,
            size=size,
            first=rows.start,
            last=rows.stop,
            **inputs,
            figures=figures,
            codes=codes,
        )
        compiled(job.address)
        idle.append(work)

    parts = _parts(size, grid.blocks * min(grid.layers, 8), threads)
    if threads == 1 or len(parts) < 2:
        for part in parts:
            run_part(part)
    else:
        # A pool that outlived the call would be left without its threads in a forked process.
        with ThreadPoolExecutor(min(threads, len(parts))) as pool:
            list(pool.map(run_part, parts))


def _inputs(problem: rampcap.RampProblem, scenarios: rampcap.Scenarios) -> dict[str, rampcap.FloatArray]:
    """The scenarios' arrays as contiguous floats. The kernels check no index, so the shapes are checked here."""
    size = len(scenarios)
    shapes = {
        "injection_mw": (size, len(problem.devices)),
        "load_factor": (size,),
        "headroom_mw": (size, len(problem.units)),
        "pcc_pu": (size,) if problem.varies_pcc else None,
        "element_mva": (size, len(problem.varied)) if problem.varied else None,
    }
    inputs = {}
    for name, shape in shapes.items():
        values = getattr(scenarios, name)
        if shape and np.shape(values) != shape:
            raise ValueError(f"the scenarios' {name} has shape {np.shape(values)}, where {shape} is needed")
        kind = complex if name == "element_mva" else float
        inputs[name] = np.ascontiguousarray(values if shape else (), dtype=kind).view(float)
    return inputs


def _parts(size: int, effort: int, threads: int) -> list[range]:
    """Split the rows, in whole sets of lanes, so that each thread gets a few parts."""
    wanted = size * effort if threads == 1 else size * effort // (4 * threads)
    rows = LANES * (min(max(wanted, _SMALLEST_PART), _LARGEST_PART) // (effort * LANES) + 1)
    return [range(first, min(first + rows, size)) for first in range(0, size, rows)]
