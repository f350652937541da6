"""Saves one net with the pandapower that is installed, and the voltages that this release finds in it.

Run it in a scratch environment: python save.py FOLDER. It works from pandapower 1.6 on.
"""

import gzip
import json
import sys
from pathlib import Path

import pandapower as pp
import pandas as pd


def build():
    in_mw = not pp.__version__.startswith("1.")
    net = pp.create_empty_network()
    for number, kv in enumerate([110, 20, 20, 20, 20]):
        pp.create_bus(net, kv, geodata=(number, 1.0))
    pp.create_ext_grid(net, 0, vm_pu=1.02)
    sizes = (25, 110, 20, 0.4, 12, 14, 0.07) if in_mw else (25e3, 110, 20, 0.4, 12, 14, 0.07)
    tap = {"side": "hv", "pos": -2, "min": -9, "max": 9}
    tap |= {"neutral": 0, "step_percent": 1.5} if in_mw else {"mid": 0, "st_percent": 1.5}
    tap |= {"changer_type": "Ratio"} if pp.__version__.startswith("3.") else {}
    pp.create_transformer_from_parameters(net, 0, 1, *sizes, **{("tap_" if in_mw else "tp_") + k: tap[k] for k in tap})
    for bus in (1, 2):
        pp.create_line_from_parameters(net, bus, bus + 1, 4.0, 0.16, 0.12, 270, 0.36, geodata=[(bus, 1), (bus + 1, 1)])
    pp.create_switch(net, 3, 4, "b")
    pp.create_load(net, 2, *((2.0, 0.5) if in_mw else (2000, 500)))
    pp.create_load(net, 4, *((3.0, 1.0) if in_mw else (3000, 1000)), scaling=0.8)
    pp.create_sgen(net, 3, 1.5 if in_mw else -1500, type="PV")
    net.std_types = {kind: {} for kind in net.std_types}
    return net


def add_controllers(net):
    try:
        from pandapower.control import ConstControl, DiscreteTapControl
        from pandapower.timeseries import DFData
    except ImportError:
        return False
    DiscreteTapControl(net, 0, 1.0, 1.02)
    data = DFData(pd.DataFrame({"sun": [0.0, 0.5, 1.25]}))
    ConstControl(net, "sgen", "p_mw", element_index=[0], profile_name=["sun"], data_source=data)
    return True


if __name__ == "__main__":
    folder, net = Path(sys.argv[1]), build()
    pp.runpp(net, numba=False)
    found = {"vm_pu": net.res_bus.vm_pu.round(9).tolist(), "controllers": add_controllers(net)}
    pp.to_excel(net, str(folder / f"{pp.__version__}.xlsx"))
    pp.to_json(net, str(plain := folder / f"{pp.__version__}.json"))
    plain.with_suffix(".json.gz").write_bytes(gzip.compress(plain.read_bytes(), mtime=0))
    plain.unlink()
    known = json.loads(path.read_text()) if (path := folder / "expected.json").exists() else {}
    rows = [f"{json.dumps(version)}: {json.dumps(row)}" for version, row in (known | {pp.__version__: found}).items()]
    path.write_text("{\n" + ",\n".join(rows) + "\n}\n")
