"""The data-driven sparse polynomial chaos expansion: the search for its degree and q-norm."""

from collections.abc import Sequence

import attrs
import numpy as np
from attrs.validators import ge, le

from rampcap import Experiment, FloatArray, IntArray
from rampcap_plugins.surrogates.coverage import MIN_VISIBLE, probes, supported_part
from rampcap_plugins.surrogates.expansion import Expansion, Term
from rampcap_plugins.surrogates.polynomials import ROUNDING, Basis, orthonormal_basis
from rampcap_plugins.surrogates.regression import EXACT, Selection, select
from rampcap_plugins.surrogates.truncation import candidates

Q_NORMS = (0.5, 0.75, 1.0)
# The search ends after two degrees in a row that fail to cut the error to this share. One is too few: an odd
# or even response gains nothing from every other degree.
WORTHWHILE = 0.9


@attrs.frozen(kw_only=True)
class Ddspce:
    """A sparse polynomial in the sources' injections, on bases that are orthonormal under their own data.

    Attributes:
        training_samples: The solves that it is fitted to. A source that varies too rarely to show in them
            gets three more.
        max_degree: The highest degree to try. The search ends sooner once the error stops falling.
        q_norm: Fixes the truncation: 1 admits every interaction up to the degree, and less admits fewer. By
            default 0.5, 0.75 and 1 are tried.
    """

    training_samples: int = attrs.field(default=250, validator=[ge(10), le(10_000)])
    max_degree: int = attrs.field(default=10, validator=[ge(1), le(20)])
    q_norm: float | None = attrs.field(default=None, validator=attrs.validators.optional([ge(0.1), le(1)]))

    def fit(self, experiment: Experiment) -> Expansion:
        marginals = experiment.inputs.marginals
        bases = [orthonormal_basis(values, self.max_degree) for values in marginals]
        points, response = experiment.training(self.training_samples)
        if len(further := probes(bases, marginals, points)):
            points, response = np.vstack([points, further]), np.append(response, experiment.solve(further))
        q_norms = Q_NORMS if self.q_norm is None else (self.q_norm,)
        return fit_expansion(bases, points, response, self.max_degree, q_norms)


@attrs.frozen(eq=False)
class _Trial:
    """The best fit within one truncation. `sources` and `degrees` are those of its terms' factors."""

    degree: int
    q_norm: float
    sources: IntArray
    degrees: IntArray
    fit: Selection

    @property
    def error(self) -> float:
        return max(self.fit.corrected_loo_error, EXACT)


def fit_expansion(
    bases: Sequence[Basis],
    points: FloatArray,
    response: FloatArray,
    max_degree: int,
    q_norms: Sequence[float] = Q_NORMS,
) -> Expansion:
    """The expansion with the least corrected leave-one-out error."""
    bases = [supported_part(basis, values) for basis, values in zip(bases, points.T, strict=True)]
    flat = np.ptp(response) <= ROUNDING * np.abs(response).max()
    if flat or not any(basis.degree for basis in bases):
        error = 0.0 if flat else 1.0
        mean = Selection(np.empty(0, np.int64), np.empty(0), float(response.mean()), error, error)
        no_terms = np.empty((0, 1), np.int64)
        best = _Trial(0, q_norms[0], no_terms, no_terms, mean)
    else:
        best = _search(bases, points, response, max_degree, q_norms)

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


def _search(
    bases: Sequence[Basis],
    points: FloatArray,
    response: FloatArray,
    max_degree: int,
    q_norms: Sequence[float],
) -> _Trial:
    """Raise the degree, and within it the q-norm, for as long as that pays."""
    caps = np.array([basis.degree for basis in bases])
    table = np.zeros((len(bases), caps.max() + 1, len(points)))  # zero beyond a source's own degree
    for source, basis in enumerate(bases):
        table[source, : basis.degree + 1] = basis.at(points[:, source])

    ranking = np.flatnonzero(caps)
    best = _try(table, response, ranking, 1, q_norms[0], min_steps=len(ranking))
    idle = 0
    for degree in range(2, max_degree + 1):
        if idle == 2 or best.error <= EXACT:
            break
        ranking = ranking[np.argsort(-_importance(best, len(bases))[ranking], kind="stable")]
        before = best
        for q_norm in _distinct(len(ranking), degree, q_norms):
            trial = _try(table, response, ranking, degree, q_norm, min_steps=len(best.sources))
            best = min(best, trial, key=lambda fitted: fitted.error)
        idle = 0 if best.error < WORTHWHILE * before.error else idle + 1
    return best


def _distinct(inputs: int, degree: int, q_norms: Sequence[float]) -> list[float]:
    """The strictest of each run of q-norms that admit the same terms."""
    return sorted({len(candidates(inputs, degree, q)[0]): q for q in sorted(q_norms, reverse=True)}.values())


def _try(
    table: FloatArray, response: FloatArray, ranking: IntArray, degree: int, q_norm: float, min_steps: int
) -> _Trial:
    """Fit within one truncation. `table` is (sources, degrees, n)."""
    ranks, degrees = candidates(len(ranking), degree, q_norm)
    within = degrees.max(axis=1) < table.shape[1]
    sources, degrees = ranking[ranks[within]], degrees[within]
    values = table[sources[:, 0], degrees[:, 0]]
    for factor in range(1, degrees.shape[1]):
        # Terms come in order of their number of factors, so those that have this one are the last.
        first = np.count_nonzero(degrees[:, factor] == 0)
        values[first:] *= table[sources[first:, factor], degrees[first:, factor]]
    visible = np.flatnonzero(np.einsum("ij,ij->i", values, values) >= MIN_VISIBLE * len(response))
    fit = select(values[visible], response, min_steps)
    return _Trial(degree, q_norm, sources[visible[fit.chosen]], degrees[visible[fit.chosen]], fit)


def _importance(trial: _Trial, sources: int) -> FloatArray:
    """The sum of the squared coefficients of the terms that hold each source."""
    squares = (trial.degrees > 0) * trial.fit.coefficients[:, None] ** 2
    return np.bincount(trial.sources.ravel(), squares.ravel(), sources).astype(np.float64)
