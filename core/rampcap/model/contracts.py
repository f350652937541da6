"""What each kind of plugin must do.

A plugin is a frozen attrs class whose fields are its options. An `Attributes:` section in its docstring is their
help text. A field typed `Path` is resolved against the study file, checked and hashed before the plugin sees it.
A plugin raises `InputError` for the user's mistakes; rampcap adds the place in the study.

Slots run on several threads if every plugin but the grid sets `thread_safe = True`. Else all is called from one.
"""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from rampcap.model.arrays import FloatArray
from rampcap.model.data import Data, DataRequest, SampleSpace
from rampcap.model.network import Network
from rampcap.model.problem import RampProblem, Scenarios, Solution

if TYPE_CHECKING:
    from rampcap.model.planning import Day, Plan


class GridModel(Protocol):
    """Yields the network."""

    def network(self, pcc: int | None) -> Network:
        """Build it. `pcc` is the bus number of the external grid to export through, if the study names one.

        A model whose buses have names is given a name.
        """


class Source(Protocol):
    """Turns an uncertain input into an injection.

    Optional attributes: `power_factor` (1), with Q of the same sign as P; `quantity` ("other"), which lets readers
    find the column and convert its unit; `scales_loads` (False). A source that scales loads has no bus, and its
    `power_mw` gives the injection for each MW of the grid's own load: 1 − factor. One that `sets_pcc_voltage`
    (False) has no bus either, and its `power_mw` gives that voltage in pu. `rated_mw` sizes its curves; if it is an
    option, a source with `elements` gets the sum of their ratings by default.

    One that takes several columns of a record lists them in `input_columns` (None), each with its quantity, and those
    that it can do without in `optional_columns`. Its `combine(records)` makes one series of them, for `power_mw`.
    """

    def power_mw(self, values: FloatArray, /) -> FloatArray:
        """The active injection for each input value; negative for a load."""


class Reader(Protocol):
    """Reads a source's `data` or `forecast` table.

    A reader of plain tables may also offer the static method `read_columns(path, names)`, which returns those
    columns as a DataFrame of finite floats. Scenario files are read with it. With `columns_among(path, names)`,
    which returns those of the names that the file has, they may leave out the columns of availability.
    """

    @classmethod
    def claims(cls, options: Mapping[str, Any]) -> int:
        """How well it suits a table without `use`: 0 not at all, 1 as a last resort, up to 10 by signature.

        `options["path"]`, if present, is an existing `Path`; data in memory is `options["frame"]`.
        """

    def read(self, request: DataRequest) -> Data:
        """The data, in the unit of `request.quantity`."""


class Solver(Protocol):
    """Finds the end of the first feasible stretch.

    Optional: `check(problem)` raises `InputError` for a problem that it cannot model; `flow(problem, scenarios,
    tau) -> Flow`, with one τ a scenario, serves `rampcap check` and the voltage curves; `solve_budget` is the
    default for `verification.max_solves`, which a slow solver should set; `features` (none) lists which of
    `RampProblem.features` it models, and rampcap gives it no problem that needs another.
    """

    def solve(self, problem: RampProblem, scenarios: Scenarios) -> Solution:
        """Solve each scenario. Its answer must not depend on the others in the batch."""


class Sampler(Protocol):
    """Draws a slot's scenarios, as levels from 0 to 1 of each dimension's distribution.

    Optional: `couples` (False) says that it ties the sources together itself, so each is a dimension of its own;
    `enumerates` (False) lets rampcap take all combinations of records instead, where those are few; `check(names)`
    raises `InputError` to refuse a study with these sources.
    """

    def sequence(self, space: SampleSpace) -> Callable[[int], FloatArray]:
        """A function that gives the next so many points, (n, dimensions). Each column must be uniform."""


class Inputs(Protocol):
    """The distribution of the sources' injections in one slot, in MW. Points have shape (n, sources)."""

    @property
    def names(self) -> tuple[str, ...]:
        """The sources, in the order of the columns."""

    @property
    def marginals(self) -> tuple[FloatArray, ...]:
        """Each source's equally likely values, sorted. A constant source's are all the same."""

    @property
    def independent(self) -> bool:
        """Whether the sources are drawn independently of each other."""

    @property
    def samples(self) -> int:
        """How many points the study wants a statistic to rest on."""

    @property
    def level(self) -> float:
        """For a sensitivity method, the quantile at which the slot's firm figure is read: about 1 − confidence."""

    @property
    def rng(self) -> np.random.Generator:
        """The only source of randomness that a plugin may use."""

    def draw(self, count: int) -> FloatArray:
        """New evenly spread points. Their order is not random: shuffle before pairing two draws row by row."""


class Experiment(Protocol):
    """What a surrogate may use to learn one response in one slot.

    Optional: `fixed` (False) says that the training points are a user's data, so that `solve` raises.
    """

    @property
    def inputs(self) -> Inputs:
        """The distribution under which it should be accurate."""

    def training(self, count: int) -> tuple[FloatArray, FloatArray]:
        """Points and their solved responses, with points off the joint records where the study will need them."""

    def solve(self, power_mw: FloatArray) -> FloatArray:
        """The solved response at points of the surrogate's own choosing."""


class Model(Protocol):
    """A fitted response. A model that only calls the solver sets `exact = True`.

    Optional: `details`, a mapping of numbers and text for `run.json`.
    """

    def predict(self, power_mw: FloatArray, /) -> FloatArray:
        """The response, (n,), at points (n, sources)."""


class Surrogate(Protocol):
    """Stands in for the solver."""

    def fit(self, experiment: Experiment) -> Model:
        """Learn the response."""


class Sensitivity(Protocol):
    """Shares the variance of the RSC out among the sources.

    Optional attributes: `needs_independence` (False) has joint studies refused; `holds_at_mean` (False) has the
    surrogate trained also on points where some sources sit at their mean; `additive` (False) says that the first
    column may be summed over sources; `ranks_sources` (True) is False for a method that returns no columns;
    `measures_gain` (False) says that the columns are MW of the firm figure, and has the solver be the model where
    tail verification has no budget.
    """

    def analyse(self, model: Model, inputs: Inputs) -> Mapping[str, FloatArray]:
        """Named columns of shape (sources,). The first picks the dominant sources; the last ranks them if the
        first falls short. For intervals it is called again on stretches of the record, with fewer samples.
        """


class Enhancement(Protocol):
    """Changes how batteries and units are run.

    Optional: `check(study)` raises `InputError` to refuse a study; `carry_charge` (False) has the plans scored along
    whole days, with the state of charge carried; `tuned` (False) says that it optimises, so that it is scored on
    days that it has not seen; `builds_on_batteries` (False) lets it replace an earlier enhancement's `battery_mw`.
    """

    def plan(self, day: "Day") -> Mapping[str, "Plan"]:
        """The plan for each slot that it changes, by the slot's name."""


class BundledStudy(Protocol):
    """A study that runs by name, and that `rampcap init` can copy."""

    def files(self) -> Mapping[str, Path]:
        """Where "study.toml" is, and each file that it names."""
