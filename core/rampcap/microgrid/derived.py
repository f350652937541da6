"""The uncertain inputs that no `[[source]]` names: whether a unit answers, and the grid file's profiles.

They join the study's sources as further columns, so that they are drawn, fitted and ranked like any other.
"""

import functools
from collections.abc import Iterable, Iterator, Mapping, Sequence

import attrs
import numpy as np
import pandas as pd

from rampcap.config.equipment import Unit
from rampcap.config.settings import Selection, Settings
from rampcap.config.sources import PlacedSource
from rampcap.microgrid.elements import claimed_elements, selected
from rampcap.model.arrays import ComplexArray, FloatArray, IntArray
from rampcap.model.data import Quantiles, Reading, Records
from rampcap.model.elements import KINDS, Profiles
from rampcap.model.errors import InputError, located
from rampcap.model.network import Network
from rampcap.model.slots import MINUTES_A_DAY, slot_minute
from rampcap.registry.boundary import Choice
from rampcap.registry.plugins import Entry


@attrs.frozen
class Availability:
    """1 where the unit of this name answers a call, and 0 where it fails."""

    unit: str
    chance: float

    def power_mw(self, answers: FloatArray) -> FloatArray:
        for wrong in answers[(answers != 0) & (answers != 1)][:1]:
            raise InputError(f"'{self.unit}' answers a call (1) or fails (0), and cannot be {wrong:g}.")
        return answers

    def quantile(self, level: FloatArray) -> FloatArray:
        return np.where(level > 1 - self.chance, 1.0, 0.0)


class ProfileSet:
    """Elements whose profiles count as one source. Its value is their summed injection in MW.

    Records that differ get sums that differ, if only in the twelfth digit, so a value names its record and gives
    each element its own power back. Any other value, such as the mean that a sensitivity method holds a source at,
    takes the least-squares line of the series against the sum.
    """

    def __init__(self, profiles: Profiles, elements: IntArray) -> None:
        self.elements, self._steady_mva = elements, profiles.steady_mva[elements]
        used = np.unique(profiles.mva[elements].indices)
        self._mva = profiles.mva[elements][:, used]
        series = profiles.series.iloc[:, used].to_numpy(float)
        sum_mw = series @ self._mva.real.sum(axis=0) + self._steady_mva.real.sum()
        mark = (series * np.sqrt(np.arange(len(used)) + np.pi)).sum(axis=1)
        order = np.lexsort((mark, sum_mw))
        differs = np.r_[True, (np.diff(sum_mw[order]) != 0) | (np.diff(mark[order]) != 0)]
        spacing_mw = 1e-12 * (np.abs(sum_mw).max() or 1.0) * np.arange(differs.sum())
        self._sums_mw = np.maximum.accumulate(sum_mw[order][differs] - spacing_mw) + spacing_mw
        self._series = series[order[differs]]
        self.records_mw = np.empty(len(series))
        self.records_mw[order] = self._sums_mw[np.cumsum(differs) - 1]

    def power_mw(self, sum_mw: FloatArray) -> FloatArray:
        return sum_mw

    def element_mva(self, sum_mw: FloatArray) -> ComplexArray:
        """(scenarios, elements)."""
        row = np.minimum(np.searchsorted(self._sums_mw, sum_mw), len(self._sums_mw) - 1)
        series, unknown = self._series[row], self._sums_mw[row] != sum_mw
        if unknown.any():
            at_zero, slope = self._line
            series[unknown] = at_zero + sum_mw[unknown, None] * slope
        mva: ComplexArray = (self._mva @ series.T).T + self._steady_mva
        return mva

    @functools.cached_property
    def _line(self) -> tuple[FloatArray, FloatArray]:
        centred_mw = self._sums_mw - self._sums_mw.mean()
        spread = centred_mw @ centred_mw
        slope = centred_mw @ self._series / spread if np.ptp(centred_mw) > 1e-6 else np.zeros(self._series.shape[1])
        return self._series.mean(axis=0) - slope * self._sums_mw.mean(), slope


def availabilities(units: Iterable[Unit | PlacedSource]) -> Iterator[PlacedSource]:
    for unit in units:
        if unit.availability is not None:
            curve = Availability(unit.name, unit.availability)
            given = Quantiles(curves={0: curve.quantile}, step_minutes=MINUTES_A_DAY, shared=False)
            name = f"{unit.name} availability" if isinstance(unit, PlacedSource) else unit.name
            yield _derived(name, "availability", curve, given)


def profile_sources(
    network: Network, sets: Mapping[str, Selection], sources: Sequence[PlacedSource]
) -> Iterator[PlacedSource]:
    """A source for each set that the study names, and then for each kind. An element that a source drives has none."""
    profiles, elements = network.profiles, network.elements
    if profiles is None or elements is None:
        return
    left = np.diff(profiles.mva.indptr) > 0
    left[list(claimed_elements(network, sources))] = False
    kinds = {f"file's {kind}": np.flatnonzero(np.array(elements.kind) == kind) for kind in KINDS}
    named: list[tuple[str, Selection | IntArray]] = [*sets.items(), *kinds.items()]
    for name, members in named:
        with located(f"[grid] 'profile_sets' '{name}'"):
            numbers = members if isinstance(members, np.ndarray) else selected(network, members)
            if not left[numbers].any() and name in sets:
                raise InputError("none of these elements has a profile that an earlier set or a source has not taken.")
        if left[numbers].any():
            curve = ProfileSet(profiles, numbers[left[numbers]])
            left[numbers] = False
            reading = Reading(column=f"the profiles of {len(curve.elements)} elements", unit="MW")
            values, step = pd.Series(curve.records_mw, profiles.series.index), profiles.step or pd.Timedelta(0)
            yield _derived(name, "profiles", curve, Records(values=values, step=step, reading=reading))


def records_of_slot(index: pd.DatetimeIndex, slot: str, settings: Settings) -> IntArray:
    """The rows that start in it, or else nearest to it."""
    if index.tz is not None and settings.timezone:
        index = index.tz_convert(settings.timezone)
    apart = np.abs(np.asarray(60 * index.hour + index.minute) - slot_minute(slot) - (settings.slot_minutes - 1) / 2)
    return np.flatnonzero(apart <= max(apart.min(), settings.slot_minutes / 2))


def _derived(name: str, kind: str, curve: Availability | ProfileSet, given: Records | Quantiles) -> PlacedSource:
    return PlacedSource(name=name, curve=Choice(Entry("source", kind, "rampcap", type(curve)), curve), given=given)
