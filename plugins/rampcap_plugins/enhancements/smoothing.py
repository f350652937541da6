"""The paper's enhancement: batteries hold the dominant sources at their mean."""

from collections.abc import Mapping
from typing import ClassVar

import attrs
import numpy as np

import rampcap
from rampcap import FloatArray
from rampcap_plugins.enhancements.distance import electrical_distance
from rampcap_plugins.enhancements.refusals import need_batteries_alone


@attrs.frozen(eq=False)
class Smoothing:
    """Each battery injects what its sources fall short of their mean. `serves` is (sources, batteries)."""

    mean_mw: FloatArray
    serves: FloatArray

    def __call__(self, power_mw: FloatArray, soc: FloatArray) -> FloatArray:
        return (self.mean_mw - power_mw) @ self.serves


def nearest_batteries(day: rampcap.Day) -> list[int]:
    """For each source, the number of its nearest battery. Scaled loads are as far as their weighted mean."""
    microgrid = day.study.microgrid
    network, load_mw = microgrid.network, microgrid.own_load_mw.clip(min=0)
    batteries = np.array([network.node_of_bus[battery.bus] for battery in microgrid.batteries])
    nearest = []
    for source in microgrid.sources:
        nodes = np.flatnonzero(load_mw) if source.bus is None else np.array([network.node_of_bus[source.bus]])
        weights = load_mw[nodes] if source.bus is None else np.ones(1)
        nearest.append(int(np.argmin(weights @ electrical_distance(network, nodes, batteries))))
    return nearest


@attrs.frozen(kw_only=True)
class BessSmoothing:
    """Each dominant source's nearest battery holds it at its mean injection.

    Attributes:
        sources: Smooth these sources, by name, whether they are dominant or not.
        carry_charge: Carry the state of charge along whole days. The paper starts every slot afresh.
    """

    _runs_batteries: ClassVar[bool] = True

    sources: tuple[str, ...] | None = None
    carry_charge: bool = False

    def check(self, study: rampcap.Study) -> None:
        need_batteries_alone(study)
        for name in sorted(set(self.sources or ()) - set(study.source_names)):
            raise rampcap.InputError(
                f"'sources' has '{name}', which is no source. {rampcap.nearest(name, study.source_names)}"
            )
        if self.sources is None and not getattr(study.sensitivity.plugin, "ranks_sources", True):
            raise rampcap.InputError(
                f"it smooths the dominant sources, and the sensitivity method '{study.sensitivity.name}' finds none. "
                "Choose another method, or name them in 'sources'."
            )

    def plan(self, day: rampcap.Day) -> Mapping[str, rampcap.Plan]:
        names, batteries = day.study.source_names, day.study.microgrid.batteries
        nearest, plans = nearest_batteries(day), {}
        for slot in day.slots:
            smoothed = day.dominant(slot) if self.sources is None else [names.index(name) for name in self.sources]
            serves = np.zeros((len(names), len(batteries)))
            serves[list(smoothed), [nearest[number] for number in smoothed]] = 1
            mean_mw = np.array([values.mean() for values in day.inputs(slot).marginals])
            rows = [
                {"source": names[n], "battery": batteries[nearest[n]].name, "held_at_mw": mean_mw[n]} for n in smoothed
            ]
            earlier = day.plans[slot]
            plans[slot] = attrs.evolve(
                earlier, battery_mw=Smoothing(mean_mw, serves), notes={**earlier.notes, "smoothing": rows}
            )
        return plans
