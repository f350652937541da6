"""Slow solvers that check the fast one: pandapower's and PYPOWER's own power flows inside a plain search."""

import rampcap
from rampcap_plugins.solvers.reference.solvers import PandapowerSolver, PypowerSolver


@rampcap.hookimpl
def register_solvers() -> dict[str, type[rampcap.Solver]]:
    return {"pandapower": PandapowerSolver, "pypower": PypowerSolver}
