"""Running the compiled code over a batch of scenarios, on as many threads as it is worth."""

import functools
import threading
import weakref
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import attrs
import numpy as np

import rampcap
from rampcap_plugins.solvers.continuation.elements import Elements, elements_of
from rampcap_plugins.solvers.continuation.gauges import NO_GAUGES, Gauges, gauges_of
from rampcap_plugins.solvers.continuation.grid import Grid, analysed
from rampcap_plugins.solvers.continuation.job import Job
from rampcap_plugins.solvers.continuation.kernels.entry import run_job
from rampcap_plugins.solvers.continuation.ramp import ramp_of
from rampcap_plugins.solvers.continuation.simd.compiling import entry_point
from rampcap_plugins.solvers.continuation.simd.lanes import LANES
from rampcap_plugins.solvers.continuation.workspace import Work, workspace

LEAP_PU = 0.25
CAREFUL_STEP_PU = 0.0025

# In scenarios times blocks. A smaller part is not worth a thread; a larger one would keep Ctrl-C waiting.
_SMALLEST_PART = 200_000
_LARGEST_PART = 2_000_000


class Trace(NamedTuple):
    """A solution, and the scenarios in which a step was taken back and retraced in shorter ones."""

    solution: rampcap.Solution
    careful: rampcap.BoolArray


def trace(problem: rampcap.RampProblem, scenarios: rampcap.Scenarios, threads: int, *, careful: bool = False) -> Trace:
    """Follow each scenario to the end of its first feasible stretch."""
    figures, codes = np.empty((4, len(scenarios))), np.empty((4, len(scenarios)), dtype=np.int64)
    _run(problem, scenarios, threads, figures, codes, longest_step=CAREFUL_STEP_PU if careful else LEAP_PU)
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
    branches, bounds = problem.network.branches, problem.bounds
    tau = np.broadcast_to(tau, len(scenarios))
    if (tau < 0).any():
        raise ValueError("tau must not be negative")
    if load := problem.pcc_load:
        problem = attrs.evolve(problem, pcc_load=attrs.evolve(load, q_min_mvar=-np.inf, q_max_mvar=np.inf))
    with np.errstate(invalid="ignore"):
        moved_mw = np.minimum(scenarios.headroom_mw, np.outer(tau, problem.units.share))
    states = np.full((len(scenarios), len(problem.network.nodes) + 1), np.nan, dtype=complex)
    shortened = attrs.evolve(scenarios, headroom_mw=moved_mw)
    _run(problem, shortened, threads, states.view(float), np.empty(0, dtype=np.int64), flow_only=True)
    states[np.isnan(tau)] = np.nan
    at_ends, y = states[:, branches.ends], branches.admittance_pu
    current = np.abs(y[:, :, 0] * at_ends[:, :, :1] + y[:, :, 1] * at_ends[:, :, 1:])
    carried = np.where(bounds.by_power[:, None], current * np.abs(at_ends), current)
    return rampcap.Flow(
        vm_pu=np.abs(states[:, :-1]),
        loading_percent=100 * (carried / bounds.flow_pu).max(axis=2),
        export_mw=states[:, -1].real.copy(),
    )


@attrs.frozen
class _Prepared:
    """What is kept between calls. `idle` holds workspaces by their number of units, `elements` by those varied."""

    grid: Grid
    gauges: Gauges
    idle: dict[int, list[Work]] = attrs.Factory(dict)
    elements: dict[tuple[int, ...], Elements] = attrs.Factory(dict)


_KEPT: weakref.WeakKeyDictionary[rampcap.Network, tuple[Grid, weakref.WeakKeyDictionary[rampcap.Bounds, _Prepared]]] = (
    weakref.WeakKeyDictionary()
)
_COMPILING = threading.Lock()


def _prepared(network: rampcap.Network, bounds: rampcap.Bounds) -> _Prepared:
    if network not in _KEPT:
        if defect := network.defect():
            raise ValueError(f"the network {defect}")
        _KEPT[network] = (analysed(network), weakref.WeakKeyDictionary())
    grid, by_bounds = _KEPT[network]
    if bounds not in by_bounds:
        by_bounds[bounds] = _Prepared(grid, gauges_of(network, bounds, grid))
    return by_bounds[bounds]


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
    longest_step: float = LEAP_PU,
    flow_only: bool = False,
) -> None:
    size, units = len(scenarios), len(problem.units)
    inputs = _inputs(problem, scenarios)
    prepared = _prepared(problem.network, problem.bounds)
    grid, gauges, idle = prepared.grid, prepared.gauges, prepared.idle.setdefault(units, [])
    if problem.varied not in prepared.elements:
        prepared.elements[problem.varied] = elements_of(problem.network, problem.varied, grid)
    ramp = ramp_of(problem, grid, prepared.elements[problem.varied])
    with _COMPILING:
        compiled = _compiled()

    def run_part(rows: range) -> None:
        try:
            work = idle.pop()
        except IndexError:
            work = workspace(grid, gauges, units)
        job = Job(
            grid=grid,
            gauges=NO_GAUGES if flow_only else gauges,
            ramp=ramp,
            work=work,
            longest_step=longest_step,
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
