"""The circuit's loads and plants, each as equal legs that follow a law."""

from typing import Any

import attrs
import numpy as np

import rampcap
from rampcap_grids.opendss.circuit import CONVERTING, Circuit, Part
from rampcap_grids.opendss.laws import load_law, plant_law

_KINDS = {"load": "loads", "pvsystem": "solar", "storage": "storage", "generator": "other plants"}
_PLANT_MODELS = {"generator": (1, 2, 4, 5, 7), "pvsystem": (1, 2), "storage": (1, 2)}
_COLUMNS = ("model", "conn", "class", "yearly", "daily", "duty")


@attrs.frozen(eq=False, kw_only=True)
class Converter:
    """A load or a plant.

    Attributes:
        legs: (legs, 2), in the engine's nodes.
        volts: The nominal voltage across a leg.
        va: What each leg injects at that voltage.
        columns: What a study can select it by.
    """

    part: Part
    legs: rampcap.IntArray
    volts: float
    va: complex
    law: rampcap.Law
    rated_mw: float
    rated_mva: float
    columns: dict[str, Any]

    @property
    def kind(self) -> str:
        return _KINDS[self.part.kind]


def converters_of(circuit: Circuit) -> list[Converter]:
    return [_converter(circuit, part) for kind in CONVERTING for part in circuit.parts[kind] if part.closed.any()]


def _converter(circuit: Circuit, part: Part) -> Converter:
    def read(*names: str) -> list[str]:
        return circuit.text(part.kind, part.name, *names)

    if not part.closed.all():
        raise part.refusal("is open on some of its conductors, which rampcap does not model. Open all, or none.")
    columns: dict[str, Any] = dict(zip(_COLUMNS, read(*_COLUMNS), strict=True))
    columns |= {"model": int(columns["model"]), "class": int(columns["class"]), "phases": part.phases}
    kv, least, most = map(float, read("kv", "vminpu", "vmaxpu"))
    if not (kv > 0 and most > 0):
        raise part.refusal("needs a kV and a vmaxpu above 0.")
    conductors, delta = np.arange(part.phases), columns["conn"] == "delta"
    width = part.nodes.shape[1]
    pairs = np.column_stack([conductors, (conductors + 1) % width if delta else np.full(part.phases, width - 1)])
    legs = part.nodes[0][pairs]
    volts = 1000 * kv / (np.sqrt(3) if part.phases in (2, 3) and not delta else 1)
    across = circuit.voltage[legs[:, 0]] - circuit.voltage[legs[:, 1]]

    if part.kind == "load":
        law, va = _load(circuit, part, columns["model"], least, most, volts)
        rated_mw, rated_mva = abs(va.real) * part.phases / 1e6, np.nan
    else:
        law = _plant_law(circuit, part, columns["model"], least, most)
        # What an inverter gives follows from many properties, so it is taken from the engine's flow.
        injected, factor = -circuit.voltage[part.nodes[0]] @ part.currents.conj(), law(np.abs(across) / volts).sum()
        va = complex(injected.real / (factor.real or 1), injected.imag / (factor.imag or 1))
        size = {"generator": "kw", "pvsystem": "pmpp", "storage": "kwrated"}[part.kind]
        rated_mw, rated_mva = (abs(float(each)) / 1000 for each in read(size, "kva"))

    factor = law(np.abs(across) / volts)
    drawn = np.conj(-(va.real * factor.real + 1j * va.imag * factor.imag) / np.where(across == 0, 1, across))
    currents = np.zeros(width, dtype=complex)
    np.add.at(currents, pairs, drawn[:, None] * [1, -1])
    if np.abs(currents - part.currents).max() > 1e-3 * abs(va) / volts + 1e-6:
        raise part.refusal(
            f"draws {np.abs(part.currents).max():.4g} A in OpenDSS's flow, and {np.abs(currents).max():.4g} A by "
            "rampcap's model of it. Give it model=1, and remove what else shapes its current."
        )
    return Converter(
        part=part, legs=legs, volts=volts, va=va, law=law, rated_mw=rated_mw, rated_mva=rated_mva, columns=columns
    )


def _load(
    circuit: Circuit, part: Part, model: int, least: float, most: float, volts: float
) -> tuple[rampcap.Law, complex]:
    loads = circuit.active.Loads
    loads.Name = part.name
    if loads.Rneut >= 0 and not loads.IsDelta and part.nodes[0, -1] >= 0:
        raise part.refusal("is earthed through Rneut, which rampcap does not model. Earth its neutral by a reactor.")
    shape = (loads.CVRwatts, loads.CVRvars) if model == 4 else tuple(loads.ZIPV) if model == 8 else ()
    # Its own admittance has the load multiplier and the growth in it. A fixed Q has neither.
    va = np.conj(part.admittance[0, 1 if loads.IsDelta else -1]) * volts**2
    if model in (6, 7):
        va = complex(va.real, -1000 * loads.kvar / part.phases)
    return load_law(model, float(circuit.text("load", part.name, "vlowpu")[0]), least, most, shape), complex(va)


def _plant_law(circuit: Circuit, part: Part, model: int, least: float, most: float) -> rampcap.Law:
    if model not in _PLANT_MODELS[part.kind]:
        what = "holds its voltage (model=3)" if (part.kind, model) == ("generator", 3) else f"has model={model}"
        raise part.refusal(
            f"{what}, which rampcap does not model on a three-phase feeder. Give it model=1, or move it to the study "
            "as a generator with 'volt_var'."
        )
    limits_current = model == 7 if part.kind == "generator" else _is_set(circuit, part, "limitcurrent")
    if part.phases == 3 and (limits_current or part.kind != "generator") and _is_set(circuit, part, "balanced"):
        raise part.refusal("forces its currents to be balanced, which rampcap does not model. Set balanced=no.")
    return plant_law(model, least, most, limits_current=limits_current)


def _is_set(circuit: Circuit, part: Part, name: str) -> bool:
    return circuit.text(part.kind, part.name, name)[0].startswith(("y", "t"))
