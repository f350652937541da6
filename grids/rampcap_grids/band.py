"""Telling a file's voltage band from the numbers that stand for none."""

import numpy as np

import rampcap


def stated_band(
    vmin_pu: rampcap.FloatArray, vmax_pu: rampcap.FloatArray, external: rampcap.BoolArray
) -> tuple[rampcap.FloatArray, rampcap.FloatArray]:
    """The band with NaN for placeholders: 0 and 2 pu, and an external grid's set-point given as both ends."""
    set_point = external & (np.abs(vmax_pu - vmin_pu) < 1e-6)
    return (
        np.where((vmin_pu <= 0) | set_point, np.nan, vmin_pu),
        np.where((vmax_pu <= 0) | (vmax_pu >= 2) | set_point, np.nan, vmax_pu),
    )
