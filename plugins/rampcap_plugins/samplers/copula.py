"""The Gaussian copula: each source keeps its own distribution, and their normal scores are jointly normal."""

from collections.abc import Callable, Sequence
from typing import ClassVar

import attrs
import numpy as np
import pandas as pd

from rampcap import FloatArray, InputError, SampleSpace, nearest
from rampcap_plugins.samplers.sobol import BITS, sobol_points

Pair = tuple[str, str, float]
# What rounding leaves of a variance that is 0.
ROUNDING = 1e-9


def _pairs(written: Sequence[Sequence[str | float]]) -> tuple[Pair, ...]:
    pairs: dict[frozenset[str], Pair] = {}
    for pair in written:
        match pair:
            case [str(first), str(second), int() | float() as value] if first != second and abs(value) <= 1:
                if pairs.setdefault(frozenset((first, second)), (first, second, float(value)))[2] != value:
                    raise ValueError(f"'correlation' gives '{first}' and '{second}' two values")
            case _:
                raise ValueError(
                    "each item of 'correlation' is two different sources and a number from -1 to 1, "
                    f'such as ["A", "B", 0.6], not {pair!r}'
                )
    return tuple(pairs.values())


@attrs.frozen(kw_only=True)
class GaussianCopula:
    """Ties the sources together by the correlation of their normal scores, given or fitted to each slot's records.

    Attributes:
        correlation: Pairs such as ["PV1", "Load", 0.6]. Other pairs follow their records under joint dependence, and
            else have 0. Without any, all pairs are fitted.
    """

    couples: ClassVar[bool] = True
    thread_safe: ClassVar[bool] = True

    correlation: tuple[tuple[str | float, ...], ...] = attrs.field(default=())

    @correlation.validator
    def _can_exist(self, _: object, written: Sequence[Sequence[str | float]]) -> None:
        names, matrix = _matrix(_pairs(written))
        _possible(np.nan_to_num(matrix), names, "at 0")

    def check(self, names: Sequence[str]) -> None:
        for name in _matrix(_pairs(self.correlation))[0]:
            if name not in names:
                raise InputError(f"'correlation' names '{name}', which is no source. {nearest(name, names)}")

    def sequence(self, space: SampleSpace) -> Callable[[int], FloatArray]:
        from scipy import special

        correlation = np.eye(len(space.names))
        if space.joint or not self.correlation:
            for records in space.records:
                own = [space.names.index(name) for name in records]
                correlation[np.ix_(own, own)] = fitted_correlation(records)
        factor = _lower_factor(with_given(correlation, space.names, _pairs(self.correlation)))
        even = sobol_points(len(space.names), space.rng)
        return lambda count: special.ndtr(special.ndtri(even(count) + 0.5 ** (BITS + 1)) @ factor.T)


def _matrix(pairs: Sequence[Pair]) -> tuple[list[str], FloatArray]:
    """The sources that the pairs name, and their matrix with NaN for a pair that is left out."""
    names = list(dict.fromkeys(name for pair in pairs for name in pair[:2]))
    matrix = np.where(np.eye(len(names)), 1, np.nan)
    for first, second, value in pairs:
        matrix[names.index(first), names.index(second)] = matrix[names.index(second), names.index(first)] = value
    return names, matrix


def _possible(matrix: FloatArray, names: Sequence[str], left_out: str) -> FloatArray:
    if len(matrix) and (least := np.linalg.eigvalsh(matrix)[0]) < -ROUNDING:
        raise InputError(
            f"no sources can have this 'correlation': the matrix of {', '.join(names)}, with any pair that is left "
            f"out {left_out}, has the eigenvalue {least:.3g}. Give every pair among them, or weaken some."
        )
    return matrix


def fitted_correlation(records: pd.DataFrame) -> FloatArray:
    """The correlation of the columns' normal scores Φ⁻¹((rank − ½)/n). Equal values share their mean rank."""
    from scipy import special

    scores = special.ndtri((records.rank().to_numpy() - 0.5) / len(records))
    scores -= scores.mean(axis=0)
    return _unit_diagonal(scores.T @ scores)


def with_given(fitted: FloatArray, names: Sequence[str], pairs: Sequence[Pair]) -> FloatArray:
    """The given correlations among the sources N that they name. Each other keeps its regression on those.

    With scores Z = B·Z_N + E as fitted, a new correlation G of Z_N gives Z the covariance F + B·(G − F_NN)·Bᵀ. That
    can always exist, and a twin of a named source stays its twin.
    """
    named, given = _matrix([pair for pair in pairs if pair[0] in names and pair[1] in names])
    if not (places := [names.index(name) for name in named]):
        return fitted
    own = fitted[np.ix_(places, places)]
    slopes = fitted[:, places] @ np.linalg.pinv(own, ROUNDING, hermitian=True)
    slopes[places] = np.eye(len(named))
    wanted = _possible(np.where(np.isnan(given), own, given), named, "as this slot's records have it")
    return _unit_diagonal(fitted + slopes @ (wanted - own) @ slopes.T)


def _unit_diagonal(covariance: FloatArray) -> FloatArray:
    deviation = np.sqrt(np.diag(covariance).clip(min=ROUNDING))
    correlation: FloatArray = covariance / np.outer(deviation, deviation)
    np.fill_diagonal(correlation, 1)
    return correlation


def _lower_factor(correlation: FloatArray) -> FloatArray:
    """Cholesky's L with L·Lᵀ = correlation, which here may be singular, as it is for twins."""
    factor = np.zeros_like(correlation)
    for k in range(len(factor)):
        left = correlation[k:, k] - factor[k:, :k] @ factor[k, :k]
        if left[0] > ROUNDING:
            factor[k:, k] = left / np.sqrt(left[0])
    return factor
