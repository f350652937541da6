"""Running the batteries for the firm figure itself, along whole days."""

import itertools
from collections.abc import Mapping, Sequence
from typing import ClassVar

import attrs
import numpy as np
from attrs.validators import ge, le

import rampcap
from rampcap import FloatArray
from rampcap_plugins.enhancements.firming_rule import FirmingRule
from rampcap_plugins.enhancements.planes import Planes, fit_planes
from rampcap_plugins.enhancements.requirements import need_a_battery, refuse_slow_solver
from rampcap_plugins.enhancements.tuning import Target, outcome_mw, smooth_figure_mw

PROBES = 2048
BALANCE = 0.005
"""The mean state of charge at the end of the tuning days is within this of that at their start."""
SAFETY = 0.8
"""The floors are set to be missed this much less often than allowed, for days unlike those seen."""


def probe(day: rampcap.Day, slot: str, target: Target) -> Planes:
    """Learn how sources, states of charge and batteries' powers move each limit that binds in a slot."""
    microgrid, inputs = day.study.microgrid, day.inputs(slot)
    storage, power_mw = microgrid.storage, inputs.draw(PROBES)
    shape = (PROBES, len(storage.soc))
    soc = inputs.rng.random(shape)
    # The batteries are tried as far as the sources swing. No such measure exists of a voltage or an outage.
    swing_mw = np.sqrt(power_mw.var(axis=0).sum()) if microgrid.injects.all() else np.inf
    reach_mw = np.minimum(storage.power_mw, max(swing_mw, 0.1 * storage.power_mw.min()))
    battery_mw = storage.clip(reach_mw * inputs.rng.uniform(-1, 1, shape), soc, microgrid.hours)
    solution = day.solve(attrs.evolve(day.plans[slot], battery_mw=lambda *_: battery_mw), power_mw, soc)
    ok = solution.status == rampcap.Status.OK
    ok |= ok.sum() < PROBES // 10
    values = outcome_mw(solution, target, microgrid.direction)
    binding = solution.element * len(rampcap.Limit) + solution.limit
    planes = fit_planes(np.hstack([power_mw, soc, battery_mw])[ok], values[ok], binding[ok])
    # Whether a unit will answer is not known before the call, so the rule expects each as often as it does.
    outages = list(microgrid.availability.values())
    return planes.holding(outages, power_mw[:, outages].mean(axis=0))


@attrs.frozen(eq=False)
class Tuning:
    """Whole days, (days, slots, sources), and each slot's planes."""

    day: rampcap.Day
    power_mw: FloatArray
    planes: Sequence[Planes]

    def walk(self, lifted_share: float, aim_soc: FloatArray) -> tuple[list[FirmingRule], FloatArray]:
        """Set each slot's floor as the days reach it. Returns the rules, and the charge (slots + 1, days, batteries).

        Args:
            lifted_share: The share of moments that need the batteries. Energy is spent best where that is the same in
                every slot; a floor is lower only where the charge left cannot keep it.
            aim_soc: (slots, batteries).
        """
        microgrid, miss = self.day.study.microgrid, 1 - self.day.study.settings.confidences[0]
        storage, hours = microgrid.storage, microgrid.hours
        rules, socs = [], [np.tile(storage.soc, (len(self.power_mw), 1))]
        for power_mw, planes, aim in zip(self.power_mw.swapaxes(0, 1), self.planes, aim_soc, strict=True):
            rule = FirmingRule(planes=planes, storage=storage, hours=hours, floor_mw=0, hopeless_mw=0, aim_soc=aim)
            idle_mw = rule.idle_mw(power_mw, socs[-1])
            hopeless_mw, plain_mw, wanted_mw = np.quantile(
                idle_mw.min(axis=1), [0.4 * miss, SAFETY * miss, lifted_share]
            )
            reached_mw = rule.lifted(idle_mw, socs[-1], wanted_mw)[1]
            reached_mw[idle_mw.min(axis=1) < hopeless_mw] = hopeless_mw
            floor_mw = max(min(wanted_mw, np.quantile(reached_mw, SAFETY * miss)), plain_mw)
            rules.append(attrs.evolve(rule, floor_mw=floor_mw, hopeless_mw=hopeless_mw))
            socs.append(storage.after(rules[-1](power_mw, socs[-1]), socs[-1], hours))
        return rules, np.array(socs)

    def balanced(
        self, lifted_share: float, rest_soc: FloatArray, turn: float
    ) -> tuple[list[FirmingRule], FloatArray] | None:
        """Aim at `rest_soc` until `turn` of the day, then at whatever ends it where it began; None if nothing does."""
        start_soc, slots = self.day.study.microgrid.storage.soc, len(self.planes)
        way = ((np.arange(1, slots + 1) / slots - turn) / (1 - turn)).clip(0, 1)[:, None]
        end_soc = start_soc.copy()
        for _ in range(6):
            rules, socs = self.walk(lifted_share, rest_soc + way * (end_soc - rest_soc))
            drift = socs[-1].mean(axis=0) - start_soc
            if np.abs(drift).max() <= BALANCE:
                return rules, socs
            end_soc = end_soc - 1.2 * drift
        return None

    def figure_mw(
        self, rules: Sequence[FirmingRule | None], socs: Sequence[FloatArray | None], target: Target
    ) -> float:
        """The day's mean firm figure, by the solver."""
        study, figures = self.day.study, []
        for number, slot in enumerate(self.day.slots):
            plan = attrs.evolve(self.day.plans[slot], battery_mw=rules[number])
            solution = self.day.solve(plan, self.power_mw[:, number], socs[number])
            values = outcome_mw(solution, target, study.microgrid.direction)
            figures.append(smooth_figure_mw(values, 1 - study.settings.confidences[0]))
        return float(np.mean(figures))


@attrs.frozen(kw_only=True)
class BessFirming:
    """Runs the batteries along the day to lift its worst moments, and ends it at their starting charge on average.

    Attributes:
        target: The figure to raise: the firm ramp ("increase"), or the firm export ("export").
        tuning_days: The drawn days that the rule is tuned on.
    """

    tuned: ClassVar[bool] = True
    thread_safe: ClassVar[bool] = True
    carry_charge: ClassVar[bool] = True

    target: Target = "increase"
    tuning_days: int = attrs.field(default=1024, validator=[ge(100), le(100_000)])

    def check(self, study: rampcap.Study) -> None:
        need_a_battery(study)
        refuse_slow_solver(study)

    def plan(self, day: rampcap.Day) -> Mapping[str, rampcap.Plan]:
        planes = [probe(day, slot, self.target) for slot in day.slots]
        tuning = Tuning(day, day.whole_days(self.tuning_days), planes)
        start_soc, miss = day.study.microgrid.storage.soc, 1 - day.study.settings.confidences[0]
        # A battery that helps by charging rests empty, and one that helps by discharging rests full.
        ready_soc = 1.0 * (np.mean([each.slope[-len(start_soc) :].mean(axis=1) for each in planes], axis=0) > 0)
        idle = [None] * len(day.slots)
        best: Sequence[FirmingRule | None] = idle
        best_mw = tuning.figure_mw(idle, idle, self.target)
        for (rest_soc, turn), lift in itertools.product(
            [(ready_soc, 0.6), ((ready_soc + start_soc) / 2, 0.7), (start_soc, 0.8)], (0.04, 0.1, 0.18, 0.27, 0.38, 0.5)
        ):
            if found := tuning.balanced(miss + lift * (1 - miss), rest_soc, turn):
                figure_mw = tuning.figure_mw(found[0], list(found[1]), self.target)
                if figure_mw > best_mw:
                    best, best_mw = found[0], figure_mw
        return {
            slot: attrs.evolve(day.plans[slot], battery_mw=rule, notes={**day.plans[slot].notes, **_notes(day, rule)})
            if rule
            else day.plans[slot]
            for slot, rule in zip(day.slots, best, strict=True)
        }


def _notes(day: rampcap.Day, rule: FirmingRule) -> dict[str, list[dict[str, object]]]:
    """Enough to run the rule elsewhere: each plane's terms, and the slot's floor and aims."""
    batteries = [battery.name for battery in day.study.microgrid.batteries]
    terms = [("source_mw", day.study.source_names), ("soc", batteries), ("battery_mw", batteries)]
    labels = [("offset_mw", ""), *((term, name) for term, names in terms for name in names)]
    weights = np.vstack([rule.planes.offset, rule.planes.slope]).T
    floors = {"floor_mw": rule.floor_mw, "hopeless_mw": rule.hopeless_mw}
    return {
        "firming": [
            {"battery": name, "aim_soc": aim, **floors} for name, aim in zip(batteries, rule.aim_soc, strict=True)
        ],
        "firming_weights": [
            {"plane": plane, "term": term, "device": name, "weight": weight}
            for plane, own in enumerate(weights, 1)
            for (term, name), weight in zip(labels, own, strict=True)
        ],
    }
