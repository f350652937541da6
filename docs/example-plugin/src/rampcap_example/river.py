import attrs
import numpy as np

import rampcap

RAMPCAP_API = 1


@attrs.frozen
class RunOfRiver:
    """A hydro plant whose output follows the river's flow.

    Attributes:
        rated_mw: Output at the rated flow and above.
        rated_flow_m3_s: The most water that the turbine takes.
    """

    rated_mw: float = attrs.field(validator=attrs.validators.gt(0))
    rated_flow_m3_s: float = attrs.field(validator=attrs.validators.gt(0))

    def power_mw(self, flow_m3_s: rampcap.FloatArray) -> rampcap.FloatArray:
        return self.rated_mw * np.clip(flow_m3_s / self.rated_flow_m3_s, 0, 1)


@rampcap.hookimpl
def register_sources() -> dict[str, type[rampcap.Source]]:
    return {"run-of-river": RunOfRiver}
