"""A named distribution from scipy.stats, the same at every time of day."""

from collections.abc import Mapping
from typing import Any, ClassVar

import attrs
import numpy as np

import rampcap
from rampcap_plugins.readers.values.plausibility import size_warnings
from rampcap_plugins.readers.values.units import settle_unit

_COMMON_NAMES = {"normal": "norm", "gaussian": "norm", "weibull": "weibull_min", "lognormal": "lognorm"}


@attrs.frozen(eq=False)
class InverseDistribution:
    """A scipy.stats distribution by name, which keeps it small when pickled."""

    name: str
    parameters: Mapping[str, float]
    factor: float
    floor: float

    def __call__(self, levels: rampcap.FloatArray) -> rampcap.FloatArray:
        import scipy.stats

        values = getattr(scipy.stats, self.name).ppf(np.clip(levels, 1e-12, 1 - 1e-12), **self.parameters)
        return np.asarray(np.maximum(values * self.factor, self.floor), dtype=float)


@attrs.frozen(kw_only=True)
class Distribution:
    """A distribution from scipy.stats, for the whole day. Each source that names one is drawn on its own.

    Attributes:
        distribution: Its name in scipy.stats, such as "weibull_min", "beta" or "norm".
        parameters: Its parameters by their names there, as in { c = 2, scale = 8 }.
        unit: The unit of its values, such as "m/s", "W/m2" or "kW".
    """

    thread_safe: ClassVar[bool] = True

    distribution: str
    parameters: dict[str, float] = attrs.field(factory=dict, hash=False)
    unit: str | None = None

    @classmethod
    def claims(cls, options: Mapping[str, Any]) -> int:
        return 10 if "distribution" in options else 0

    def read(self, request: rampcap.DataRequest) -> rampcap.Quantiles:
        self._check_names()
        settings = ", ".join(f"{name}={value:g}" for name, value in self.parameters.items())
        label = f"{self.distribution}({settings})"
        unit_name, unit, warnings = settle_unit(request.quantity, self.unit, "", label)
        if unit.is_energy:
            raise rampcap.InputError(f"{unit_name} is an energy, and a distribution has no step. Give a power.")
        curve = InverseDistribution(self.distribution, dict(self.parameters), unit.scale, -np.inf)
        with np.errstate(all="ignore"):
            values = curve((np.arange(100) + 0.5) / 100)
        if not np.isfinite(values).all():
            raise rampcap.InputError(
                f"{label} is not a valid distribution. `scale` must be above 0; see scipy.stats.{self.distribution} "
                "for the range of the others."
            )
        if request.quantity in ("irradiance", "wind_speed"):
            curve = attrs.evolve(curve, floor=0.0)
            if negative := np.count_nonzero(values < 0):
                warnings.append(f"About {negative}% of {label} lies below zero, and counts as zero.")
        warnings += size_warnings(values, request.quantity, unit_name)
        reading = rampcap.Reading(column=label, unit=unit_name, clock="the whole day", warnings=tuple(warnings))
        return rampcap.Quantiles(curves={0: curve}, step_minutes=1440, shared=False, reading=reading)

    def _check_names(self) -> None:
        import scipy.stats

        kinds = (scipy.stats.rv_continuous, scipy.stats.rv_discrete)
        known = {name: each for name, each in vars(scipy.stats).items() if isinstance(each, kinds)}
        if self.distribution not in known:
            guess = _COMMON_NAMES.get(self.distribution.lower(), self.distribution)
            raise rampcap.InputError(
                f"scipy.stats has no distribution '{self.distribution}'. {rampcap.nearest(guess, known)}"
            )
        family = known[self.distribution]
        shapes = (family.shapes or "").replace(",", " ").split()
        valid = [*shapes, "loc", *["scale"] * isinstance(family, scipy.stats.rv_continuous)]
        for name in self.parameters:
            if name not in valid:
                raise rampcap.InputError(
                    f"{self.distribution} has no parameter '{name}'. It takes: {', '.join(valid)}."
                )
        if absent := [name for name in shapes if name not in self.parameters]:
            raise rampcap.InputError(f"{self.distribution} needs {' and '.join(absent)} in `parameters`.")
