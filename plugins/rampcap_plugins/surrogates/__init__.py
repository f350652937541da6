"""Surrogates: what stands in for the solver on the many samples of a slot."""

import rampcap
from rampcap_plugins.surrogates.ddspce import Ddspce
from rampcap_plugins.surrogates.mcs import MonteCarlo


@rampcap.hookimpl
def register_surrogates() -> dict[str, type[rampcap.Surrogate]]:
    return {"ddspce": Ddspce, "mcs": MonteCarlo}
