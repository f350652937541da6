import warnings

import attrs

import rampcap

RAMPCAP_API = 1


@attrs.frozen
class GaussianProcess:
    """Kriging, with a Matérn kernel that has a length scale for each source.

    Attributes:
        training_samples: The solves that it is fitted to.
    """

    training_samples: int = attrs.field(default=100, validator=attrs.validators.ge(10))

    def fit(self, experiment: rampcap.Experiment) -> rampcap.Model:
        # Every rampcap command imports this module, so slow imports wait until they are needed.
        from sklearn.exceptions import ConvergenceWarning
        from sklearn.gaussian_process import GaussianProcessRegressor, kernels
        from sklearn.pipeline import make_pipeline
        from sklearn.preprocessing import StandardScaler

        power_mw, response = experiment.training(self.training_samples)
        kernel = kernels.ConstantKernel() * kernels.Matern([3.0] * power_mw.shape[1], (0.1, 1000), nu=2.5)
        model = make_pipeline(StandardScaler(), GaussianProcessRegressor(kernel, alpha=1e-6, normalize_y=True))
        # A source without effect drives its length scale to the bound, which is as it should be.
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            return model.fit(power_mw, response)


@rampcap.hookimpl
def register_surrogates() -> dict[str, type[rampcap.Surrogate]]:
    return {"gaussian-process": GaussianProcess}
