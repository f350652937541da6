"""Sparse regression: least angles order the candidates, and leave-one-out error says how many to keep."""

import math

import attrs
import numba
import numpy as np

from rampcap import FloatArray, IntArray
from rampcap_plugins.compiling import compiled, floats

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


def select(
    candidates: FloatArray, response: FloatArray, priority: FloatArray | float = 1.0, min_steps: int = 0
) -> Selection:
    """The best least-squares fit along the least-angle path. `candidates` is (terms, n), none constant.

    A candidate's `priority` multiplies its correlation in the race to enter, and has no part in the fit. The
    path is followed for `min_steps` at least, and then for as long as the corrected error keeps falling.
    """
    points, mean, candidates = len(response), response.mean(), np.ascontiguousarray(candidates)
    centred, capacity = response - mean, min(len(candidates), points - 2, MAX_TERMS) + 1
    # Candidates have unit variance under the inputs' distribution. One that the points show larger is scaled
    # down, but one that they hardly show is not scaled up: it would enter early, with a huge coefficient.
    weight = priority / np.sqrt(np.maximum(np.einsum("ij,ij->i", candidates, candidates) / points, 1))
    race = np.zeros((4, len(candidates)))
    race[_WEIGHT], race[_CORRELATION], race[_WAITING] = weight, candidates @ centred * weight, 1
    q, r_inverse, path = np.empty((capacity, points)), np.zeros((capacity, capacity)), np.zeros((5, capacity))
    fit = np.array([centred, np.zeros(points)])
    size = _follow_path(candidates, min_steps, race, q, r_inverse, fit, path)
    coefficients = (q[:size] @ centred) @ r_inverse[:size, :size]
    plain, corrected = path[[_PLAIN, _CORRECTED], size - 1].tolist()
    chosen = path[_ENTERED, 1:size].astype(np.int64)
    return Selection(chosen, coefficients[1:], float(coefficients[0] + mean), plain, corrected)


# The compiled functions work in arrays that `select` makes, as allocating would double the time to compile them.
# The constant and the candidates that have entered are held as QR: term k has row k of `q` and of `r_inverse`, R⁻ᵀ.
_WEIGHT, _CORRELATION, _SLOPE, _WAITING = range(4)  # rows of `race`, by candidate
_RESIDUAL, _LEVERAGE = range(2)  # rows of `fit`, by point
_ENTERED, _TARGET, _ALONG, _PLAIN, _CORRECTED = range(5)  # rows of `path`, by term
_kernel = numba.njit(error_model="numpy", fastmath={"reassoc", "contract"}, no_cpython_wrapper=True)


@_kernel  # type: ignore[untyped-decorator]
def _dot(a: FloatArray, b: FloatArray) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@_kernel  # type: ignore[untyped-decorator]
def _subtract(values: FloatArray, factor: float, other: FloatArray, count: int) -> None:
    for i in range(count):
        values[i] -= factor * other[i]


@_kernel  # type: ignore[untyped-decorator]
def _add_term(k: int, q: FloatArray, r_inverse: FloatArray, leverage: FloatArray, along: FloatArray) -> bool:
    """Make term k of the values in q[k], unless the others span them or one point alone would determine it."""
    across = q[k]
    square = left = _dot(across, across)
    for j in range(k):
        along[j] = 0
    for again in range(2):
        if again and left >= 1e-2 * square:  # else so much has cancelled that one pass leaves it askew
            break
        for j in range(k):
            part = _dot(q[j], across)
            along[j] += part
            _subtract(across, part, q[j], len(across))
        left = _dot(across, across)
    if left <= COLLINEAR * square:
        return False
    scale = 1 / math.sqrt(left)
    for i in range(len(across)):
        across[i] *= scale
        if leverage[i] + across[i] ** 2 > 1 - 1e-9:
            return False
    r_inverse[k, k] = scale
    for j in range(k):
        _subtract(r_inverse[k], along[j] * scale, r_inverse[j], j + 1)
    return True


@_kernel  # type: ignore[untyped-decorator]
def _left_out_square(term: FloatArray, residual: FloatArray, leverage: FloatArray) -> float:
    """Take a term into the fit. A point left out of it would be missed by residual/(1 − leverage)."""
    along, total = _dot(term, residual), 0.0
    for i in range(len(term)):
        residual[i] -= along * term[i]
        leverage[i] += term[i] ** 2
        total += (residual[i] / (1 - leverage[i])) ** 2
    return total


@_kernel  # type: ignore[untyped-decorator]
def _step_to_next(race: FloatArray, level: float) -> tuple[int, float]:
    """A step γ lowers the level by γ and each correlation by γ·slope. The first to meet ±level, and the level then."""
    correlation, slope, floor = race[_CORRELATION], race[_SLOPE], 1e-14 * level
    entering, nearest = 0, 0.0
    for j in range(len(slope)):
        from_below = (1 - slope[j]) / max(level - correlation[j], floor)
        from_above = (1 + slope[j]) / max(level + correlation[j], floor)
        nearness = max(from_below, from_above) * race[_WAITING, j]
        if nearness > nearest:
            entering, nearest = j, nearness
    if nearest == 0:
        return 0, 0.0
    _subtract(correlation, 1 / nearest, slope, len(slope))
    return entering, level - 1 / nearest


@compiled(floats(2), numba.int64, *[numba.float64[:, ::1]] * 5, reorder_sums=True)
def _follow_path(
    candidates: FloatArray,
    min_steps: int,
    race: FloatArray,
    q: FloatArray,
    r_inverse: FloatArray,
    fit: FloatArray,
    path: FloatArray,
) -> int:
    """The number of terms, with the constant, at which the corrected leave-one-out error is least.

    The correction for P terms on n points is n/(n − P)·(1 + trace((ΨᵀΨ)⁻¹)), which grows where the points
    determine the coefficients poorly (Chapelle, Vapnik and Bengio, 2002).
    """
    points, residual, leverage = q.shape[1], fit[_RESIDUAL], fit[_LEVERAGE]
    entering, level = 0, 0.0
    for j in range(len(candidates)):
        if abs(race[_CORRELATION, j]) > level:
            entering, level = j, abs(race[_CORRELATION, j])
    square, least_level, trace, best, k = _dot(residual, residual), 1e-13 * level, 0.0, 0, 0
    while k < len(q) and (k == 0 or level > least_level):
        for i in range(points):
            q[k, i] = candidates[entering, i] if k else 1.0
        if _add_term(k, q, r_inverse, leverage, path[_ALONG]):
            trace += _dot(r_inverse[k], r_inverse[k])
            path[_PLAIN, k] = _left_out_square(q[k], residual, leverage) / square
            path[_CORRECTED, k] = path[_PLAIN, k] * points / (points - k - 1) * (1 + trace)
            if max(path[_CORRECTED, k], EXACT) < max(path[_CORRECTED, best], EXACT):
                best = k
            if k % STRIDE == 0 and k >= max(min_steps, best + STRIDE):
                break
            k += 1
            if k == 1:
                continue
            # Along the equiangular direction, each term's unscaled correlation falls at the rate of its target.
            path[_ENTERED, k - 1] = entering
            path[_TARGET, k - 1] = math.copysign(1 / race[_WEIGHT, entering], race[_CORRELATION, entering])
            turn = _dot(path[_TARGET], r_inverse[k - 1])
            for j in range(len(candidates)):
                if race[_WAITING, j]:
                    race[_SLOPE, j] += _dot(candidates[j], q[k - 1]) * race[_WEIGHT, j] * turn
        race[_WAITING, entering] = 0
        entering, level = _step_to_next(race, level)
    return best + 1
