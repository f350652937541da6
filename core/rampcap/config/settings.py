"""The keys of a study that belong to no plugin and to no piece of equipment."""

import datetime
import re
import zoneinfo
from collections.abc import Mapping
from typing import Any, Literal

import attrs
from attrs.validators import ge, gt, le, optional

from rampcap.config.curves import VoltVar, VoltVarName
from rampcap.config.products import Offer, Site
from rampcap.model.errors import nearest
from rampcap.model.phases import Bus
from rampcap.model.slots import MINUTES_A_DAY, slot_name
from rampcap.model.warnings import NOTES, WARNINGS

MAX_SAMPLES = 2_000_000
MAX_SOURCES = 200
MAX_CONFIDENCE = 0.999
WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")

Selection = Mapping[str, Any]
"""Some of a grid file's elements: a value, or a list of them, for each column that they must match in."""


@attrs.frozen(kw_only=True)
class Verification:
    """How the surrogate is checked against the solver.

    Attributes:
        tail: Solve the samples that decide the firm figure, and draw more until its noise is small. False gives
            the paper's method.
        max_solves: The most solves that this may add for one figure of one slot. By default the solver's own
            budget, which the compiled solver does not have.
        holdout_samples: Solves that the surrogate is not fitted to, on which its error is measured.
    """

    tail: bool = True
    max_solves: int | None = attrs.field(default=None, validator=optional(ge(20)))
    holdout_samples: int = attrs.field(default=250, validator=[ge(10), le(MAX_SAMPLES)])


@attrs.frozen(kw_only=True)
class Calibration:
    """How the forecast for one day learns from the days before it.

    Attributes:
        window_days: The latest recorded days that a forecast rests on.
        min_days: The recorded days needed before the first forecast.
        step: How far a hit or miss moves the level; 0 keeps it at `confidence`.
        renew_days: After how many days the enhancements plan anew when past days are walked through. By default 30,
            and 90 for a strategy that is tuned.
    """

    window_days: int = attrs.field(default=60, validator=ge(2))
    min_days: int = attrs.field(default=30, validator=ge(2))
    step: float = attrs.field(default=0.01, validator=[ge(0), le(0.5)])
    renew_days: int | None = attrs.field(default=None, validator=optional(ge(1)))


@attrs.frozen(kw_only=True)
class Settings:
    """The top level of a study.

    Attributes:
        seed: Fixes every random draw.
        confidence: The probability with which the firm figure is reached. Of a list, the first is the headline.
        samples: Scenarios a slot. Tail verification draws up to 200 times as many where noise calls for it.
        slot_minutes: The length of a slot. It must divide a day.
        slots: The slots to assess, named by their start, such as "13:00". All by default.
        dependence: Whether sources with overlapping records are drawn at one moment or each on its own.
        direction: Whether the microgrid is asked to raise its export or to lower it.
        duration_minutes: How long a battery that ramps must keep it up. By default a slot.
        timezone: The clock of the slots, such as "Europe/Berlin". By default each record's own.
        months: Use only records from these months, 1 to 12.
        weekdays: Use only records from these days: names such as "Mon", or 1 (Monday) to 7.
        date: Forecast this day from the days before it, instead of summing up the whole record.
        dominant_share: The dominant sources are the fewest whose indices reach this sum.
        accept: The codes of warnings that the study's author knows of. The report shows them as assumptions.
    """

    seed: int = attrs.field(default=0, validator=ge(0))
    confidence: float | tuple[float, ...] = attrs.field(default=0.95)
    samples: int = attrs.field(default=10_000, validator=[ge(10), le(MAX_SAMPLES)])
    slot_minutes: int = attrs.field(default=60)
    slots: tuple[str | datetime.time, ...] | str | datetime.time | None = attrs.field(default=None)
    dependence: Literal["joint", "independent"] = "joint"
    direction: Literal["up", "down"] = "up"
    duration_minutes: float | None = attrs.field(default=None, validator=optional(gt(0)))
    timezone: str | None = attrs.field(default=None)
    months: tuple[int, ...] | int | None = attrs.field(default=None)
    weekdays: tuple[int | str, ...] | int | str | None = attrs.field(default=None)
    date: datetime.date | None = None
    dominant_share: float = attrs.field(default=0.8, validator=[gt(0), le(1)])
    accept: tuple[str, ...] = attrs.field(default=())
    verification: Verification = Verification()
    calibration: Calibration = Calibration()
    offer: Offer | None = attrs.field(default=None)
    site: Site = attrs.field(factory=Site)

    @property
    def confidences(self) -> tuple[float, ...]:
        return tuple(dict.fromkeys(self.confidence)) if isinstance(self.confidence, tuple) else (self.confidence,)

    @property
    def all_slots(self) -> tuple[str, ...]:
        return tuple(slot_name(minute) for minute in range(0, MINUTES_A_DAY, self.slot_minutes))

    @property
    def chosen_slots(self) -> tuple[str, ...]:
        """In the order of the day."""
        if self.slots is None:
            return self.all_slots
        written = [part.strip() for slot in _listed(self.slots) for part in str(slot).split(",") if part.strip()]
        return tuple(sorted({re.sub(r"^(\d):", r"0\1:", re.sub(r"(:\d\d):00$", r"\1", slot)) for slot in written}))

    @property
    def month_numbers(self) -> tuple[int, ...]:
        return tuple(range(1, 13)) if self.months is None else _listed(self.months)

    @property
    def weekday_numbers(self) -> tuple[int, ...]:
        """1 for Monday to 7 for Sunday."""
        return tuple(range(1, 8)) if self.weekdays is None else tuple(map(_weekday_number, _listed(self.weekdays)))

    @confidence.validator
    def _check_confidence(self, _: Any, value: object) -> None:
        if not self.confidences or not all(0.5 <= level <= MAX_CONFIDENCE for level in self.confidences):
            raise ValueError(f"'confidence' must be from 0.5 to {MAX_CONFIDENCE}, as in 0.95 for 95%: {value}")

    @accept.validator
    def _check_accept(self, _: Any, value: tuple[str, ...]) -> None:
        for code in sorted(set(value) - {*WARNINGS, *NOTES}):
            raise ValueError(f"'accept' has \"{code}\", which is no warning's code. {nearest(code, WARNINGS | NOTES)}")

    @slot_minutes.validator
    def _check_slot_minutes(self, _: Any, value: int) -> None:
        if value < 5 or MINUTES_A_DAY % value:
            raise ValueError(f"'slot_minutes' must be 5 or more and divide a day, as 15, 30 and 60 do: {value}")

    @slots.validator
    def _check_slots(self, _: Any, value: object) -> None:
        if not self.chosen_slots:
            raise ValueError("'slots' is empty. Name a slot, or leave the key out for all of them.")
        for slot in sorted(set(self.chosen_slots) - set(self.all_slots)):
            raise ValueError(
                f"'slots' has \"{slot}\", which is not the start of a {self.slot_minutes}-minute slot. "
                f"{nearest(slot, self.all_slots)}"
            )

    @offer.validator
    def _check_offer(self, _: Any, value: Offer | None) -> None:
        if value and (value.block_minutes % self.slot_minutes or MINUTES_A_DAY % value.block_minutes):
            raise ValueError(
                f"'offer.block_minutes' must be a multiple of 'slot_minutes' and divide a day: {value.block_minutes}"
            )

    @timezone.validator
    def _check_timezone(self, _: Any, value: str | None) -> None:
        try:
            if value is not None:
                zoneinfo.ZoneInfo(value)
        except (KeyError, ValueError, OSError):
            raise ValueError(f"'timezone' must be a zone's name, such as \"Europe/Berlin\": {value}") from None

    @months.validator
    def _check_months(self, _: Any, value: object) -> None:
        if not self.month_numbers or not set(self.month_numbers) <= set(range(1, 13)):
            raise ValueError(f"'months' must list numbers from 1 to 12: {list(_listed(value))}")

    @weekdays.validator
    def _check_weekdays(self, _: Any, value: object) -> None:
        if not self.weekday_numbers or 0 in self.weekday_numbers:
            raise ValueError(
                f"'weekdays' must list names such as \"Mon\", or 1 (Monday) to 7 (Sunday): {list(_listed(value))}"
            )


def _listed(value: Any) -> tuple[Any, ...]:
    return value if isinstance(value, tuple) else (value,)


def _weekday_number(day: int | str) -> int:
    """0 for what is no weekday."""
    if isinstance(day, int):
        return day if 1 <= day <= 7 else 0
    return next((n for n, name in enumerate(WEEKDAYS, 1) if len(day) > 1 and name.startswith(day.lower())), 0)


@attrs.frozen(kw_only=True)
class GridSettings:
    """The keys of `[grid]` that every grid model shares.

    Attributes:
        vmin_pu: Lowest voltage at any bus. By default the file's, else 0.9.
        vmax_pu: Highest voltage at any bus. By default the file's, else 1.1.
        line_rating_ka: Rating of the lines that the file leaves unrated.
        max_loading_percent: Highest loading of any line or transformer. By default the file's, else 100.
        pcc: The bus of the external grid through which export is measured, where the file has several.
        pcc_model: Whether the PCC holds its voltage, or is a load as in the paper's equations.
        pcc_power_factor: With `pcc_model = "load"`, the power factor of the extra draw.
        voltage_generator: With `pcc_model = "load"`, the generator that holds its base-case voltage.
        volt_var: A curve for all of the file's static generators, by their `sn_mva`.
        profile_sets: Elements whose profiles are ranked as one source, by a name: `{ North = { index = [3, 4] } }`.
    """

    vmin_pu: float | None = attrs.field(default=None, validator=optional(ge(0)))
    vmax_pu: float | None = attrs.field(default=None, validator=optional(gt(0)))
    line_rating_ka: float | None = attrs.field(default=None, validator=optional(gt(0)))
    max_loading_percent: float | None = attrs.field(default=None, validator=optional(gt(0)))
    pcc: Bus | None = None
    pcc_model: Literal["voltage", "load"] = "voltage"
    pcc_power_factor: float = attrs.field(default=1.0, validator=[gt(0.0), le(1.0)])
    voltage_generator: str | None = None
    volt_var: VoltVarName | VoltVar | None = None
    profile_sets: Mapping[str, Selection] | None = None
