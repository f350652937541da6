"""Sparse regression: least angles order the candidates, and leave-one-out error says how many to keep."""

import itertools
import math
from collections.abc import Iterator

import attrs
import numpy as np

from rampcap import FloatArray, IntArray

MAX_TERMS = 500
# A candidate with less than this share of its square outside the span of the chosen ones adds nothing.
COLLINEAR = 1e-8
# An error below this share of the variance is rounding, and further terms would only fit that.
EXACT = 1e-18
# The path is judged after this many steps at a time, and left once it has gone this far past its best.
STRIDE = 12


@attrs.frozen(eq=False)
class Selection:
    """The candidates to keep and their coefficients, (terms,). Errors are shares of the variance."""

    chosen: IntArray
    coefficients: FloatArray
    constant: float
    loo_error: float
    corrected_loo_error: float


class _Factorisation:
    """The constant and the candidates that have entered, as QR. Term k has row k of q and column k of R⁻¹."""

    def __init__(self, points: int, capacity: int) -> None:
        self.q = np.empty((capacity + 1, points))
        self.r_inverse = np.zeros((capacity + 1, capacity + 1))
        self.q[0] = self.r_inverse[0, 0] = 1 / math.sqrt(points)
        self.size = 1

    def add(self, values: FloatArray) -> bool:
        """Take in one more term, unless the others span it."""
        k, square = self.size, values @ values
        along = self.q[:k] @ values
        across = values - along @ self.q[:k]
        left = across @ across
        if left <= COLLINEAR * square:
            return False
        if left < 1e-2 * square:  # so much has cancelled that one pass leaves it askew
            askew = self.q[:k] @ across
            along, across = along + askew, across - askew @ self.q[:k]
        scale = 1 / math.sqrt(left)
        self.q[k] = across * scale
        self.r_inverse[:k, k] = self.r_inverse[:k, :k] @ along * -scale
        self.r_inverse[k, k] = scale
        self.size += 1
        return True


def select(
    candidates: FloatArray, response: FloatArray, priority: FloatArray | float = 1.0, min_steps: int = 0
) -> Selection:
    """The best least-squares fit along the least-angle path. `candidates` is (terms, n), none constant.

    A candidate's `priority` multiplies its correlation in the race to enter, and has no part in the fit. The
    path is followed for `min_steps` at least, and then for as long as the corrected error keeps falling.
    """
    points, centred = len(response), response - response.mean()
    capacity = min(len(candidates), points - 2, MAX_TERMS)
    factors = _Factorisation(points, capacity)
    path = itertools.islice(_least_angle_path(candidates, priority, centred, factors), capacity)
    errors = _errors_along_path(factors, centred)
    entered: list[int] = []
    history = [next(errors)]
    best = 0
    while stride := list(itertools.islice(path, STRIDE)):
        entered += stride
        history.append(next(errors))
        best = int(np.hstack(history)[1].clip(min=EXACT).argmin())
        if len(entered) >= max(min_steps, best + STRIDE):
            break
    size = best + 1
    coefficients = factors.r_inverse[:size, :size] @ (factors.q[:size] @ centred)
    plain, corrected = np.hstack(history)[:, best]
    return Selection(
        chosen=np.array(entered[:best], dtype=np.int64),
        coefficients=coefficients[1:],
        constant=float(coefficients[0] + response.mean()),
        loo_error=float(plain),
        corrected_loo_error=float(corrected),
    )


def _least_angle_path(
    candidates: FloatArray, priority: FloatArray | float, centred: FloatArray, factors: _Factorisation
) -> Iterator[int]:
    """The candidates in their order of entry. Each is in `factors` by the time that it is yielded."""
    # Candidates have unit variance under the inputs' distribution. One that the points show larger is scaled
    # down, but one that they hardly show is not scaled up: it would enter early, with a huge coefficient.
    weight = priority / np.sqrt(np.maximum(np.einsum("ij,ij->i", candidates, candidates) / len(centred), 1))
    correlation = candidates @ centred * weight
    slope = np.zeros(len(candidates))  # how fast each correlation falls along the equiangular direction
    target = np.zeros(len(factors.q))  # the same for the unscaled terms that have entered
    waiting = np.ones(len(candidates))
    entering = int(np.abs(correlation).argmax())
    level = first_level = abs(correlation[entering])
    while level > 1e-13 * first_level and waiting[entering]:
        waiting[entering] = 0
        if factors.add(candidates[entering]):
            yield entering
            k = factors.size - 1
            target[k] = math.copysign(1 / weight[entering], correlation[entering])
            slope += candidates @ factors.q[k] * (weight * (target @ factors.r_inverse[:, k]))
        # A step γ lowers the level by γ and each correlation by γ·slope. Find the first to meet ±level.
        floor = 1e-14 * level
        from_below = (1 - slope) / np.maximum(level - correlation, floor)
        from_above = (1 + slope) / np.maximum(level + correlation, floor)
        nearness = np.maximum(from_below, from_above) * waiting
        entering = int(nearness.argmax())
        if nearness[entering] <= 0:
            return
        step = 1 / nearness[entering]
        correlation -= step * slope
        level -= step


def _errors_along_path(factors: _Factorisation, centred: FloatArray) -> Iterator[FloatArray]:
    """The plain and corrected leave-one-out errors, (2, fits), of the fits that are new since the last call.

    A point left out is missed by residual/(1 − leverage). The correction for P terms on n points is
    n/(n − P)·(1 + trace((ΨᵀΨ)⁻¹)), which grows where the points determine the coefficients poorly.
    """
    points, variance = len(centred), centred.var()
    residual, leverage, trace, done = centred, np.zeros(points), 0.0, 0
    while True:
        new = slice(done, factors.size)
        q = factors.q[new]
        residuals = residual - np.cumsum(q * (q @ centred)[:, None], axis=0)
        leverages = leverage + np.cumsum(q * q, axis=0)
        traces = trace + np.cumsum((factors.r_inverse[:, new] ** 2).sum(axis=0))
        # A point that alone determines a term cannot be predicted without itself: that fit is ruled out.
        missed = np.where(leverages < 1 - 1e-9, residuals, np.inf) / np.maximum(1 - leverages, 1e-9)
        plain = (missed**2).mean(axis=1) / variance
        terms = np.arange(done, factors.size) + 1
        residual, leverage, trace, done = residuals[-1], leverages[-1], traces[-1], factors.size
        yield np.array([plain, plain * points / (points - terms) * (1 + traces)])
