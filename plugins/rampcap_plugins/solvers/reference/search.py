"""Finding the first feasible stretch: scan along the ramp, then close in on its two ends.

The ramp is searched one leg at a time. Along a leg the discrete taps stand still, so the flow is continuous in τ.
"""

import bisect
from collections.abc import Callable

import attrs
import numpy as np
from scipy.optimize import brentq, minimize_scalar

import rampcap
from rampcap_plugins.solvers.reference.power_flow import NoFlowError
from rampcap_plugins.solvers.reference.ramp import Point, Ramp

_FEWEST_STEPS = 6
_MOST_POINTS = 2000
_MOST_LEGS = 500
_MOST_UNTELLING_FAILURES = 6
_PROBE = 1e-4
"""How far back, as a share of τ, to look for whether export is still rising."""
_TIE = 1e-7
"""A tap that moves within this share of a τ that is asked for has not moved yet."""


@attrs.frozen
class Stretch:
    first: Point
    last: Point
    limit: rampcap.Limit
    element: int = -1


def first_stretch(ramp: Ramp) -> Stretch | None:
    """None if no τ is feasible before the units are full or export stops rising."""
    start, first = ramp.origin, None
    for _ in range(_MOST_LEGS):
        path = _Path(ramp, start)
        collapsed = path.scan(ramp.fills.max(initial=0), to_a_limit=True)
        peaked = path.cut_at_peak() or collapsed
        if outside_band := path.cut_at_band():
            peaked = path.peaked_before_end()
        path.look_between()
        here = path.start()
        first, last = first or here, path.points[-1]
        if first and here and (crossing := path.end_after(here)):
            last, margin = crossing
            path.cut_after(last)
            if not (peaked := path.peaked_before_end()):
                return Stretch(first, last, *ramp.limit_of(margin))
        if peaked:
            peak = path.points[-1]
            return Stretch(first, peak, rampcap.Limit.NOSE) if first and peak.tau >= first.tau else None
        if outside_band is None:
            last_to_fill = int(ramp.fills.argmax()) if ramp.fills.any() else -1
            return Stretch(first, last, rampcap.Limit.GENERATOR_P, last_to_fill) if first else None
        rounds = ramp.tap_rounds(outside_band)
        if first and (broken := next((point for point in rounds if not point.feasible), None)):
            return Stretch(first, last, *ramp.limit_of(int(broken.margins.argmin())))
        start = rounds[-1]
    raise NoFlowError


def point_at(ramp: Ramp, tau: float) -> Point:
    """The state at τ, reached in steps that keep to the branch which begins at τ = 0."""
    point, goal = ramp.origin, min(tau, ramp.fills.max(initial=0))
    for _ in range(_MOST_LEGS if point.bands.size else 0):
        path = _Path(ramp, point)
        path.scan(goal, to_a_limit=False)
        outside_band = path.cut_at_band()
        if outside_band is None or outside_band.tau > goal * (1 - _TIE):
            point = path.points[-1]
            break
        point = ramp.tap_rounds(outside_band)[-1]
    step = goal / 2
    while point.tau != goal:
        try:
            point = ramp.at(goal if abs(goal - point.tau) <= abs(step) else point.tau + step, point)
        except NoFlowError:
            if abs(step := step / 2) < 1e-9 * abs(goal):
                raise
    return point


class _Path:
    """The points solved so far along one leg, by rising τ."""

    def __init__(self, ramp: Ramp, start: Point) -> None:
        self._ramp = ramp
        self.points = [start]

    def at(self, tau: float) -> Point:
        """Solve from the nearest point below, which cannot be past a voltage collapse."""
        place = bisect.bisect_right(self.points, tau, key=lambda point: point.tau)
        below = self.points[max(place - 1, 0)]
        if tau <= below.tau:
            return below
        if len(self.points) > _MOST_POINTS:
            raise NoFlowError
        self.points.insert(place, point := self._ramp.at(float(tau), below))
        return point

    def cut_after(self, last: Point) -> None:
        self.points = [point for point in self.points if point.tau <= last.tau]

    def scan(self, end: float, *, to_a_limit: bool) -> bool:
        """Go on until `end` or until a tap has to move. True if the voltage collapses first.

        Args:
            to_a_limit: Also stop where feasibility is lost or export falls.
        """
        fills = np.unique(self._ramp.fills[self._ramp.fills > 0])
        # The slope of export jumps where a unit fills, so it is probed just before.
        stops = sorted(stop for stop in {*fills, *(fills * (1 - _PROBE)), end} if self.points[0].tau < stop <= end)
        longest = fills.max(initial=0) / _FEWEST_STEPS
        step = min(longest, fills.min(initial=np.inf)) / 100
        no_flow_at, failures = np.inf, 0
        while stops:
            here = self.points[-1]
            tau = min(here.tau + step, stops[0], (here.tau + no_flow_at) / 2)
            if closing := no_flow_at - here.tau < 1e-11 * no_flow_at + 1e-14 * longest:
                tau, no_flow_at = min(no_flow_at, stops[0]), np.inf  # it may have failed for its distant start
            try:
                there = self.at(tau)
            except NoFlowError:
                failures += 1
                if failures > _MOST_UNTELLING_FAILURES and not self._ramp.shows_collapse:
                    raise
                if not closing:
                    no_flow_at = tau
                    continue
                if self._ramp.shows_collapse and len(self.points) <= _MOST_POINTS:
                    return True
                raise
            ended = (here.feasible and not there.feasible) or there.gain_mw < here.gain_mw - self._ramp.noise_mw
            if (ended and to_a_limit) or (there.bands < 0).any():
                break
            stops = [stop for stop in stops if stop > tau]
            # The next step may move a margin by one stride, or by half its distance from the limit.
            before, after = (np.append(point.margins, point.bands) for point in (here, there))
            pace = (np.abs(after - before) / np.maximum(1, np.abs(after) / 2)).max()
            if tau - here.tau > 1e-7 * tau:
                step = float(np.clip((tau - here.tau) / max(pace, 1e-9), step / 4, min(20 * step, longest)))
        return False

    def cut_at_peak(self) -> bool:
        """End the path where export first stops rising, if it does."""
        gains = np.array([point.gain_mw for point in self.points])
        fallen = np.flatnonzero(gains < np.maximum.accumulate(gains) - self._ramp.noise_mw)
        if not fallen.size:
            return False
        best = int(gains[: fallen[0]].argmax())
        low, high = self.points[max(best - 1, 0)], self.points[best + 1]
        self.cut_after(self._highest(lambda point: point.gain_mw, low, high))
        return True

    def peaked_before_end(self) -> bool:
        """`cut_at_peak`, with a look at whether export is still rising at the last point."""
        self.at(self.points[-1].tau * (1 - _PROBE))
        return self.cut_at_peak()

    def cut_at_band(self) -> Point | None:
        """End the path where a tap changer's voltage first leaves its band, and give the point just beyond."""
        scanned = list(self.points)
        for three in zip(scanned, scanned[1:], scanned[2:], strict=False):
            for end in np.flatnonzero(_may_turn_through_zero(np.array([each.bands.ravel() for each in three]), *three)):
                self._highest(lambda point, end=end: -point.bands.flat[end], three[0], three[2])  # type: ignore[misc]
        outside = next((point for point in self.points if (point.bands < 0).any()), None)
        if outside is None:
            return None
        if outside is self.points[0]:  # the library's controller would not take the step
            raise NoFlowError
        inside = self.points[self.points.index(outside) - 1]
        inside, outside = self._crossing(lambda point: point.bands.min(), inside=inside, outside=outside)
        self.cut_after(inside)
        return outside

    def look_between(self) -> None:
        """Solve where a margin may dip below 0, or the worst may rise above it, unseen between scanned points."""
        scanned = list(self.points)
        for before, middle, after in zip(scanned, scanned[1:], scanned[2:], strict=False):
            three = np.array([before.margins, middle.margins, after.margins])
            if before.feasible and middle.feasible:
                for margin in np.flatnonzero(_may_turn_through_zero(three, before, middle, after)):
                    self._highest(lambda point, margin=margin: -point.margins[margin], before, after)  # type: ignore[misc]
            elif not after.feasible and _may_turn_through_zero(-three.min(axis=1), before, middle, after):
                self._highest(lambda point: point.margins.min(), before, after)

    def start(self) -> Point | None:
        """The first feasible point."""
        here = self.points[0]
        while not here.feasible:
            later = [point for point in self.points if point.tau > here.tau]
            violated = here.margins < 0
            cured = next((point for point in later if point.margins[violated].min() >= 0), None)
            if cured is None:
                return None
            before = self.points[self.points.index(cured) - 1]
            here = self._crossing(_worst_of(violated), inside=cured, outside=before)[0]
        return here

    def end_after(self, first: Point) -> tuple[Point, int] | None:
        """The last point of the stretch and the margin that ends it, if a limit does."""
        found = None
        while outside := next((p for p in self.points if p.tau > first.tau and not p.feasible), None):
            if found is not None and outside.tau >= found[1].tau:
                return found[0], int(found[1].margins.argmin())
            inside = self.points[self.points.index(outside) - 1]
            found = self._crossing(_worst_of(outside.margins < 0), inside=inside, outside=outside)
        return None

    def _crossing(self, margin_of: Callable[[Point], float], *, inside: Point, outside: Point) -> tuple[Point, Point]:
        """The closest points on either side of where this margin is 0."""

        def worst(tau: float) -> float:
            nonlocal inside, outside
            point = self.at(tau)
            margin = float(margin_of(point))
            inside, outside = (point, outside) if margin >= 0 else (inside, point)
            return margin or 1e-300  # go on until there is a point just outside too

        low, high = sorted((inside.tau, outside.tau))
        brentq(worst, low, high, xtol=1e-10 * high, rtol=1e-8, maxiter=200)
        return inside, outside

    def _highest(self, value: Callable[[Point], float], low: Point, high: Point) -> Point:
        minimize_scalar(
            lambda tau: -value(self.at(tau)), bounds=(low.tau, high.tau), options={"xatol": 1e-5 * high.tau}
        )
        return max((point for point in self.points if low.tau <= point.tau <= high.tau), key=value)


def _worst_of(margins: rampcap.BoolArray) -> Callable[[Point], float]:
    return lambda point: point.margins[margins].min()


def _may_turn_through_zero(values: rampcap.FloatArray, *points: Point) -> rampcap.BoolArray:
    """Whether a convex curve with these values at three points, the middle one lowest, could reach 0."""
    left, right = np.diff([point.tau for point in points])
    fall, rise = values[0] - values[1], values[2] - values[1]
    deepest = np.maximum(fall * right / left, rise * left / right)
    return np.asarray((fall > 1e-7) & (rise > 1e-7) & (values[1] < deepest))
