"""Gathering currents and voltages that are linear in the nodes' voltages, in the network's numbering and per unit."""

from typing import Any

import numpy as np

import rampcap

BASE_MVA = 1.0


class Numbering:
    """From the engine's nodes to the network's. The earth and the nodes that are left out become -1."""

    def __init__(self, kept: rampcap.IntArray, volts: rampcap.FloatArray) -> None:
        self.node = np.full(len(volts) + 1, -1)
        self.node[kept] = np.arange(len(kept))
        self.volts = np.append(volts, 1.0)
        self.amperes = 1e6 * BASE_MVA / self.volts


class Gathering:
    def __init__(self, numbering: Numbering) -> None:
        self._numbering = numbering
        self._blocks: list[list[Any]] = [[np.zeros(0, dtype=np.int64)] * 5]

    def add(self, rows: Any, nodes: rampcap.IntArray, per_volt: Any, taps: int = 0, power: Any = 0) -> None:
        """`per_volt` and `power` are (rows, the engine's nodes). Rows below 0 are left out."""
        zeros = np.zeros((len(rows), len(nodes)), dtype=np.int64)
        columns = np.asarray(rows)[:, None], self._numbering.node[nodes], per_volt * self._numbering.volts[nodes]
        self._blocks.append([(each + zeros).ravel() for each in (*columns, taps, power)])

    def terms(self, rows: int) -> rampcap.Terms:
        row, node, value, taps, power = map(np.concatenate, zip(*self._blocks, strict=True))
        kept = (row >= 0) & (node >= 0) & (value != 0)
        return rampcap.Terms(
            rows=rows, row=row[kept], node=node[kept], value=value[kept], taps=taps[kept], power=power[kept]
        )
