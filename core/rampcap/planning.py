"""What an enhancement sees of the day, and the plans that it answers with."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import attrs

from rampcap.arrays import FloatArray

if TYPE_CHECKING:
    from rampcap.contracts import Inputs
    from rampcap.study import Study


@attrs.frozen(eq=False, kw_only=True)
class Plan:
    """How the batteries and units are run in one slot. It must pickle.

    Attributes:
        battery_mw: Gives the batteries' power before any call, (n, batteries), from the sources' injections,
            (n, sources). rampcap clips it to their ratings and energy. None leaves them idle.
        share: (units,). The ramp shares. None keeps the study's.
        notes: Rows for the result's tables, by the table's name. rampcap adds the slot.
    """

    battery_mw: Callable[[FloatArray], FloatArray] | None = None
    share: FloatArray | None = None
    notes: Mapping[str, list[dict[str, Any]]] = attrs.field(factory=dict)


@attrs.frozen(eq=False, kw_only=True)
class Day:
    """What an enhancement plans from.

    Attributes:
        slots: The slots to plan.
        plans: What earlier enhancements in the chain have decided. Build on them with `attrs.evolve`.
        inputs: Gives a slot's inputs, on a stream that is not the one the plan is scored on.
        dominant: Gives a slot's dominant sources, by their number in the study.
    """

    study: "Study"
    slots: tuple[str, ...]
    plans: Mapping[str, Plan]
    inputs: Callable[[str], "Inputs"]
    dominant: Callable[[str], tuple[int, ...]]
