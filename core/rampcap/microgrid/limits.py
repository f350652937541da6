"""Which voltage band and ratings apply: the study's first, then the file's, then the default band."""

import numpy as np

from rampcap.config.settings import GridSettings
from rampcap.model.arrays import FloatArray
from rampcap.model.errors import InputError
from rampcap.model.network import Network
from rampcap.model.problem import Bounds

DEFAULT_BAND_PU = (0.9, 1.1)


def resolve_bounds(network: Network, limits: GridSettings) -> Bounds:
    """Lay the study's limits over the file's. A PCC that is a load has a voltage band like any bus."""
    nodes, branches = network.nodes, network.branches
    exempt = nodes.internal | nodes.external
    exempt[network.pcc] = limits.pcc_model != "load"
    if network.phases:
        exempt[network.phases.terminals] = True
    vmin = np.where(exempt, -np.inf, _first_given(limits.vmin_pu, nodes.vmin_pu, DEFAULT_BAND_PU[0]))
    vmax = np.where(exempt, np.inf, _first_given(limits.vmax_pu, nodes.vmax_pu, DEFAULT_BAND_PU[1]))
    for node in np.flatnonzero(vmin > vmax):
        raise InputError(
            f"the voltage band of {nodes.label[node]} is empty: 'vmin_pu' is {vmin[node]:g} and 'vmax_pu' is "
            f"{vmax[node]:g}. Set both, with 'vmin_pu' below 'vmax_pu'."
        )

    rating, by_power = branches.rating_pu.copy(), branches.rated_by_power.copy()
    if limits.line_rating_ka is not None:
        unrated = branches.line & np.isinf(rating).all(axis=1)
        base_kv = nodes.base_kv[branches.ends[unrated]]
        if (base_kv <= 0).any():
            raise InputError(
                "'line_rating_ka' needs each line's nominal voltage, and the grid file gives 0 kV. "
                "Put the voltages in the file, or rate the lines there."
            )
        rating[unrated] = limits.line_rating_ka * np.sqrt(3) * base_kv / network.base_mva
        by_power[unrated] = False
    percent = _first_given(limits.max_loading_percent, branches.max_loading_percent, 100.0)
    return Bounds(vmin_pu=vmin, vmax_pu=vmax, flow_pu=rating * percent[:, None] / 100, by_power=by_power)


def _first_given(study: float | None, file: FloatArray, default: float) -> FloatArray:
    return np.where(np.isnan(file), default, file) if study is None else np.full_like(file, study)
