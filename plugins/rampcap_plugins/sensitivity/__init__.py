"""Sensitivity methods: which sources the variance of the RSC comes from."""

import rampcap
from rampcap_plugins.sensitivity.firm_gain import FirmGain
from rampcap_plugins.sensitivity.none import NoSensitivity
from rampcap_plugins.sensitivity.shapley import Shapley
from rampcap_plugins.sensitivity.sobol import Sobol


@rampcap.hookimpl
def register_sensitivity_methods() -> dict[str, type[rampcap.Sensitivity]]:
    return {"sobol": Sobol, "shapley": Shapley, "firm-gain": FirmGain, "none": NoSensitivity}
