"""A fitted polynomial expansion: its values, and its parts in each set of sources."""

import functools
import itertools
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

import attrs
import numpy as np

from rampcap import FloatArray, IntArray
from rampcap_plugins.surrogates.polynomials import Bases, Basis, change_of_basis
from rampcap_plugins.surrogates.products import products

Term = tuple[tuple[int, int], ...]
"""A product of polynomials, as (source, degree ≥ 1) in the sources' order. The constant is empty."""

# Points evaluated at a time: enough to hide the cost of a numpy call, few enough to stay in the cache.
BLOCK = 1024


@attrs.frozen(eq=False, slots=False, repr=False)
class Expansion:
    """Σ coefficient·Π ψ(source, degree). `bases` has the sources that some term uses, by their column.

    `marginals` are the sources' values under which those bases are orthonormal, if they are known.
    """

    bases: Mapping[int, Basis]
    coefficients: Mapping[Term, float]
    details: Mapping[str, float] = attrs.field(factory=dict)
    marginals: Sequence[FloatArray] = ()

    def __repr__(self) -> str:
        return f"<Expansion of {len(self.coefficients)} terms in {len(self.bases)} inputs>"

    def predict(self, power_mw: FloatArray, /) -> FloatArray:
        power_mw, response = np.asarray(power_mw, dtype=float), np.empty(len(power_mw))
        for start in range(0, len(power_mw), BLOCK):
            response[start : start + BLOCK] = products(self._table(power_mw[start : start + BLOCK]), *self._terms)[0]
        return response

    def partial_variances(self, marginals: Sequence[FloatArray], /) -> dict[tuple[int, ...], float]:
        """The variance due to each set of sources, if independent with these equally likely values.

        Under the fitted marginals it is the sum of the squared coefficients of the terms in just those
        sources. Under others it is the same sum, with the expansion rewritten in bases orthonormal there.
        """
        if self.marginals and all(np.array_equal(self.marginals[source], marginals[source]) for source in self.bases):
            return dict(self._own_variances)
        changes = {source: change_of_basis(basis, marginals[source]) for source, basis in self.bases.items()}
        return _variances(_rewritten(self.coefficients, changes))

    @functools.cached_property
    def _own_variances(self) -> dict[tuple[int, ...], float]:
        return _variances(self.coefficients)

    def anchored_parts(self, anchor_mw: FloatArray, power_mw: FloatArray, /) -> dict[tuple[int, ...], FloatArray]:
        """The parts of f(x) − f(anchor), by set of sources. Each is zero where one of them is anchored."""
        table, at_anchor, changes = self._table(power_mw), self._table(anchor_mw[None]), {}
        for row, (source, basis) in enumerate(self.bases.items()):
            # ψₖ = ψₖ(anchor) + (ψₖ − ψₖ(anchor))
            size = basis.degree + 1
            table[row, :size] -= at_anchor[row, :size]
            changes[source] = np.eye(size)
            changes[source][0] = at_anchor[row, :size, 0]
        coefficients = {term: value for term, value in _rewritten(self.coefficients, changes).items() if term}
        rows = {subset: row for row, subset in enumerate(dict.fromkeys(map(_sources, coefficients)))}
        parts = products(table, *self._packed(coefficients, [rows[_sources(term)] for term in coefficients]))
        return {subset: parts[row] for subset, row in rows.items()}

    def _table(self, power_mw: FloatArray) -> FloatArray:
        return self._side_by_side.at(power_mw[:, list(self.bases)])

    @functools.cached_property
    def _side_by_side(self) -> Bases:
        return Bases.of(list(self.bases.values()))

    @functools.cached_property
    def _terms(self) -> tuple[IntArray, IntArray, FloatArray, IntArray]:
        return self._packed(self.coefficients, [0] * len(self.coefficients))

    def _packed(
        self, coefficients: Mapping[Term, float], rows: Sequence[int]
    ) -> tuple[IntArray, IntArray, FloatArray, IntArray]:
        """The terms as `products` takes them."""
        place = {source: row for row, source in enumerate(self.bases)}
        sources, degrees = np.zeros((2, len(coefficients), max(map(len, coefficients), default=0)), dtype=np.int64)
        for number, term in enumerate(coefficients):
            for factor, (source, degree) in enumerate(term):
                sources[number, factor], degrees[number, factor] = place[source], degree
        return sources, degrees, np.array(list(coefficients.values()), dtype=float), np.array(rows, dtype=np.int64)


def _sources(term: Term) -> tuple[int, ...]:
    return tuple(source for source, _ in term)


def _variances(coefficients: Mapping[Term, float]) -> dict[tuple[int, ...], float]:
    variances: dict[tuple[int, ...], float] = defaultdict(float)
    for term, coefficient in coefficients.items():
        if term:
            variances[_sources(term)] += coefficient**2
    return dict(variances)


def _rewritten(coefficients: Mapping[Term, float], changes: Mapping[int, FloatArray]) -> Mapping[Term, float]:
    """The coefficients in other bases φ with φ₀ = 1, given each source's ψₖ = Σⱼ change[j, k]·φⱼ."""
    if all(np.array_equal(change, np.eye(change.shape[1])) for change in changes.values()):
        return coefficients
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
