"""The compiled continuation solver. Nothing here imports numba until there is something to solve."""

import rampcap
from rampcap_plugins.solvers.continuation.plugin import Continuation


@rampcap.hookimpl
def register_solvers() -> dict[str, type[rampcap.Solver]]:
    return {"continuation": Continuation}
