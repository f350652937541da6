"""The solver as a study names it."""

import os
from typing import ClassVar

import attrs
from attrs.validators import ge, optional

import rampcap


@attrs.frozen(kw_only=True)
class Continuation:
    """Follows each scenario's power flow along the ramp to its first limit, in compiled code.

    Attributes:
        threads: The most threads to use. By default NUMBA_NUM_THREADS, else OMP_NUM_THREADS, else all cores.
        careful: Take short steps all the way, and never leap to a predicted limit. Slower; serves as a check.
    """

    features: ClassVar[frozenset[str]] = frozenset(
        {"pcc-voltage", "elements", "inverters", "tap-changers", "three-phase"}
    )

    threads: int | None = attrs.field(default=None, validator=optional(ge(1)))
    careful: bool = False

    @property
    def thread_safe(self) -> bool:
        """It always is, but slots side by side would go beyond a number of `threads` that the study has set."""
        return self.threads is None

    def check(self, problem: rampcap.RampProblem) -> None:
        """Refuse the controls that cannot be combined."""
        for inverter in problem.inverters:
            if problem.pcc_load and inverter.unit == problem.pcc_load.unit:
                raise rampcap.InputError(
                    f"'{inverter.name}' holds its voltage under pcc_model = \"load\", so it cannot also follow a "
                    "curve. Remove the curve, or name another 'voltage_generator'."
                )
        moved_by: dict[str, rampcap.TapChanger] = {}
        for changer in problem.tap_changers:
            if (other := moved_by.setdefault(changer.taps.transformer, changer)) is not changer:
                raise rampcap.InputError(
                    f"The tap changers '{other.name}' and '{changer.name}' both move {changer.taps.transformer}. "
                    "Remove one of them."
                )
            if changer.continuous and problem.network.phases:
                raise rampcap.InputError(
                    f"The tap changer '{changer.name}' is continuous, but on a three-phase grid taps move in steps."
                )

    def solve(self, problem: rampcap.RampProblem, scenarios: rampcap.Scenarios) -> rampcap.Solution:
        """The end of each scenario's first feasible stretch."""
        from rampcap_plugins.solvers.continuation.batches import trace

        self.check(problem)
        return trace(problem, scenarios, self.threads or default_threads(), careful=self.careful).solution

    def flow(self, problem: rampcap.RampProblem, scenarios: rampcap.Scenarios, tau: rampcap.FloatArray) -> rampcap.Flow:
        """Each scenario's power flow at its own τ, whether feasible or not."""
        from rampcap_plugins.solvers.continuation.batches import flow

        self.check(problem)
        return flow(problem, scenarios, tau, self.threads or default_threads())


def default_threads() -> int:
    """The cores that this process may use, or fewer if the environment says so."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    for name in ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS"):
        # OpenMP takes a list, with one count for each level of nesting.
        count = os.environ.get(name, "").partition(",")[0].strip()
        if count.isdecimal() and int(count) > 0:
            return min(int(count), cores)
    return cores
