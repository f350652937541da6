"""The circuit that the engine has built and solved, element by element, in volts, amperes and siemens."""

from collections import defaultdict

import attrs
import numpy as np

import rampcap
from rampcap_grids.opendss.engine import complex_of, engine_errors
from rampcap_grids.opendss.script import Script

DELIVERING = ("line", "transformer", "reactor", "capacitor", "fault")
CONVERTING = ("load", "generator", "pvsystem", "storage")
PROTECTION = ("fuse", "relay", "recloser")
CONTROLS = (
    *("regcontrol", "capcontrol", "invcontrol", "expcontrol", "storagecontroller", "gendispatcher", "espvlcontrol"),
    *PROTECTION,
)
MOST_NODES = 200_000


@attrs.frozen(eq=False, kw_only=True)
class Part:
    """An element in service.

    Attributes:
        nodes: (terminals, conductors). The engine's nodes, counted from 0; the earth is -1.
        closed: (conductors,). False where it is open at some terminal.
        admittance: The currents into all its conductors are this matrix times their voltages.
        currents: Those currents in the engine's own flow.
    """

    kind: str
    name: str
    place: str
    phases: int
    nodes: rampcap.IntArray
    closed: rampcap.BoolArray
    admittance: rampcap.ComplexArray
    currents: rampcap.ComplexArray

    @property
    def label(self) -> str:
        return f"{self.kind} {self.name}"

    def refusal(self, reason: str) -> rampcap.InputError:
        return rampcap.InputError(f"{self.place}: {self.label} {reason}")


class Circuit:
    """Switches stand as their controls set them. No other control has acted.

    Attributes:
        bus, number, voltage: For each of the engine's nodes. The voltages end with the earth's.
        parts: By kind.
        controls: The names of those in service, by kind.
        idle_buses: Those that a line or transformer out of service would reach.
    """

    def __init__(self, script: Script) -> None:
        if "vsource.source" not in script.places:
            raise rampcap.InputError(
                f"{next(iter(script.files.read)).name}: it defines no circuit. Give the master file, the one with "
                "'New Circuit', as 'path'."
            )
        self.script, self.active = script, script.engine.ActiveCircuit
        self.parts: dict[str, list[Part]] = defaultdict(list)
        self.controls: dict[str, list[str]] = defaultdict(list)
        self.idle_buses: set[str] = set()
        with rampcap.located(next(iter(script.files.read)).name), engine_errors():
            _refuse_other_models(script)
        in_service = self._sort_out()
        with rampcap.located(next(iter(script.files.read)).name), engine_errors():
            self._solve()
        names = [name.lower().rpartition(".") for name in self.active.YNodeOrder]
        self.bus, self.number = [bus for bus, _, _ in names], np.array([int(number) for _, _, number in names])
        self.voltage = np.append(complex_of(self.active.YNodeVarray), 0)
        for key in in_service:
            part = self._part(key)
            self.parts[part.kind].append(part)

    def text(self, kind: str, name: str, *properties: str) -> list[str]:
        """The values of some of an element's properties, in lower case."""
        self.active.SetActiveElement(f"{kind}.{name}")
        return [self.active.ActiveCktElement.Properties(each).Val.lower() for each in properties]

    def _sort_out(self) -> list[str]:
        in_service = []
        for key in map(str.lower, self.active.AllElementNames):
            kind, _, name = key.partition(".")
            self.active.SetActiveElement(key)
            element = self.active.ActiveCktElement
            if not element.Enabled:
                if kind in DELIVERING:
                    self.idle_buses |= {bus.lower().partition(".")[0] for bus in element.BusNames}
            elif kind in CONTROLS:
                self.controls[kind].append(name)
            elif kind in (*DELIVERING, *CONVERTING) or key == "vsource.source":
                in_service.append(key)
            elif kind != "swtcontrol":
                what = "a second voltage source" if kind == "vsource" else f"the kind of element '{kind}'"
                raise rampcap.InputError(
                    f"{self.script.places[key]}: {kind} {name}: rampcap does not model {what}. Replace it with "
                    "lines, transformers, loads or generators, or set enabled=no."
                )
        return in_service

    def _solve(self) -> None:
        for kind, names in self.controls.items():
            for name in names:
                self.script.send("disable", self.script.address(f"{kind}.{name}"))
        self.script.send("makebuslist")
        if self.active.NumNodes > MOST_NODES:
            raise rampcap.InputError(f"it has {self.active.NumNodes:,} nodes, and the limit is {MOST_NODES:,}.")
        for command in ("set tolerance=1e-10 maxiterations=300", "solve", "set controlmode=off", "solve"):
            self.script.send(command)
        if not self.active.Solution.Converged:
            # Rounding keeps a system without an earth from the tighter tolerance.
            self.script.send("solve tolerance=1e-7")
        if not (self.active.Solution.Converged and np.isfinite(self.active.YNodeVarray).all()):
            raise rampcap.InputError(
                "OpenDSS's own flow does not converge on this circuit, with its taps as the file sets them. Its loads "
                "may be more than it can carry, or a part may have no path to earth. Correct it in OpenDSS first."
            )

    def _part(self, key: str) -> Part:
        self.active.SetActiveElement(key)
        element, (kind, _, name) = self.active.ActiveCktElement, key.partition(".")
        nodes = np.array(element.NodeRef, dtype=np.int64).reshape(element.NumTerminals, -1) - 1
        closed = np.ones(nodes.shape[1], dtype=bool)
        for terminal in range(1, len(nodes) + 1):
            if element.IsOpen(terminal, 0):
                closed &= [not element.IsOpen(terminal, conductor + 1) for conductor in range(len(closed))]
        return Part(
            kind=kind,
            name=name,
            place=self.script.places[key],
            phases=element.NumPhases,
            nodes=nodes,
            closed=closed,
            admittance=complex_of(element.Yprim).reshape(nodes.size, nodes.size).T,
            currents=complex_of(element.Currents),
        )


def _refuse_other_models(script: Script) -> None:
    if script.options.get("cktmodel", "m").startswith("p"):
        raise rampcap.InputError(
            "'Set CktModel=Positive' makes it a single-phase equivalent. Give the model with all its phases."
        )
    if script.options.get("loadmodel", "p").startswith("a"):
        raise rampcap.InputError("'Set LoadModel=Admittance' is not modelled. Remove it, and give the loads model=2.")
