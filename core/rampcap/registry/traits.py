"""What a plugin declares about itself besides its methods. `model/contracts.py` says what each trait means."""

from collections.abc import Callable, Collection, Mapping
from typing import Any, TypeVar

import attrs

from rampcap.model.data import Quantity, Records
from rampcap.model.problem import Flow

T = TypeVar("T")


def _trait(default: T, *kinds: str) -> T:
    return attrs.field(default=default, metadata={"kinds": kinds})


@attrs.frozen(kw_only=True)
class Traits:
    """A plugin's optional attributes and methods, each with its default and the kinds of plugin that may have it."""

    thread_safe: bool = _trait(
        False, "source", "reader", "solver", "sampler", "surrogate", "sensitivity", "enhancement"
    )

    quantity: Quantity = _trait("other", "source")
    power_factor: float = _trait(1.0, "source")
    rated_mw: float | None = _trait(None, "source")
    scales_loads: bool = _trait(False, "source")
    sets_pcc_voltage: bool = _trait(False, "source")
    input_columns: Mapping[str, Quantity] | None = _trait(None, "source")
    optional_columns: Collection[str] = _trait((), "source")
    combine: Callable[[Records], Records] | None = _trait(None, "source")

    check: Callable[[Any], None] | None = _trait(None, "solver", "sampler", "enhancement")
    flow: Callable[..., Flow] | None = _trait(None, "solver")
    features: Collection[str] = _trait((), "solver")
    solve_budget: int | None = _trait(None, "solver")

    couples: bool = _trait(False, "sampler")
    enumerates: bool = _trait(False, "sampler")

    needs_independence: bool = _trait(False, "sensitivity")
    holds_at_mean: bool = _trait(False, "sensitivity")
    additive: bool = _trait(False, "sensitivity")
    measures_gain: bool = _trait(False, "sensitivity")
    ranks_sources: bool = _trait(True, "sensitivity")

    carry_charge: bool = _trait(False, "enhancement")
    tuned: bool = _trait(False, "enhancement")
    builds_on_batteries: bool = _trait(False, "enhancement")


def traits_of(plugin: object, kind: str) -> Traits:
    """An attribute that is a trait only of another kind is the plugin's own affair, and is not read."""
    own = [field for field in attrs.fields(Traits) if kind in field.metadata["kinds"]]
    declared: dict[str, Any] = {field.name: getattr(plugin, field.name, field.default) for field in own}
    traits = Traits(**declared)
    # A class vouches for the threads of its own package's subclasses only.
    packages = [cls.__module__.partition(".")[0] for cls in type(plugin).__mro__ if "thread_safe" in vars(cls)]
    vouched = packages[:1] == [type(plugin).__module__.partition(".")[0]]
    return traits if vouched else attrs.evolve(traits, thread_safe=False)
