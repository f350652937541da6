"""Sums over the grid's vector, and the taps' products that are part of it."""

from rampcap_plugins.solvers.continuation.grid import Grid, Sums
from rampcap_plugins.solvers.continuation.simd.compiling import inlined, kernel
from rampcap_plugins.solvers.continuation.simd.lanes import Phasors, conj, phasors, times_j
from rampcap_plugins.solvers.continuation.simd.records import Column
from rampcap_plugins.solvers.continuation.workspace import Work


@inlined
def summed(
    sums: Sums, row: int, vector: Column[Phasors], changes: Column[Phasors], first: int
) -> tuple[Phasors, Phasors]:
    """One row's sum over the layer that begins at `first`, and its change."""
    total, change = phasors(0j), phasors(0j)
    for entry in range(sums.start[row], sums.start[row + 1]):
        value, node = sums.value[entry], first + sums.node[entry]
        total += value * vector[node]
        change += value * changes[node]
    return total, change


@kernel
def multiply_taps(grid: Grid, work: Work, layer: int, changes: Column[Phasors]) -> None:
    """Bring the products conj(left)·right·V up to date, and their changes."""
    taps, first = grid.taps, layer * grid.nodes
    for product in range(taps.products):
        node = first + taps.factors[3 * product]
        left, right = first + taps.factors[3 * product + 1], first + taps.factors[3 * product + 2]
        factor = conj(work.voltage[left]) * work.voltage[right]
        change = conj(changes[left]) * work.voltage[right] + conj(work.voltage[left]) * changes[right]
        work.voltage[first + taps.first + product] = factor * work.voltage[node]
        changes[first + taps.first + product] = factor * changes[node] + change * work.voltage[node]


@inlined
def add_to_block(work: Work, block: int, of_one: Phasors, of_j: Phasors) -> None:
    """Add to a block of the Jacobian, if there is one."""
    if block >= 0:
        work.block[2 * block] += of_one
        work.block[2 * block + 1] += of_j


@kernel
def assemble_taps(grid: Grid, work: Work, layer: int) -> None:
    """Add the derivatives of the admittance's terms value·conj(left)·right·V by each of their three factors."""
    taps, first = grid.taps, layer * grid.nodes
    for term in range(taps.terms):
        factors = 3 * taps.product[term]
        voltage = work.voltage[first + taps.factors[factors]]
        left = conj(work.voltage[first + taps.factors[factors + 1]]) * taps.value[term]
        right = work.voltage[first + taps.factors[factors + 2]]
        by_voltage, by_left, by_right = left * right, right * voltage * taps.value[term], left * voltage
        add_to_block(work, taps.block[3 * term], by_voltage, times_j(by_voltage))
        add_to_block(work, taps.block[3 * term + 1], by_left, -times_j(by_left))
        add_to_block(work, taps.block[3 * term + 2], by_right, times_j(by_right))
