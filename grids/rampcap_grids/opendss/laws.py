"""How OpenDSS's loads and plants answer to their voltage, as polynomials piece by piece.

Within `vminpu` and `vmaxpu` each follows its model. Above, it is an impedance. Below, a plant is an impedance too,
and a load's current falls linearly until, under `vlowpu`, it is its nominal impedance.
"""

import functools

import numpy as np

import rampcap

_TERMS = 7
_ONE, _V, _SQUARE = np.eye(_TERMS)[:3]


@functools.lru_cache(maxsize=1024)
def load_law(model: int, low: float, least: float, most: float, shape: tuple[float, ...]) -> rampcap.Law:
    """`shape` has the two exponents of model 4, or the seven ZIPV values of model 8."""
    low, least = min(low, most), min(max(least, low), most)

    def falling(current: float) -> rampcap.FloatArray:
        """v times a current that is `low` at `low`, and this at `least`."""
        slope = (current - low) / (least - low) if least > low else 0.0
        law: rampcap.FloatArray = low * (1 - slope) * _V + slope * _SQUARE
        return law

    impedance = np.array([_SQUARE] * 4)
    current = np.array([_SQUARE, falling(1.0), _V, _SQUARE / most])
    power = np.array([_SQUARE, falling(1 / (least or 1)), _ONE, _SQUARE / most**2])
    p, q = power.copy(), power.copy()
    match model:
        case 2:
            p = q = impedance
        case 3:
            q[2] = _SQUARE
        case 4:
            p[2], q[2] = (_power_of_v(exponent, least, most) for exponent in shape)
        case 5:
            p = q = current
        case 6 | 7:
            p[1], q = _SQUARE / (least or 1) ** 2, impedance
            q[2] = _ONE if model == 6 else _SQUARE
        case 8:
            p, q = (np.tensordot(part, [impedance, current, power], 1) for part in (shape[:3], shape[3:6]))
            p[0] = q[0] = _SQUARE
    edges, pieces = [low, least, most], list(p + 1j * q)
    if model == 8 and low < (cut_off := shape[6]):
        above = int(np.searchsorted(edges, cut_off, side="right"))
        edges, pieces = [low, cut_off, *edges[above:]], [pieces[0], 0 * pieces[0], *pieces[above:]]
    return _law(edges, pieces)


@functools.lru_cache(maxsize=1024)
def plant_law(model: int, least: float, most: float, *, limits_current: bool = False) -> rampcap.Law:
    """Model 1 holds P and Q, and 2 is an impedance. A generator's 4 and 5 hold P, with Q fixed or a reactance."""
    p = np.array([_V / (least or 1) if limits_current else _SQUARE / (least or 1) ** 2, _ONE, _SQUARE / most**2])
    if limits_current:
        p[2] = _ONE
    q = p.copy()
    if model == 2:
        p = q = np.array([_SQUARE] * 3)
    elif model in (4, 5):
        q = np.array([_SQUARE, _ONE if model == 4 else _SQUARE, _SQUARE])
    return _law([least, most], list(p + 1j * q))


def _power_of_v(exponent: float, least: float, most: float) -> rampcap.FloatArray:
    """v**exponent. Unless that is a polynomial, Chebyshev's interpolation is within 1e-6 of it from 0.7 to 1.2 pu."""
    if exponent in range(_TERMS):
        return np.asarray(np.eye(_TERMS)[int(exponent)])
    domain = [min(max(least, 0.5), 0.99), max(min(most, 1.5), 1.01)]
    fitted = np.polynomial.Chebyshev.interpolate(lambda v: v**exponent, _TERMS - 1, domain)
    coefficients = fitted.convert(kind=np.polynomial.Polynomial).coef
    return np.asarray(np.pad(coefficients, (0, _TERMS - len(coefficients))), dtype=float)


def _law(edges: list[float], pieces: list[rampcap.ComplexArray]) -> rampcap.Law:
    """Without the pieces that are empty, the edges at which nothing changes, and the powers that none has."""
    kept: list[tuple[float, rampcap.ComplexArray]] = []
    for start, stop, piece in zip([0.0, *edges], [*edges, np.inf], pieces, strict=True):
        if stop > start and not (kept and np.array_equal(piece, kept[-1][1])):
            kept.append((start, piece))
    coefficients = np.array([piece for _, piece in kept])
    terms = max(np.flatnonzero(coefficients.any(axis=0)).max(initial=0) + 1, 3)
    return rampcap.Law(edges=np.array([start for start, _ in kept[1:]]), coefficients=coefficients[:, :terms])
