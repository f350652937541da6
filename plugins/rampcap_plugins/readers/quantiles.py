"""A table of quantiles for each time of day: a summary of records, or a probabilistic forecast."""

import re
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np
import pandas as pd

import rampcap
from rampcap_plugins.readers.convention import Convention
from rampcap_plugins.readers.forecast import ForecastDay, outer, read_forecast, slot_name
from rampcap_plugins.readers.forecast_columns import LEVEL_COLUMNS, chosen_family, concerns, level_families, levels_of
from rampcap_plugins.readers.keys import SeriesKeys, naming
from rampcap_plugins.readers.sheets.numbers import read_numbers
from rampcap_plugins.readers.sheets.opening import glimpse
from rampcap_plugins.readers.sheets.sheet import Sheet


@attrs.frozen(eq=False)
class QuantileCurve:
    """Linear between the given levels. Beyond them, the normal tail through the outer two, down to `floor`."""

    levels: rampcap.FloatArray
    values: rampcap.FloatArray
    floor: float

    def __call__(self, levels: rampcap.FloatArray) -> rampcap.FloatArray:
        from scipy.special import ndtri

        levels = np.asarray(levels, dtype=float)
        values = np.array(np.interp(levels, self.levels, self.values))
        for last, inner, beyond in ((0, 1, levels < self.levels[0]), (-1, -2, levels > self.levels[-1])):
            if beyond.any():
                edge, inside = ndtri(self.levels[[last, inner]].clip(1e-9, 1 - 1e-9))
                sigma = (self.values[last] - self.values[inner]) / (edge - inside)
                values[beyond] += sigma * (ndtri(levels[beyond].clip(1e-9, 1 - 1e-9)) - edge)
        return np.maximum(values, self.floor)


@attrs.frozen(eq=False)
class RepeatedHour:
    """The curve of a time that the day has twice."""

    first: QuantileCurve
    second: QuantileCurve

    def __call__(self, levels: rampcap.FloatArray) -> rampcap.FloatArray:
        return outer(self.first(levels), self.second(levels), np.asarray(levels))


@attrs.frozen(kw_only=True)
class QuantileTable(SeriesKeys):
    """Quantiles for each time: in rows of slot, quantile and values, or in columns such as p10, p50 and p90.

    Attributes:
        column: The column of values, or the variable in names such as wind_p10. Not needed if there is only one.
        exceedance: Whether P90 is the value that is exceeded 90% of the time, as in yield studies.
    """

    exceedance: bool = False

    @classmethod
    def claims(cls, options: Mapping[str, Any]) -> int:
        seen = glimpse(options)
        wide = concerns(level_families(seen.names), options.get("column"), seen.names)
        return 7 if wide or any(map(seen.has, LEVEL_COLUMNS)) else 0

    def read(self, request: rampcap.DataRequest) -> rampcap.Quantiles:
        with naming(self.path):
            sheet = self.open(request)
            forecast, levels = self._forecast(sheet, request)
            if np.isnan(forecast.values).any():
                row, _ = np.argwhere(np.isnan(forecast.values))[0]
                raise rampcap.InputError(f"{sheet.place(forecast.rows[row])} lacks a quantile. Fill it in.")
            levels = 1 - levels if self.exceedance else levels
            floor = 0 if forecast.values.min() >= 0 and request.quantity != "other" else -np.inf
            first, second = (
                {
                    int(minute): self._curve(sheet, forecast, levels, rows & (forecast.minutes == minute), floor)
                    for minute in np.unique(forecast.minutes[rows])
                }
                for rows in (~forecast.second_pass, forecast.second_pass)
            )
        given = [*first.values(), *second.values()]
        lowest, highest = zip(*(curve.levels[[0, -1]].tolist() for curve in given), strict=True)
        return rampcap.Quantiles(
            curves={at: RepeatedHour(curve, second[at]) if at in second else curve for at, curve in first.items()},
            step_minutes=forecast.step_minutes,
            known_levels=(max(lowest), min(highest)),
            reading=forecast.reading,
        )

    def _forecast(self, sheet: Sheet, request: rampcap.DataRequest) -> tuple[ForecastDay, rampcap.FloatArray]:
        """The day's values, and the level of each."""
        families = level_families(sheet.names)
        names = LEVEL_COLUMNS + (() if families else ("level", "probability", "q", "p", "tau"))
        if found := [own for name in names for own in sheet.matches(name)]:
            convention = self.plain_convention(sheet, found[0])
            levels = _levels_in_rows(sheet, found[0])
            forecast = read_forecast(self, request, sheet, convention, [convention.column], pd.factorize(levels)[0])
            if (faulty := ~((levels >= 0) & (levels <= 1))[forecast.rows]).any():
                raise sheet.fault(forecast.rows[faulty.argmax()], found[0], "is not a level from 0 to 1, or 0 to 100.")
            return forecast, levels[forecast.rows, None]
        families = families or _bare_percents(sheet)
        if not families:
            raise rampcap.InputError(
                "it has no column 'quantile', and none like p10, q0.9 or 10%. "
                'If it holds measurements, remove `use = "quantiles"`.'
            )
        _, family = chosen_family(families, self.column)
        forecast = read_forecast(
            self, request, sheet, Convention(column=", ".join(family)), list(map(sheet.find, family))
        )
        return forecast, np.broadcast_to(list(family.values()), forecast.values.shape)

    def _curve(
        self, sheet: Sheet, forecast: ForecastDay, all_levels: rampcap.FloatArray, rows: rampcap.BoolArray, floor: float
    ) -> QuantileCurve:
        order = np.argsort(all_levels[rows].ravel(), kind="stable")
        levels, values = all_levels[rows].ravel()[order], forecast.values[rows].ravel()[order]
        slot = slot_name(forecast.minutes[rows][0])

        def place(at: int) -> str:
            return sheet.place(forecast.rows[rows][order[at] // forecast.values.shape[1]])

        if len(levels) < 2 or not np.diff(levels).all():
            raise rampcap.InputError(f"{place(0)}: {slot} needs two levels or more, each given once.")
        if (crossing := np.diff(values) < -1e-9 * np.abs(values).max()).any():
            at = int(crossing.argmax())
            flipped = f"If the levels count from the other end, set `exceedance = {str(not self.exceedance).lower()}`."
            raise rampcap.InputError(
                f"{place(at + 1)}: the quantiles of {slot} cross, from {values[at]:g} at level {levels[at]:g} down to "
                f"{values[at + 1]:g} at {levels[at + 1]:g}. "
                + (flipped if (np.diff(values) <= 0).all() else "Correct or sort them.")
            )
        return QuantileCurve(levels, np.maximum.accumulate(values), floor)


def _bare_percents(sheet: Sheet) -> dict[str, dict[str, float]]:
    """Bare numbers such as 10, 50 and 90 pass as levels only once the study says that these are quantiles."""
    percents = {name: float(name) / 100 for name in sheet.names if re.fullmatch(r"100|\d\d?(\.\d+)?", name)}
    return {"": percents} if len(percents) > 1 and max(percents.values()) >= 0.5 else {}


def _levels_in_rows(sheet: Sheet, name: str) -> rampcap.FloatArray:
    numbers = read_numbers(sheet, name)
    if numbers.garbled.mean() > 0.5:
        labels = sheet.text(name).to_pylist()
        known = levels_of(dict.fromkeys(labels)).get("", {})
        return np.array([known.get(label, np.nan) for label in labels])
    # One slip, such as 5 for 0.5, must not turn every other level into a percentage.
    in_percent = numbers.unit == "%" or (numbers.values > 1).sum() > ((numbers.values > 0) & (numbers.values < 1)).sum()
    return numbers.values / (100 if in_percent else 1)
