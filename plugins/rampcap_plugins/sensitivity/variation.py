"""What the methods that sample have in common."""

import numpy as np

from rampcap import Inputs, IntArray
from rampcap_plugins.rounding import is_constant

# However few samples a study asks for, a variance needs some.
MIN_POINTS = 16


def varying_sources(inputs: Inputs) -> IntArray:
    """The columns of the sources that are not constant. The others have index 0 and cost no evaluation."""
    return np.flatnonzero([not is_constant(values) for values in inputs.marginals])
