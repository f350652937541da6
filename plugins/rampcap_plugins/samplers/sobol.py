"""Sobol' points with a random linear scramble and digital shift (Matoušek, 1998).

They are those of `scipy.stats.qmc.Sobol`, from the same table of direction numbers. Importing `scipy.stats` would take
a sixth of a whole run, and its engine holds the GIL.
"""

import functools
from collections.abc import Callable
from importlib import resources
from typing import ClassVar

import attrs
import numpy as np

from rampcap import FloatArray, IntArray, SampleSpace

BITS = 30
_PLACES = np.arange(BITS - 1, -1, -1, dtype=np.uint32)
_TABLE = "stats/_sobol_direction_numbers.npz"


@attrs.frozen
class SobolSequence:
    """Scrambled Sobol' points, which are far more even than random ones. Few combinations are all taken instead."""

    enumerates: ClassVar[bool] = True
    thread_safe: ClassVar[bool] = True

    def sequence(self, space: SampleSpace) -> Callable[[int], FloatArray]:
        return sobol_points(len(space.names), space.rng)


def sobol_points(dimensions: int, rng: np.random.Generator) -> Callable[[int], FloatArray]:
    """A function that gives the next so many points of a new sequence."""
    if not resources.files("scipy").joinpath(_TABLE).is_file():  # scipy does not promise to keep it there
        from scipy.stats import qmc

        engine = qmc.Sobol(dimensions, rng=rng)
        # In two calls, since scipy warns when a first call is not for a power of two.
        return lambda count: np.concatenate([engine.random(min(count, 1)), engine.random(max(count - 1, 0))])
    rng = rng.spawn(1)[0]
    shift = rng.integers(2, size=(dimensions, BITS), dtype=np.uint32) @ (1 << _PLACES[::-1])
    scramble = np.tril(rng.integers(2, size=(dimensions, BITS, BITS), dtype=np.uint32), -1) + np.eye(BITS)
    digits = (_direction_digits(dimensions) @ scramble.transpose(0, 2, 1)).astype(np.uint32) & 1
    # Point k differs from the one before by the direction number of k's lowest set bit, and point 0 is the shift.
    changes = np.column_stack([shift, digits @ (1 << _PLACES)]).astype(np.uint32)
    drawn, latest = 0, np.zeros((dimensions, 1), np.uint32)

    def next_points(count: int) -> FloatArray:
        nonlocal drawn, latest
        numbers = np.arange(drawn, drawn + count)
        points = np.asarray(changes.take(np.frexp(numbers & -numbers)[1], axis=1))
        points[:, :1] ^= latest
        np.bitwise_xor.accumulate(points, axis=1, out=points)
        drawn, latest = drawn + count, points[:, -1:].copy() if count else latest
        return np.multiply(points.T, 2.0**-BITS, dtype=float)

    return next_points


@functools.lru_cache(maxsize=32)
def _direction_digits(dimensions: int) -> FloatArray:
    """(dimensions, direction numbers, binary digits), the leading digit first."""
    polynomials, firsts = _table()
    numbers = np.ones((dimensions, BITS), dtype=np.int64)
    for row, polynomial, first in zip(numbers[1:], polynomials[1:dimensions].tolist(), firsts[1:], strict=False):
        degree = polynomial.bit_length() - 1
        own = first[:degree].tolist()
        for j in range(degree, BITS):
            terms = [own[j - k] << k for k in range(1, degree + 1) if polynomial >> (degree - k) & 1]
            own.append(functools.reduce(int.__xor__, terms, own[j - degree]))
        row[:] = own
    return ((numbers << _PLACES)[:, :, None] >> _PLACES & 1).astype(float)


@functools.cache
def _table() -> tuple[IntArray, IntArray]:
    """Joe and Kuo's primitive polynomials and first direction numbers."""
    with resources.files("scipy").joinpath(_TABLE).open("rb") as file, np.load(file) as table:
        return table["poly"], table["vinit"]
