"""The suite for sources."""

import typing
from collections.abc import Mapping

import attrs
import numpy as np
import pandas as pd

from rampcap.model.arrays import FloatArray
from rampcap.model.contracts import Source
from rampcap.model.data import Quantity, Reading, Records
from rampcap.model.errors import PluginError
from rampcap.registry.traits import traits_of
from rampcap.testing.comparing import require, require_close
from rampcap.testing.suite import Suite
from rampcap.uncertainty.combining import combine

# From a sensor's slightly negative reading to more than any record should hold.
SPANS = {"irradiance": (-5, 1600), "wind_speed": (0, 60), "power": (-1, 100), "factor": (0, 3), "voltage": (0.8, 1.2)}


def check_source(
    source: Source, *, expected: Mapping[float, float] | None = None, span: tuple[float, float] | None = None
) -> None:
    """Check a source's attributes, and that its curve is a pure, finite function of each value on its own.

    Args:
        expected: Injections in MW that you know from elsewhere, by input value. A load's are negative.
        span: The lowest and highest input to try. By default, all that its `quantity` can plausibly be.
    """
    __tracebackhide__ = True
    low, high = span or SPANS.get(traits_of(source, "source").quantity, (0, 1000))
    # Crowded at the low end, where a curve of unknown scale may do all its bending.
    values = np.append(low + (high - low) * np.linspace(0, 1, 200) ** 3, np.clip(0, low, high))
    _SourceSuite(source, values, expected or {}).run()


@attrs.frozen
class _SourceSuite(Suite[Source]):
    kind = "source"

    values: FloatArray
    expected: Mapping[float, float]

    def power_mw(self, source: Source, values: FloatArray) -> FloatArray:
        given = values.copy()
        power_mw = self.candidate.checked("power_mw", source.power_mw(given), values.shape, finite=False)
        require(np.array_equal(given, values), "it wrote to its input, which other sources share")
        for value in values[~np.isfinite(power_mw)]:
            raise PluginError(f"it returned NaN or infinity for the input {value:g}")
        return power_mw.copy()

    def answer(self, plugin: Source) -> FloatArray:
        return self.power_mw(plugin, self.values)

    def must_describe_itself(self) -> None:
        """Its optional attributes must hold what rampcap expects of them."""
        traits, known = self.traits, typing.get_args(Quantity)
        require(traits.quantity in known, f"`quantity` is {traits.quantity!r}, and not one of {', '.join(known)}")
        factor, rated_mw = traits.power_factor, traits.rated_mw
        require(0 < abs(factor) <= 1, f"`power_factor` is {factor}, and not from -1 to 1 without 0")
        require(rated_mw is None or 0 < rated_mw < np.inf, f"`rated_mw` is {rated_mw}, and not a size above 0")
        if traits.sets_pcc_voltage:
            require(not traits.scales_loads, "it has both `sets_pcc_voltage` and `scales_loads`")
            require((np.abs(self.first_answer - 1) <= 0.5).any(), "it `sets_pcc_voltage`, and never near 1 pu")

    def must_treat_values_apart(self) -> None:
        """Each injection must depend on its own input only, however the records are ordered or batched."""
        whole = self.first_answer
        shuffled = np.random.default_rng(0).permutation(len(whole))
        for batch, rows in {"shuffled": shuffled, "shorter": np.arange(40, 90), "one-value": shuffled[:1]}.items():
            part = self.power_mw(self.plugin, self.values[rows])
            require_close(f"an injection in a {batch} batch", part, whole[rows])
        self.power_mw(self.plugin, self.values[:0])

    def must_combine_without_foresight(self) -> None:
        """With `input_columns`, it must give each record a value that no later one changes, without optional ones."""
        if not (columns := self.traits.input_columns):
            return
        require(next(iter(columns.values())) == self.traits.quantity, "its first input is not of its `quantity`")
        hours = pd.date_range("2021-06-01", periods=72, freq="h", tz="UTC")
        daylight = np.sin((hours.hour.to_numpy() - 5.5) / 12 * np.pi).clip(0) * np.repeat([0.2, 0.5, 0.3], 24)
        spans = {name: SPANS.get(columns[name], (0, 40)) for name in columns.keys() - self.traits.optional_columns}
        table = pd.DataFrame({name: low + (high - low) * daylight for name, (low, high) in spans.items()}, hours)
        reading = Reading(site={"latitude": 45.0, "longitude": 0.0})

        def combined(rows: pd.DataFrame) -> FloatArray:
            first = rows.pop(next(iter(columns)))
            records = Records(values=first, step=pd.Timedelta(hours=1), inputs=rows, reading=reading)
            return self.candidate.checked("combine", combine(self.candidate, records, None)[0], first.shape)

        require_close("a value without the later records", combined(table[:36].copy()), combined(table.copy())[:36])

    def must_give_the_expected_power(self) -> None:
        """It must give the injections in `expected`."""
        for value, power_mw in self.expected.items():
            found_mw = self.power_mw(self.plugin, np.array([value], dtype=float))
            require_close(f"the injection at {value:g}", found_mw, power_mw, 1e-6)
