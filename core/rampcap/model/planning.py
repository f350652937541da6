"""What an enhancement sees of the day, and the plans that it answers with."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, Protocol

import attrs

from rampcap.model.arrays import FloatArray
from rampcap.model.problem import Solution
from rampcap.model.views import StudyView

if TYPE_CHECKING:
    from rampcap.model.contracts import Inputs

Policy = Callable[[FloatArray, FloatArray], FloatArray]


@attrs.frozen(eq=False, kw_only=True)
class Plan:
    """How the batteries and units are run in one slot. It must pickle.

    Attributes:
        battery_mw: Gives the batteries' power before any call, (n, batteries), from what can be known at the time:
            the sources' injections, (n, sources), and the states of charge, (n, batteries). rampcap clips it to
            their ratings and energy. None leaves them idle.
        share: (units,). The ramp shares. None keeps the study's.
        q_per_p: (units,). Each unit's Q/P, below 0 where it absorbs. rampcap clips it to `microgrid.q_per_p_bounds`,
            and a unit is full where its Q bounds or its rating say so. None keeps the study's.
        cap_mw: (sources,). The most that each may inject; infinite where there is no cap. None caps nothing.
        notes: Rows for the result's tables, by the table's name. rampcap adds the slot.
    """

    battery_mw: Policy | None = None
    share: FloatArray | None = None
    q_per_p: FloatArray | None = None
    cap_mw: FloatArray | None = None
    notes: Mapping[str, list[dict[str, Any]]] = attrs.field(factory=dict)


class Day(Protocol):
    """What an enhancement plans from. None of the scenarios here are those that its plans are scored on."""

    @property
    def study(self) -> StudyView:
        """The study, with its equipment under `microgrid`."""

    @property
    def slots(self) -> tuple[str, ...]:
        """The slots to plan: the whole day, if any enhancement of the chain carries charge."""

    @property
    def plans(self) -> Mapping[str, Plan]:
        """Each slot's plan as earlier enhancements of the chain left it. Build on it with `attrs.evolve`."""

    def inputs(self, slot: str) -> "Inputs":
        """The distribution of a slot's injections."""

    def dominant(self, slot: str) -> tuple[int, ...]:
        """A slot's dominant sources, by their number in the study."""

    def whole_days(self, count: int) -> FloatArray:
        """Injections along at most so many days, (days, slots of the whole day, sources)."""

    def solve(self, plan: Plan, power_mw: FloatArray, soc: FloatArray | None = None) -> Solution:
        """Solve scenarios under a plan. `soc` is the study's by default."""
