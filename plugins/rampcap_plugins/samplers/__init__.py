"""Samplers: how a slot's scenarios are spread over what the sources can do."""

import rampcap
from rampcap_plugins.samplers.copula import GaussianCopula
from rampcap_plugins.samplers.plain import LatinHypercube, Random
from rampcap_plugins.samplers.sobol import SobolSequence


@rampcap.hookimpl
def register_samplers() -> dict[str, type[rampcap.Sampler]]:
    return {
        "sobol": SobolSequence,
        "gaussian-copula": GaussianCopula,
        "latin-hypercube": LatinHypercube,
        "random": Random,
    }
