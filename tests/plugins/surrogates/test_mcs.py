import numpy as np

from rampcap_plugins.surrogates.mcs import MonteCarlo
from tests.plugins.surrogates.synthetic import FunctionExperiment


def test_it_solves_the_points_that_it_is_asked_for_and_no_others():
    experiment = FunctionExperiment(lambda x: x[:, 0] * x[:, 1])
    model = MonteCarlo().fit(experiment)
    assert model.predict(np.array([[2.0, 3.0], [4.0, 5.0]])).tolist() == [6, 20]
    assert experiment.solves == 2
    assert model.exact
