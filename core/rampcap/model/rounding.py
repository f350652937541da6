"""How finely megawatts are shown, on the terminal and in a report alike."""

import math
from collections.abc import Iterable


def decimals(figures_mw: Iterable[float]) -> int:
    """Two, or as many as give the largest of these three digits, up to six. NaN and infinity are passed over."""
    largest = max((abs(each) for each in figures_mw if math.isfinite(each)), default=0)
    return min(max(2, 2 - math.floor(math.log10(largest))), 6) if largest else 2
