"""The day's slots as an axis."""

from collections.abc import Sequence

import attrs
import numpy as np
from numpy.typing import ArrayLike

from rampcap import FloatArray
from rampcap_plugins.reports.exhibits import Plot, Series, Style, from_zero
from rampcap_plugins.reports.findings import Findings


def minute_of(slot: str) -> int:
    return 60 * int(slot[:2]) + int(slot[3:5])


@attrs.frozen
class Clock:
    """A figure holds for its whole slot, so it is drawn as a step. Slots that do not touch are not joined."""

    slots: Sequence[str]
    slot_minutes: int

    @classmethod
    def of(cls, findings: Findings) -> "Clock":
        return cls(findings.slots, findings.study["slot_minutes"])

    def steps(self, label: str, colour: str, style: Style, y: ArrayLike, low: ArrayLike | None = None) -> Series:
        apart = np.diff([minute_of(slot) for slot in self.slots]) > self.slot_minutes
        gap = 0.08 * np.concatenate([[len(self.slots) == 1], apart, [len(self.slots) == 1]])
        starts, breaks = np.arange(len(self.slots)), 2 * np.flatnonzero(apart) + 2
        x = np.column_stack([starts + gap[:-1], starts + 1 - gap[1:]]).ravel()

        def stepped(values: ArrayLike) -> FloatArray:
            return np.insert(np.repeat(np.asarray(values, dtype=float), 2), breaks, np.nan)

        return Series(
            label, colour, style, np.insert(x, breaks, np.nan), stepped(y), () if low is None else stepped(low)
        )

    def plot(self, y_label: str, series: Sequence[Series], height: int = 260) -> Plot:
        names = [(number + 0.5, slot) for number, slot in enumerate(self.slots)]
        x_label = f"Start of the {self.slot_minutes}-minute slot (h:min)"
        return Plot(x_label, y_label, series, (0, len(self.slots)), from_zero(series), names, self.slots, height)
