"""Studies and flows around a bare grid."""

import warnings

import numpy as np
import pandapower
import pandas as pd

import rampcap
from rampcap_grids.pandapower.model import PandapowerGrid


def study_of(grid, bus, solver="continuation", **tables):
    """A study with one generator and one source, "G", both at `bus` unless `tables` says otherwise."""
    generator = {"name": "DG", "bus": bus, "p_max_mw": 1.0}
    source = {"use": "generation", "name": "G", "bus": bus}
    return rampcap.load_study(
        {"grid": grid, "solver": {"use": solver}, "generator": [generator], "source": [source]} | tables
    )


def flow_of(study, power_mw=(0.0,), tau=0.0):
    microgrid = study.microgrid
    return study.solver.plugin.flow(microgrid.problem, microgrid.scenarios(np.array([power_mw])), np.array([tau]))


def bus_voltages(study, flow):
    node_of_bus = study.microgrid.network.node_of_bus
    return pd.Series({bus: flow.vm_pu[0, node] for bus, node in node_of_bus.items()}).sort_index()


def network_of(net, pcc=None):
    return PandapowerGrid(network=net).network(pcc)


def run_pandapower(net, **options):
    """pandapower's plain flow, in place."""
    plain = {"enforce_q_lims": True, "numba": False, "lightsim2grid": False, "max_iteration": 100}
    with warnings.catch_warnings(action="ignore"):
        pandapower.runpp(net, tolerance_mva=1e-9, **plain | options)
    return net
