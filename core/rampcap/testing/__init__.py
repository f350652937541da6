"""Conformance suites for plugins, one for each kind. Call one in a test, on an instance of your class:

    def test_run_of_river_conforms():
        rampcap.testing.check_source(RunOfRiver(rated_mw=2.0, rated_flow_m3_s=10.0))

A suite runs all of its checks, and raises one `AssertionError` that lists each broken rule with what was seen.
"""

from rampcap.testing.enhancements import check_enhancement
from rampcap.testing.grids import check_grid
from rampcap.testing.readers import check_reader
from rampcap.testing.samplers import check_sampler
from rampcap.testing.sensitivity import check_sensitivity
from rampcap.testing.solvers import check_solver
from rampcap.testing.sources import check_source
from rampcap.testing.surrogates import check_surrogate

__all__ = [
    "check_enhancement",
    "check_grid",
    "check_reader",
    "check_sampler",
    "check_sensitivity",
    "check_solver",
    "check_source",
    "check_surrogate",
]
