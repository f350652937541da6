"""Reading a script without running it.

The engine never sees the file's own text. Each line is taken apart, its abbreviations are spelled out, and a command
is written anew from the parts that `rules` allows. So the engine cannot read a line otherwise than it was judged.
"""

import contextlib
import math
import re
from collections.abc import Iterable
from pathlib import Path

import rampcap
from rampcap_grids.opendss import rules
from rampcap_grids.opendss.engine import engine_errors, new_engine, properties_of, vocabulary
from rampcap_grids.opendss.folders import Files, text_in
from rampcap_grids.opendss.words import Parameter, all_named, lines_of, parameters_of, quoted, spelled_out

DEEPEST_NESTING = 20
MOST_LINES = 2_000_000

_NAME = re.compile(r"[^\s,=!\"'@(\[{][^\s,=!]*")
_COORDINATES = re.compile(r".*bus_?(xy|coord).*\.(csv|dat|dss|txt)", re.IGNORECASE)
_FROM_FILE = re.compile(r"\s*[^\s,=]+\s*=")


class Script:
    """A script that has been read, with the circuit that it defines in `engine`.

    Attributes:
        commands: All that the engine was given, from which another can build the same circuit.
        places: The file and line that define each object, by "kind.name" in lower case.
        rated: The objects whose own `normamps` the script sets.
        options: The last value of each option that it sets.
    """

    def __init__(self, path: Path) -> None:
        self.engine, self.files = new_engine(), Files(path.resolve().parent)
        self.options: dict[str, str] = {}
        self.warnings: list[str] = []
        self._variables: dict[str, Parameter] = {}
        self._open: list[Path] = []
        self._place, self._lines = path.name, 0
        self._clear()
        with rampcap.located(path.name):
            if not path.is_file():
                raise rampcap.InputError("this is no file. Give the feeder's master .dss file as 'path'.")
            self.files.count(path.resolve())
        self._read(master := path.resolve())
        # The command that reads them is often in a script that runs the master file.
        beside = [each for each in master.parent.iterdir() if _COORDINATES.fullmatch(each.name) and each.is_file()]
        if not self.coordinates and len(beside) == 1:
            with contextlib.suppress(rampcap.InputError):
                self._read_coordinates(str(beside[0]), swapped=False)

    def _clear(self) -> None:
        self.commands: list[str] = [each for each in getattr(self, "commands", []) if "defaultbasefreq" in each]
        self.places: dict[str, str] = {}
        self.rated: set[str] = set()
        self.coordinates: dict[str, tuple[float, float]] = {}
        self._kind = self._name = ""

    def _read(self, path: Path) -> None:
        """An error names each file and line on the way to it."""
        text = text_in(path)
        self._lines += text.count("\n")
        if self._lines > MOST_LINES:
            raise rampcap.InputError(f"with {path.name} the feeder is past the limit of {MOST_LINES:,} lines.")
        self._open.append(path)
        self.files.folder = path.parent
        for number, line in lines_of(text):
            if parameters := parameters_of(line):
                self._place = f"{path.name}, line {number}"
                with rampcap.located(self._place):
                    self._obey(parameters)
        self._open.pop()

    def _obey(self, parameters: list[Parameter]) -> None:
        first, *rest = parameters
        if first.name:
            target, _, name = first.name.rpartition(".")
            if target:
                self._select(target)
            return self._define("edit", map(self._substituted, [first._replace(name=name), *rest]))
        command = spelled_out(first.value, vocabulary()["commands"], "command of OpenDSS")
        if command in rules.PASSED_OVER:
            return None
        if danger := rules.UNSAFE_COMMANDS.get(command):
            raise _refusal(command, danger)
        return self._carry_out(command, [self._substituted(each) for each in rest if command != "var" or each.name])

    def _carry_out(self, command: str, rest: list[Parameter]) -> None:
        match command, rest:
            case "new" | "edit", [target, *settings]:
                self._select(target.value)
                self._define(command, settings)
            case "more" | "m" | "~", _:
                self._define("edit", rest)
            case "batchedit", [target, *settings]:
                self._select(target.value)
                self._define(command, settings)
            case "select", [target, *_]:
                self._select(target.value)
            case "enable" | "disable" | "open" | "close", [target, *where]:
                self._select(target.value)
                if self._kind not in rules.METERS:
                    address = self.address(f"{self._kind}.{self._name}")
                    self.send(command, address, *(each._replace(name="") for each in where))
            case "set" | "solve", _:
                for option in all_named(rest, vocabulary()["options"], "option of OpenDSS"):
                    self._set(option)
            case "redirect" | "compile", [name, *_]:
                self._follow(name.value, come_back=command == "redirect")
            case "cd", [name, *_]:
                self._enter(name.value)
            case "buscoords" | "latlongcoords", [name, *_]:
                self._read_coordinates(name.value, swapped=command == "latlongcoords")
            case "setbusxy", _:
                given = {each.name: each.value for each in all_named(rest, ("bus", "x", "y"), "part of SetBusXY")}
                self._locate([given.get(name, "") for name in ("bus", "x", "y")])
            case "setkvbase", _:
                self.send(command, *all_named(rest, ("bus", "kvll", "kvln"), "part of SetkVBase"))
            case "var", _:
                self._variables |= {each.name.lower(): each for each in rest}
            case "clear" | "clearall", _:
                self.send("clear")
                self._clear()
            case _ if command in rules.WITHOUT_PARAMETERS:
                self.send(command)
            case _ if not rest and command in ("new", "edit", "redirect", "compile", "buscoords"):
                raise rampcap.InputError(f"'{command}' needs a name after it.")
            case _:
                raise rampcap.InputError(
                    f"rampcap does not carry out the command '{command}'. Run the script in OpenDSS, write the "
                    "outcome with 'Save Circuit', and give that circuit as 'path'."
                )

    def address(self, target: str) -> str:
        """An object's "kind.name" as one word of a command."""
        return target if _NAME.fullmatch(target) and "//" not in target else str(quoted("", target))

    def send(self, *words: object) -> None:
        self.commands.append(" ".join(map(str, words)))
        try:
            with engine_errors():
                self.engine.Text.Command = self.commands[-1]
        except rampcap.InputError as error:
            if "create a circuit" not in str(error).lower():
                raise
            raise rampcap.InputError(
                "there is no circuit yet. Give the master file, the one with 'New Circuit', as 'path'."
            ) from None

    def _substituted(self, parameter: Parameter) -> Parameter:
        """A variable may be followed by nodes, as in @bus.1.2."""
        if not parameter.value.startswith("@"):
            return parameter
        name, dot, rest = parameter.value.partition(".")
        if (known := self._variables.get(name.lower())) is None:
            raise rampcap.InputError(f"the variable {name} has no value. Give it one with 'var'.")
        value = known.value + dot + rest
        return quoted(parameter.name, value) if known.quote or parameter.quote else Parameter(parameter.name, value)

    def _select(self, target: str) -> None:
        kind, dot, name = target.partition(".")
        kind, name = (kind.lower(), name) if dot else (self._kind, target)
        if kind not in (kinds := (*vocabulary()["classes"], "circuit")):
            raise rampcap.InputError(
                f"'{target[:40]}' is no kind of object that OpenDSS has. {rampcap.nearest(kind, kinds)}"
            )
        self._kind, self._name = kind, name.lower()

    def _define(self, command: str, settings: Iterable[Parameter]) -> None:
        if not self._kind:
            raise rampcap.InputError("there is no object yet for this line to go on with. Begin one with 'New'.")
        if self._kind in rules.METERS:
            return
        target = f"{self._kind}.{self._name}"
        if self._kind == "circuit":
            self._kind, self._name = "vsource", "source"
            target = target if command == "new" else "vsource.source"
        kind, key = self._kind, f"{self._kind}.{self._name}"
        named = list(all_named(settings, properties_of(kind), f"property of a {kind}"))
        words = [self._checked(each) for each in named if each.name != "memorymapping"]
        if command == "new" and key not in self.places:
            self.places[key] = self._place
            if kind in ("line", "linecode"):
                # In place of the engine's 400 A, so that a rating which the script never gives can be told.
                words.insert(0, Parameter("normamps", "0"))
        elif command == "edit" and key not in self.places and kind not in ("loadshape", "spectrum", "growthshape"):
            raise rampcap.InputError(f"there is no {key} to edit. Define it first, with 'New'.")
        if any(each.name == "normamps" for each in named):
            self.rated.add(key)
        self.send(command, self.address(target), *words)

    def _checked(self, setting: Parameter) -> Parameter:
        """The setting as the engine may have it, with any file in it found and counted."""
        if danger := rules.danger_of(setting, self._kind):
            raise _refusal(f"{setting.name}={setting.value}", danger)
        if (most := rules.MOST.get(setting.name)) and not 0 <= self._number(setting) <= most:
            raise rampcap.InputError(f"'{setting.name}' is {setting.value}, and the limit is {most:,}.")
        if setting.name in rules.FILE_PROPERTIES:
            return quoted(setting.name, str(self.files.counted(setting.value)))
        if _FROM_FILE.match(setting.value) and (inner := parameters_of(setting.value)):
            source, *how = inner
            form = next((each for each in ("file", "dblfile", "sngfile") if each.startswith(source.name.lower())), "")
            if form:
                path = quoted(form, str(self.files.counted(source.value)))
                return quoted(setting.name, " ".join(map(str, [path._replace(quote=_marks(path.value)), *how])))
        return setting

    def _number(self, setting: Parameter) -> float:
        """It may be a sum in reverse Polish notation."""
        with engine_errors():
            self.engine.Parser.CmdString = str(setting)
            _ = self.engine.Parser.NextParam
            return float(self.engine.Parser.DblValue)

    def _set(self, option: Parameter) -> None:
        if danger := rules.danger_of(option):
            raise _refusal(f"{option.name}={option.value}", danger)
        self.options[option.name] = option.value.lower()
        if option.name in rules.CIRCUIT_OPTIONS:
            self.send("set", self._checked(option))
        elif option.name == "datapath":
            self._enter(option.value)
        elif option.name in ("object", "element"):
            self._select(option.value)
        elif option.name in ("class", "type"):
            self._select(f"{option.value}.")

    def _enter(self, written: str) -> None:
        """A folder of the computer on which the script was written stands for the script's own."""
        if (folder := self.files.find(written)) and folder.is_dir():
            self.files.folder = folder

    def _follow(self, written: str, *, come_back: bool) -> None:
        path, folder = self.files.counted(written, ".dss"), self.files.folder
        if path in self._open:
            circle = " → ".join(each.name for each in [*self._open[self._open.index(path) :], path])
            raise rampcap.InputError(f"the files redirect in a circle: {circle}. Remove this line.")
        if len(self._open) >= DEEPEST_NESTING:
            raise rampcap.InputError(f"the files are nested more than {DEEPEST_NESTING} deep, which is the limit.")
        self._read(path)
        self.files.folder = folder if come_back else path.parent

    def _read_coordinates(self, written: str, *, swapped: bool) -> None:
        if self.files.find(written) is None:
            self.warnings.append(f"{self._place}: there is no file '{written}', so its coordinates are not drawn.")
            return
        for _, line in lines_of(text_in(self.files.counted(written))):
            values = [each.value for each in parameters_of(line)[:3]]
            self._locate([*values[:1], *values[:0:-1]] if swapped else values)

    def _locate(self, values: list[str]) -> None:
        with contextlib.suppress(ValueError):
            bus, x, y = values
            if math.isfinite(float(x) + float(y)):
                self.coordinates[bus.lower()] = float(x), float(y)


def _marks(path: str) -> str:
    """Quotation marks for a path inside brackets."""
    return next((mark for mark in "\"'" if mark not in path), quoted("", path).quote)


def _refusal(what: str, danger: str) -> rampcap.InputError:
    return rampcap.InputError(f"'{what[:80]}' would {danger}, and a grid file is never run. Remove it.")
