"""Small pandapower nets of our own."""

import functools
import pickle

import numpy as np
import pandapower as pp
import pandas as pd

CABLE = "NA2XS2Y 1x185 RM/25 12/20 kV"


def _fresh_each_time(build):
    """Building takes far longer than copying."""
    saved = functools.cache(lambda: pickle.dumps(build()))
    return functools.wraps(build)(lambda: pickle.loads(saved()))


@_fresh_each_time
def feeder():
    """110 kV at bus 0, a transformer to bus 1, and cables on to buses 2 and 3."""
    net = pp.create_empty_network()
    pp.create_buses(net, 4, vn_kv=[110, 20, 20, 20])
    pp.create_ext_grid(net, 0, vm_pu=1.02)
    pp.create_transformer(net, 0, 1, "25 MVA 110/20 kV")
    pp.create_lines(net, [1, 2], [2, 3], [4.0, 6.0], CABLE)
    pp.create_loads(net, [2, 3], p_mw=[2.0, 3.0], q_mvar=[0.5, 1.0])
    return net


@_fresh_each_time
def everything():
    """Every element that rampcap models, on an index with gaps and out of order. The PCC is bus 100."""
    net = pp.create_empty_network(sn_mva=7.0)
    levels = {100: 110, 7: 110, 90: 110, 20: 20, 21: 20, 22: 20, 23: 20, 24: 20, 25: 20, 26: 20, 40: 20, 41: 10}
    for bus, kv in (levels | {50: 0.4, 60: 20, 61: 20}).items():
        pp.create_bus(net, kv, index=bus, in_service=bus != 61)
    pp.create_ext_grid(net, 100, vm_pu=1.02, va_degree=10, index=4)
    pp.create_ext_grid(net, 90, vm_pu=1.01, va_degree=9.5, index=2)
    pp.create_ext_grid(net, 60, in_service=False)
    pp.create_lines(net, [100, 7], [7, 90], [10.0, 40.0], "149-AL1/24-ST1A 110.0", index=[30, 31])
    pp.create_transformer(net, 7, 20, "25 MVA 110/20 kV", tap_pos=-2, parallel=2, df=0.8, index=5)
    net.trafo.loc[5, "vn_lv_kv"] = 21.0
    pp.create_transformer(net, 24, 50, "0.63 MVA 20/0.4 kV", tap_pos=1, index=3)
    pp.create_transformer3w(net, 7, 40, 41, "63/25/38 MVA 110/20/10 kV", tap_pos=1, index=8)
    net.trafo3w["shift_mv_degree"] = 150.0
    pp.create_switch(net, 20, 21, "b")
    pp.create_switch(net, 22, 26, "b", z_ohm=0.3)
    pp.create_switch(net, 20, 60, "b", closed=False)
    pp.create_line(net, 21, 22, 5.0, CABLE, parallel=2, df=0.7, index=11)
    pp.create_lines(net, [22, 23, 24, 23, 20], [23, 24, 20, 61, 23], 3.0, CABLE, index=[2, 14, 6, 9, 1])
    net.line.loc[1, "in_service"] = False
    net.line.loc[2, "g_us_per_km"] = 4.0
    pp.create_switch(net, 20, 6, "l", closed=False)
    pp.create_impedance(net, 23, 25, 0.01, 0.03, sn_mva=10, bf_pu=0.01, bt_pu=0.02)
    pp.create_loads(net, [100, 21, 23, 26, 40, 41, 50, 60], p_mw=[1, 4, 2, 1, 9, 12, 0.3, 0.7], q_mvar=0.1, scaling=0.9)
    pp.create_load(net, 24, 1.5, 0.6, const_z_p_percent=30, const_i_p_percent=20, const_z_q_percent=60)
    pp.create_load(net, 23, np.nan, in_service=False)
    pp.create_sgen(net, 22, 1.2, 0.2, scaling=0.5)
    pp.create_storage(net, 25, 0.4, max_e_mwh=1, q_mvar=0.1)
    pp.create_motor(net, 41, 2.0, cos_phi=0.85, efficiency_percent=92, loading_percent=80)
    pp.create_shunt(net, 23, q_mvar=-0.3, p_mw=0.01, step=2, max_step=3, vn_kv=21)
    pp.create_ward(net, 25, 0.2, 0.1, 0.3, 0.1)
    pp.create_xward(net, 40, 0.5, 0.1, 0.2, 0.1, r_ohm=0.5, x_ohm=12, vm_pu=1.0)
    pp.create_gen(net, 25, 1.0, vm_pu=1.0, min_q_mvar=-0.4, max_q_mvar=0.4, scaling=0.8)
    pp.create_gen(net, 41, 3.0, vm_pu=1.0)
    pp.create_gen(net, 100, 2.0, vm_pu=1.02)
    return net


def with_tap_table(net):
    net.trafo[["tap_pos", "tap_dependency_table", "id_characteristic_table"]] = [1.0, True, 0]
    net["trafo_characteristic_table"] = pd.DataFrame(
        {"id_characteristic": 0, "step": [0, 1], "voltage_ratio": [1.0, 1.04], "angle_deg": 0.0}
        | {"vk_percent": [12.0, 15.0], "vkr_percent": [0.3, 0.4]}
    )
    return net
