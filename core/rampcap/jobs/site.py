"""Where a new battery raises the firm figure most, and how the gain falls off with its size."""

import functools
import itertools
import os
import time
from collections.abc import Iterator, Sequence

import attrs
import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from rampcap.assessment.outcomes import firm
from rampcap.assessment.responses import reach
from rampcap.config.equipment import Battery
from rampcap.jobs.input_tables import grid_tables
from rampcap.jobs.provenance import provenance
from rampcap.jobs.warnings import few_days, independence_warnings
from rampcap.jobs.what_if import what_if_warnings
from rampcap.microgrid.placement import joined_to_pcc, phase_nodes
from rampcap.model.arrays import FloatArray
from rampcap.model.errors import InputError, located
from rampcap.model.phases import Bus
from rampcap.model.planning import Plan
from rampcap.model.problem import Status
from rampcap.model.slots import stream
from rampcap.model.warnings import CodedWarning
from rampcap.operation.enhancements import chain_plans
from rampcap.operation.planning import carries_charge, planning_day
from rampcap.operation.scoring import carried_trials
from rampcap.operation.simulation import Folds
from rampcap.results.result import Result, deliver
from rampcap.study.study import Study, refuse_unloaded
from rampcap.uncertainty.sampling import Sample
from rampcap.uncertainty.warnings import gap_warnings

FINALISTS = 40
"""Of more candidates than this, a rough look at three slots picks those to compare in full."""
SIZED_BUSES = 3
SCREENING_SAMPLES, RANKING_SAMPLES, SIZING_SAMPLES = 256, 1024, 4096


def site(study: Study, out: str | os.PathLike[str] | None = None) -> Result:
    """Rank the buses for one more battery, and try the best with several sizes. Figures are means over the slots.

    Args:
        out: A folder to save the result in.
    """
    refuse_unloaded(study)
    return deliver("site", lambda folder: _site(study), out, study.files)


def _site(study: Study) -> Result:
    started, wanted, slots = time.perf_counter(), study.settings.site, study.settings.chosen_slots
    if study.solver.traits.solve_budget:
        raise InputError(
            f"{study.name}: [solver]: siting takes millions of solves, too many for '{study.solver.name}'."
        )
    study.registry.notify("study_started", study=study, slots=slots)
    with threadpool_limits(1, "blas"):
        trials, buses = _Trials(study), _candidates(study)
        today = trials.figures(None, 0.0, slots, RANKING_SAMPLES)
        power_mw = wanted.power_mw or _default_power_mw(study, today[0])
        if len(buses) > FINALISTS:
            few = slots[len(slots) // 6 :: -(-len(slots) // 3)]
            buses = sorted(buses, key=lambda bus: -trials.figures(bus, power_mw, few, SCREENING_SAMPLES)[0])[:FINALISTS]
        sites = _gains([trials.figures(bus, power_mw, slots, RANKING_SAMPLES) for bus in buses], today)
        sites.insert(0, "bus", buses)
        sites.insert(1, "node", [study.microgrid.network.node_of_bus[bus] for bus in buses])
        sites = sites.sort_values("gain_mw", ascending=False, kind="stable", ignore_index=True)
        sites.insert(0, "rank", sites.index + 1)

        # Other draws than those that chose the buses, so that a lucky draw does not flatter the winner.
        today = trials.figures(None, 0.0, slots, SIZING_SAMPLES)
        sizes_mw = np.unique([0, *(wanted.sizes_mw or power_mw * 2.0 ** np.arange(-2, 4))])
        curves = []
        for bus in sites.bus[:SIZED_BUSES].tolist():
            curve = _gains([today, *(trials.figures(bus, size, slots, SIZING_SAMPLES) for size in sizes_mw[1:])], today)
            curve.insert(2, "marginal_gain", curve.gain_mw.diff() / np.diff(sizes_mw, prepend=np.nan))
            size = pd.DataFrame({"bus": bus, "power_mw": sizes_mw, "energy_mwh": sizes_mw * wanted.hours})
            curves.append(size.join(curve))

    tables = {"sites": sites, "sizes": pd.concat(curves, ignore_index=True), **grid_tables(study)}
    battery = {"power_mw": power_mw, "energy_mwh": power_mw * wanted.hours, "ramps": wanted.ramps}
    record = provenance(
        study,
        [*trials.warnings(), *what_if_warnings(study)],
        site=battery,
        timings={"total_s": time.perf_counter() - started},
    )
    result = Result("site", tables, record, study.registry)
    study.registry.notify("study_finished", result=result)
    return result


def _gains(figures: Sequence[tuple[float, float]], today: tuple[float, float]) -> pd.DataFrame:
    rsc_mw, export_mw = np.array(figures).T
    gains = {"gain_mw": rsc_mw - today[0], "firm_export_mw": export_mw, "export_gain_mw": export_mw - today[1]}
    return pd.DataFrame({"rsc_mw": rsc_mw, **gains})


def _candidates(study: Study) -> list[Bus]:
    network = study.microgrid.network
    usable = joined_to_pcc(network) & ~network.nodes.external
    if network.phases:
        usable[network.phases.terminals] = False
        count = {node: len(phase_nodes(network, node)) for node in network.node_of_bus.values() if usable[node]}
        most = min(max(count.values(), default=0), 3)
        usable[[node for node, own in count.items() if own < most]] = False
    first_bus = {node: bus for bus, node in sorted(network.node_of_bus.items(), reverse=True) if usable[node]}
    return list(dict.fromkeys(study.settings.site.buses or sorted(first_bus.values())))


def _default_power_mw(study: Study, firm_mw: float) -> float:
    return float(f"{(firm_mw or abs(study.microgrid.own_load_mw.sum()) or 4.0) / 4:.1g}")


class _Trials:
    """The study with one more battery, always on the same draws, so that differences are not noise."""

    def __init__(self, study: Study) -> None:
        self.study, self.failed = study, False
        self.chain = [each for each in study.enhancements if not each.traits.tuned]
        self.carried = carries_charge(attrs.evolve(study, enhancements=tuple(self.chain)))
        self.day = planning_day(study, {}, whole=self.carried)
        self.draws = functools.cache(self._draws)

    def _draws(self, slot: str, count: int) -> FloatArray:
        rng = stream(self.study.settings.seed, slot, f"siting {count}")
        sample = Sample(attrs.evolve(self.day.outlook(slot), samples=count, rng=rng))
        return sample.power_mw()

    def figures(self, bus: Bus | None, power_mw: float, slots: Sequence[str], count: int) -> tuple[float, float]:
        """The mean firm figure and the mean firm export."""
        study = self._with_battery(bus, power_mw)
        day = attrs.evolve(self.day, study=study, slots=self.day.slots if self.carried else tuple(slots))
        plans = chain_plans(day, self.chain)
        if self.carried:
            trials, _ = carried_trials(study, slots, Folds([plans]), count)
            solutions = [trial.operated.solve(study) for trial in trials.values()]
            weights = [trial.weight for trial in trials.values()]
        else:
            solutions = [
                study.scenario_solver.solve(self.draws(slot, count), plans.get(slot, Plan())) for slot in slots
            ]
            outages = study.uncertainty.outages
            weights = [outages.weights(outages.answers(self.draws(slot, count))) for slot in slots]
        self.failed |= any((each.status == Status.FAILED).any() for each in solutions)
        miss, direction = 1 - study.settings.confidences[0], study.microgrid.direction
        rsc_mw = float(np.mean([firm(each.rsc_mw, miss, w) for each, w in zip(solutions, weights, strict=True)]))
        reach_mw = float(
            np.mean([firm(reach(direction)(each), miss, w) for each, w in zip(solutions, weights, strict=True)])
        )
        return rsc_mw, direction * reach_mw if np.isfinite(reach_mw) else np.nan

    def _with_battery(self, bus: Bus | None, power_mw: float) -> Study:
        study, wanted = self.study, self.study.settings.site
        batteries = study.microgrid.batteries
        if bus is not None:
            taken = {battery.name for battery in batteries}
            name = next(name for n in itertools.count(1) if (name := f"new battery {n}") not in taken)
            keys = {key: getattr(wanted, key) for key in ("soc", "efficiency", "ramps", "share")}
            batteries += (Battery(name=name, bus=bus, power_mw=power_mw, energy_mwh=power_mw * wanted.hours, **keys),)
        with located(f"{study.name}: [site]"):
            microgrid = attrs.evolve(study.microgrid, batteries=batteries)
        return study.with_equipment(microgrid)

    def warnings(self) -> Iterator[CodedWarning]:
        left_out = [each.name for each in self.study.enhancements if each not in self.chain]
        if left_out:
            yield CodedWarning(
                "left-out",
                f"Siting leaves out {' and '.join(left_out)}, which would have to be tuned anew for every bus and "
                "size. Add the chosen battery to the study and run that.",
            )
        if self.failed:
            yield CodedWarning("failed", "Some scenarios could not be solved, and count as 0 MW.")
        if self.study.settings.date:
            text = "Siting compares candidates at the plain level, without the date's calibration."
            yield CodedWarning("uncalibrated", text)
        slots = self.study.settings.chosen_slots
        days = pd.DataFrame({"slot": slots, "days": np.array([self.day.outlook(slot).days for slot in slots], float)})
        yield from few_days(days, self.study.settings)
        yield from gap_warnings(self.study.uncertainty) if self.carried else ()
        yield from independence_warnings(self.study)
