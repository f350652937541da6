from rampcap_example.gaussian_process import GaussianProcess
from rampcap_example.river import RunOfRiver

from rampcap.testing import check_source, check_surrogate


def test_run_of_river_conforms():
    check_source(RunOfRiver(rated_mw=2.0, rated_flow_m3_s=10.0), expected={0: 0.0, 4: 0.8, 25: 2.0})


def test_gaussian_process_conforms():
    check_surrogate(GaussianProcess(training_samples=50))
