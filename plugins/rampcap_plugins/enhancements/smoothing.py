"""The paper's enhancement: batteries hold the dominant sources at their mean."""

from collections.abc import Mapping
from typing import ClassVar

import attrs
import numpy as np

import rampcap
from rampcap import FloatArray
from rampcap_plugins.enhancements.electrical_distance import electrical_distance
from rampcap_plugins.enhancements.requirements import need_a_battery


@attrs.frozen(eq=False)
class Smoothing:
    """Each battery injects what its sources fall short of their mean. `serves` is (sources, batteries)."""

    mean_mw: FloatArray
    serves: FloatArray
    cap_mw: FloatArray

    def __call__(self, power_mw: FloatArray, soc: FloatArray) -> FloatArray:
        return (self.mean_mw - np.minimum(power_mw, self.cap_mw)) @ self.serves


def nearest_batteries(day: rampcap.Day) -> list[int]:
    """For each source, the number of its nearest battery. One at many buses is as far as their weighted mean."""
    microgrid = day.study.microgrid
    network, spread = microgrid.network, microgrid.spread.clip(min=0)
    batteries = np.array([network.node_of_bus[battery.bus] for battery in microgrid.batteries])
    nodes = np.flatnonzero(spread.any(axis=0))
    return list((spread[:, nodes] @ electrical_distance(network, nodes, batteries)).argmin(axis=1))


@attrs.frozen(kw_only=True)
class BessSmoothing:
    """Each dominant source's nearest battery holds it at its mean injection.

    Attributes:
        sources: Smooth these sources, by name, whether they are dominant or not.
        carry_charge: Carry the state of charge along whole days. The paper starts every slot afresh.
    """

    thread_safe: ClassVar[bool] = True

    sources: tuple[str, ...] | None = None
    carry_charge: bool = False

    def check(self, study: rampcap.Study) -> None:
        need_a_battery(study)
        for name in sorted(set(self.sources or ()) - set(study.source_names)):
            raise rampcap.InputError(
                f"'sources' has '{name}', which is no source. {rampcap.nearest(name, study.source_names)}"
            )
        for name, injects in zip(study.source_names, study.microgrid.injects, strict=True):
            if name in (self.sources or ()) and not injects:
                raise rampcap.InputError(f"'sources' has '{name}', which is no power that a battery could even out.")
        if self.sources is None and not study.sensitivity.traits.ranks_sources:
            raise rampcap.InputError(
                f"it smooths the dominant sources, and the sensitivity method '{study.sensitivity.name}' finds none. "
                "Choose another method, or name them in 'sources'."
            )

    def plan(self, day: rampcap.Day) -> Mapping[str, rampcap.Plan]:
        names, batteries = day.study.source_names, day.study.microgrid.batteries
        nearest, plans = nearest_batteries(day), {}
        for slot in day.slots:
            earlier = day.plans[slot]
            chosen = day.dominant(slot) if self.sources is None else [names.index(name) for name in self.sources]
            smoothed = [number for number in chosen if day.study.microgrid.injects[number]]
            serves = np.zeros((len(names), len(batteries)))
            serves[smoothed, [nearest[number] for number in smoothed]] = 1
            cap_mw = np.full(len(names), np.inf) if earlier.cap_mw is None else earlier.cap_mw
            mean_mw = np.array([each.mean() for each in map(np.minimum, day.inputs(slot).marginals, cap_mw)])
            rows = [
                {"source": names[n], "battery": batteries[nearest[n]].name, "held_at_mw": mean_mw[n]} for n in smoothed
            ]
            plans[slot] = attrs.evolve(
                earlier, battery_mw=Smoothing(mean_mw, serves, cap_mw), notes={**earlier.notes, "smoothing": rows}
            )
        return plans
