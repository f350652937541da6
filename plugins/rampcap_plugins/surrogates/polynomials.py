"""Polynomials of one input that are orthonormal under its own data."""

import attrs
import numpy as np

from rampcap import FloatArray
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
        table = np.empty((self.degree + 1, len(values)))
        table[0] = 1
        for k in range(self.degree):
            row = np.subtract(values, self.centres[k], out=table[k + 1])
            if k:
                row *= table[k]
                row -= self.steps[k - 1] * table[k - 1]
            row *= 1 / self.steps[k]
        return table


def distribution(values: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The distinct ones among equally likely values, and the probability of each."""
    distinct, counts = np.unique(values, return_counts=True)
    return distinct, counts / len(values)


def orthonormal_basis(values: FloatArray, max_degree: int) -> Basis:
    """The basis of equally likely values. With k distinct ones it ends at degree k − 1, or sooner.

    This is the Lanczos process on the standardised values. It never forms a moment, whose matrix loses all
    digits on real data.
    """
    distinct, probability = distribution(values)
    if is_constant(distinct):
        return Basis(np.empty(0), np.empty(0))
    mean = probability @ distinct
    deviation = np.sqrt(probability @ (distinct - mean) ** 2)
    standard = (distinct - mean) / deviation

    degree = min(max_degree, len(distinct) - 1)
    vectors = np.empty((degree + 1, len(distinct)))  # ψₖ·√probability
    vectors[0] = np.sqrt(probability)
    centres, steps = [], []
    for k in range(degree):
        raised, earlier = standard * vectors[k], vectors[: k + 1]
        centre = raised @ vectors[k]
        for _ in range(2):  # the second pass removes what rounding left of the earlier polynomials
            raised -= (earlier @ raised) @ earlier
        step = np.sqrt(raised @ raised)
        if step < SHORTEST_STEP:
            break
        vectors[k + 1] = raised / step
        centres.append(centre)
        steps.append(step)
    return Basis(mean + deviation * np.array(centres), deviation * np.array(steps))


def change_of_basis(basis: Basis, values: FloatArray) -> FloatArray:
    """T with ψₖ = Σⱼ T[j, k]·φⱼ, where φ₀ = 1 and the φ are orthonormal under other equally likely values.

    TᵀT is the Gram matrix of ψ under them, so T is the identity for the basis's own values. It is upper
    triangular, with no more rows than there are distinct values.
    """
    distinct, probability = distribution(values)
    factor: FloatArray = np.linalg.qr((basis.at(distinct) * np.sqrt(probability)).T).R
    factor[np.diag(factor) < 0] *= -1
    return factor
