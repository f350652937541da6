"""A fitted polynomial expansion: its values, and its parts in each set of sources."""

import itertools
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

import attrs
import numpy as np

from rampcap import FloatArray
from rampcap_plugins.surrogates.polynomials import Basis, change_of_basis

Term = tuple[tuple[int, int], ...]
"""A product of polynomials, as (source, degree ≥ 1) in the sources' order. The constant is empty."""

# Points evaluated at a time: enough to hide the cost of a numpy call, few enough to stay in the cache.
BLOCK = 4096


@attrs.frozen(eq=False)
class Expansion:
    """Σ coefficient·Π ψ(source, degree). `bases` has the sources that some term uses, by their column."""

    bases: Mapping[int, Basis]
    coefficients: Mapping[Term, float]
    details: Mapping[str, float] = attrs.field(factory=dict)

    def predict(self, power_mw: FloatArray, /) -> FloatArray:
        response = np.zeros(len(power_mw))
        for start in range(0, len(power_mw), BLOCK):
            tables = self._tables(power_mw[start : start + BLOCK])
            block = response[start : start + BLOCK]
            for term, coefficient in self.coefficients.items():
                block += _product(term, coefficient, tables)
        return response

    def partial_variances(self, marginals: Sequence[FloatArray], /) -> dict[tuple[int, ...], float]:
        """The variance due to each set of sources, if independent with these equally likely values.

        Under the fitted marginals it is the sum of the squared coefficients of the terms in just those
        sources. Under others it is the same sum, with the expansion rewritten in bases orthonormal there.
        """
        changes = {source: change_of_basis(basis, marginals[source]) for source, basis in self.bases.items()}
        variances: dict[tuple[int, ...], float] = defaultdict(float)
        for term, coefficient in _rewritten(self.coefficients, changes).items():
            if term:
                variances[_sources(term)] += coefficient**2
        return dict(variances)

    def anchored_parts(self, anchor_mw: FloatArray, power_mw: FloatArray, /) -> dict[tuple[int, ...], FloatArray]:
        """The parts of f(x) − f(anchor), by set of sources. Each is zero where one of them is anchored."""
        tables, changes = self._tables(power_mw), {}
        for source, at_anchor in self._tables(anchor_mw[None]).items():
            # ψₖ = ψₖ(anchor) + (ψₖ − ψₖ(anchor))
            tables[source] -= at_anchor
            changes[source] = np.eye(len(at_anchor))
            changes[source][0] = at_anchor[:, 0]
        parts: dict[tuple[int, ...], FloatArray] = defaultdict(lambda: np.zeros(len(power_mw)))
        for term, coefficient in _rewritten(self.coefficients, changes).items():
            if term:
                parts[_sources(term)] += _product(term, coefficient, tables)
        return dict(parts)

    def _tables(self, power_mw: FloatArray) -> dict[int, FloatArray]:
        return {source: basis.at(power_mw[:, source].copy()) for source, basis in self.bases.items()}


def _sources(term: Term) -> tuple[int, ...]:
    return tuple(source for source, _ in term)


def _product(term: Term, coefficient: float, tables: Mapping[int, FloatArray]) -> FloatArray | float:
    product: FloatArray | float = coefficient
    for source, degree in term:
        product *= tables[source][degree]
    return product


def _rewritten(coefficients: Mapping[Term, float], changes: Mapping[int, FloatArray]) -> dict[Term, float]:
    """The coefficients in other bases φ with φ₀ = 1, given each source's ψₖ = Σⱼ change[j, k]·φⱼ."""
    columns = {source: change.T.tolist() for source, change in changes.items()}
    rewritten: dict[Term, float] = defaultdict(float)
    for term, coefficient in coefficients.items():
        sums = [
            [(source, j, weight) for j, weight in enumerate(columns[source][degree]) if weight]
            for source, degree in term
        ]
        for factors in itertools.product(*sums):
            new_term = tuple((source, j) for source, j, _ in factors if j)
            rewritten[new_term] += coefficient * math.prod(weight for _, _, weight in factors)
    return rewritten
