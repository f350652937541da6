"""Our expansion beside OpenTURNS's sparse one, on the same solves of the `paper` study and on one thread.

Run as `python -m tests.benchmarks.surrogates_openturns`. Needs the `bench` extra.
"""

import functools
import itertools
import time

import numpy as np
import openturns as ot
import pandas as pd
from threadpoolctl import threadpool_limits

import rampcap
from rampcap.assessment.responses import SlotExperiment, SlotSolver, rsc
from rampcap_plugins.surrogates.ddspce import Ddspce

SLOTS = ("01:00", "07:00", "13:00")
SEEDS = range(1, 11)
TRAINING, UNSEEN = 250, 2**15
TRUNCATIONS = [(1, 1.0), (2, 0.5), (2, 1.0), (3, 0.75), (3, 1.0), (4, 0.5), (4, 0.75), (5, 0.5)]


@functools.cache
def basis_size(inputs, degree, q_norm):
    """How many terms have a q-norm up to the degree. OpenTURNS enumerates them by rising norm."""
    enumerate_term = ot.HyperbolicAnisotropicEnumerateFunction(inputs, q_norm)
    sums = (sum(k**q_norm for k in enumerate_term(n)) for n in itertools.count())
    return next(n for n, total in enumerate(sums) if total > degree**q_norm + 1e-9)


def fit_openturns(experiment, truncations):
    """Bases from the same marginals, least angles, and the truncation with the least corrected error."""
    points, response = experiment.training(TRAINING)
    varying = [n for n, values in enumerate(experiment.inputs.marginals) if values[0] < values[-1]]
    families = []
    for number in varying:
        values, counts = np.unique(experiment.inputs.marginals[number], return_counts=True)
        marginal = ot.FiniteDiscreteDistribution(values[:, None], counts / counts.sum())
        families.append(ot.UniVariateDistributionPolynomialFactory(marginal))

    def fit_within(degree, q_norm):
        order = ot.HyperbolicAnisotropicEnumerateFunction(len(varying), q_norm)
        basis = ot.OrthogonalProductPolynomialFactory(families, order)
        selection = ot.LeastSquaresMetaModelSelectionFactory(ot.LARS(), ot.CorrectedLeaveOneOut())
        algorithm = ot.FunctionalChaosAlgorithm(
            points[:, varying],
            response[:, None],
            basis.getMeasure(),
            ot.FixedStrategy(basis, basis_size(len(varying), degree, q_norm)),
            ot.LeastSquaresStrategy(selection),
        )
        algorithm.run()
        return algorithm.getResult()

    best = min(itertools.starmap(fit_within, truncations), key=lambda fit: min(fit.getErrorHistory()))
    model = best.getMetaModel()
    return lambda unseen: np.array(model(unseen[:, varying]))[:, 0]


FITTERS = {
    "ddspce": lambda experiment: Ddspce(training_samples=TRAINING).fit(experiment).predict,
    "OpenTURNS, searched": lambda experiment: fit_openturns(experiment, TRUNCATIONS),
    "OpenTURNS, degree 2": lambda experiment: fit_openturns(experiment, [(2, 1.0)]),
}


def timed(function, argument):
    started = time.process_time()
    return function(argument), time.process_time() - started


def measure(study, slot):
    inputs = study.uncertainty.inputs(slot)
    solver = SlotSolver(study.scenario_solver)
    unseen = inputs.with_stream(np.random.default_rng(0)).draw(UNSEEN)
    truth = rsc(solver(unseen))
    for seed in SEEDS:
        experiment = SlotExperiment(inputs.with_stream(np.random.default_rng(seed)), solver, rsc, False)
        experiment.training(TRAINING)  # solved once, outside the timing
        for name, fitter in FITTERS.items():
            predict, fit_s = timed(fitter, experiment)
            predicted, predict_s = timed(predict, unseen)
            yield {
                "slot": slot,
                "expansion": name,
                "unexplained_%": 100 * np.mean((predicted - truth) ** 2) / truth.var(),
                "firm_error_%": 100 * abs(np.quantile(predicted, 0.05) / np.quantile(truth, 0.05) - 1),
                "fit_ms": 1e3 * fit_s,
                "predict_us": 1e6 * predict_s / UNSEEN,
            }


def main():
    ot.TBB.Disable()
    # Faster than its default, the singular value decomposition, for the same fits.
    ot.ResourceMap.SetAsString("LeastSquaresMetaModelSelection-DecompositionMethod", "Cholesky")
    study = rampcap.load_study("paper")
    with threadpool_limits(1):
        table = pd.DataFrame(row for slot in SLOTS for row in measure(study, slot))
    print(f"OpenTURNS {ot.__version__}; medians of {len(SEEDS)} training designs")
    print(table.groupby(["slot", "expansion"], sort=False).median().to_string(float_format="{:.3g}".format))


if __name__ == "__main__":
    main()
