"""Where the buses of a network go when its file says so."""

import numpy as np

from rampcap import FloatArray
from rampcap_plugins.reports.feeder.layout import Layout

LEAST_SHARE = 0.2


def to_scale(given: FloatArray, layout: Layout, width: float, most_height: float) -> FloatArray | None:
    """(buses, 2), in pixels from the top left, with north up. None if too few of `given` are known to make a map.

    A bus without coordinates stands at the bus that feeds it, or else at one that it feeds.
    """
    places = given.copy()
    at_zero = (places == 0).all(axis=1)
    others = places[np.isfinite(places).all(axis=1) & ~at_zero]
    # Programs write 0, 0 for a bus that was never placed.
    if len(others) > 1 and np.abs(others).max(axis=1).min() > 3 * np.ptp(others, axis=0).max():
        places[at_zero] = np.nan
    known = np.isfinite(places.sum(axis=1))
    if known.mean() < LEAST_SHARE or not np.ptp(places[known], axis=0).any():
        return None
    outward = [bus for bus in np.argsort(layout.column).tolist() if layout.parent[bus] >= 0]
    pairs = [(bus, layout.parent[bus]) for bus in outward]
    for bus, neighbour in (*pairs, *((parent, bus) for bus, parent in reversed(pairs)), *pairs):
        if known[neighbour] and not known[bus]:
            places[bus], known[bus] = places[neighbour], True
    places[~known] = places[known].min(axis=0)
    places *= [1, -1]
    places -= places.min(axis=0)
    places /= (places.max(axis=0) / [width, most_height]).max()
    places[:, 0] += (width - places[:, 0].max()) / 2
    return places
