"""A bundled study, a figure, observers and a report, and an enhancement that reads all that a `Day` promises."""

import json
from pathlib import Path

import attrs
import numpy as np

import rampcap

RAMPCAP_API = 1
HEARD = []


@attrs.frozen
class Valley:
    def files(self):
        return {name: Path(__file__).with_name(name) for name in ("study.toml", "turns.mill")}


@attrs.frozen
class Survey:
    def check(self, study: rampcap.Study):
        if not study.microgrid.batteries:
            raise rampcap.InputError("it needs a battery.")

    def plan(self, day: rampcap.Day):
        rows = {slot: _of_study(day.study) | _of_slot(day, slot) for slot in day.slots}
        return {slot: attrs.evolve(day.plans[slot], notes={"survey": [row]}) for slot, row in rows.items()}


@attrs.frozen
class Trickle:
    def plan(self, day):
        return {slot: attrs.evolve(day.plans[slot], battery_mw=lambda _, soc: 0.01 * soc) for slot in day.slots}


def _of_study(study):
    microgrid = study.microgrid
    steps = (study.solver, study.surrogate, study.sensitivity, *study.enhancements)
    return {
        "steps": " ".join(step.name for step in steps),
        "devices": " ".join(f"{each.name}@{each.bus}" for each in (*microgrid.sources, *microgrid.batteries)),
        "first_unit": microgrid.problem.units.name[0],
        "confidence": study.settings.confidences[0],
        "line_mw": study.solver.plugin.line_mw,
        "written_line_mw": study.as_written()["solver"]["line_mw"],
        "node": microgrid.network.node_of_bus[7],
        "load_mw": float(microgrid.own_load_mw.sum()),
        "soc": float(microgrid.storage.soc[0]),
        "hours": microgrid.hours * microgrid.direction,
    }


def _of_slot(day, slot):
    inputs = day.inputs(slot)
    return {
        "dominant": day.study.source_names[day.dominant(slot)[0]],
        "mean_mw": float(np.mean(inputs.marginals[0])),
        "drawn_mw": float(inputs.draw(16).max()),
        "days": " ".join(map(str, day.whole_days(4).shape)),
        "solved_mw": float(day.solve(day.plans[slot], np.array([[1.0]])).rsc_mw[0]),
    }


@rampcap.hookimpl
def register_studies():
    return {"valley": Valley}


@rampcap.hookimpl
def register_enhancements():
    return {"survey": Survey, "trickle": Trickle}


@rampcap.hookimpl
def register_figures():
    return {"total": lambda result, slot: float(result.summary.rsc_mw.sum())}


@rampcap.hookimpl
def study_started(study, slots):
    HEARD.append(f"{study.name} {' '.join(slots)}")


@rampcap.hookimpl
def slot_finished(slot, stage, figures):
    HEARD.append(f"{stage} {slot} {figures['rsc_mw']:.2f}")


@rampcap.hookimpl
def study_finished(result):
    HEARD.append(f"{result.kind} {result.figure('total'):.2f}")


@rampcap.hookimpl
def write_report(folder):
    (folder / "heard.json").write_text(json.dumps(HEARD), encoding="utf-8")
