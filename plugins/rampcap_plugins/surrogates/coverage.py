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
# A switch is an input with two values, such as a unit that answers or fails. It is solved this often at the rarer.
SWITCHED_POINTS = 16
# Nearly all the mean square of a product of switches comes from where they are at their rarer values together.
MIN_VISIBLE_SWITCHES = 0.5
GOLDEN = (5**0.5 - 1) / 2


def supported_part(basis: Basis, trained_at: FloatArray) -> Basis:
    """The basis below the degree at which some sum of its polynomials could hide from the training."""
    table = basis.at(trained_at)
    gram = table @ table.T / len(trained_at)
    if np.linalg.eigvalsh(gram)[0] >= MIN_VISIBLE:
        return basis
    # A leading block's least eigenvalue only falls as the block grows.
    hides = bisect.bisect(
        range(basis.degree), 0, key=lambda k: np.linalg.eigvalsh(gram[: k + 2, : k + 2])[0] < MIN_VISIBLE
    )
    return basis.up_to(hides)


def is_rare(trained_at: FloatArray) -> bool:
    """Whether few points carry the variance. Of an input that is on in few, (Σd²)²/Σd⁴ counts those."""
    squares = (trained_at - trained_at.mean()) ** 2
    return bool(squares.sum() ** 2 < MIN_TELLING_POINTS * (squares @ squares))


def is_switch(values: FloatArray) -> bool:
    """Whether sorted values are of exactly two kinds."""
    return bool(values[0] < values[-1] and values[np.searchsorted(values, values[0], "right")] == values[-1])


def probes(bases: Sequence[Basis], marginals: Sequence[FloatArray], points: FloatArray) -> FloatArray:
    """Further points for inputs that vary so seldom that the training points miss it.

    Each is a training point with one such input moved to where its variance comes from.
    """
    moves: list[tuple[int, float]] = []
    wanted = max(min(SWITCHED_POINTS, len(points) // 10), len(PROBE_LEVELS))
    for source, (basis, values) in enumerate(zip(bases, marginals, strict=True)):
        if basis.degree and is_switch(values):
            rarer = values[0] if values[len(values) // 2] == values[-1] else values[-1]
            moves += [(source, rarer)] * (wanted - np.count_nonzero(points[:, source] == rarer))
        elif basis.degree and _variance_seen(points[:, source]) < MIN_VARIANCE_SEEN * values.var():
            moves += [(source, value) for value in _telling_values(values)]
    # Steps of the golden ratio spread each input's moves over all the points, whatever their order.
    moved: FloatArray = points[(np.arange(len(moves)) * GOLDEN % 1 * len(points)).astype(int)]
    for point, (source, value) in zip(moved, moves, strict=True):
        point[source] = value
    return moved


def _variance_seen(values: FloatArray) -> float:
    return float(np.delete(values, np.abs(values - values.mean()).argmax()).var())


def _telling_values(values: FloatArray) -> FloatArray:
    variance = np.cumsum((values - values.mean()) ** 2)
    telling: FloatArray = values[np.searchsorted(variance, PROBE_LEVELS * variance[-1])]
    return telling
