"""What the figures would be with something that the study leaves out switched on, and the line that does it."""

import functools
from collections.abc import Iterator, Mapping

import attrs
import numpy as np
import pandas as pd

from rampcap.assessment.outcomes import TIE_MW
from rampcap.config.settings import Settings
from rampcap.microgrid.assembly import Microgrid
from rampcap.microgrid.derived import profile_sources, records_of_slot
from rampcap.microgrid.elements import claimed_elements, selection_in_toml
from rampcap.microgrid.solving import ScenarioSolver
from rampcap.model.arrays import FloatArray
from rampcap.model.elements import Profiles
from rampcap.model.errors import InputError
from rampcap.model.problem import Solution, Status
from rampcap.model.slots import MINUTES_A_DAY, slot_minute
from rampcap.model.warnings import CodedWarning
from rampcap.study.study import Study

LIGHT_LOAD = 0.5
MATTERS = 0.05
"""The share of a figure that a light load or a tap's position may take without a warning."""
MOST_RECORDS = 400
"""A slot's unused profiles are tried on so many of their records."""


@attrs.frozen(eq=False, slots=False)
class WhatIf:
    """`power_mw`, (slots, sources), holds the scenario that decides each slot's figure."""

    solver: ScenarioSolver
    settings: Settings
    slots: tuple[str, ...]
    power_mw: FloatArray

    @functools.cached_property
    def now(self) -> Solution:
        return self.solver.solve(self.power_mw)

    def unused(self) -> Iterator[CodedWarning]:
        """What the grid file holds and the study leaves unused."""
        network = self.solver.microgrid.network
        if network.profiles and not network.profiles.used:
            yield from self._unused_profiles(network.profiles)
        if not network.controllers.used:
            yield from self._unused_controllers()
        yield from self._solar_at_night()

    def _change(self, rsc_mw: FloatArray) -> tuple[str, float]:
        """The largest fall, or else the largest rise, in words and in MW. NaN stands for what was not solved."""
        loss_mw = self.now.rsc_mw - rsc_mw
        if np.isnan(loss_mw).all():
            return "the figures may be far off", np.nan
        if np.nanmax(np.abs(loss_mw)) <= TIE_MW:
            return "the ramp moves by 0 MW in the scenarios that decide the figures, though it may in others", 0.0
        n = np.nanargmax(loss_mw) if np.nanmax(loss_mw) > TIE_MW else np.nanargmin(loss_mw)
        change = f"{abs(loss_mw[n]):.3g} MW {'lower' if loss_mw[n] > 0 else 'higher'}"
        return (
            f"the ramp at {self.slots[n]} is about {change}: {rsc_mw[n]:.3g} and not {self.now.rsc_mw[n]:.3g}",
            loss_mw[n],
        )

    def _with(self, microgrid: Microgrid, power_mw: FloatArray) -> FloatArray:
        """NaN where the solver does not model that."""
        solver = attrs.evolve(self.solver, microgrid=microgrid)
        try:
            solver.check()
        except InputError:
            return np.full(len(power_mw), np.nan)
        return solver.solve(power_mw).rsc_mw

    def _driven(self, profiles: Profiles) -> tuple[Microgrid, FloatArray]:
        """The microgrid with these profiles as further sources, and their values, (records, further sources)."""
        microgrid = self.solver.microgrid
        further = tuple(profile_sources(attrs.evolve(microgrid.network, profiles=profiles), {}, microgrid.sources))
        further = tuple(attrs.evolve(each, name=f"other {each.name}") for each in further)
        values = np.array([each.curve.plugin.records_mw for each in further]).T  # type: ignore[attr-defined]
        return attrs.evolve(microgrid, sources=microgrid.sources + further), values

    def _unused_profiles(self, profiles: Profiles) -> Iterator[CodedWarning]:
        microgrid, values = self._driven(profiles)
        if not values.size:
            return
        index, line, most = profiles.series.index, "true", self.solver.solver.traits.solve_budget and 8
        if not isinstance(index, pd.DatetimeIndex):  # a day or a year, by its length; else hours
            step = next((m for m in (60, 30, 15, 10, 5, 1) if len(index) * m / MINUTES_A_DAY in (1, 365, 366)), 60)
            index = pd.date_range("2024-01-01", periods=len(index), freq=f"{step}min")
            line = f'{{ start = "2024-01-01", step_minutes = {step} }}, or the start and step that they have,'
        rsc_mw = []
        for slot, power_mw in zip(self.slots, self.power_mw, strict=True):
            rows = records_of_slot(index, slot, self.settings)
            rows = np.random.default_rng(0).permutation(rows)[: most or MOST_RECORDS]
            solved_mw = self._with(microgrid, np.hstack([np.tile(power_mw, (len(rows), 1)), values[rows]]))
            rsc_mw.append(np.quantile(solved_mw, 1 - self.settings.confidences[0], method="lower"))
        change, mw = self._change(np.array(rsc_mw))
        text = f"The grid file holds profiles, and the study takes its elements as saved. With them, {change}."
        yield CodedWarning("unused-profiles", f"{text} Add profiles = {line} to [grid].", mw)

    def _unused_controllers(self) -> Iterator[CodedWarning]:
        microgrid = self.solver.microgrid
        own, now = microgrid.network.controllers, microgrid.problem
        if own.tap_changers or own.volt_var:
            network = attrs.evolve(microgrid.network, controllers=attrs.evolve(own, used=True))
            controlled = attrs.evolve(microgrid, network=network)
            if own.volt_var or len(controlled.problem.tap_changers) > len(now.tap_changers):
                change, mw = self._change(self._with(controlled, self.power_mw))
                text = f"The grid file holds voltage controllers that the study does not run. With them, {change}."
                also = ", and take those that rampcap cannot run out of service" if own.unknown else ""
                yield CodedWarning("unused-controllers", f"{text} Add controllers = true to [grid]{also}.", mw)
        if own.unknown:
            more = [f"and there are {len(own.unknown) - 3} more"] if len(own.unknown) > 3 else []
            text = "rampcap cannot run some of the grid file's controllers, nor say what they would change: "
            text += "; ".join([*own.unknown[:3], *more])
            yield CodedWarning("unused-controllers", f"{text}. Their elements stay as they were saved.")

    def _solar_at_night(self) -> Iterator[CodedWarning]:
        import scipy.sparse

        network = self.solver.microgrid.network
        night = np.array([not 4 * 60 <= slot_minute(slot) < 21 * 60 for slot in self.slots])
        if (elements := network.elements) is None or not night.any():
            return
        shining = (np.array(elements.kind) == "solar") & (elements.power_mva.real > 0)
        shining[list(claimed_elements(network, self.solver.microgrid.sources))] = False
        if not (shining := shining & (np.diff(network.profiles.mva.indptr) == 0 if network.profiles else True)).any():
            return
        mva = scipy.sparse.csr_array((elements.power_mva * shining)[:, None])
        dark = Profiles(series=pd.DataFrame([0.0]), step=None, mva=mva, steady_mva=0 * elements.power_mva, used=False)
        rsc_mw = self._with(self._driven(dark)[0], np.hstack([self.power_mw, np.zeros((len(night), 1))]))
        change, mw = self._change(np.where(night, rsc_mw, np.nan))
        solar_mw = elements.power_mva.real[shining].sum()
        yield CodedWarning(
            "solar-at-night",
            f"The grid file's solar plants inject {solar_mw:.3g} MW all night, which counts in the export. Without "
            f'that, {change}. Add a [[source]] with use = "pv", your irradiance as its data, and elements = '
            f"{selection_in_toml(network, np.flatnonzero(shining))}.",
            np.fmax(abs(mw), solar_mw),
        )

    def light_load(self) -> Iterator[CodedWarning]:
        """A file's loads are usually those of the year's peak."""
        microgrid = self.solver.microgrid
        profiles = microgrid.network.profiles
        if (load_mw := microgrid.constant_load_mw) <= 0 or (profiles and not profiles.used):
            return
        scenarios = attrs.evolve(microgrid.scenarios(self.power_mw), load_factor=np.full(len(self.slots), LIGHT_LOAD))
        change, mw = self._loss(self.solver.solve_scenarios(microgrid.problem, scenarios))
        if mw > 0:
            text = f"The grid's own {load_mw:.3g} MW of load is taken as constant. At {LIGHT_LOAD:.0%} of it, {change}."
            yield CodedWarning("constant-load", f"{text} If that load varies, add a 'load-scale' source.", mw)

    def neighbouring_taps(self) -> Iterator[CodedWarning]:
        """All changers start a step above where they settled, or a step below. One that cannot rest there returns."""
        problem, found = self.solver.microgrid.problem, []
        for number in range(len(self.slots)) if problem.tap_changers else ():
            flow = self.solver.flows(self.power_mw[number], np.zeros(1))
            if flow is None or flow.tap_position is None or not np.isfinite(flow.tap_position).all():
                continue
            for step in (1, -1):
                changers = tuple(
                    attrs.evolve(each, start=int(np.clip(round(at) + step * each.raises, 0, len(each.taps.ratio) - 1)))
                    for each, at in zip(problem.tap_changers, flow.tap_position[0], strict=True)
                )
                scenario = self.solver.microgrid.scenarios(self.power_mw[[number]])
                solution = self.solver.solve_scenarios(attrs.evolve(problem, tap_changers=changers), scenario)
                found.append(self._loss(solution, np.arange(len(self.slots)) == number))
        if found := [each for each in found if each[1] > 0]:
            change, mw = max(found, key=lambda each: each[1])
            text = f"A tap may rest anywhere in its band. From the neighbouring position, {change}."
            yield CodedWarning("tap-position", f"{text} Bid the lower figure unless you know where the taps stand.", mw)

    def _loss(self, other: Solution, where: np.ndarray | bool = True) -> tuple[str, float]:
        """The change, if it is a fall that MATTERS."""
        matters = where & (other.status != Status.FAILED) & (other.rsc_mw < (1 - MATTERS) * self.now.rsc_mw)
        return self._change(np.where(matters, other.rsc_mw, np.nan))


def what_if_warnings(study: Study, deciding_mw: Mapping[str, FloatArray] | None = None) -> list[CodedWarning]:
    """`deciding_mw` has a scenario, (sources,), for each slot. Without it, the sources are off."""
    scenarios = deciding_mw or dict.fromkeys(study.settings.chosen_slots, study.microgrid.injections.idle)
    trial = WhatIf(study.scenario_solver, study.settings, tuple(scenarios), np.array(list(scenarios.values())))
    return [*trial.unused(), *((*trial.light_load(), *trial.neighbouring_taps()) if deciding_mw else ())]
