"""Which sources drive the RSC: their indices, how sure those are, and the dominant ones."""

from collections.abc import Mapping

import attrs
import numpy as np
from scipy import special

from rampcap.assessment.intervals import COVERAGE
from rampcap.assessment.surrogate import NEGLIGIBLE_MW, Holdout
from rampcap.model.arrays import FloatArray
from rampcap.model.contracts import Model, Sensitivity
from rampcap.registry.boundary import Choice
from rampcap.uncertainty.sampling import SlotInputs

STRETCHES = 8
TAKEN_COLUMNS = ("slot", "source", "kind", "dominant")


@attrs.frozen(eq=False)
class Drivers:
    """The sensitivity method's columns, each (sources,), and half the width of their intervals.

    Attributes:
        dominant: Source numbers, the strongest first.
        falls_short: The first column sums to less than `dominant_share`, so the last one ranked the sources.
    """

    indices: Mapping[str, FloatArray]
    half_widths: Mapping[str, FloatArray]
    dominant: tuple[int, ...]
    falls_short: bool


def find_drivers(
    method: Choice[Sensitivity],
    model: Model,
    inputs: SlotInputs,
    spread_mw: float,
    holdout: Holdout | None,
    share: float,
) -> Drivers:
    """The indices, with Student's interval from their spread over stretches of the record.

    Args:
        spread_mw: The range of the RSC. One that only rounding moves has no variance to share, so its indices are 0.
        holdout: How far the model is off, unless it is the solver.
        share: What the dominant sources' indices must reach.
    """
    indices = _analyse(method, model, inputs) if inputs.names else {}
    if not indices or spread_mw < NEGLIGIBLE_MW:
        zeros = {name: np.zeros_like(values) for name, values in indices.items()}
        return Drivers(zeros, zeros, (), falls_short=False)
    stretches = [_analyse(method, model, stretch) for stretch in _stretches(inputs)]
    factor = special.stdtrit(len(stretches) - 1, (1 + COVERAGE) / 2) / np.sqrt(len(stretches))
    half_widths = {}
    for name, values in indices.items():
        record = factor * np.std([each[name] for each in stretches], axis=0, ddof=1)
        # The variance that the surrogate misses could be anyone's, and shifts every share by up to itself.
        missed = holdout.error * np.sqrt(np.abs(values)) if holdout else 0
        if holdout and method.traits.measures_gain:
            missed = special.ndtri((1 + COVERAGE) / 2) * holdout.tail_error_mw(inputs.level) * (values != 0)
        half_widths[name] = np.hypot(record, missed)
    columns = list(indices.values())
    if method.traits.measures_gain:  # each as a share of all gains
        gain_mw = np.where(columns[0] > NEGLIGIBLE_MW, columns[0], 0)
        columns = [gain_mw / (gain_mw.sum() or 1)]
    return Drivers(indices, half_widths, *dominant_sources(columns[0], columns[-1], share))


def dominant_sources(first: FloatArray, total: FloatArray, share: float) -> tuple[tuple[int, ...], bool]:
    """The fewest sources, by falling index, that reach the share, and whether the first indices fell short of it."""
    falls_short = bool(total.any() and first.clip(min=0).sum() < share - 1e-9)
    ranking = total if falls_short else first
    order = np.argsort(-ranking, kind="stable")[: np.count_nonzero(ranking > 0)]
    count = np.searchsorted(np.cumsum(ranking[order]), share - 1e-9) + 1
    return tuple(order[:count].tolist()), falls_short


def _analyse(method: Choice[Sensitivity], model: Model, inputs: SlotInputs) -> dict[str, FloatArray]:
    with method.blamed():
        columns = method.plugin.analyse(model, inputs).items()
    for name in {name for name, _ in columns} & set(TAKEN_COLUMNS):
        raise method.fault(f"returned a column '{name}', which sensitivity.csv has already")
    return {name: method.checked(f"'{name}'", values, (len(inputs.names),)) for name, values in columns}


def _stretches(inputs: SlotInputs) -> list[SlotInputs]:
    """The record cut into runs of days. They are nearly independent even where neighbouring days are alike."""
    days = [None if pool.day is None else np.unique(pool.day) for pool in inputs.pools]
    count = min([STRETCHES, *(max(2, len(own) // 4) for own in days if own is not None)])
    samples = max(inputs.samples // count, 10)
    if inputs.days is None:
        return [inputs.with_stream(inputs.rng, samples)] * count
    return [
        attrs.evolve(
            inputs,
            pools=tuple(
                pool if own is None or len(own) < count else pool.on_days(np.array_split(own, count)[part])
                for pool, own in zip(inputs.pools, days, strict=True)
            ),
            samples=samples,
        )
        for part in range(count)
    ]
