"""The candidate terms of an expansion: hyperbolic truncation, bounded for many inputs."""

import functools
import itertools
import math

import numpy as np

from rampcap import IntArray

# The most non-linear candidates in one, two, three and four inputs. No term has more inputs than that.
MAX_CANDIDATES = (800, 800, 300, 100)


@functools.lru_cache(maxsize=256)
def candidates(inputs: int, degree: int, q_norm: float) -> tuple[IntArray, IntArray]:
    """The terms α ≠ 0 with (Σ αᵢ^q)^(1/q) ≤ degree, as the input and the degree of each of their factors.

    Both arrays are (terms, factors), padded with degree 0. Every linear term is there. Where the others are
    too many, they are formed from the first inputs only, so number the inputs by falling importance.
    """
    width = len(MAX_CANDIDATES)
    terms: list[tuple[tuple[int, ...], tuple[int, ...]]] = [((i,), (1,)) for i in range(inputs)]
    for factors, most in enumerate(MAX_CANDIDATES, 1):
        patterns = [pattern for pattern in _patterns(factors, degree, q_norm) if pattern != (1,)]
        if patterns:
            leading = max(n for n in range(inputs + 1) if math.comb(n, factors) * len(patterns) <= most)
            terms += itertools.product(itertools.combinations(range(leading), factors), patterns)
    padded = np.zeros((2, len(terms), width), dtype=np.int64)
    for row, term in enumerate(terms):
        padded[:, row, : len(term[0])] = term
    padded = padded[:, :, : max((len(members) for members, _ in terms), default=1)]
    padded.flags.writeable = False
    return padded[0], padded[1]


def _patterns(factors: int, degree: int, q_norm: float) -> list[tuple[int, ...]]:
    """The ways to give each factor a degree of 1 or more within the norm."""
    reach = degree**q_norm + 1e-9
    patterns: list[tuple[int, ...]] = [()]
    for _ in range(factors):
        longer = ((*pattern, k) for pattern in patterns for k in range(1, degree + 1))
        patterns = [pattern for pattern in longer if sum(k**q_norm for k in pattern) <= reach]
    return patterns
