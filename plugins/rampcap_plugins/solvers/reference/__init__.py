"""Slow solvers that check the fast one: pandapower's, PYPOWER's and OpenDSS's own flows inside a plain search."""

import rampcap
from rampcap_plugins.solvers.reference.solvers import OpenDssSolver, PandapowerSolver, PypowerSolver


@rampcap.hookimpl
def register_solvers() -> dict[str, type[rampcap.Solver]]:
    return {"pandapower": PandapowerSolver, "pypower": PypowerSolver, "opendss": OpenDssSolver}
