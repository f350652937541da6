"""The data-driven sparse polynomial chaos expansion."""

from typing import ClassVar

import attrs
import numpy as np
from attrs.validators import ge, le, optional

from rampcap import Experiment, Model

Q_NORMS = (0.5, 0.75, 1.0)


@attrs.frozen(kw_only=True)
class Ddspce:
    """A sparse polynomial in the sources' injections, on bases that are orthonormal under their own data.

    Attributes:
        training_samples: The solves that it is fitted to. A source that varies too rarely to show in them
            gets a few more.
        max_degree: The highest degree to try. The search ends sooner once the error stops falling.
        q_norm: Fixes the truncation: 1 admits every interaction up to the degree, and less admits fewer. By
            default 0.5, 0.75 and 1 are tried.
    """

    thread_safe: ClassVar[bool] = True

    training_samples: int = attrs.field(default=250, validator=[ge(10), le(10_000)])
    max_degree: int = attrs.field(default=10, validator=[ge(1), le(20)])
    q_norm: float | None = attrs.field(default=None, validator=[optional(ge(0.1)), optional(le(1.0))])

    def fit(self, experiment: Experiment) -> Model:
        # These load numba, which a command that fits nothing need not wait for.
        from rampcap_plugins.surrogates.coverage import is_switch, probes
        from rampcap_plugins.surrogates.polynomials import orthonormal_basis
        from rampcap_plugins.surrogates.search import fit_expansion

        marginals = experiment.inputs.marginals
        bases = [orthonormal_basis(values, self.max_degree) for values in marginals]
        points, response = experiment.training(self.training_samples)
        if not getattr(experiment, "fixed", False) and len(further := probes(bases, marginals, points)):
            points, response = np.vstack([points, further]), np.append(response, experiment.solve(further))
        q_norms = Q_NORMS if self.q_norm is None else (self.q_norm,)
        switches = np.array([is_switch(values) for values in marginals], dtype=bool)
        expansion = fit_expansion(bases, switches, points, response, self.max_degree, q_norms)
        return attrs.evolve(expansion, marginals=marginals)
