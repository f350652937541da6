"""Evaluating the terms of an expansion, which are products of its inputs' polynomials."""

import numba
import numpy as np

from rampcap import FloatArray, IntArray
from rampcap_plugins.compiling import compiled, floats, integers


def products(
    table: FloatArray, sources: IntArray, degrees: IntArray, weights: FloatArray, rows: IntArray
) -> FloatArray:
    """Sums of terms weight·Π ψ(source, degree), each added to its own one of `rows`: (rows, n).

    `table` is from `Bases.at`. `sources` and `degrees` are (terms, factors), padded at the end with degree 0.
    """
    sums = np.zeros((rows.max(initial=0) + 1, table.shape[2]))
    _add_products(table, sources, degrees, weights, rows, np.empty(table.shape[2]), sums)
    return sums


@compiled(floats(3), integers(2), integers(2), floats(1), integers(1), numba.float64[::1], numba.float64[:, ::1])
def _add_products(
    table: FloatArray,
    sources: IntArray,
    degrees: IntArray,
    weights: FloatArray,
    rows: IntArray,
    product: FloatArray,
    sums: FloatArray,
) -> None:
    for term in range(len(weights)):
        weight, total = weights[term], sums[rows[term]]
        for i in range(len(product)):
            product[i] = weight
        for factor in range(degrees.shape[1]):
            if degrees[term, factor]:
                values = table[sources[term, factor], degrees[term, factor]]
                for i in range(len(product)):
                    product[i] *= values[i]
        for i in range(len(product)):
            total[i] += product[i]
