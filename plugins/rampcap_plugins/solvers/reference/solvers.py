"""The solver plugins. They differ only in whose power flow they run."""

import abc
import contextlib
import warnings
from collections.abc import Iterator
from typing import ClassVar

import attrs
import numpy as np

import rampcap
from rampcap_plugins.solvers.reference.power_flow import NoFlowError, PowerFlow
from rampcap_plugins.solvers.reference.ramp import HuntingError, Ramp
from rampcap_plugins.solvers.reference.settling import behind_inverters


@contextlib.contextmanager
def _quietly() -> Iterator[None]:
    """Flows beyond a voltage collapse overflow and meet singular matrices. Their failure says all there is to say."""
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        yield


class ReferenceSolver(abc.ABC):
    solve_budget: ClassVar[int] = 1000
    features: ClassVar[tuple[str, ...]] = ("pcc-voltage", "elements", "inverters", "tap-changers")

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
                try:
                    ramp = Ramp(flow, problem, scenarios, row)
                    base_export_mw[row] = ramp.origin.state.export_mva.real
                    stretch = first_stretch(ramp)
                except NoFlowError as error:
                    element[row] = error.changer if isinstance(error, HuntingError) else -1
                    continue
                if stretch is None:
                    status[row] = rampcap.Status.INFEASIBLE
                    continue
                # A tap step changes the losses and the loads, and so can set export back below that of τ = 0.
                rsc_mw[row] = max(stretch.last.gain_mw - ramp.origin.gain_mw, 0)
                start_mw[row] = max(stretch.first.gain_mw - ramp.origin.gain_mw, 0)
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
        tap_position = np.full((len(scenarios), len(problem.tap_changers)), np.nan)
        inverter_mva = np.full((len(scenarios), len(problem.inverters)), complex(np.nan, np.nan))
        with _quietly():
            flow = self._power_flow(problem)
            for row in np.flatnonzero(~np.isnan(tau)):
                with contextlib.suppress(NoFlowError):
                    point = point_at(Ramp(flow, problem, scenarios, int(row)), float(tau[row]))
                    vm_pu[row], loading_percent[row] = point.state.vm_pu, point.state.loading_percent
                    export_mw[row], tap_position[row] = point.state.export_mva.real, point.setting.tap_position
                    inverter_mva[row] = behind_inverters(problem, point.setting)
        return rampcap.Flow(
            vm_pu=vm_pu,
            loading_percent=loading_percent,
            export_mw=export_mw,
            tap_position=tap_position if problem.tap_changers else None,
            inverter_mva=inverter_mva if problem.inverters else None,
        )


@attrs.frozen
class PandapowerSolver(ReferenceSolver):
    """A slow check: a scan and a bisection around pandapower's own power flow."""

    def _power_flow(self, problem: rampcap.RampProblem) -> PowerFlow:
        from rampcap_plugins.solvers.reference.pandapower_flow import PandapowerFlow

        return PandapowerFlow(problem)


@attrs.frozen
class PypowerSolver(ReferenceSolver):
    """A slow check: a scan and a bisection around PYPOWER's own power flow."""

    def _power_flow(self, problem: rampcap.RampProblem) -> PowerFlow:
        from rampcap_plugins.solvers.reference.origins import case_of, is_net
        from rampcap_plugins.solvers.reference.pypower_flow import PypowerFlow

        if not is_net(problem.network.origin):
            return PypowerFlow(problem, case_of(problem.network))
        from rampcap_plugins.solvers.reference.conversions import case_of_net

        return PypowerFlow(problem, case_of_net(problem.network))


@attrs.frozen
class OpenDssSolver(ReferenceSolver):
    """A slow check for three-phase feeders: a scan and a bisection around OpenDSS's own power flow."""

    features: ClassVar[tuple[str, ...]] = (*ReferenceSolver.features, "three-phase")

    def _power_flow(self, problem: rampcap.RampProblem) -> PowerFlow:
        from rampcap_plugins.solvers.reference.opendss_flow import OpenDssFlow

        return OpenDssFlow(problem)
