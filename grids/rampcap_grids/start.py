"""Voltages from which a solver's Newton iteration converges."""

import warnings
from collections.abc import Iterable

import attrs
import numpy as np
import scipy.sparse
from pypower.newtonpf import newtonpf
from pypower.ppoption import ppoption
from scipy.sparse.linalg import spsolve

import rampcap


def with_start_voltages(
    network: rampcap.Network, shift_rad: rampcap.FloatArray, saved_pu: Iterable[rampcap.ComplexArray] = ()
) -> rampcap.Network:
    """The network with a solved flow as its voltage guess, or with a linear flow where none converges.

    `shift_rad` is each branch's phase shift, and `saved_pu` holds any guesses that the file brings. The flow
    ignores Q limits and takes loads at 1 pu. Where guesses lead to different solutions, the one with the highest
    voltages is the operating point.
    """
    nodes = network.nodes
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        unloaded, loaded = (_linear_flow(network, shift_rad, load) for load in (0.0, 1.0))
        guesses = [_at_set_points(nodes, guess) for guess in (unloaded, loaded, *saved_pu)]
        solved = [voltage for guess in guesses if (voltage := _newton(network, guess)) is not None]
    start = max(solved, key=lambda voltage: round(np.abs(voltage).min(), 4), default=guesses[0])
    return attrs.evolve(network, nodes=attrs.evolve(nodes, voltage_pu=_at_set_points(nodes, start)))


def _at_set_points(nodes: rampcap.Nodes, guess: rampcap.ComplexArray) -> rampcap.ComplexArray:
    guess = np.where(np.isfinite(guess) & (guess != 0), guess, 1)
    held = np.abs(nodes.voltage_pu) * np.exp(1j * np.angle(guess))
    return np.where(nodes.external, nodes.voltage_pu, np.where(nodes.holding, held, guess))


def _linear_flow(network: rampcap.Network, shift_rad: rampcap.FloatArray, load: float) -> rampcap.ComplexArray:
    """A DC flow that weighs branches by |y|, which unlike 1/x exists for every branch."""
    nodes, branches = network.nodes, network.branches
    rows = np.repeat(np.arange(len(branches)), 2)
    signs = np.tile([1.0, -1.0], len(branches))
    incidence = scipy.sparse.csr_array((signs, (rows, branches.ends.ravel())), (len(branches), len(nodes)))
    weighted = incidence.T @ scipy.sparse.diags_array(np.abs(branches.admittance_pu[:, 0, 1]))
    laplacian = (weighted @ incidence).tocsr()
    angle = np.where(nodes.external, np.angle(nodes.voltage_pu), 0.0)
    power = load * (nodes.fixed_pu - nodes.load_pu).sum(axis=0).real + weighted @ shift_rad - laplacian @ angle
    if (free := np.flatnonzero(~nodes.external)).size:
        angle[free] = spsolve(laplacian[free][:, free].tocsc(), power[free])
    level = np.abs(nodes.voltage_pu[nodes.external | nodes.holding]).mean()
    voltage: rampcap.ComplexArray = level * np.exp(1j * angle)
    return voltage


def _newton(network: rampcap.Network, guess: rampcap.ComplexArray) -> rampcap.ComplexArray | None:
    nodes = network.nodes
    if nodes.external.all():
        return guess
    kinds = (nodes.external, nodes.holding, ~nodes.external & ~nodes.holding)
    admittance = scipy.sparse.csr_matrix(network.admittance_matrix())
    power = (nodes.fixed_pu - nodes.load_pu).sum(axis=0)
    # Rounding leaves a mismatch in proportion to the stiffest branch.
    options = ppoption(PF_TOL=max(1e-8, 1e-14 * abs(admittance).max()), PF_MAX_IT=20, VERBOSE=0)
    voltage, converged, _ = newtonpf(admittance, power, guess.copy(), *map(np.flatnonzero, kinds), options)
    return np.asarray(voltage) if converged else None
