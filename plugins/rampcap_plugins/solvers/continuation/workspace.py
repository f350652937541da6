"""The state of the scenarios in flight on one thread."""

from typing import NamedTuple, cast

import numpy as np

from rampcap_plugins.solvers.continuation.grid import Grid
from rampcap_plugins.solvers.continuation.simd.lanes import Mask, Phasors, Reals
from rampcap_plugins.solvers.continuation.simd.records import Column, Record

# Layer 0. For a plain 0, numba would compile a second copy of each kernel that takes a layer.
TRUE_FLOW = cast(int, np.int64(0))


class Work(Record):
    """One scenario in each lane. Powers are in pu unless their name says otherwise.

    Holders are fixed at their Q limits round by round, and each round is a power flow of its own that moves with
    τ. So the state has layers: layer 0 is the last round, which is the true flow, and layers 1 to `depth` are
    the rounds before it. A layer's rows begin at `layer·nodes` or `layer·holders`.

    Derivatives are by the path length s, scaled at each step's origin so that no voltage moves faster than 1 pu.
    """

    # The scenario.
    row: Reals
    power: Column[Phasors]  # a slot's constant-power injection is power + rate·τ
    rate: Column[Phasors]
    linear: Column[Phasors]  # and a node injects linear·|V| + square·|V|² more
    square: Column[Phasors]
    headroom_mw: Column[Reals]
    fill_tau: Column[Reals]
    moving: Column[Mask]
    next_fill: Reals  # infinite once all units are full
    total_share: Reals  # of the moving units
    last_unit: Reals
    base_exchange: Phasors

    # The PCC as a load.
    pcc_free: Mask  # it has stopped holding its voltage, and the voltage unit has begun to
    held_square: Reals  # of that unit's voltage
    unit_q: Reals  # what it takes to hold that
    unit_q_rate: Reals

    # The point on the path.
    voltage: Column[Phasors]
    tangent: Column[Phasors]
    tau: Reals
    tau_slope: Reals
    export: Reals
    export_slope: Reals
    margin: Column[Reals]  # margin + slope·Δs + bend·Δs² a distance Δs further on
    slope: Column[Reals]
    bend: Column[Reals]

    # The rounds.
    depth: Reals
    side: Reals  # 1 or -1 where they are merged, with all fixed holders at their upper or lower limit; else 0
    holds: Column[Mask]
    q_low: Column[Reals]  # the round's verdict stands while the holder's Q is between these
    q_high: Column[Reals]
    q_fixed: Column[Reals]
    breaks: Column[Mask]

    # The controls. Their rows begin at `layer·count`, and those of layer `layers + k` are layer k's at the origin.
    piece: Column[Reals]  # of an inverter's curves, on which P and Q are offset + gain·|V| from low to high
    low: Column[Reals]
    high: Column[Reals]
    offset: Column[Phasors]
    gain: Column[Phasors]
    curtailed: Column[Mask]  # by volt-watt
    capped: Column[Mask]  # by the rating
    least: Column[Reals]  # the step ends where the voltage leaves these
    most: Column[Reals]
    exact: Mask  # the step ends at the first corner; otherwise each inverter may pass one
    regulating: Column[Mask]  # a continuous changer is between its ends
    position: Column[Reals]  # of a discrete one, in all layers
    starting: Mask  # the base flow is being found

    # Newton's method.
    block: Column[Phasors]  # two rows a block: the images of 1 and of j
    correction: Column[Phasors]
    drift: Column[Phasors]  # dV/dτ

    # The step's origin.
    origin_voltage: Column[Phasors]
    origin_tangent: Column[Phasors]
    origin_tau: Reals
    origin_tau_slope: Reals
    origin_export: Reals
    origin_export_slope: Reals
    origin_margin: Column[Reals]
    origin_slope: Column[Reals]
    tau_weight: Reals  # s·norm = Σ origin_tangent·ΔV + tau_weight·Δτ
    norm: Reals
    reach: Reals  # the longest step allowed

    # The progress so far.
    running: Mask
    seeking: Mask  # no feasible point has been met
    careful: Mask  # a step has been taken back
    steps: Reals
    start_export: Reals
    end_export: Reals
    end_tau: Reals
    ending: Reals
    hunter: Reals  # the tap changer that hunts, or -1


class Sizes(NamedTuple):
    """How many of each a workspace has room for."""

    slots: int
    units: int
    inverters: int
    changers: int
    gauges: int
    deriveds: int


def workspace(grid: Grid, sizes: Sizes) -> Work:
    """Room for any ramp of those sizes."""
    states, holders = grid.layers * grid.nodes, grid.layers * grid.holders
    inverters, changers = grid.layers * sizes.inverters, grid.layers * sizes.changers
    margins = sizes.gauges + 2 + 2 * holders + 4 * inverters + 2 * changers
    return Work(
        **dict.fromkeys(("power", "rate"), sizes.slots + sizes.inverters),
        **dict.fromkeys(("linear", "square"), 0 if grid.three_phase else sizes.slots),
        **dict.fromkeys(("headroom_mw", "fill_tau", "moving"), sizes.units),
        **dict.fromkeys(("voltage", "tangent"), states + sizes.deriveds),
        **dict.fromkeys(("correction", "drift", "origin_voltage", "origin_tangent"), states),
        **dict.fromkeys(("margin", "slope", "bend", "origin_margin", "origin_slope"), margins),
        **dict.fromkeys(("holds", "q_low", "q_high"), holders),
        **dict.fromkeys(("q_fixed", "breaks"), grid.holders),
        **dict.fromkeys(("piece", "low", "high", "offset", "gain", "curtailed", "capped"), 2 * inverters),
        **dict.fromkeys(("least", "most"), inverters),
        regulating=changers,
        position=sizes.changers,
        block=2 * grid.blocks,
    )
