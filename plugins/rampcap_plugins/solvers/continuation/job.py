"""One call of the compiled code: its scenarios, and where their answers go."""

from rampcap_plugins.solvers.continuation.gauges import Gauges
from rampcap_plugins.solvers.continuation.grid import Grid
from rampcap_plugins.solvers.continuation.ramp import Ramp
from rampcap_plugins.solvers.continuation.simd.records import Column, Record
from rampcap_plugins.solvers.continuation.workspace import Work


class Job(Record):
    """Rows `first` to `last` − 1 of `size` scenarios. Tables are flattened row by row.

    Attributes:
        longest_step: In pu of voltage.
        careful: Whether every corner of a curve ends a step.
        flow_only: Go on past a peak of export, and give the flow at which all units are full.
        figures: Out. For a trace, (4, size): `rsc_mw`, `base_export_mw`, `start_mw`, `tau`. For a flow, a row of
            complex numbers for each scenario: the grid's vector, the export, each inverter's power, all in pu, and
            each tap changer's position.
        codes: Out. For a trace, (4, size): `status`, `limit`, `element`, and 1 if a step was taken back.
    """

    grid: Grid
    gauges: Gauges
    ramp: Ramp
    work: Work
    longest_step: float
    careful: bool
    flow_only: bool

    size: int
    first: int
    last: int
    injection_mw: Column[float]
    load_factor: Column[float]
    headroom_mw: Column[float]
    pcc_pu: Column[float]
    element_mva: Column[float]  # P and Q in turn

    figures: Column[float]
    codes: Column[int]
