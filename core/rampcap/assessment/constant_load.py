"""What it costs to take the grid file's loads as constant. They are usually those of the year's peak."""

import attrs
import numpy as np

from rampcap.model.arrays import FloatArray
from rampcap.model.problem import Status
from rampcap.study.study import Study

LIGHT_LOAD = 0.5


def light_load_loss_mw(study: Study, deciding_mw: FloatArray) -> float:
    """By how much the scenario that decides a figure falls at LIGHT_LOAD. 0 where the study varies the load itself."""
    microgrid = study.microgrid
    if microgrid.constant_load_mw <= 0:
        return 0.0
    scenarios = attrs.evolve(microgrid.scenarios(np.tile(deciding_mw, (2, 1))), load_factor=np.array([1, LIGHT_LOAD]))
    solution = study.scenario_solver.solve_scenarios(microgrid.problem, scenarios)
    return 0.0 if (solution.status == Status.FAILED).any() else float(solution.rsc_mw[0] - solution.rsc_mw[1])
