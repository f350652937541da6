"""The immutable per-unit network that a grid model yields."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import attrs
import numpy as np
import scipy.sparse

from rampcap.model.arrays import BoolArray, ComplexArray, FloatArray, IntArray, array_field, as_texts
from rampcap.model.controls import Controllers, Taps
from rampcap.model.elements import Elements, Profiles
from rampcap.model.phases import Phases


@attrs.frozen(eq=False, kw_only=True)
class Nodes:
    """The supplied electrical nodes. Buses joined by a closed switch are one node. Shapes are (nodes,).

    Attributes:
        label: The user's name for the node, such as "bus 18".
        base_kv: Nominal line-to-line voltage; 0 where the file gives none.
        internal: True for a node that is no bus of the user's (a star point, an open line end). It has no
            voltage band.
        vmin_pu, vmax_pu: The file's voltage band; NaN where it sets none.
        shunt_pu: Admittance to earth.
        load_pu: (3, nodes). Power drawn at 1 pu by the loads that a load factor scales, split into the parts
            that go with |V|⁰, |V|¹ and |V|².
        fixed_pu: (3, nodes). Power injected by everything else in the file, split in the same way. It leaves
            out the external grids, and the reactive power of voltage-holding generators.
        external: True where an external grid holds magnitude and angle.
        holding: True where generators hold the magnitude, as far as `q_min_pu` and `q_max_pu` let them.
        voltage_pu: The set-point of an external or holding node; elsewhere a guess from which Newton's method
            converges, so with the transformers' phase shifts in its angle.
        q_min_pu, q_max_pu: Summed bounds of a holding node's generators; infinite where there are none.
    """

    label: tuple[str, ...] = attrs.field(converter=as_texts)
    base_kv: FloatArray = array_field(float)
    internal: BoolArray = array_field(bool)
    vmin_pu: FloatArray = array_field(float)
    vmax_pu: FloatArray = array_field(float)
    shunt_pu: ComplexArray = array_field(complex)
    load_pu: ComplexArray = array_field(complex)
    fixed_pu: ComplexArray = array_field(complex)
    external: BoolArray = array_field(bool)
    holding: BoolArray = array_field(bool)
    voltage_pu: ComplexArray = array_field(complex)
    q_min_pu: FloatArray = array_field(float)
    q_max_pu: FloatArray = array_field(float)

    def __len__(self) -> int:
        return len(self.label)


@attrs.frozen(eq=False, kw_only=True)
class Branches:
    """Lines, transformer windings and impedances in service, as two-ports. Shapes are (branches,).

    Attributes:
        label: The user's name for the branch, such as "line 4". A three-winding transformer's repeat.
        ends: (branches, 2). The from and to nodes.
        admittance_pu: (branches, 2, 2). The currents into both ends are this matrix times their voltages.
        rating_pu: (branches, 2). Each end's current or apparent power at 100% loading; infinite if unrated.
        rated_by_power: True where the rating is apparent power, False where it is current.
        max_loading_percent: The file's limit on loading; NaN where it sets none.
        line: True for lines, which take the study's `line_rating_ka` when unrated.
    """

    label: tuple[str, ...] = attrs.field(converter=as_texts)
    ends: IntArray = array_field(np.int64)
    admittance_pu: ComplexArray = array_field(complex)
    rating_pu: FloatArray = array_field(float)
    rated_by_power: BoolArray = array_field(bool)
    max_loading_percent: FloatArray = array_field(float)
    line: BoolArray = array_field(bool)

    def __len__(self) -> int:
        return len(self.label)


@attrs.frozen(eq=False, kw_only=True)
class Network:
    """A network in per unit. It is equal only to itself, so it can key a solver's cache.

    Attributes:
        pcc: The external node through which export is measured.
        node_of_bus: The node of each of the user's bus numbers, or the first node of each bus name, which is in
            lower case. Unsupplied buses are absent.
        warnings: What the user should know about how the file was read.
        origin: The model as its own library holds it (a pandapower net, a PYPOWER case), for solvers that run
            that library. They must not change it.
        elements: Its loads and plants one by one, if the grid model lists them.
        profiles: The series that the file holds for its elements, if any.
        taps: The transformers that have taps.
        controllers: Those that the file holds.
        phases: None for a balanced network.
        files: Those that were read besides the ones that the study names. They count in the run's hashes.
        coordinates: Where the file draws each bus, as x and y.
    """

    base_mva: float
    nodes: Nodes
    branches: Branches
    pcc: int
    node_of_bus: Mapping[Any, int]
    warnings: tuple[str, ...] = ()
    origin: object = attrs.field(default=None, repr=False)
    elements: Elements | None = None
    profiles: Profiles | None = None
    taps: tuple[Taps, ...] = ()
    controllers: Controllers = attrs.field(factory=Controllers)
    phases: Phases | None = None
    files: tuple[Path, ...] = ()
    coordinates: Mapping[Any, tuple[float, float]] = attrs.field(factory=dict)

    def admittance_matrix(self) -> scipy.sparse.csr_array:
        """The (nodes, nodes) bus admittance matrix, shunts included."""
        if self.phases:
            return self.phases.admittance.matrix(len(self.nodes))
        ends, diagonal = self.branches.ends, np.arange(len(self.nodes))
        rows = np.concatenate([np.repeat(ends, 2, axis=1).ravel(), diagonal])
        columns = np.concatenate([np.tile(ends, 2).ravel(), diagonal])
        values = np.concatenate([self.branches.admittance_pu.ravel(), self.nodes.shunt_pu])
        return scipy.sparse.csr_array((values, (rows, columns)), shape=(len(diagonal), len(diagonal)))

    def defect(self) -> str | None:
        """How it breaks the shapes and rules stated here, if it does."""
        if not (isinstance(self.nodes, Nodes) and isinstance(self.branches, Branches) and self.base_mva > 0):
            return "lacks its `Nodes`, its `Branches` or a positive `base_mva`"
        n, m = len(self.nodes), len(self.branches)
        special = {
            "load_pu": (3, n),
            "fixed_pu": (3, n),
            "ends": (m, 2),
            "rating_pu": (m, 2),
            "admittance_pu": (m, 2, 2),
        }
        for part in (self.nodes, self.branches):
            for name, values in attrs.asdict(part, recurse=False).items():
                if np.shape(values) != (shape := special.get(name, (len(part),))):
                    return f"has shape {np.shape(values)} in `{name}`, where {shape} is needed"
                if np.iscomplexobj(values) and not np.isfinite(values).all():
                    return f"has NaN or infinity in `{name}`"
        if not all(0 <= node < n for node in (self.pcc, *self.node_of_bus.values(), *self.branches.ends.flat)):
            return "refers to a node that it does not have"
        if not (self.nodes.q_min_pu <= self.nodes.q_max_pu)[self.nodes.holding].all():
            return "has Q bounds that are NaN or cross"
        if not (self.branches.rating_pu > 0).all():
            return "has a `rating_pu` that is not positive; an unrated branch's is infinite"
        return None if self.nodes.external[self.pcc] else "has no external grid at its `pcc`"
