"""The search for the degree and q-norm whose sparse fit has the least corrected leave-one-out error."""

from collections.abc import Sequence

import attrs
import numpy as np

from rampcap import BoolArray, FloatArray, IntArray
from rampcap_plugins.rounding import is_constant
from rampcap_plugins.surrogates.coverage import MIN_VISIBLE, MIN_VISIBLE_SWITCHES, is_rare, supported_part
from rampcap_plugins.surrogates.expansion import Expansion, Term
from rampcap_plugins.surrogates.polynomials import Bases, Basis
from rampcap_plugins.surrogates.products import products
from rampcap_plugins.surrogates.regression import EXACT, Selection, select
from rampcap_plugins.surrogates.truncation import candidates

# The search ends after two degrees in a row that fail to cut the error to this share. One is too few: an odd
# or even response gains nothing from every other degree.
WORTHWHILE = 0.8
# It also ends at this share of the variance: an error of 0.3% of the response's standard deviation.
GOOD_ENOUGH = 1e-5


@attrs.frozen(eq=False)
class _Trial:
    """The best fit within one truncation, with the source and degree of each factor, (terms, factors)."""

    degree: int
    q_norm: float
    candidates: int
    sources: IntArray
    degrees: IntArray
    fit: Selection

    @property
    def error(self) -> float:
        return max(self.fit.corrected_loo_error, EXACT)

    def ranked(self, sources: IntArray) -> IntArray:
        """These sources, by the falling sum of the squared coefficients of the terms that hold them."""
        squares = (self.degrees > 0) * self.fit.coefficients[:, None] ** 2
        importance = np.bincount(self.sources.ravel(), squares.ravel(), sources.max() + 1)
        return sources[np.argsort(-importance[sources], kind="stable")]


class _Training:
    """The solved points, with every source's polynomials evaluated there."""

    def __init__(self, bases: Sequence[Basis], switches: BoolArray, points: FloatArray, response: FloatArray) -> None:
        self.response, self.switches = response, switches
        self.caps = np.array([basis.degree for basis in bases])
        self.rare = np.array([is_rare(values) for values in points.T])
        self.table = Bases.of(bases).at(points)

    def trial(self, ranking: IntArray, degree: int, q_norm: float, min_steps: int) -> _Trial:
        ranks, degrees = candidates(len(ranking), degree, q_norm)
        sources = ranking[ranks]
        too_high = (degrees > self.caps[sources]).any(axis=1)
        bends_rare = (self.rare[sources] & (degrees > 0)).any(axis=1) & (degrees.sum(axis=1) > 1)
        sources, degrees = sources[~(too_high | bends_rare)], degrees[~(too_high | bends_rare)]

        values = products(self.table, sources, degrees, np.ones(len(sources)), np.arange(len(sources)))
        needed = np.where((self.switches[sources] & (degrees > 0)).sum(axis=1) > 1, MIN_VISIBLE_SWITCHES, MIN_VISIBLE)
        visible = np.flatnonzero(np.einsum("ij,ij->i", values, values) >= needed * len(self.response))
        # Terms of a high degree are many and seldom matter: without a handicap, some would enter by chance.
        priority = 1 / degrees[visible].sum(axis=1)
        fit = select(values[visible] if len(visible) < len(values) else values, self.response, priority, min_steps)
        chosen = visible[fit.chosen]
        return _Trial(degree, q_norm, len(visible), sources[chosen], degrees[chosen], fit)


def fit_expansion(
    bases: Sequence[Basis],
    switches: BoolArray,
    points: FloatArray,
    response: FloatArray,
    max_degree: int,
    q_norms: Sequence[float],
) -> Expansion:
    """Fit the response at the points, (n, sources). `switches` marks those with two values. `q_norms` rise."""
    bases = [supported_part(basis, values) for basis, values in zip(bases, points.T, strict=True)]
    flat = is_constant(response)
    if flat or not any(basis.degree for basis in bases):
        error, no_terms = 0.0 if flat else 1.0, np.empty((0, 1), np.int64)
        mean = Selection(no_terms[:, 0], np.empty(0), float(response.mean()), error, error)
        best = _Trial(0, q_norms[0], 0, no_terms, no_terms, mean)
    else:
        best = _search(_Training(bases, switches, points, response), max_degree, q_norms)

    coefficients: dict[Term, float] = {(): best.fit.constant}
    for sources, degrees, coefficient in zip(best.sources, best.degrees, best.fit.coefficients, strict=True):
        term = sorted((int(i), int(k)) for i, k in zip(sources, degrees, strict=True) if k)
        coefficients[tuple(term)] = float(coefficient)
    highest = dict(sorted(factor for term in coefficients for factor in term))
    details = {
        "degree": best.degree,
        "q_norm": best.q_norm,
        "terms": len(coefficients),
        "training_samples": len(points),
        "loo_error": best.fit.loo_error,
        "corrected_loo_error": best.fit.corrected_loo_error,
    }
    return Expansion({i: bases[i].up_to(degree) for i, degree in highest.items()}, coefficients, details)


def _search(training: _Training, max_degree: int, q_norms: Sequence[float]) -> _Trial:
    """Raise the degree for as long as that pays, trying each q-norm."""
    ranking, q_norms = np.flatnonzero(training.caps), list(q_norms)
    best = training.trial(ranking, 1, q_norms[0], min_steps=len(ranking))
    idle = 0
    for degree in range(2, max_degree + 1):
        if idle == 2 or best.error <= GOOD_ENOUGH:
            break
        before, ranking = best, best.ranked(ranking)
        trials = [
            training.trial(ranking, degree, q_norm, min_steps=len(best.sources))
            for q_norm in _distinct(len(ranking), degree, q_norms)
        ]
        best = min(best, *trials, key=lambda trial: trial.error)
        idle = 0 if best.error < WORTHWHILE * before.error else idle + 1
        # Candidates that outnumber the points cost the most. Once they lose, more of them won't win.
        loosest = trials[-1]
        if len(trials) > 1 and best is not loosest and loosest.candidates > len(training.response):
            q_norms = [q_norm for q_norm in q_norms if q_norm < loosest.q_norm]
    return best


def _distinct(inputs: int, degree: int, q_norms: Sequence[float]) -> list[float]:
    """The strictest of each run of q-norms that admit the same terms."""
    return sorted({candidates(inputs, degree, q)[1].tobytes(): q for q in reversed(q_norms)}.values())
