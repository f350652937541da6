"""What a reserve call can deliver, from its first record to its last."""

import collections
import itertools
from collections.abc import Iterator, Sequence
from typing import Literal

import attrs
import numpy as np

from rampcap.config.products import Offer
from rampcap.model.arrays import FloatArray, IntArray
from rampcap.model.problem import Solution, Status
from rampcap.model.slots import MINUTES_A_DAY
from rampcap.operation.simulation import Folds, Operated, along_days
from rampcap.study.study import Study
from rampcap.uncertainty.days import DaySample

DIRECTIONS: dict[str, Literal[1, -1]] = {"up": 1, "down": -1}
EVERY = slice(None)


@attrs.frozen(eq=False, kw_only=True)
class Calls:
    """All calls of one block in one direction. Shapes are (slots of the block, days), and more is better.

    With d the direction, a record r of a call that began with the record s delivers d·(export_r(τ*) − reference).
    The reference is export_s(0) for "before-call", export_r(0) for "without-call", and else the slot's schedule.

    Attributes:
        worst_mw: The least that the slot's records deliver, before any schedule is taken off. It is −∞ where one
            cannot be solved or starts outside the limits, since a small call could not be met then.
        base_mw: The slot's mean d·export(0). NaN where no flow converged.
        rsc_mw: The least RSC among the slot's records.
        status, limit, element: The solver's, for the worst record. One that starts outside the limits is INFEASIBLE.
    """

    worst_mw: FloatArray
    base_mw: FloatArray
    rsc_mw: FloatArray
    status: IntArray
    limit: IntArray
    element: IntArray

    @classmethod
    def joined(cls, parts: Sequence["Calls"], axis: int) -> "Calls":
        names = attrs.fields_dict(cls)
        return cls(**{name: np.concatenate([getattr(part, name) for part in parts], axis) for name in names})

    def schedule_mw(self, days: IntArray | slice = EVERY, weight: FloatArray | None = None) -> FloatArray:
        """(slots, 1). The mean d·export(0) of these days."""
        base_mw = self.base_mw[:, days]
        known = np.isfinite(base_mw) * (1.0 if weight is None else weight)
        mean_mw: FloatArray = (np.nan_to_num(base_mw) * known).sum(axis=1) / np.maximum(known.sum(axis=1), 1e-300)
        return mean_mw[:, None]

    def held_mw(self, schedule_mw: FloatArray | float, days: IntArray | slice = EVERY) -> FloatArray:
        """What could be delivered all through any call of the block, on each of these days."""
        held_mw: FloatArray = np.maximum((self.worst_mw[:, days] - schedule_mw).min(axis=0), 0)
        return held_mw


def as_called(study: Study, offer: Offer, direction: str) -> Study:
    """The study with the product's direction and times."""
    microgrid = attrs.evolve(
        study.microgrid,
        direction=DIRECTIONS[direction],
        duration_hours=offer.duration_minutes / 60,
        activation_minutes=offer.activation_minutes,
    )
    return study.with_equipment(microgrid)


def block_calls(study: Study, offer: Offer, folds: Folds, days: DaySample) -> Iterator[tuple[int, str, Calls]]:
    """Each block's first minute, a direction and its calls, with the charge carried from midnight.

    A call begins with any record of the block, covers those that begin up to `duration_minutes` later, and ends
    with the block. A slot that begins within a record may begin a call too, as it brings a new plan.
    """
    called: dict[str, Study] = {name: as_called(study, offer, name) for name in offer.directions}
    slots_a_block, step_minutes = offer.block_minutes // study.settings.slot_minutes, MINUTES_A_DAY // days.steps
    for block, own in itertools.groupby(along_days(study, folds, days), lambda step: step[0] // slots_a_block):
        minutes = itertools.count(block * offer.block_minutes, step_minutes)
        running = {name: _Running(each, offer, name == study.settings.direction) for name, each in called.items()}
        slots: dict[str, list[Calls]] = {name: [] for name in called}
        for _, steps in itertools.groupby(own, lambda step: step[0]):
            states = [(state, next(minutes) // days.record_minutes * days.record_minutes) for _, state in steps]
            for name, calls in running.items():
                slots[name].append(_slot_calls([calls.record(*state) for state in states]))
        for name in called:
            yield block * offer.block_minutes, name, Calls.joined(slots[name], axis=0)


class _Running:
    """The calls of one block and direction that have begun and not yet ended."""

    def __init__(self, study: Study, offer: Offer, keeps_shares: bool) -> None:
        self.study, self.offer, self.keeps_shares = study, offer, keeps_shares
        self.begun: collections.deque[tuple[int, FloatArray, FloatArray]] = collections.deque()
        """Each one's first minute, its d·export(0), and d times the batteries' charge then."""

    def record(self, state: Operated, minute: int) -> tuple[Solution, FloatArray, FloatArray]:
        """The next record, which began at this minute: its solution, what it delivers at worst, and d·export(0)."""
        sign = self.study.microgrid.direction
        while self.begun and self.begun[0][0] + self.offer.duration_minutes < minute:
            self.begun.popleft()
        # A battery gives what it can keep up from the worst charge that any running call found it with.
        soc = sign * np.min([sign * state.soc, *(charge for _, _, charge in self.begun)], axis=0)
        # Shares that were tuned for one direction mean nothing in the other.
        plans = state.plans if self.keeps_shares else [attrs.evolve(plan, share=None) for plan in state.plans]
        solution = attrs.evolve(state, soc=soc, plans=plans).solve(self.study)
        base_mw = sign * solution.base_export_mw
        self.begun.append((minute, base_mw, sign * state.soc))
        if self.offer.measured_from == "before-call":
            added_mw = base_mw - np.fmax.reduce([before_mw for _, before_mw, _ in self.begun])
        else:
            added_mw = base_mw * (self.offer.measured_from == "schedule")
        sound = (solution.status == Status.OK) & (solution.start_mw == 0)
        return solution, np.where(sound, solution.rsc_mw + added_mw, -np.inf), base_mw


def _slot_calls(records: Sequence[tuple[Solution, FloatArray, FloatArray]]) -> Calls:
    solutions, delivered_mw, base_mw = zip(*records, strict=True)
    worst = np.argmin(delivered_mw, axis=0)[None]
    worst_mw, known = np.take_along_axis(np.array(delivered_mw), worst, 0), np.isfinite(base_mw).sum(axis=0)
    status, limit, element = (
        np.take_along_axis(np.array([getattr(each, name) for each in solutions]), worst, 0)
        for name in ("status", "limit", "element")
    )
    return Calls(
        worst_mw=worst_mw,
        base_mw=np.nansum(base_mw, axis=0, keepdims=True) / np.where(known, known, np.nan),
        rsc_mw=np.min([each.rsc_mw * (each.start_mw == 0) for each in solutions], axis=0, keepdims=True),
        status=np.where(np.isinf(worst_mw) & (status == Status.OK), Status.INFEASIBLE, status),
        limit=limit,
        element=element,
    )
