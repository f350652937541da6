"""Grid models: the 33-bus feeder, and the user's own pandapower, MATPOWER or OpenDSS grid."""

import rampcap
from rampcap_grids.ieee33 import Ieee33
from rampcap_grids.matpower.model import MatpowerGrid
from rampcap_grids.opendss.model import OpenDssGrid
from rampcap_grids.pandapower.model import PandapowerGrid
from rampcap_grids.tables.model import TablesGrid


@rampcap.hookimpl
def register_grids() -> dict[str, type[rampcap.GridModel]]:
    return {
        "ieee33": Ieee33,
        "pandapower": PandapowerGrid,
        "matpower": MatpowerGrid,
        "tables": TablesGrid,
        "opendss": OpenDssGrid,
    }
