"""Running a suite, and the rules that hold for every kind of plugin."""

import abc
import copy
import functools
import pickle
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, ClassVar, Generic, TypeVar

import attrs
import cloudpickle

from rampcap.model.errors import PluginError, RampcapError
from rampcap.registry.boundary import Choice
from rampcap.registry.options import as_written, summary_of
from rampcap.registry.plugins import Entry
from rampcap.registry.traits import Traits
from rampcap.registry.validation import Builder
from rampcap.testing.comparing import require, require_same

P = TypeVar("P")


@attrs.frozen
class Candidate(Choice[P]):
    """A plugin at the boundary that a study puts around it, with its faults worded for its own author."""

    def fault(self, what: str) -> PluginError:
        return PluginError(f"it {what}")


@attrs.frozen(slots=False)
class Suite(abc.ABC, Generic[P]):
    """Each method named `must_*` is a check, and its docstring is the rule that a failure quotes."""

    kind: ClassVar[str]

    plugin: P

    @property
    def candidate(self) -> Choice[P]:
        return self.at_boundary(self.plugin)

    @property
    def traits(self) -> Traits:
        return self.candidate.traits

    def at_boundary(self, plugin: P) -> Choice[P]:
        cls = type(plugin)
        return Candidate(Entry(self.kind, cls.__name__, f"module {cls.__module__}", cls), plugin)

    @abc.abstractmethod
    def answer(self, plugin: P) -> object:
        """What a plugin makes of one plain task, held to the contract's types and shapes."""

    @functools.cached_property
    def first_answer(self) -> Any:
        return self.answer(self.plugin)

    def run(self) -> None:
        __tracebackhide__ = True
        if isinstance(self.plugin, type):
            raise TypeError(f"pass an instance with its options, as in {self.plugin.__name__}(...), not the class")
        entry = self.candidate.entry
        if defect := entry.defect():
            raise AssertionError(f"{entry.name} is no {self.kind} plugin: {defect}.")
        if failures := list(self._failures()):
            listed = "".join(f"\n- {rule}\n  But {str(error).rstrip('.')}." for rule, error in failures)
            cause = next((error.__cause__ for _, error in failures if error.__cause__), None)
            raise AssertionError(f"{entry.name} breaks the {self.kind} contract:{listed}") from cause

    def _failures(self) -> Iterator[tuple[str, Exception]]:
        names = dict.fromkeys(name for cls in type(self).__mro__[::-1] for name in vars(cls))
        checks: list[Callable[[], None]] = [getattr(self, name) for name in names if name.startswith("must_")]
        for check in checks:
            try:
                with self.candidate.blamed():
                    check()
            except RampcapError as error:
                yield summary_of(check), error
                if check == self.must_answer:
                    return  # every other check would only say the same

    def must_answer(self) -> None:
        """It must answer a plain task in the contract's types and shapes, with finite numbers."""
        before = copy.deepcopy(as_written(self.plugin))
        _ = self.first_answer
        require_same("its options before and after use", before, as_written(self.plugin))

    def must_be_frozen(self) -> None:
        """It must be a frozen attrs class, since one instance serves every slot."""
        require(attrs.has(type(self.plugin)), "it is no attrs class. Decorate it with `@attrs.frozen`")
        try:
            copy.copy(self.plugin).__setattr__("anything", None)
        except attrs.exceptions.FrozenInstanceError:
            return
        except AttributeError:
            pass
        raise PluginError("it is not frozen. Decorate it with `@attrs.frozen`")

    def must_repeat_itself(self) -> None:
        """It must give the same answer each time: no state between calls, and no randomness but `inputs.rng`."""
        require_same("two answers to one task", self.first_answer, self.answer(self.plugin))

    def must_travel(self) -> None:
        """A worker's pickled copy, and one built again from the options in `run.json`, must be the same plugin."""
        options = as_written(self.plugin)
        require_same("its options and a pickled copy's", options, as_written(pickled(self.plugin)))
        rebuilt = Builder(Path).build(type(self.plugin), options)
        require(as_written(rebuilt).keys() == options.keys(), "building it again gives other options")
        for name, value in as_written(rebuilt).items():
            if isinstance(value, int | float | str):
                require(value == options[name], f"building it again turns '{name}' from {options[name]} into {value}")


def pickled(value: Any) -> Any:
    """The copy that a worker would get."""
    return pickle.loads(cloudpickle.dumps(value))
