"""What the training points can tell about each input: the guard against extrapolation."""

import bisect
from collections.abc import Sequence

import numpy as np

from rampcap import FloatArray
from rampcap_plugins.surrogates.polynomials import Basis

# Every polynomial in use shows at least this share of its true mean square at the training points. What
# is small there is then at most 1/MIN_VISIBLE times as large, in mean square, over the whole distribution.
MIN_VISIBLE = 0.05
# The points miss an input if, without the most telling one, they show less than this share of its variance.
MIN_VARIANCE_SEEN = 0.1
# An input whose variance rests on fewer points than this enters by a straight line alone. Curves and
# interactions would fit whatever else the expansion misses at those few points.
MIN_TELLING_POINTS = 8
PROBE_LEVELS = np.array([1 / 6, 1 / 2, 5 / 6])


def supported_part(basis: Basis, trained_at: FloatArray) -> Basis:
    """The basis below the degree at which some sum of its polynomials could hide from the training."""
    table = basis.at(trained_at)
    gram = table @ table.T / len(trained_at)
    # A leading block's least eigenvalue only falls as the block grows.
    hides = bisect.bisect(
        range(basis.degree), 0, key=lambda k: np.linalg.eigvalsh(gram[: k + 2, : k + 2])[0] < MIN_VISIBLE
    )
    return basis.up_to(hides)


def is_rare(trained_at: FloatArray) -> bool:
    """Whether few points carry the variance. Of an input that is on in few, (Σd²)²/Σd⁴ counts those."""
    squares = (trained_at - trained_at.mean()) ** 2
    return bool(squares.sum() ** 2 < MIN_TELLING_POINTS * (squares @ squares))


def probes(bases: Sequence[Basis], marginals: Sequence[FloatArray], points: FloatArray) -> FloatArray:
    """Further points for inputs that vary in so few records that the training points miss it.

    Each is a training point with one such input moved to where its variance comes from.
    """
    moves = [
        (source, value)
        for source, (basis, values) in enumerate(zip(bases, marginals, strict=True))
        if basis.degree and _variance_seen(points[:, source]) < MIN_VARIANCE_SEEN * values.var()
        for value in _telling_values(values)
    ]
    moved: FloatArray = points[np.linspace(0, len(points) - 1, len(moves)).astype(int)]
    for point, (source, value) in zip(moved, moves, strict=True):
        point[source] = value
    return moved


def _variance_seen(values: FloatArray) -> float:
    return float(np.delete(values, np.abs(values - values.mean()).argmax()).var())


def _telling_values(values: FloatArray) -> FloatArray:
    variance = np.cumsum((values - values.mean()) ** 2)
    telling: FloatArray = values[np.searchsorted(variance, PROBE_LEVELS * variance[-1])]
    return telling
