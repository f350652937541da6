"""Polynomials of one input that are orthonormal under its own data."""

import functools
import hashlib
import math
from collections.abc import Sequence

import attrs
import numba
import numpy as np

from rampcap import FloatArray
from rampcap_plugins.compiling import compiled, floats
from rampcap_plugins.rounding import is_constant

# A recurrence step this short, in standard deviations, tells apart values that are all but equal.
SHORTEST_STEP = 1e-6


@attrs.frozen(eq=False)
class Basis:
    """ψ₀ = 1 and steps[k]·ψₖ₊₁ = (x − centres[k])·ψₖ − steps[k−1]·ψₖ₋₁. Arrays are (degree,)."""

    centres: FloatArray
    steps: FloatArray

    @property
    def degree(self) -> int:
        return len(self.steps)

    def up_to(self, degree: int) -> "Basis":
        return Basis(self.centres[:degree], self.steps[:degree])

    def at(self, values: FloatArray) -> FloatArray:
        """Every polynomial at every value: (degree + 1, n)."""
        table: FloatArray = Bases.of([self]).at(values[:, None])[0]
        return table


@attrs.frozen(eq=False)
class Bases:
    """Several inputs' bases side by side, (inputs, highest degree). A step of 0 ends a basis."""

    centres: FloatArray
    steps: FloatArray

    @classmethod
    def of(cls, bases: Sequence[Basis]) -> "Bases":
        centres, steps = np.zeros((2, len(bases), max((basis.degree for basis in bases), default=0)))
        for row, basis in enumerate(bases):
            centres[row, : basis.degree], steps[row, : basis.degree] = basis.centres, basis.steps
        return cls(centres, steps)

    def at(self, points: FloatArray) -> FloatArray:
        """Each input's polynomials at the points, (inputs, highest degree + 1, n). Beyond a basis's end it is unset."""
        table = np.empty((len(self.steps), self.steps.shape[1] + 1, len(points)))
        _tabulate(self.centres, self.steps, np.ascontiguousarray(points.T, dtype=float), table)
        return table


@compiled(floats(2), floats(2), floats(2), numba.float64[:, :, ::1])
def _tabulate(centres: FloatArray, steps: FloatArray, columns: FloatArray, table: FloatArray) -> None:
    for source in range(len(steps)):
        x, rows = columns[source], table[source]
        for i in range(len(x)):
            rows[0, i] = 1.0
        for k in range(steps.shape[1]):
            if steps[source, k] == 0:
                break
            centre, scale, back = centres[source, k], 1 / steps[source, k], steps[source, k - 1] if k else 0.0
            before, this, following = rows[max(k - 1, 0)], rows[k], rows[k + 1]
            for i in range(len(x)):
                following[i] = ((x[i] - centre) * this[i] - back * before[i]) * scale


def orthonormal_basis(values: FloatArray, max_degree: int) -> Basis:
    """The basis of equally likely values. With k distinct ones it ends at degree k − 1, or sooner.

    This is the Lanczos process on the standardised values. It never forms a moment, whose matrix loses all
    digits on real data. A slot's responses, its plans and its like plants all ask for the same, so it is remembered.
    """
    values = np.ascontiguousarray(values, dtype=float)
    known = _known_bases(hashlib.sha256(values.data).digest())
    if max_degree not in known:
        known[max_degree] = _new_basis(values, max_degree)
    return known[max_degree]


@functools.lru_cache(maxsize=1024)
def _known_bases(digest: bytes) -> dict[int, Basis]:
    """By the degree asked for. The digest stands for the values, which would be too much to keep."""
    return {}


def _new_basis(values: FloatArray, max_degree: int) -> Basis:
    distinct, counts = np.unique(values, return_counts=True)
    if is_constant(distinct):
        return Basis(np.empty(0), np.empty(0))
    mean, deviation = values.mean(), values.std()
    centres, steps = np.zeros((2, min(max_degree, len(distinct) - 1)))
    vectors = np.empty((len(steps) + 1, len(distinct)))  # ψₖ·√probability
    vectors[0] = np.sqrt(counts / len(values))
    degree = _lanczos((distinct - mean) / deviation, vectors, centres, steps)
    return Basis(mean + deviation * centres[:degree], deviation * steps[:degree])


@compiled(floats(1), numba.float64[:, ::1], numba.float64[::1], numba.float64[::1], reorder_sums=True)
def _lanczos(x: FloatArray, vectors: FloatArray, centres: FloatArray, steps: FloatArray) -> int:
    for k in range(len(steps)):
        this, raised = vectors[k], vectors[k + 1]
        for i in range(len(x)):
            raised[i] = x[i] * this[i]
        # The recurrence takes out the last two polynomials, and a full pass what rounding left of them all.
        for first in (max(k - 1, 0), 0):
            for j in range(first, k + 1):
                earlier, along = vectors[j], 0.0
                for i in range(len(x)):
                    along += earlier[i] * raised[i]
                for i in range(len(x)):
                    raised[i] -= along * earlier[i]
            centres[k] += along
        square = 0.0
        for i in range(len(x)):
            square += raised[i] ** 2
        steps[k] = math.sqrt(square)
        if steps[k] < SHORTEST_STEP:
            return k
        scale = 1 / steps[k]
        for i in range(len(x)):
            raised[i] *= scale
    return len(steps)


def change_of_basis(basis: Basis, values: FloatArray) -> FloatArray:
    """T with ψₖ = Σⱼ T[j, k]·φⱼ, where φ₀ = 1 and the φ are orthonormal under other equally likely values.

    TᵀT is the Gram matrix of ψ under them, so T is the identity for the basis's own values. It is upper
    triangular, with no more rows than there are distinct values.
    """
    table, identity = basis.at(values), np.eye(basis.degree + 1)
    if np.abs(table @ table.T / len(values) - identity).max() < 1e-10:
        return identity
    _, first, counts = np.unique(values, return_index=True, return_counts=True)
    factor: FloatArray = np.asarray(np.linalg.qr((table[:, first] * np.sqrt(counts / len(values))).T, mode="r"))
    factor[np.diag(factor) < 0] *= -1
    return factor
