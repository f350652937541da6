"""Slots whose inputs have known moments, for surrogates and sensitivity methods."""

import functools
from collections.abc import Callable

import numpy as np

from rampcap.model.arrays import FloatArray
from rampcap.registry.discovery import choose, discover
from rampcap.uncertainty.sampling import Drawing, PowerPool, SlotInputs

Response = Callable[[FloatArray], FloatArray]

LEVELS = (np.arange(512) + 0.5) / 512
POWERS_MW = EVEN_MW, _, LOAD_MW, IDLE_MW = np.array([2 * LEVELS, 1.5 * LEVELS**2, -LEVELS, 0 * LEVELS])
MEANS, VARIANCES = POWERS_MW.mean(axis=1), POWERS_MW.var(axis=1)


def inputs_of(*groups: FloatArray, samples: int = 10_000) -> SlotInputs:
    """Independent groups of equally likely records, each (records,) or (records, sources), on a fixed stream."""
    pools: list[PowerPool] = []
    count = 0
    for records in groups:
        power_mw = records.reshape(len(records), -1).copy()
        pools.append(PowerPool(tuple(range(count, count + power_mw.shape[1])), power_mw, None))
        count += power_mw.shape[1]
    names = tuple(f"S{number}" for number in range(count))
    return SlotInputs(names, tuple(pools), samples, np.random.default_rng(0), _default_drawing())


@functools.cache
def _default_drawing() -> Drawing:
    registry = discover()
    return Drawing(choose(registry, "sampler", registry.default("sampler"), {}))


def independent_inputs(samples: int = 10_000) -> SlotInputs:
    """Two plants, a load, and a plant that is idle."""
    return inputs_of(*POWERS_MW, samples=samples)


def still_inputs() -> SlotInputs:
    return inputs_of(IDLE_MW, IDLE_MW + 1)


def twin_inputs() -> SlotInputs:
    """Two plants that always inject the same, a load, and a plant that is idle."""
    return inputs_of(np.column_stack([EVEN_MW, EVEN_MW]), LOAD_MW, IDLE_MW)
