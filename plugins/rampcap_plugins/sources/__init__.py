"""Sources: what turns an uncertain input into an injection."""

import rampcap
from rampcap_plugins.sources.measured import Charging, Generation, Load, LoadScale, PccVoltage
from rampcap_plugins.sources.pv import Pv
from rampcap_plugins.sources.pvwatts import PvWatts
from rampcap_plugins.sources.wind import Wind


@rampcap.hookimpl
def register_sources() -> dict[str, type[rampcap.Source]]:
    return {
        "pv": Pv,
        "pvwatts": PvWatts,
        "wind": Wind,
        "ev": Charging,
        "load": Load,
        "generation": Generation,
        "load-scale": LoadScale,
        "pcc-voltage": PccVoltage,
    }
