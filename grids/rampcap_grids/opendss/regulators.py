"""The circuit's controls: regulators and capacitors' switches become tap changers, and the others are named."""

from collections.abc import Sequence

import numpy as np

import rampcap
from rampcap_grids.opendss.branches import Wiring
from rampcap_grids.opendss.capacitors import switch_of
from rampcap_grids.opendss.circuit import PROTECTION, Circuit
from rampcap_grids.opendss.terms import Gathering, Numbering
from rampcap_grids.opendss.transformers import Transformer
from rampcap_grids.wording import listed

_SETTINGS = ("winding", "vreg", "band", "ptratio", "remoteptratio", "ctprim", "r", "x", "maxtapchange")


def controllers_of(
    circuit: Circuit, transformers: Sequence[Transformer], wiring: Wiring, numbering: Numbering, *, used: bool
) -> tuple[rampcap.Controllers, list[str]]:
    """Also returns the warnings."""
    by_name = {each.part.name: each for each in transformers}
    changers: dict[str, rampcap.TapChanger] = {}
    unknown: dict[str, str] = {}
    for kind, names in circuit.controls.items():
        for name in names if kind not in ("capcontrol", *PROTECTION) else ():
            place = circuit.script.places[f"{kind}.{name}"]
            if kind != "regcontrol":
                unknown[f"{kind} {name}"] = f"{place}: {kind} {name} is a control that rampcap does not model"
                continue
            transformer, fixed = circuit.text(kind, name, "transformer", "maxtapchange")
            if transformer not in wiring.taps_of or int(fixed) == 0:
                continue
            if mode := "a transformer that another has" if transformer in changers else _unmodelled(circuit, name):
                unknown[f"{kind} {name}"] = f"{place}: {kind} {name} has {mode}, which rampcap does not model"
                continue
            with rampcap.located(f"{place}: {kind} {name}"):
                changers[transformer] = _changer(circuit, name, by_name[transformer], wiring, numbering)
    if used and unknown:
        raise rampcap.InputError(
            f"{next(iter(unknown.values()))}. Remove that or set enabled=no on it, or hold every control as saved "
            "with controllers = false."
        )
    switches = {name: switch_of(circuit, name, wiring, numbering) for name in circuit.controls.get("capcontrol", ())}
    changers |= {switch.name: switch for switch in switches.values() if switch}
    warnings = []
    if held := [name for name, switch in switches.items() if not switch]:
        banks = dict.fromkeys(circuit.text("capcontrol", name, "capacitor")[0] for name in held)
        kvar = sum(
            float(each)
            for bank in banks
            for each in circuit.text("capacitor", bank, "kvar")[0].strip("[ ]").replace(",", " ").split()
        )
        warnings.append(
            f"{kvar / 1000:.3g} Mvar of capacitors stay as the file sets them, since rampcap switches only by one "
            f"phase's voltage and in one step: capcontrol {listed(held, 4)}. To see what switching a capacitor "
            "changes, give it states=[0] or [1]."
        )
    if guards := [f"{kind} {name}" for kind in PROTECTION for name in circuit.controls.get(kind, ())]:
        warnings.append(f"Protection is not modelled, and never trips along a ramp: {listed(guards, 4)}.")
    if used and changers and circuit.script.options.get("controlmode", "").startswith("o"):
        warnings.append(
            "The script sets ControlMode=Off, but its regulators act here. Set controllers = false to hold their taps."
        )
    held_back = tuple(unknown.values())
    return rampcap.Controllers(tap_changers=tuple(changers.values()), unknown=held_back, used=used), warnings


def _unmodelled(circuit: Circuit, name: str) -> str | None:
    names = ("reversible", "cogen", "vlimit", "ldc_z", "ptphase")
    for setting, value in zip(names, circuit.text("regcontrol", name, *names), strict=True):
        if not (value.isdecimal() if setting == "ptphase" else value in ("no", "0")):
            return f"{setting}={value}"
    return None


def _changer(
    circuit: Circuit, name: str, transformer: Transformer, wiring: Wiring, numbering: Numbering
) -> rampcap.TapChanger:
    """The relay sees V/ptratio − (R + jX)·I/ctprim, for the current I that leaves the winding."""
    winding, vreg, band, ratio, remote_ratio, ct, r, x, _ = map(float, circuit.text("regcontrol", name, *_SETTINGS))
    bus, phase_text = circuit.text("regcontrol", name, "bus", "ptphase")
    part, side, phase = transformer.part, int(winding) - 1, int(phase_text) - 1
    phase = phase if 0 <= phase < part.phases else 0
    if not (vreg > 0 and band > 0 and ratio > 0 and (ct > 0 or r == x == 0)):
        raise rampcap.InputError("its vreg, band, ptratio and ctprim must be above 0.")
    nodes = transformer.coil_nodes[side, phase]
    if bus:
        nodes, ratio = _remote_nodes(circuit, bus, transformer.coils[side, phase], part.phases), remote_ratio
    node = int(nodes[0] if nodes[0] >= 0 else nodes[1])
    if numbering.node[node] < 0:
        raise rampcap.InputError("the bus that it regulates is not supplied.")
    # 1 pu is the relay's reading at the bus's nominal voltage.
    line_to_line = nodes.min() >= 0 and np.abs(circuit.voltage[nodes]).min() > 0.3 * numbering.volts[node]
    reading = numbering.volts[node] * (np.sqrt(3) if line_to_line else 1) / ratio
    number, sensor = wiring.taps_of[part.name], Gathering(numbering)
    sensor.add([0], nodes, np.array([1, -1]) / (ratio * reading))
    if not bus and (r or x):
        conductor, on_tapped = side * part.nodes.shape[1] + phase, transformer.on_tapped
        per_volt = part.admittance[conductor] * complex(r, x) / (ct * reading)
        sensor.add([0], part.nodes.ravel(), per_volt, number, on_tapped[conductor] + on_tapped)
    return rampcap.TapChanger(
        name=f"regcontrol {name}",
        taps=wiring.taps[number],
        node=int(numbering.node[node]),
        lower_pu=(vreg - band / 2) / reading,
        upper_pu=(vreg + band / 2) / reading,
        raises=1 if side else -1,
        sensor=sensor.terms(1),
    )


def _remote_nodes(circuit: Circuit, written: str, coil: rampcap.IntArray, phases: int) -> rampcap.IntArray:
    """The nodes of the regulated bus that stand for the coil's two conductors."""
    bus, *given = written.split(".")
    numbers = [*map(int, given), *range(len(given) + 1, phases + 1)]
    wanted = [numbers[conductor] if conductor < phases else 0 for conductor in coil]
    nodes = {int(circuit.number[node]): node for node, each in enumerate(circuit.bus) if each == bus} | {0: -1}
    if not set(wanted) <= nodes.keys():
        raise rampcap.InputError(f"it regulates {written}, which the circuit does not have. Correct its 'bus'.")
    return np.array([nodes[number] for number in wanted])
