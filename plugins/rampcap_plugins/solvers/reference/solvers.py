"""The two solver plugins. They differ only in whose power flow they run."""

import abc
import contextlib
import warnings
from collections.abc import Iterator
from typing import ClassVar

import attrs
import numpy as np

import rampcap
from rampcap_plugins.solvers.reference.power_flow import PowerFlow
from rampcap_plugins.solvers.reference.ramp import NoFlowError, Ramp


@contextlib.contextmanager
def _quietly() -> Iterator[None]:
    """Flows beyond a voltage collapse overflow and meet singular matrices. Their failure says all there is to say."""
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        yield


class _ReferenceSolver(abc.ABC):
    solve_budget: ClassVar[int] = 1000

    @abc.abstractmethod
    def _power_flow(self, problem: rampcap.RampProblem) -> PowerFlow:
        """Raises `InputError` if the library cannot model the grid."""

    def check(self, problem: rampcap.RampProblem) -> None:
        with _quietly():
            self._power_flow(problem)

    def solve(self, problem: rampcap.RampProblem, scenarios: rampcap.Scenarios) -> rampcap.Solution:
        from rampcap_plugins.solvers.reference.search import first_stretch

        rsc_mw, start_mw, tau = np.zeros((3, len(scenarios)))
        base_export_mw = np.full(len(scenarios), np.nan)
        status, limit, element = (
            np.full(len(scenarios), code, dtype=np.int64) for code in (rampcap.Status.FAILED, rampcap.Limit.NONE, -1)
        )
        with _quietly():
            flow = self._power_flow(problem)
            for row in range(len(scenarios)):
                with contextlib.suppress(NoFlowError):
                    ramp = Ramp(flow, problem, scenarios, row)
                    base_export_mw[row] = ramp.origin.state.export_mva.real
                    if (stretch := first_stretch(ramp)) is None:
                        status[row] = rampcap.Status.INFEASIBLE
                        continue
                    rsc_mw[row] = stretch.last.gain_mw - ramp.origin.gain_mw
                    start_mw[row] = stretch.first.gain_mw - ramp.origin.gain_mw
                    tau[row], status[row] = stretch.last.tau, rampcap.Status.OK
                    limit[row], element[row] = stretch.limit, stretch.element
        return rampcap.Solution(
            rsc_mw=rsc_mw,
            base_export_mw=base_export_mw,
            start_mw=start_mw,
            tau=tau,
            status=status,
            limit=limit,
            element=element,
        )

    def flow(self, problem: rampcap.RampProblem, scenarios: rampcap.Scenarios, tau: rampcap.FloatArray) -> rampcap.Flow:
        from rampcap_plugins.solvers.reference.search import point_at

        vm_pu = np.full((len(scenarios), len(problem.network.nodes)), np.nan)
        loading_percent = np.full((len(scenarios), len(problem.network.branches)), np.nan)
        export_mw = np.full(len(scenarios), np.nan)
        with _quietly():
            flow = self._power_flow(problem)
            for row in np.flatnonzero(~np.isnan(tau)):
                with contextlib.suppress(NoFlowError):
                    state = point_at(Ramp(flow, problem, scenarios, int(row)), float(tau[row])).state
                    vm_pu[row], loading_percent[row] = state.vm_pu, state.loading_percent
                    export_mw[row] = state.export_mva.real
        return rampcap.Flow(vm_pu=vm_pu, loading_percent=loading_percent, export_mw=export_mw)


@attrs.frozen
class PandapowerSolver(_ReferenceSolver):
    """A slow check: a scan and a bisection around pandapower's own power flow."""

    def _power_flow(self, problem: rampcap.RampProblem) -> PowerFlow:
        from rampcap_plugins.solvers.reference.pandapower_flow import PandapowerFlow

        return PandapowerFlow(problem)


@attrs.frozen
class PypowerSolver(_ReferenceSolver):
    """A slow check: a scan and a bisection around PYPOWER's own power flow."""

    def _power_flow(self, problem: rampcap.RampProblem) -> PowerFlow:
        from rampcap_plugins.solvers.reference.origins import case_of, is_net
        from rampcap_plugins.solvers.reference.pypower_flow import PypowerFlow

        if not is_net(problem.network.origin):
            return PypowerFlow(problem, case_of(problem.network))
        from rampcap_plugins.solvers.reference.conversions import case_of_net

        return PypowerFlow(problem, case_of_net(problem.network))
