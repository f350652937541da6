"""Inverters and tap changers as the kernels read them."""

import numpy as np

import rampcap
from rampcap_plugins.solvers.continuation.circuit import Circuit, is_continuous
from rampcap_plugins.solvers.continuation.grid import Blocks, Sums, sums_of
from rampcap_plugins.solvers.continuation.legs import Ports, port_at, ports_of
from rampcap_plugins.solvers.continuation.simd.records import Column, Record

# In pu. It stands for infinity where that would be multiplied by zero.
_FAR = 1e6
PIECE_SIZE = 6


class Inverters(Record):
    """An inverter's two curves are cut at the corners of both, into pieces on which both are straight.

    Attributes:
        q_per_p: 0 with a volt-var curve.
        rating: In pu; 0 where it has no part.
        first_piece, start_piece: Where each one's pieces begin, and the one at 1 pu.
        pieces: `PIECE_SIZE` numbers each: the least and most voltage, then P and Q at no voltage, then their slopes.
        at_start, at: The inverters at each node of a balanced grid, by compressed rows.
    """

    count: int
    ports: Ports
    q_per_p: Column[float]
    rating: Column[float]
    first_piece: Column[int]
    start_piece: Column[int]
    pieces: Column[float]
    at_start: Column[int]
    at: Column[int]


def inverters_of(problem: rampcap.RampProblem, position: rampcap.IntArray, blocks: Blocks) -> Inverters:
    """The problem's inverters in the grid's numbering."""
    network, inverters = problem.network, problem.inverters
    owners = [(problem.devices, each.device) if each.device >= 0 else (problem.units, each.unit) for each in inverters]
    nodes = [part.phase_nodes[number] if network.phases else [part.node[number]] for part, number in owners]
    pieces = [_pieces(each, network.base_mva) for each in inverters]
    first = np.cumsum([0, *map(len, pieces)])
    has_var = np.array([each.volt_var is not None for each in inverters], dtype=bool)
    rating = np.array([each.rated_mva for each in inverters]) / network.base_mva
    at = position[[each[0] for each in nodes]]
    return Inverters(
        count=len(inverters),
        ports=ports_of([[port_at(network, node) for node in each] for each in nodes], position, blocks),
        q_per_p=np.where(has_var, 0, [part.q_per_p[number] for part, number in owners]),
        rating=np.where(has_var & np.isfinite(rating), np.maximum(rating, 1e-30), 0),
        first_piece=first,
        start_piece=first[:-1] + [np.searchsorted(each[:, 1], 1) for each in pieces],
        pieces=np.concatenate([np.empty((0, PIECE_SIZE)), *pieces]).ravel(),
        at_start=np.searchsorted(np.sort(at), np.arange(len(position) + 1)),
        at=np.argsort(at, kind="stable"),
    )


def _pieces(inverter: rampcap.Inverter, base_mva: float) -> rampcap.FloatArray:
    watt, var = inverter.volt_watt, inverter.volt_var
    v = np.unique(np.concatenate([[-_FAR, _FAR], *(curve.v_pu for curve in (watt, var) if curve)]))
    power = np.column_stack([watt(v) / base_mva if watt else 0 * v + _FAR, var(v) / base_mva if var else 0 * v])
    slope = np.diff(power, axis=0) / np.diff(v)[:, None]
    return np.column_stack([v[:-1], v[1:], power[:-1] - slope * v[:-1, None], slope])


class Changers(Record):
    """A continuous changer's ratio lies on the line from its first position to its last.

    Attributes:
        row: Where its factor is in the grid's vector.
        lower, upper: Its band, which for a continuous one is a point.
        start, last: Its first position, and its highest.
        factor_start, factors: The real and the imaginary part of its factor at each position.
        first_ratio, per_span: The position of a ratio is the real part of `last·(ratio − first_ratio)·per_span`.
        node, block: For a continuous one, the node that it holds, and the block of its row and that column.
        code: What a step adds to a number that tells all combinations of positions apart.
        fixes_any: Whether a continuous one stays as it settled at τ = 0.
    """

    count: int
    row: Column[int]
    sensed: Sums
    lower: Column[float]
    upper: Column[float]
    raises: Column[float]
    during_ramp: Column[int]
    continuous: Column[int]
    start: Column[float]
    last: Column[float]
    factor_start: Column[int]
    factors: Column[float]
    first_ratio: Column[complex]
    per_span: Column[complex]
    node: Column[int]
    block: Column[int]
    code: Column[float]
    fixes_any: bool


def changers_of(problem: rampcap.RampProblem, circuit: Circuit, position: rampcap.IntArray, blocks: Blocks) -> Changers:
    """The problem's tap changers in the grid's numbering."""
    changers = problem.tap_changers
    row = position[len(problem.network.nodes) + np.arange(len(changers))]
    node, ratios = position[[each.node for each in changers]], [each.taps.ratio for each in changers]
    continuous = np.array([is_continuous(each) for each in changers], dtype=bool)
    band = np.array([[each.lower_pu, each.upper_pu] for each in changers]).reshape(-1, 2)
    band[continuous] = band[continuous].mean(axis=1, keepdims=True)
    return Changers(
        count=len(changers),
        row=row,
        sensed=sums_of(circuit.sensed, position),
        lower=band[:, 0],
        upper=band[:, 1],
        raises=[each.raises for each in changers],
        during_ramp=[each.during_ramp for each in changers],
        continuous=continuous,
        start=[each.start for each in changers],
        last=[len(each) - 1 for each in ratios],
        factor_start=2 * np.cumsum([0, *map(len, ratios)]),
        factors=(1 / np.concatenate([[], *ratios]).astype(complex)).view(float),
        first_ratio=[each[0] for each in ratios],
        per_span=[1 / (each[-1] - each[0] or 1) for each in ratios],
        node=node,
        block=[blocks.get(pair, -1) for pair in zip(row.tolist(), node.tolist(), strict=True)],
        # Whole numbers, so that their sums are exact.
        code=np.random.default_rng(0).integers(2**40, size=len(changers)),
        fixes_any=any(is_continuous(each) and not each.during_ramp for each in changers),
    )
